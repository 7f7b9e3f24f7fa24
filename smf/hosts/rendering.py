"""Plays a model into a sound file, block by block."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path

import numpy as np

from smf.audio.writing import check_channels, check_output, check_rate, resample_blocks, write_blocks
from smf.engine.controls import RATE, check
from smf.engine.curves import Curve
from smf.engine.model import Model
from smf.engine.player import Keys, Player
from smf.errors import SmfError
from smf.hosts.curve_files import read_curves
from smf.hosts.hits import check_not_pace, has_hits
from smf.hosts.midi import Performance, read_midi
from smf.run.models import load
from smf.support.console import say, track, warn

_BLOCK_SAMPLES = 16_384
_DEFAULT_SECONDS = 5.0
_LONGEST_REST_SECONDS = 5  # that a MIDI file may end with, as a loop does
_CEILING = 0.98
_REACH_SECONDS = 0.02  # either way, so that the gain holds still for a period of the lowest note


def render(
    model: Model | str | Path,
    output: str | Path,
    *,
    at: Mapping[str, float] | None = None,
    curve: str | Path | None = None,
    midi: str | Path | None = None,
    transpose: int = 0,
    mpe: bool = False,
    voices: int = Keys.voices,
    attack: float | None = Keys.attack,
    release: float | None = Keys.release,
    glide: float = Keys.glide,
    seconds: float | None = None,
    rate: int | None = None,
    channels: int = 1,
    seed: int = 0,
    temperature: float = 1.0,
    precision: str | None = None,
    force: bool = False,
) -> float:
    """Writes a 24-bit WAV, FLAC or AIFF file, and returns its length in seconds.

    `at` sets controls, `midi` plays over that, and `curve` overrides both. Gains multiply.
    Unless they pass 1, a peak that would clip is turned down. `mpe` takes the MIDI file as MPE.
    `rate=48000, channels=2` gives all of a model that has a contour. Hits strike by themselves at the
    `rate` in `at` or `curve`; with `midi`, only if one is given.
    """
    model = load(model, precision)
    output = Path(output).expanduser()
    check_not_pace(model, rate)
    narrowed = rate is None and model.full_rate > model.sample_rate
    rate = model.sample_rate if rate is None else rate
    check_rate(rate)
    check_channels(channels)
    # With no output stage there is nothing to gain from the engine's resampler, and soxr's is steeper.
    played_rate = rate if model.full_rate > model.sample_rate else model.sample_rate
    fixed = {name: float(check(model._settable(), name, value)) for name, value in (at or {}).items()}
    gain = fixed.pop("gain", 1)
    curves = _checked_curves(Path(curve), model) if curve else {}
    curves_end = max((moving.times[-1] for moving in curves.values()), default=0)

    def make_player(index: int) -> Player:
        keys = Keys(voices, attack, release, glide)
        player = Player(model, played_rate, keys, seed, temperature, channels)
        if index:  # or else ports in unison would play the very same noise
            player.reset((int(seed) + (index << 56)) % 2**64)
        for name, value in (fixed | {"mpe": mpe}).items():
            player.set(name, value)
        return player

    performance = None
    if midi:
        score = read_midi(Path(midi), model.controls[0], transpose, mpe, model if has_hits(model) else None)
        repeats = RATE in model._settable() and RATE.name in fixed | curves
        performance = Performance(score, make_player, has_hits(model) and repeats)
    else:
        voice = model.voice(seed, temperature, rate=played_rate, channels=channels)
    may_end_early = seconds is None
    if seconds is None:
        seconds = max(curves_end, performance.seconds if performance else 0) or _DEFAULT_SECONDS
    check_output(output, rate, seconds, channels, force)
    samples = planned = max(1, round(seconds * played_rate))

    def blocks() -> Iterator[np.ndarray]:
        nonlocal samples
        starts = range(0, planned, _BLOCK_SAMPLES)
        for start in track(starts, "Rendering", len(starts)) if seconds > 30 else starts:
            count = min(_BLOCK_SAMPLES, samples - start)
            if count <= 0:
                return
            times = np.arange(start, start + count) / played_rate
            values = {name: moving.at(times) for name, moving in curves.items()}
            gains = np.asarray(gain * values.pop("gain", 1), np.float32)
            audio = (
                performance.render(count, values) if performance else voice.render(count, **(fixed | values))
            )
            if may_end_early and samples == planned and performance and performance.has_ended():
                heard = np.nonzero(audio)[0].max(initial=0) + 1
                end = max(start + int(heard), round(curves_end * played_rate))
                samples = end if planned - end > _LONGEST_REST_SECONDS * played_rate else planned
            yield (audio.T * gains).T[: samples - start]

    sound = resample_blocks(blocks(), played_rate, rate, channels)
    limiter = Limiter(rate, channels)
    is_boosted = gain * (curves["gain"].values.max() if "gain" in curves else 1) > 1
    if clipped := write_blocks(output, sound if is_boosted else limiter(sound), rate, channels):
        warn(f"{clipped} sample(s) were clipped. Lower the gain, as in --at gain=0.5.")
    if limiter.peak > 1:
        over = 20 * math.log10(limiter.peak)
        enough = math.floor(100 * gain / limiter.peak) / 100
        say(f"Peaks up to {over:.1f} dB too high were turned down. With --at gain={enough} none would be.")
    if narrowed:
        stereo = " --channels 2" * (model.channels > channels)
        whole = f"--rate {model.full_rate}{stereo}"
        say(f"This is at {rate} Hz, so it ends at {rate // 2000} kHz. For the whole band, add {whole}")
    if samples < planned:
        ending = f"{midi} is silent from {samples / played_rate:.1f} s on, so the sound ends there."
        say(f"{ending} To keep the silence, add --seconds {math.ceil(seconds)}")
    if performance and performance.bent_too_far() and not has_hits(model):
        warn(f"{midi} bends past the ends of {model.controls[0]}, and is held at them.")
    return samples / played_rate


def _checked_curves(path: Path, model: Model) -> dict[str, Curve]:
    curves = read_curves(path)
    try:
        for name, curve in curves.items():
            check(model._settable(), name, curve.values)
    except SmfError as error:
        raise SmfError(f"{path}: {error}") from None
    return curves


class Limiter:
    """Keeps a file under full scale, by turning it down around each peak that would pass it.

    It looks ahead, so it bends no wave. A sample that is over 40 ms from any such peak is not changed.
    """

    def __init__(self, rate: int, channels: int) -> None:
        self.peak = 0.0  # of all that has come in
        self._reach = round(_REACH_SECONDS * rate)
        self._margin = np.zeros((2 * self._reach, channels), np.float32)

    def __call__(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Takes (samples,) or (samples, channels), and gives the latter."""
        kept = self._margin
        margin, channels = kept.shape
        for block in chain(blocks, [self._margin]):
            audio = np.concatenate([kept, block.reshape(-1, channels)])
            yield self._turned_down(audio)[margin:-margin]
            kept = audio[-2 * margin :]

    def _turned_down(self, audio: np.ndarray) -> np.ndarray:
        self.peak = max(self.peak, peak := float(np.abs(audio).max()))
        if peak <= 1:
            return audio
        from scipy.ndimage import minimum_filter1d, uniform_filter1d  # slow to import

        peaks = np.abs(audio).max(axis=1)
        width = 2 * self._reach + 1
        most = np.where(peaks > 1, _CEILING / np.maximum(peaks, 1), 1).astype(float)
        return audio * uniform_filter1d(minimum_filter1d(most, width), width).astype(np.float32)[:, None]
