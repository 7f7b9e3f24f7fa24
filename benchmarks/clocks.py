"""How near hits and machines are to recordings that they did not learn, beside the plain alternative.

    clocks.py hits WORK A B C D       four folders of takes, whose names may hold velocities such as v064
    clocks.py machines MODEL A B C D  each corner against the half that `likeness.py split` held back
    clocks.py between MODEL RECORDING START:END...   seconds of an engine's sweep that the model has not heard
    clocks.py speed MODEL KEY         32 strikes of a long sound, beside 16 keys of `piano`

Like likeness.py, it shares no analysis with smf.
"""

import re
import shutil
import sys
from functools import partial
from pathlib import Path

import likeness
import numpy as np
from likeness import CORNERS, HOP, RATE, read, shape_error
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import butter, correlate, sosfilt, welch
from timing import median_seconds

import smf
from smf.engine import native
from smf.engine.player import Keys, Player


def velocity_of(path: Path) -> int:
    return int(found[1]) if (found := re.search(r"v(\d+)", path.stem)) else 100


def hits(work: str, *folders: str) -> None:
    """It builds from two takes in three. The sampler plays the kept take of the nearest velocity."""
    takes = {Path(folder).name: sorted(Path(folder).iterdir()) for folder in folders}
    kept = {name: [path for path in paths if path not in paths[1::3]] for name, paths in takes.items()}
    for name, paths in kept.items():
        Path(work, "kept", name).mkdir(parents=True, exist_ok=True)
        for path in paths:
            shutil.copyfile(path, Path(work, "kept", name, path.name))
    if not (file := Path(work, "run", "model.smf")).exists():
        smf.build(Path(work, "kept"), file.parent, corners=list(takes))

    def strike(velocity: int, seed: int, x: float, y: float) -> np.ndarray:
        voice = smf.load(file).voice(seed, rate=RATE)
        voice.note_on(velocity)
        return voice.render(2 * RATE, x=x, y=y)

    print("| | Model | Sampler | Between two strikes |")
    for (name, paths), corner in zip(takes.items(), CORNERS, strict=True):
        rows = []
        for seed, path in enumerate(paths[1::3] * 3):
            real, velocity = read(path)[:, 0], velocity_of(path)
            nearest = min(kept[name], key=lambda other: abs(velocity_of(other) - velocity))
            first, second = (strike(velocity, 2 * seed + again, *corner) for again in (0, 1))
            rows.append(
                [shape_error(first, real), shape_error(read(nearest)[:, 0], real), shape_error(first, second)]
            )
        cells = (f"{np.median(column):.1f} ({max(column):.1f})" for column in zip(*rows, strict=True))
        print(f"| {name} | {' | '.join(cells)} |")


def beat(audio: np.ndarray) -> float:
    """The most by which the level's autocorrelation rises again within 2 s."""
    power = likeness.band_power(audio)
    loudness = (power + 1e-4 * power.mean()) ** 0.2
    changes = loudness - loudness.mean(1, keepdims=True)
    alike = sum(correlate(band, band)[len(band) - 1 :][: 2 * RATE // HOP] for band in changes)
    return float(np.max(alike - np.minimum.accumulate(alike.clip(0))) / alike[0])


def tones_found(audio: np.ndarray, real: np.ndarray) -> float:
    """The share of the dB by which the recording's peaks stand out that the sound has too, within 1%."""
    places = np.geomspace(40, 8000, 2000)
    levels = [np.interp(places, *welch(sound, RATE, nperseg=RATE // 4)) for sound in (audio, real)]
    levels = [likeness.decibels(power / power.max()) for power in levels]
    ours, theirs = ((level - median_filter(level, 151) - 5).clip(0) for level in levels)
    return (
        float(np.minimum(maximum_filter1d(ours, 9), theirs).sum() / theirs.sum())
        if theirs.sum() > 50
        else np.nan
    )


def machines(model: str, *recordings: str) -> None:
    print("| | Beat: model, recording | Tones found: model, first half |")
    for (x, y), path in zip(CORNERS, recordings, strict=True):
        learned, held = np.array_split(read(path)[:, 0], 2)
        played = smf.load(model).voice(1, rate=RATE).render(len(held), x=x, y=y)
        found = ", ".join(f"{tones_found(sound, held):.0%}" for sound in (played, learned))
        print(f"| {Path(path).stem} | {beat(played):.2f}, {beat(held):.2f} | {found} |")


def orders(audio: np.ndarray, rpm: np.ndarray) -> np.ndarray:
    """The dB of each half order up to 16, beside the power above 40 Hz, in half seconds along the curve."""
    audio, turns = (
        sosfilt(butter(4, 40, "highpass", fs=RATE, output="sos"), audio),
        np.cumsum(rpm) / 60 / RATE,
    )
    count = len(audio) // (RATE // 2)
    turned = (audio * np.exp(-1j * np.pi * half * turns) for half in range(3, 33))
    powers = [np.abs(own[: count * RATE // 2].reshape(count, -1).mean(1)) ** 2 for own in turned]
    return likeness.decibels(np.mean(powers, 1) / audio.var())


def between(model: str, recording: str, *spans: str) -> None:
    """Its curve lies beside the recording. The crossfade is of the stretches on either side."""
    audio = read(recording)[:, 0]
    curve = np.loadtxt(Path(recording).with_suffix(".csv"), delimiter=",", skiprows=1)
    print("| | The five strongest orders, dB: model, crossfade | Colour, dB: model, crossfade |")
    for span in spans:
        start, end = (round(float(seconds) * RATE) for seconds in span.split(":"))
        rpm, real = np.interp(np.arange(start, end) / RATE, *curve.T), audio[start:end]
        played = smf.load(model).voice(1, rate=RATE).render(len(rpm), rpm=rpm)
        sounds = played, audio[2 * start - end : start] + audio[end : 2 * end - start]
        strongest, wanted = np.argsort(orders(real, rpm))[-5:], likeness.describe(real[:, None])
        apart = (np.abs(orders(sound, rpm) - orders(real, rpm))[strongest].mean() for sound in sounds)
        colours = (likeness.errors(sound[:, None], wanted)[0] for sound in sounds)
        cells = (", ".join(f"{value:.1f}" for value in pair) for pair in (apart, colours))
        print(f"| {rpm[0]:.0f} to {rpm[-1]:.0f} | {' | '.join(cells)} |")


def speed(model: str, key: str) -> None:
    def play(player: Player, keys: list[int]) -> None:
        for number in keys:
            player.midi(0x90, number, 100)
        player.render(RATE // 2)

    drums, piano = (Player(smf.load(name), RATE, Keys(16), channels=2) for name in (model, "piano"))
    ours, peer = median_seconds(
        partial(play, drums, [int(key)] * 32), partial(play, piano, list(range(48, 64)))
    )
    print(f"{native.kernels()}: {0.5 / ours:.1f}× real time, in {ours / peer:.2f}× the time of the piano")


if __name__ == "__main__":
    commands = {command.__name__: command for command in (hits, machines, between, speed)}
    if len(sys.argv) < 4 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
