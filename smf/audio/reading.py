"""Reads recordings of any length, rate and channel count."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from smf.audio import SAMPLE_RATE
from smf.errors import SmfError

_FFMPEG_SUFFIXES = {".m4a", ".aac"}
SUFFIXES = _FFMPEG_SUFFIXES | {
    *(".wav", ".wave", ".bwf", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".au"),
    *(".flac", ".ogg", ".oga", ".opus", ".mp3"),
}

# A long file is sampled at even intervals, which bounds time and memory whatever its length.
_EXCERPTS = 30
_EXCERPT_SECONDS = 10


@dataclass(frozen=True)
class Recording:
    excerpts: list[np.ndarray]  # mono float32 at the working rate, without DC; one, unless the file is long
    seconds: float  # of the whole file


def read(path: Path) -> Recording:
    """Raises SmfError with a reason that reads well after the file's name."""
    with _opened(path) as file:
        length = _EXCERPT_SECONDS * file.samplerate
        starts = [0]
        if file.frames > _EXCERPTS * length and file.seekable():
            starts = np.linspace(0, file.frames - length, _EXCERPTS).astype(int).tolist()
        else:
            length *= _EXCERPTS
        excerpts = []
        for start in starts:
            if start:
                file.seek(start)
            if len(channels := _next_frames(file, length)):
                excerpts.append(soxr.resample(_mono(channels), file.samplerate, SAMPLE_RATE))
        return Recording(excerpts, file.frames / file.samplerate)


def read_channels(path: Path, seconds: int) -> tuple[np.ndarray, int, float]:
    """The file's start as (channels, samples), its own rate, and its whole length. Raises as `read` does."""
    with _opened(path) as file:
        return _next_frames(file, seconds * file.samplerate).T, file.samplerate, file.frames / file.samplerate


@contextmanager
def _opened(path: Path) -> Iterator[soundfile.SoundFile]:
    try:
        if path.stat().st_size == 0:
            raise SmfError("the file is empty")
        with ExitStack() as stack:
            if path.suffix.lower() in _FFMPEG_SUFFIXES:
                path = _decode(path, Path(stack.enter_context(tempfile.TemporaryDirectory())))
            # Bytes, because a POSIX file name need not be valid text.
            yield stack.enter_context(soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path))
    except soundfile.LibsndfileError as error:
        raise SmfError(f"not readable as sound: {error.error_string.rstrip('.')}") from error
    except OSError as error:
        raise SmfError(f"not readable: {error.strerror}") from error


def _next_frames(file: soundfile.SoundFile, most: int) -> np.ndarray:
    channels = file.read(min(most, file.frames), dtype="float32", always_2d=True)
    if not np.isfinite(channels).all():
        raise SmfError("it holds samples that are not numbers (NaN or infinity)")
    if len(channels):
        channels -= channels.mean(0, dtype=np.float64)
    return channels


def _mono(channels: np.ndarray) -> np.ndarray:
    mix, powers = channels.mean(1), channels.var(0)
    cancels = mix.var() < 0.25 * powers.mean() / len(powers)  # 6 dB below what unrelated channels give
    return np.ascontiguousarray(channels[:, powers.argmax()]) if cancels else mix


def _decode(path: Path, folder: Path) -> Path:
    ffmpeg, decoded = shutil.which("ffmpeg"), folder / "decoded.wav"
    if not ffmpeg:
        raise SmfError(f"{path.suffix} files need ffmpeg: install it, or convert the file to WAV")
    source = ["-nostdin", "-v", "error", "-protocol_whitelist", "file", "-i", f"file:{path.resolve()}"]
    target = ["-vn", "-c:a", "pcm_s24le", "-rf64", "auto", str(decoded)]
    if subprocess.run([ffmpeg, *source, *target], capture_output=True).returncode:
        raise SmfError("not readable as sound: ffmpeg could not decode it")
    return decoded
