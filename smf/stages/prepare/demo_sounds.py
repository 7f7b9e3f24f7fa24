"""Generates the demo's notes from the recipe in data/demo.yaml."""

import math
from itertools import product
from typing import Any

import numpy as np
import yaml
from scipy.signal import lfilter

from smf.audio.framing import WIDE
from smf.audio.level import STANDARD_RMS
from smf.audio.pitch import hertz
from smf.audio.writing import clip_bytes
from smf.run.folder import Run
from smf.support.files import shipped, write_folder

_RELEASE_SECONDS = 0.3
_HAMMER_DB = 300  # a second
_NEPERS_PER_DB = math.log(10) / 20


def write_demo_sounds(run: Run) -> list[str]:
    """Writes them all or none, and returns the names of the four corners."""
    recipe = yaml.safe_load((shipped("data") / "demo.yaml").read_text(encoding="utf-8"))
    (low, high), files = recipe["pitches"], {}
    labels = ["file,pitch,velocity"]
    for number, (name, instrument) in enumerate(recipe["instruments"].items()):
        for pitch, velocity in product(
            sorted({*range(low, high, recipe["step"]), high}), recipe["velocities"]
        ):
            audio = _note(
                instrument,
                pitch,
                velocity,
                recipe["seconds"],
                np.random.default_rng([number, velocity, pitch]),
            )
            files[file := f"{name}/{pitch}-{velocity}.wav"] = clip_bytes(audio, WIDE)
            labels.append(f"{file},{pitch},{velocity}")
    write_folder(run.demo_sounds, files | {"labels.csv": "\n".join(labels).encode()})
    return recipe["corners"]


def _note(
    instrument: dict[str, Any], pitch: int, velocity: int, seconds: float, random: np.random.Generator
) -> np.ndarray:
    time, force = np.arange(round(seconds * WIDE.rate)) / WIDE.rate, velocity / 127
    numbers = np.arange(1, int(19_000 / hertz(pitch)) + 1)
    frequencies = numbers * hertz(pitch)
    levels_db = (
        -instrument["slope_db"] / force**0.4 * np.log2(np.maximum(frequencies / instrument["corner_hz"], 1))
    )
    levels_db += instrument["formant_db"] * np.exp(-2 * np.log2(frequencies / instrument["formant_hz"]) ** 2)
    levels_db += instrument["even_db"] * (numbers % 2 == 0) * np.exp(-frequencies / 2500)
    levels_db -= 10 * np.log10(np.sum(10 ** (levels_db / 10)) / 2)

    vibrato = instrument["vibrato_cents"] * np.sin(
        2 * np.pi * (random.uniform(5, 5.6) * time + random.random())
    )
    cycles = np.cumsum(hertz(pitch) * 2 ** (vibrato / 1200)) / WIDE.rate
    # Without the whole cycles, float32 is exact enough, and several times as quick.
    angles = (2 * np.pi * (cycles % 1)).astype(np.float32)
    fall_db = (-instrument["decay_db"] * time).astype(np.float32)
    tone = np.zeros(len(time), np.float32)
    for number, level_db, frequency in np.stack([numbers, levels_db, frequencies], axis=1).tolist():
        decibels = level_db + fall_db * (frequency / 1000) ** 0.5
        tone += np.exp(_NEPERS_PER_DB * decibels) * np.sin(number * angles + 2 * np.pi * random.random())
    noise = lfilter([0.5], [1, -0.85], random.standard_normal(len(time)))
    noise *= 10 ** ((instrument["noise_db"] - bool(instrument["decay_db"]) * _HAMMER_DB * time) / 20)
    release = 10 ** (-2.5 * np.maximum(time - seconds + _RELEASE_SECONDS, 0) / _RELEASE_SECONDS)
    return (
        STANDARD_RMS
        * force**1.5
        * np.minimum(time / instrument["attack_seconds"], 1)
        * release
        * (tone + noise)
    )
