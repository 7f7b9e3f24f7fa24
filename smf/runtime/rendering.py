"""Plays a model into a sound file, block by block."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from smf.audio.writing import check_output, resample_blocks, write_blocks
from smf.console import track, warn
from smf.errors import SmfError
from smf.runtime.controls import check
from smf.runtime.curves import Curve, read_curves
from smf.runtime.model import Model, load

_BLOCK_SAMPLES = 16_384
_DEFAULT_SECONDS = 5.0


def render(
    model: Model | str | Path,
    output: str | Path,
    *,
    at: Mapping[str, float] | None = None,
    curve: str | Path | None = None,
    midi: str | Path | None = None,
    transpose: int = 0,
    seconds: float | None = None,
    rate: int | None = None,
    seed: int = 0,
    temperature: float = 1.0,
    force: bool = False,
) -> float:
    """Writes a 24-bit WAV, FLAC or AIFF file, and returns its length in seconds.

    `at` sets controls, `midi` plays over that, and `curve` overrides both. Gains multiply.
    """
    model = model if isinstance(model, Model) else load(model)
    output, rate = Path(output).expanduser(), model.sample_rate if rate is None else rate
    layers = _layers(model, at or {}, midi, transpose, curve)
    if seconds is None:
        seconds = (
            max((each.times[-1] for layer in layers for each in layer.values()), default=0)
            or _DEFAULT_SECONDS
        )
    check_output(output, rate, seconds, 1, force)

    voice, samples = model.voice(seed, temperature), max(1, round(seconds * model.sample_rate))

    def blocks() -> Iterator[np.ndarray]:
        starts = range(0, samples, _BLOCK_SAMPLES)
        for start in track(starts, "Rendering", len(starts)) if seconds > 30 else starts:
            times = np.arange(start, min(start + _BLOCK_SAMPLES, samples)) / model.sample_rate
            values: dict[str, np.ndarray] = {}
            gain = np.ones(len(times), np.float32)
            for layer in layers:
                values |= {name: each.at(times) for name, each in layer.items()}
                gain *= values.pop("gain", 1)
            yield voice.render(len(times), **values) * gain

    if clipped := write_blocks(output, resample_blocks(blocks(), model.sample_rate, rate), rate):
        warn(f"{clipped} sample(s) were clipped. Lower the gain, as in --at gain=0.5.")
    return samples / model.sample_rate


def _layers(
    model: Model, at: Mapping[str, float], midi: str | Path | None, transpose: int, curve: str | Path | None
) -> list[dict[str, Curve]]:
    fixed = {name: float(check(model.controls, name, value)) for name, value in at.items()}
    layers = [{name: Curve.through([(0, value)]) for name, value in fixed.items()}]
    if midi:
        from smf.runtime.midi import read_midi  # mido is slow to import

        resting = {control.name: control.default for control in model.controls} | fixed
        layers.append(read_midi(Path(midi), model.controls, resting, transpose))
    if curve:
        layers.append(read_curves(Path(curve)))
        try:
            for name, each in layers[-1].items():
                check(model.controls, name, each.values)
        except SmfError as error:
            raise SmfError(f"{curve}: {error}") from None
    return layers
