"""Whether a loop's join can be found, beside a plain cut: python benchmarks/loops.py

A step is the RMS difference, over six bands, between the levels before a moment and after it. The largest
anywhere in a loop is set beside the largest that the same model makes by itself, so the search need not know
where the join is.
"""

import tempfile
from pathlib import Path

import numpy as np
import soundfile
from scipy.ndimage import uniform_filter1d
from scipy.signal import spectrogram

import smf

RATE, HOP, SECONDS, SEEDS = 24_000, 120, 6, 4
SPANS = {"20 ms": 4, "200 ms": 40, "1 s": 200}  # in hops
SOUNDS = {
    "waves": ("outdoors", {"x": 1, "y": 1}),
    "rain": ("outdoors", {"x": 1, "y": 0}),
    "engine": ("engine", {"rpm": 2000}),
    "cello": ("cello", {"pitch": 58}),
}


def largest_steps(audio: np.ndarray, goes_round: bool) -> list[float]:
    audio = np.concatenate([audio[-RATE * 2 :], audio, audio[: RATE * 2]]) if goes_round else audio
    hertz, _, power = spectrogram(audio, RATE, "hann", 4 * HOP, 3 * HOP)
    bands = np.digitize(hertz, [200, 500, 1000, 2000, 4000])
    power, found = np.stack([power[bands == band].sum(0) for band in range(6)]), []
    for span in SPANS.values():
        levels = uniform_filter1d(10 * np.log10(power + 1e-4 * power.mean()), span)[:, span:-span]
        found.append(float(np.sqrt(np.square(levels[:, span:] - levels[:, :-span]).mean(0)).max()))
    return found


def row(name: str, at: dict[str, float], folder: Path) -> str:
    options = {"at": at, "rate": RATE, "channels": 1, "count": SEEDS, "force": True}
    loops, plain = (
        [soundfile.read(file.path)[0] for file in smf.render(name, folder / "a.wav", **options, **more).files]
        for more in ({"loop": True, "seconds": SECONDS}, {"seconds": SECONDS + 2.5, "seed": 100})
    )
    steps = (
        [largest_steps(audio, True) for audio in loops],
        [largest_steps(audio[RATE // 2 :], False) for audio in plain],
        [largest_steps(audio[-SECONDS * RATE :], True) for audio in plain],
    )
    return " | ".join(
        ", ".join(f"{np.median(span):.1f} ({span.max():.1f})" for span in np.transpose(kind))
        for kind in steps
    )


if __name__ == "__main__":
    print(f"The largest step in dB over {', '.join(SPANS)}: the median of {SEEDS} seeds, and the worst.\n")
    print("| | A loop | No loop | A plain cut |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for title, sound in SOUNDS.items():
            print(f"| {title} | {row(*sound, Path(scratch))} |", flush=True)
