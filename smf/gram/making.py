"""`smf texture`: from a sound file to a new take of it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from smf.audio.framing import NARROW
from smf.audio.level import normalise
from smf.audio.reading import read_channels
from smf.audio.writing import check_output, check_rate, write_blocks
from smf.errors import SmfError, check_seed
from smf.gram.presets import texture_settings
from smf.support.console import Progress, say, warn
from smf.support.files import atomic, check_free

_DEFAULT_SECONDS = 10  # at most, when no length is given
_LONGEST_SOURCE_SECONDS = 30
_MOST_CHANNELS = 8
_EDGE_SECONDS = 0.005


def make_texture(
    source: str | Path,
    output: str | Path,
    *,
    method: str | None = None,
    preset: str = "quick",
    seconds: float | None = None,
    seed: int = 0,
    loop: bool = False,
    rate: int | str | None = None,
    plot: bool = False,
    accelerator: str = "auto",
    force: bool = False,
    **options: Any,
) -> float:
    """Writes a new take of a recording, and returns its length in seconds.

    `rate` is in hertz, or 'input'. `plot` writes spectrograms beside the output, as a PNG. `options` are
    iterations, filters, optimizer, plateau, shaping, shapes, griffin_lim, and gram_, autocorrelation_ and
    diversity_weight.
    """
    settings, output = texture_settings(method, preset, options), Path(output).expanduser()
    check_seed(seed)
    audio, rate = _read_source(Path(source).expanduser(), rate)
    seconds = min(audio.shape[1] / rate, _DEFAULT_SECONDS) if seconds is None else seconds
    check_output(output, rate, seconds, len(audio), force)
    if plot:
        check_free(output.with_suffix(".png"), force)

    from smf.gram import takes  # torch is slow to import, and mistakes should be reported at once
    from smf.gram.arithmetic import choose_devices

    samples = max(1, round(seconds * rate))
    if min(audio.shape[1], samples if loop else audio.shape[1]) < takes.SHORTEST_SAMPLES:
        raise SmfError(
            f"A source, and a loop, must last {takes.SHORTEST_SAMPLES / rate:.2f} s or more at this rate."
        )
    device, done = choose_devices(accelerator, 1)[0], 0
    progress = Progress("Synthesising", settings.iterations * takes.count_pieces(samples))

    def on_iteration(loss: float) -> None:
        nonlocal done
        done += 1
        progress.update(done, f"loss {loss:.3g}")

    try:
        blocks = takes.make_take(audio, rate, samples, settings, (seed,), device, loop, on_iteration)
        finished = _finished(blocks, samples, 0 if loop else _EDGE_SECONDS * rate)
        if clipped := write_blocks(output, finished, rate, channels=len(audio)):
            warn(f"{clipped} sample(s) were clipped.")
    finally:
        progress.close()
    if plot:
        _draw_comparison(
            output.with_suffix(".png"), audio, read_channels(output, _LONGEST_SOURCE_SECONDS)[0], rate
        )
    return samples / rate


def _read_source(path: Path, rate: int | str | None) -> tuple[np.ndarray, int]:
    """(channels, samples) at the rate that the synthesis runs at."""
    try:
        audio, own_rate, remarks = read_channels(path, _LONGEST_SOURCE_SECONDS)
    except SmfError as error:
        raise SmfError(f"{path} cannot be used: {error}.") from error
    if not audio.size or np.abs(audio).max() < 1e-7:
        raise SmfError(f"{path} is silent.")
    if len(audio) > _MOST_CHANNELS:
        raise SmfError(f"{path} has {len(audio)} channels. The most is {_MOST_CHANNELS}.")
    for remark in remarks:
        say(f"{path}: {remark}.")
    text = str(own_rate if rate == "input" else NARROW.rate if rate is None else rate)
    if not text.isdecimal():
        raise SmfError(f"--rate should be a number of hertz, or 'input', not '{rate}'.")
    check_rate(rate := int(text))
    resampled = soxr.resample(np.ascontiguousarray(audio.T), own_rate, rate)
    return np.ascontiguousarray(resampled.T), rate


def _finished(blocks: Iterator[np.ndarray], samples: int, edge: float) -> Iterator[np.ndarray]:
    """As (n, channels), with faded ends, and turned down if the first block would clip."""
    position, gain = 0, 1.0
    for block in blocks:
        if position == 0 and (peak := float(np.abs(block).max())) > 1:
            gain = 0.98 / peak
            say(f"Turned down by {-20 * np.log10(gain):.1f} dB, so that the peaks do not clip.")
        times = position + np.arange(block.shape[1])
        position += block.shape[1]
        fade = np.minimum(np.minimum(times, samples - 1 - times) / edge, 1) if edge else 1
        yield (block * gain * fade).T


def _draw_comparison(path: Path, source: np.ndarray, take: np.ndarray, rate: int) -> None:
    """A row for each channel of (channels, samples) sounds."""
    from matplotlib.figure import Figure

    from smf.audio.stft import draw_spectrogram

    figure = Figure(figsize=(12, 1 + 3 * len(source)), layout="constrained")
    panels = figure.subplots(len(source), 2, sharey=True, squeeze=False)
    for column, title, sound in zip(panels.T, ("Source", "New take"), (source, take), strict=True):
        for axes, channel in zip(column, normalise(sound.ravel()).reshape(sound.shape), strict=True):
            image = draw_spectrogram(axes, channel, replace(NARROW, rate=rate))
        column[0].set_title(title)
        column[-1].set_xlabel("seconds")
    figure.supylabel("kHz")
    figure.colorbar(image, ax=panels, label="dB")
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=100)
