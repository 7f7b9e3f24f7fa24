"""Generates the demo's notes from the recipe in data/demo.yaml."""

from typing import Any

import numpy as np
import yaml

from smf.audio.framing import NARROW
from smf.audio.level import normalise
from smf.audio.pitch import hertz
from smf.audio.writing import write_clip
from smf.run.folder import Run
from smf.support.files import shipped


def write_demo_sounds(run: Run) -> list[str]:
    """Writes those that are missing, and returns the names of the four corners."""
    recipe = yaml.safe_load((shipped("data") / "demo.yaml").read_text(encoding="utf-8"))
    low, high = recipe["pitches"]
    for number, (name, instrument) in enumerate(recipe["instruments"].items()):
        for level, (dynamic, force) in enumerate(recipe["dynamics"].items()):
            for pitch in range(low, high + 1):
                path = run.demo_sounds / name / f"{dynamic}-{pitch}.wav"
                if not path.exists():
                    random = np.random.default_rng([number, level, pitch])
                    write_clip(path, _note(instrument, pitch, force, recipe["seconds"], random))
    return recipe["corners"]


def _note(
    instrument: dict[str, Any], pitch: int, force: float, seconds: float, random: np.random.Generator
) -> np.ndarray:
    time = np.arange(round(seconds * NARROW.rate)) / NARROW.rate
    numbers = np.arange(1, int(0.48 * NARROW.rate / hertz(pitch)) + 1)
    frequencies = numbers * hertz(pitch)
    levels_db = (
        -instrument["slope_db"] / force * np.log2(np.maximum(frequencies / instrument["corner_hz"], 1))
    )
    levels_db += instrument["formant_db"] * np.exp(-2 * np.log2(frequencies / instrument["formant_hz"]) ** 2)
    levels_db += instrument["even_db"] * (numbers % 2 == 0) * np.exp(-frequencies / 2500)

    vibrato = 0.001 * np.sin(2 * np.pi * (random.uniform(4.5, 5.5) * time + random.random()))
    cycles = np.cumsum(hertz(pitch + random.normal(0, 0.05)) * (1 + vibrato)) / NARROW.rate
    tone = normalise(
        np.sin(2 * np.pi * (np.outer(cycles, numbers) + random.random(len(numbers)))) @ 10 ** (levels_db / 20)
    )
    breath = normalise(np.convolve(random.standard_normal(len(time)), np.hanning(6), "same"))
    envelope = np.clip(np.minimum(time / 0.04, (seconds - time) / 0.1), 0, 1)
    return force * envelope * (tone + breath * 10 ** (instrument["breath_db"] / 20))
