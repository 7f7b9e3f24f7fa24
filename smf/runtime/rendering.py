"""Plays a model into a sound file, block by block."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from smf.audio.writing import resample_blocks, write_blocks
from smf.console import track, warn
from smf.errors import SmfError
from smf.runtime.controls import check
from smf.runtime.curves import Curve, read_curves
from smf.runtime.model import Model, load

_BLOCK_SAMPLES = 16_384
_DEFAULT_SECONDS = 5.0
_RATES = 4_000, 384_000
_MOST_SAMPLES = 700_000_000  # 2 GB at 24 bits, which every reader of WAV and AIFF can address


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
    if output.exists() and not force:
        raise SmfError(f"{output} already exists. Choose another name, or add --force to replace it.")
    if not _RATES[0] <= rate <= _RATES[1]:
        raise SmfError(f"The rate should be from {_RATES[0]} to {_RATES[1]} Hz, not {rate}.")
    layers = _layers(model, at or {}, midi, transpose, curve)
    if seconds is None:
        seconds = (
            max((each.times[-1] for layer in layers for each in layer.values()), default=0)
            or _DEFAULT_SECONDS
        )
    if not 0 < seconds <= _MOST_SAMPLES / rate:
        raise SmfError(
            f"The length should be above 0 and at most {_MOST_SAMPLES // rate} s at this rate, "
            f"not {seconds:g} s."
        )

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
