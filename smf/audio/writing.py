"""Writes sound files, atomically and in constant memory."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr

from smf.audio.framing import NARROW, Framing
from smf.errors import SmfError
from smf.support.files import atomic, check_free, write_bytes

_FORMATS = {".wav": "WAV", ".flac": "FLAC", ".aif": "AIFF", ".aiff": "AIFF"}
_RATES = 4_000, 384_000
_MOST_SAMPLES = 700_000_000  # 2 GB at 24 bits, which every reader of WAV and AIFF can address


def check_rate(rate: int) -> None:
    if not isinstance(rate, int | float | np.number) or not _RATES[0] <= rate <= _RATES[1]:
        raise SmfError(f"The rate should be from {_RATES[0]} to {_RATES[1]} Hz, not {rate}.")


def check_channels(channels: int) -> None:
    if channels not in (1, 2):
        raise SmfError(f"The number of channels should be 1 or 2, not {channels!r}.")


def check_output(path: Path, rate: int, seconds: float, channels: int, force: bool) -> None:
    """Refuses, before any work is done, a file that the user has asked for but cannot have."""
    if path.suffix.lower() not in _FORMATS:
        raise SmfError(f"Cannot write {path}: the name should end in {', '.join(_FORMATS)}.")
    check_free(path, force)
    check_rate(rate)
    longest = _MOST_SAMPLES // (rate * channels)
    if not 0 < seconds <= longest:
        raise SmfError(
            f"The length should be above 0 and at most {longest} s at this rate, not {seconds:g} s."
        )


def write_blocks(path: Path, blocks: Iterable[np.ndarray], rate: int, channels: int = 1) -> int:
    """Writes 24 bits from (samples,) or (samples, channels) blocks. Returns how many samples were clipped."""
    kind, clipped = _FORMATS[path.suffix.lower()], 0
    try:
        with atomic(path) as scratch:
            scratch.touch()  # libsndfile would not say why a folder cannot be written to
            with soundfile.SoundFile(scratch, "w", rate, channels, "PCM_24", format=kind) as file:
                for block in blocks:
                    clipped += int(np.count_nonzero(np.abs(block) > 1))
                    file.write(np.clip(block, -1, 1))
    except soundfile.LibsndfileError as error:
        raise SmfError(f"Cannot write {path}: the disk may be full. Earlier work is intact.") from error
    return clipped


def clip_bytes(audio: np.ndarray, framing: Framing = NARROW) -> bytes:
    """A short sound as a WAV file, turned down if it would clip."""
    file = io.BytesIO()
    soundfile.write(file, audio / max(1.0, float(np.abs(audio).max())), framing.rate, "PCM_16", format="WAV")
    return file.getvalue()


def write_clip(path: Path, audio: np.ndarray, framing: Framing = NARROW) -> None:
    write_bytes(path, clip_bytes(audio, framing))


def resample_blocks(
    blocks: Iterable[np.ndarray], rate: int, new_rate: int, channels: int = 1
) -> Iterator[np.ndarray]:
    """Band-limited resampling of a float32 stream, with no delay and no seams between blocks."""
    if rate == new_rate:
        yield from blocks
        return
    stream = soxr.ResampleStream(rate, new_rate, channels, dtype="float32", quality="VHQ")
    for block in blocks:
        yield stream.resample_chunk(np.ascontiguousarray(block))
    yield stream.resample_chunk(np.zeros((0, channels) if channels > 1 else 0, np.float32), last=True)
