"""Plays a model into a sound file, block by block."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from smf.audio.writing import check_channels, check_output, check_rate, resample_blocks, write_blocks
from smf.engine.controls import check
from smf.engine.curves import Curve
from smf.engine.model import Model
from smf.engine.player import Keys, Player
from smf.errors import SmfError
from smf.hosts.curves import read_curves
from smf.hosts.limiting import Limiter
from smf.hosts.midi import read_midi
from smf.hosts.performance import Performance
from smf.run.models import load
from smf.support.console import say, track, warn

_BLOCK_SAMPLES = 16_384
_DEFAULT_SECONDS = 5.0
_LONGEST_REST_SECONDS = 5  # that a MIDI file may end with, as a loop does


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
    `rate=48000, channels=2` gives all of a model that has a contour.
    """
    model = load(model, precision)
    output, narrowed = Path(output).expanduser(), rate is None and model.full_rate > model.sample_rate
    rate = model.sample_rate if rate is None else rate
    check_rate(rate)
    check_channels(channels)
    # With no output stage there is nothing to gain from the engine's resampler, and soxr's is steeper.
    played_rate = rate if model.full_rate > model.sample_rate else model.sample_rate
    fixed = {name: float(check(model.controls, name, value)) for name, value in (at or {}).items()}
    gain, curves = fixed.pop("gain", 1), _checked_curves(Path(curve), model) if curve else {}
    curves_end = max((each.times[-1] for each in curves.values()), default=0)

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
        performance = Performance(read_midi(Path(midi), model.controls[0], transpose, mpe), make_player)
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
            values = {
                name: each.at(np.arange(start, start + count) / played_rate) for name, each in curves.items()
            }
            gains = np.asarray(gain * values.pop("gain", 1), np.float32)
            audio = (
                performance.render(count, values) if performance else voice.render(count, **(fixed | values))
            )
            if may_end_early and samples == planned and performance and performance.has_ended():
                heard = np.nonzero(audio)[0].max(initial=0) + 1
                end = max(start + int(heard), round(curves_end * played_rate))
                samples = end if planned - end > _LONGEST_REST_SECONDS * played_rate else planned
            yield (audio.T * gains).T[: samples - start]

    sound, limiter = resample_blocks(blocks(), played_rate, rate, channels), Limiter(rate, channels)
    is_boosted = gain * (curves["gain"].values.max() if "gain" in curves else 1) > 1
    if clipped := write_blocks(output, sound if is_boosted else limiter(sound), rate, channels):
        warn(f"{clipped} sample(s) were clipped. Lower the gain, as in --at gain=0.5.")
    if limiter.peak > 1:
        over, enough = 20 * math.log10(limiter.peak), math.floor(100 * gain / limiter.peak) / 100
        say(f"Peaks up to {over:.1f} dB too high were turned down. With --at gain={enough} none would be.")
    if narrowed:
        stereo = " --channels 2" * (model.channels > channels)
        whole = f"--rate {model.full_rate}{stereo}"
        say(f"This is at {rate} Hz, so it ends at {rate // 2000} kHz. For the whole band, add {whole}")
    if samples < planned:
        ending = f"{midi} is silent from {samples / played_rate:.1f} s on, so the sound ends there."
        say(f"{ending} To keep the silence, add --seconds {math.ceil(seconds)}")
    if performance and performance.bent_too_far():
        warn(f"{midi} bends past the ends of {model.controls[0]}, and is held at them.")
    return samples / played_rate


def _checked_curves(path: Path, model: Model) -> dict[str, Curve]:
    curves = read_curves(path)
    try:
        for name, each in curves.items():
            check(model.controls, name, each.values)
    except SmfError as error:
        raise SmfError(f"{path}: {error}") from None
    return curves
