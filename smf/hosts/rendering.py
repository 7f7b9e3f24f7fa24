"""Plays a model into a sound file, block by block."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from pathlib import Path

import numpy as np

from smf.audio.writing import check_channels, check_output, check_rate, resample_blocks, write_blocks
from smf.engine.controls import check
from smf.engine.curves import Curve
from smf.engine.model import Model, Voice
from smf.engine.player import Keys, Player
from smf.errors import SmfError
from smf.hosts.curves import read_curves
from smf.hosts.limiting import Limiter
from smf.hosts.midi import Score, read_midi
from smf.run.models import load
from smf.support.console import say, track, warn

_BLOCK_SAMPLES = 16_384
_DEFAULT_SECONDS = 5.0
_LIFE_SAMPLES = 256  # a player takes life as a parameter, not as a signal, so a curve sets it this often

Source = Callable[[range, dict[str, np.ndarray]], np.ndarray]  # the next samples, given the curves' values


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
    length, player = max((each.times[-1] for each in curves.values()), default=0), None
    if midi:
        player = Player(model, played_rate, Keys(voices, attack, release, glide), seed, temperature, channels)
        score = read_midi(Path(midi), model.controls[0], transpose, mpe)
        source = _midi_source(player, fixed | {"mpe": mpe}, score)
        length = max(length, score.seconds + round(player.release_seconds(), 6))
    else:
        source = _voice_source(model.voice(seed, temperature, rate=played_rate, channels=channels), fixed)
    seconds = length or _DEFAULT_SECONDS if seconds is None else seconds
    check_output(output, rate, seconds, channels, force)
    samples = max(1, round(seconds * played_rate))

    def blocks() -> Iterator[np.ndarray]:
        starts = range(0, samples, _BLOCK_SAMPLES)
        for start in track(starts, "Rendering", len(starts)) if seconds > 30 else starts:
            span = range(start, min(start + _BLOCK_SAMPLES, samples))
            times = np.arange(span.start, span.stop) / played_rate
            values = {name: each.at(times) for name, each in curves.items()}
            gains = np.asarray(gain * values.pop("gain", 1), np.float32)
            yield (source(span, values).T * gains).T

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
    if player and player.bent_too_far():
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


def _voice_source(voice: Voice, fixed: dict[str, float]) -> Source:
    return lambda span, values: voice.render(len(span), **(fixed | values))


def _midi_source(player: Player, fixed: dict[str, float], score: Score) -> Source:
    """Each message takes effect at its own sample."""
    events = chain(((round(time * player.rate), message) for time, message in score), [(sys.maxsize, [])])
    due, message = -1, [0, 0, 0]  # no message: the score is not gone through until the sound is wanted
    for name, value in fixed.items():
        player.set(name, value)

    def source(span: range, values: dict[str, np.ndarray]) -> np.ndarray:
        nonlocal due, message
        parts, done, life = [], 0, values.pop("life", None)
        while done < len(span):
            while due <= span.start + done:
                player.midi(*message)
                due, message = next(events)
            end = min(due - span.start, len(span))
            if life is not None:
                player.set("life", float(life[done]))
                end = min(end, done + _LIFE_SAMPLES)
            parts.append(player.render(end - done, {name: each[done:end] for name, each in values.items()}))
            done = end
        return np.concatenate(parts)

    return source
