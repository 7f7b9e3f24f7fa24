"""Reads recordings of any length, rate and channel count."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from smf.audio.decoders import Decoder, Ffmpeg, Libsndfile
from smf.audio.framing import NARROW, Framing
from smf.errors import SmfError

_FFMPEG_SUFFIXES = {".m4a", ".aac"}
SUFFIXES = _FFMPEG_SUFFIXES | {
    *(".wav", ".wave", ".bwf", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".au"),
    *(".flac", ".ogg", ".oga", ".opus", ".mp3"),
}

_RATES = 2_000, 768_000
_MOST_CHANNELS = 64
_PASSBAND = 0.95  # of half the rate, as converters and resamplers leave it
_DEAD_CHANNEL_DB = 20
_LOUDEST = 2.0**32  # some programs write floats on the scale of integers
# A long file is sampled at even intervals, which bounds time and memory whatever its length.
_EXCERPTS = 30
_EXCERPT_SECONDS = 10
_MOST_SAMPLES_AT_ONCE = 1 << 25


@dataclass(frozen=True)
class Recording:
    excerpts: list[np.ndarray]  # mono float32 at the framing's rate, without DC; one, unless the file is long
    silence: float  # a peak below this is only the last bit of the file's format
    highest_hz: float  # that the file's own rate can hold
    remarks: list[str]  # what the user should know of how it was read


def read(path: Path, framing: Framing = NARROW, stereo: bool = False) -> Recording:
    """Raises SmfError with a reason that reads well after the file's name.

    With `stereo` the excerpts are (samples, channels): two where the file is a usable pair, or else one.
    """
    with _opened(path) as file:
        starts, length = [0.0], float(_EXCERPTS * _EXCERPT_SECONDS)
        if file.seconds > length or file.seconds * file.rate * file.channels > _MOST_SAMPLES_AT_ONCE:
            length = min(_EXCERPT_SECONDS, file.seconds / _EXCERPTS)
            starts = np.linspace(0, file.seconds - length, _EXCERPTS).tolist()
        excerpts: list[np.ndarray] = []
        remarks: list[str] = []
        for start in starts:
            if not len(channels := _centred(file.read(start, length))):
                break
            mono, cancels = _mono(channels)
            remarks += ["its channels cancel, so the loudest stands for them"] * (cancels and not remarks)
            kept = (channels if _is_pair(channels) and not cancels else mono[:, None]) if stereo else mono
            excerpts.append(soxr.resample(kept, file.rate, framing.rate))
        if file.cut_short:
            remarks.append("cut short or damaged, and read as far as it goes")
        elif (seconds_read := len(starts) * length) < file.seconds - 1:
            remarks.append(f"long: {seconds_read:.0f} s were read, from all over its {file.seconds:.0f} s")
        return Recording(excerpts, file.silence, _PASSBAND * file.rate / 2, remarks)


def read_channels(path: Path, seconds: int) -> tuple[np.ndarray, int, list[str]]:
    """The file's start as (channels, samples), its own rate, and any remarks. Raises as `read` does."""
    with _opened(path) as file:
        audio = _centred(file.read(0, seconds)).T
        remarks = ["cut short or damaged"] * file.cut_short
        return audio, file.rate, remarks + [f"only its first {seconds} s are used"] * (file.seconds > seconds)


@contextmanager
def _opened(path: Path) -> Iterator[Decoder]:
    try:
        size = path.stat().st_size
        if not path.is_file():  # opening a pipe would wait for ever
            raise SmfError("not a file")
        if not size:
            raise SmfError("the file is empty")
        path.open("rb").close()  # the decoders would not say why they cannot
        with closing(Ffmpeg(path) if path.suffix.lower() in _FFMPEG_SUFFIXES else Libsndfile(path)) as file:
            if not _RATES[0] <= file.rate <= _RATES[1]:
                raise SmfError(f"its rate, {file.rate} Hz, is outside {_RATES[0]} to {_RATES[1]}")
            if file.channels > _MOST_CHANNELS:
                raise SmfError(f"it has {file.channels} channels, and the most is {_MOST_CHANNELS}")
            yield file
    except OSError as error:
        raise SmfError(f"not readable: {error.strerror}") from error


def _centred(channels: np.ndarray) -> np.ndarray:
    if not len(channels):
        return channels
    if not np.isfinite(channels).all():
        raise SmfError("it holds samples that are not numbers (NaN or infinity)")
    if max(channels.max(), -channels.min()) > _LOUDEST:
        raise SmfError("damaged: it holds samples far beyond full scale")
    channels -= channels.mean(0, dtype=np.float64)
    return channels


def _is_pair(channels: np.ndarray) -> bool:
    """Not if one side is all but silent, as when one microphone was plugged in."""
    powers = channels.var(0, dtype=np.float64)
    return len(powers) == 2 and powers.min() > powers.max() * 10 ** (-_DEAD_CHANNEL_DB / 10)


def _mono(channels: np.ndarray) -> tuple[np.ndarray, bool]:
    mix, powers = channels.mean(1), channels.var(0, dtype=np.float64)
    cancels = bool(
        mix.var(dtype=np.float64) < 0.25 * powers.mean() / len(powers)
    )  # 6 dB below unrelated ones
    return np.ascontiguousarray(channels[:, powers.argmax()]) if cancels else mix, cancels
