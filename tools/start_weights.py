"""Trains the GRU that textures start from, on eight generated sounds and no recording.

python tools/start_weights.py FOLDER [STEPS]

FOLDER takes the sounds and the run, and the weights go to data/start.npz.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

import smf
from smf.engine import model_file
from smf.stages.rnn.start import START, start_bytes
from smf.support.files import write_bytes

RATE, SECONDS = 16_000, 120
STEPS = 24_000


class Events(NamedTuple):
    """Each pair is a range, which is drawn from evenly in its logarithm."""

    a_second: float
    hertz: tuple[float, float]
    seconds: tuple[float, float]  # of the decay
    size_db: float  # the deviation of their levels
    bed_db: float  # steady noise, against all of their power
    tonal: bool = True  # or else noise, an octave wide


SOUNDS = {
    "noise": Events(400, (200, 7000), (0.002, 0.02), 3, 10, tonal=False),
    "crackles": Events(15, (1500, 7000), (0.0002, 0.002), 9, 0, tonal=False),
    "patter": Events(150, (400, 7000), (0.0005, 0.006), 7, -2, tonal=False),
    "drops": Events(80, (800, 7500), (0.0008, 0.005), 6, -3),
    "brook": Events(120, (300, 4500), (0.004, 0.02), 5, -6),
    "bubbles": Events(25, (250, 6000), (0.005, 0.03), 5, -5),
    "fizz": Events(200, (1000, 7500), (0.003, 0.012), 5, -5),
    "rings": Events(8, (500, 7000), (0.02, 0.08), 4, -3),
}


def generate(events: Events, seconds: float, random: np.random.Generator) -> np.ndarray:
    audio = np.zeros(round((seconds + 1) * RATE))
    for start in random.integers(round(seconds * RATE), size=round(events.a_second * seconds)):
        hertz, decay = (np.exp(random.uniform(*np.log(ends))) for ends in (events.hertz, events.seconds))
        age = np.arange(round(6 * decay * RATE) + 16) / RATE
        if events.tonal:  # a bubble's pitch rises as it nears the surface
            wave = np.sin(2 * np.pi * hertz * age * (1 + random.uniform(-0.002, 0.01) * age / decay))
        else:
            octaves = np.log2(np.fft.rfftfreq(len(age), 1 / RATE).clip(1) / hertz)
            wave = np.fft.irfft(np.fft.rfft(random.normal(size=len(age))) * np.exp(-(octaves**2)), len(age))
        wave *= np.exp(-age / decay)
        # In proportion to the hertz that it stands for, so that the whole is about white.
        size = 10 ** (random.normal(0, events.size_db) / 20) * np.sqrt(hertz)
        audio[start : start + len(age)] += size * wave / np.linalg.norm(wave)
    audio = audio[: round(seconds * RATE)]
    audio = audio / audio.std() + 10 ** (events.bed_db / 20) * random.normal(size=len(audio))
    return audio / np.abs(audio).max()


def main(folder: Path, steps: int) -> None:
    (sounds := folder / "sounds").mkdir(parents=True, exist_ok=True)
    for seed, (name, events) in enumerate(SOUNDS.items()):
        if not (path := sounds / f"{name}.flac").exists():
            soundfile.write(path, generate(events, SECONDS, np.random.default_rng(seed)), RATE, "PCM_24")
    # The GRU hears the sounds themselves, so the GAN and the mesh only give it positions.
    settings = {
        "dataset.cycles": False,
        "dataset.clips_per_file": 256,
        "gan.steps": 30,
        "explore.candidates": 24,
    }
    settings |= {"mesh.fit_steps": 0, "mesh.rule": "none", "mesh.takes": 1, "rnn.scatter_grid": 2}
    settings |= {"rnn.steps": steps, "rnn.recorded": 1, "rnn.sharpen": 0, "rnn.start": False}
    smf.build(sounds, run := folder / "run", kind="textures", corners=list(SOUNDS), settings=settings)
    write_bytes(START, start_bytes(model_file.decode(smf.load(run).file_bytes)))


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else STEPS)
