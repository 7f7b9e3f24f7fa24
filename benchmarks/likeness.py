"""How near a model's played sound is to recordings, beside how near other things are.

    likeness.py split FOLDER SECONDS RECORDING...   at most so much of each one's first half, to build from
    likeness.py textures MODEL A B C D              each corner against the half that was held back
    likeness.py notes MODEL FOLDER                  each note in the folder's labels.csv, at timbre 0
    likeness.py picture OUT.png MODEL:FOLDER...     a soft and a loud note, recorded and played

It shares no analysis with smf: the bands are plain third octaves of SciPy's spectrogram.
"""

import csv
import sys
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import spectrogram

import smf

RATE, HOP = 48_000, 192
EDGES_HZ = 90 * 2 ** (np.arange(24) / 3)  # to 18 kHz
AGES = 0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1, 1.5, 2  # seconds
CORNERS = (0, 0), (1, 0), (0, 1), (1, 1)


def read(path: str | Path) -> np.ndarray:
    """(samples, channels) of the first minute."""
    audio, rate = soundfile.read(path, 60 * soundfile.info(path).samplerate, always_2d=True)
    return soxr.resample(audio, rate, RATE)


def band_power(audio: np.ndarray) -> np.ndarray:
    """(bands, frames of 4 ms)"""
    hertz, _, power = spectrogram(np.pad(audio, 512), RATE, "hann", 1024, 1024 - HOP, 4096, detrend=False)
    return np.add.reduceat(power, np.searchsorted(hertz, EDGES_HZ))[:-1]


def decibels(power: np.ndarray, floor: float = 1e-6) -> np.ndarray:
    return 10 * np.log10(power + floor)


def describe(audio: np.ndarray) -> list[np.ndarray]:
    """By band, in dB: the colour, the swell of half-second levels, and how far the loudest 1% of moments
    stand over their half second. Then the width."""
    power = band_power(audio[:, 0])
    spans = power[:, : power.shape[1] // 125 * 125].reshape(len(power), -1, 125) / power.mean(1).sum() + 1e-9
    bed = np.median(spans, axis=2, keepdims=True)
    mid, side = (band_power(audio[:, 0] + sign * audio[:, -1]).mean(1) for sign in (1, -1))
    events = np.quantile(decibels(spans / bed), 0.99, axis=(1, 2))
    return [decibels(spans.mean((1, 2))), decibels(bed, 0).std((1, 2)), events, side / (mid + side)]


def errors(audio: np.ndarray, wanted: list[np.ndarray]) -> list[float]:
    """The mean over the bands, in each aspect of a description."""
    return [np.abs(ours - theirs).mean() for ours, theirs in zip(describe(audio), wanted, strict=True)]


def textures(model: str, *recordings: str) -> None:
    print("| | Colour, dB | Swell, dB | Events, dB | Width |\n| --- | --- | --- | --- | --- |")
    random = np.random.default_rng(0)
    for (x, y), path in zip(CORNERS, recordings, strict=True):
        learned, held = np.array_split(read(path), 2)
        played = smf.load(model).voice(1, rate=RATE, channels=2).render(len(held), x=x, y=y)
        spectrum = np.fft.rfft(learned[:, 0])
        steady = np.fft.irfft(spectrum * np.exp(2j * np.pi * random.random(len(spectrum))))[:, None]
        wanted = describe(held)
        rows = [errors(sound, wanted) for sound in (played, learned, steady)]
        cells = (
            "**{:.{n}f}** ({:.{n}f}; {:.{n}f})".format(*each, n=1 + (i == 3))
            for i, each in enumerate(zip(*rows, strict=True))
        )
        print(f"| {Path(path).stem.capitalize()} | {' | '.join(cells)} |")


def labelled(folder: str) -> list[tuple[int, int, Path]]:
    with Path(folder, "labels.csv").open(newline="", encoding="utf-8") as file:
        return sorted(
            (int(row["pitch"]), int(row["velocity"] or 100), Path(folder, row["file"]))
            for row in csv.DictReader(file)
        )


def two_seconds(audio: np.ndarray) -> np.ndarray:
    """From the first sample within 30 dB of the peak, at an RMS of 1."""
    note = np.pad(audio, (0, 2 * RATE))[np.argmax(np.abs(audio) > 0.03 * np.abs(audio).max()) :][: 2 * RATE]
    return note / note.std()


def strike(model: smf.Model, pitch: int, velocity: int, **controls: float) -> np.ndarray:
    voice = model.voice(1, rate=RATE)
    voice.note_on(velocity)
    return voice.render(3 * RATE, pitch=pitch, **controls)


def shape_error(made: np.ndarray, real: np.ndarray) -> float:
    """In dB, by band and age, wherever the recording is within 45 dB of its peak."""
    starts = np.round(np.array(AGES) * RATE / HOP).astype(int)
    ours, theirs = (
        np.add.reduceat(band_power(two_seconds(each)), starts, axis=1)[:, :-1] / np.diff(starts)
        for each in (made, real)
    )
    floor = theirs.max() * 10**-4.5
    return float(np.abs(decibels(ours, floor) - decibels(theirs, floor))[theirs > floor].mean())


def wavering(audio: np.ndarray, pitch: int) -> np.ndarray:
    """In dB, how deeply each of the first six harmonics moves at 1 to 4 Hz, to 16 and to 32, after the
    attack."""
    note, hertz = two_seconds(audio), 440 * 2 ** ((pitch - 69) / 12)
    spectrum, places = np.fft.fft(note), np.fft.fftfreq(len(note), 1 / RATE)
    near = np.abs(places - hertz * np.arange(1, 7)[:, None]) < 0.45 * hertz
    sizes = np.abs(np.fft.ifft(spectrum * near))[:, RATE * 4 // 10 : RATE * 19 // 10 : RATE // 1000]
    moves = np.square(
        np.abs(np.fft.rfft((sizes / sizes.mean(1, keepdims=True) - 1) * np.hanning(1500)) / 1500)
    )
    return decibels(np.add.reduceat(moves, [2, 6, 24, 48], axis=1)[:, :-1], 1e-6)


def note_errors(made: np.ndarray, real: np.ndarray, pitch: int) -> tuple[float, float]:
    """In shape, and in wavering."""
    return shape_error(made, real), float(np.abs(wavering(made, pitch) - wavering(real, pitch)).mean())


def notes(path: str, folder: str) -> None:
    model, table, rows = smf.load(path), labelled(folder), []
    for pitch, velocity, file in table:
        real = read(file)[:, 0]
        other = min(
            (each for each in table if each[0] != pitch),
            key=lambda each: (abs(each[1] - velocity), abs(each[0] - pitch)),
        )
        sampler = soxr.resample(read(other[2])[:, 0], RATE * 2 ** ((pitch - other[0]) / 12), RATE)
        rows.append(
            [*note_errors(strike(model, pitch, velocity), real, pitch), *note_errors(sampler, real, pitch)]
        )
    cells = (f"{np.median(column):.1f} ({max(column):.1f})" for column in zip(*rows, strict=True))
    print(f"| {Path(folder).name.capitalize()} | {len(rows)} | {' | '.join(cells)} |")


def picture(out: str, *pairs: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.4 * len(pairs), 5), layout="constrained")
    panels = figure.subplots(2, 2 * len(pairs), sharex=True, sharey=True)
    for index, (path, folder) in enumerate(pair.split(":") for pair in pairs):
        table = labelled(folder)
        layers = [each for each in table if each[0] == table[len(table) // 2][0]]
        for column, (pitch, velocity, file) in enumerate((layers[0], layers[-1]), 2 * index):
            for axes, audio in zip(
                panels[:, column], (read(file)[:, 0], strike(smf.load(path), pitch, velocity)), strict=True
            ):
                hertz, times, power = spectrogram(two_seconds(audio), RATE, "blackmanharris", 2048, 1536)
                axes.pcolormesh(
                    times, np.sqrt(hertz), decibels(power, 1e-20), vmin=-105, vmax=-15, cmap="magma"
                )
                axes.set_yticks(np.sqrt([500, 2000, 8000, 20_000]), ["0.5", "2", "8", "20"])
            panels[0, column].set_title(f"{Path(folder).name} {pitch}, velocity {velocity}", fontsize=10)
    panels[0, 0].set_ylabel("Recording, kHz")
    panels[1, 0].set_ylabel("Model, kHz")
    figure.supxlabel("seconds", fontsize=10)
    figure.savefig(out, dpi=90)


def split(folder: str, seconds: str, *recordings: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path in map(Path, recordings):
        start = np.array_split(read(path), 2)[0][: round(float(seconds) * RATE)]
        soundfile.write(Path(folder, f"{path.stem}.flac"), start.clip(-1, 1), RATE, "PCM_24")


if __name__ == "__main__":
    commands = {each.__name__: each for each in (split, textures, notes, picture)}
    if len(sys.argv) < 4 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
