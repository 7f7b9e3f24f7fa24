"""Our forms of the paper's figures."""

from pathlib import Path

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from paper_measures import RATE, steps, unevenness

from smf.audio.pitch import hertz, track, tracking_frames
from smf.audio.stft import draw_spectrogram
from smf.sounds.space import even_grid
from smf.stages.mesh.mesh import Mesh
from smf.stages.report.response import STEPS, Gesture
from smf.support.files import atomic


def _figure(width: float, height: float) -> Figure:
    return Figure((width, height), dpi=80, layout="constrained")


def _save(figure: Figure, path: Path) -> None:
    with atomic(path) as scratch:
        figure.savefig(scratch, format="png")


def meshes(smoothed: dict[str, Mesh], path: Path) -> None:
    """For each: the even mesh and the moved one over the first distances, and then the distances after."""
    figure = _figure(11, 3.4 * len(smoothed))
    levels = np.linspace(0, max(each.roughness.max() for each in smoothed.values()), 16)
    for row, (name, mesh) in zip(figure.subplots(len(smoothed), 3), smoothed.items(), strict=True):
        titles = "Before smoothing", f"The nodes, with {name}", f"After, with {name}"
        regular = even_grid(mesh.places.shape[:-1])
        panels = zip(row, mesh.roughness[[0, 0, 1]], (regular, mesh.places, regular), titles, strict=True)
        for axes, distances, nodes, title in panels:
            shades = axes.contourf(STEPS, STEPS, distances.T, levels, cmap="viridis")
            axes.scatter(*nodes.reshape(-1, 2).T, s=4, c="white", edgecolors="black", linewidths=0.3)
            axes.set(
                title=title, xticks=[0, 1], xticklabels=["texture"] * 2, yticks=[1], yticklabels=["notes"]
            )
        figure.colorbar(shades, ax=row, label="Distance to neighbours", format="%.0f")
    _save(figure, path)


def paths(sweeps: dict[str, np.ndarray], lines: dict[str, np.ndarray], path: Path) -> None:
    """Each model's sweep from texture to note, over the steps along all its (lines, points, features)."""
    figure = _figure(11, 6)
    tops, bottoms = figure.subplots(2, len(sweeps), sharey="row")
    for top, bottom, (name, audio) in zip(tops, bottoms, sweeps.items(), strict=True):
        draw_spectrogram(top, audio)
        top.set(title=name.capitalize(), xlabel="Seconds, as y goes from 0 to 1 at x = 0.5")
        sizes = steps(lines[name])
        shares = bottom.imshow(
            sizes / sizes.mean(1, keepdims=True),
            "RdBu_r",
            TwoSlopeNorm(1, 0, 4),
            aspect="auto",
            extent=(0, 1, 1, 0),
        )
        bottom.set(title=f"Unevenness {np.median([*map(unevenness, lines[name])]):.2f}", xlabel="y")
    tops[0].set_ylabel("kHz")
    bottoms[0].set_ylabel("x")
    figure.colorbar(shares, ax=bottoms, label="A played step over its line's mean")
    _save(figure, path)


def arpeggio(gesture: Gesture, step: np.ndarray, moment: int, path: Path) -> None:
    """With the waveform of a `step` from 64 to 68, which is asked for at the sample `moment`."""
    figure = _figure(11, 3.2)
    left, middle, right = figure.subplots(1, 3)
    draw_spectrogram(left, gesture.audio)
    left.set(title="An arpeggio and a glide", xlabel="Seconds", ylabel="kHz")
    (length, hop), heard, asked = tracking_frames(), track(gesture.audio)[0], gesture.controls["pitch"]
    middle.plot(np.arange(len(asked)) / RATE, asked, color="silver", linewidth=4, label="Asked for")
    middle.plot((length / 2 + hop * np.arange(len(heard))) / RATE, heard, "k.", markersize=3, label="Played")
    middle.set(title="Its pitch", xlabel="Seconds", ylim=(asked.min() - 1, asked.max() + 1))
    middle.legend()
    around = np.arange(-RATE // 80, RATE // 50)
    right.plot(1000 * around / RATE, step[moment + around], color="black", linewidth=0.8)
    right.axvline(0, color="green")
    periods = "{:.2f} ms to {:.2f}".format(*(1000 / hertz(each) for each in (64, 68)))
    right.set(title=f"A step in period from {periods}", xlabel="Milliseconds")
    _save(figure, path)


def scores(by_teachers: dict[str, np.ndarray], timbres: list[float], path: Path) -> None:
    """Each classifier's (2, pairs): the GAN's sounds, and the GRU's."""
    figure = _figure(11, 3.8)
    row = figure.subplots(1, len(by_teachers))
    for axes, (name, (gan, gru)) in zip(row, by_teachers.items(), strict=True):
        axes.axhline(0, color="silver")
        axes.axvline(0, color="silver")
        dots = axes.scatter(gan, gru, c=timbres, s=14)
        axes.set(title=f"Taught by {name}", xlabel="The GAN's score: reed below 0", ylabel="The GRU's")
    figure.colorbar(dots, ax=row, label="timbre")
    _save(figure, path)


def morphs(played: dict[str, Gesture], path: Path) -> None:
    figure = _figure(11, 3.4)
    for axes, (name, gesture) in zip(figure.subplots(1, len(played)), played.items(), strict=True):
        draw_spectrogram(axes, gesture.audio)
        axes.set(title=f"A GRU that {name}", xlabel="Seconds: clarinet, trumpet, clarinet", ylabel="kHz")
    _save(figure, path)
