"""Reads recordings of any length, rate and channel count as mono at the working rate."""

import os
import shutil
import subprocess
import tempfile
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
    excerpts: list[np.ndarray]  # float32, without DC; one, unless the file is long
    seconds: float  # of the whole file


def read(path: Path) -> Recording:
    """Raises SmfError with a reason that reads well after the file's name."""
    try:
        if path.stat().st_size == 0:
            raise SmfError("the file is empty")
        if path.suffix.lower() in _FFMPEG_SUFFIXES:
            return _read_through_ffmpeg(path)
        return _read(path)
    except soundfile.LibsndfileError as error:
        raise SmfError(f"not readable as sound: {error.error_string.rstrip('.')}") from error
    except OSError as error:
        raise SmfError(f"not readable: {error.strerror}") from error


def _read(path: Path) -> Recording:
    # Bytes, because a POSIX file name need not be valid text.
    with soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path) as file:
        length = _EXCERPT_SECONDS * file.samplerate
        starts = [0]
        if file.frames > _EXCERPTS * length and file.seekable():
            starts = np.linspace(0, file.frames - length, _EXCERPTS).astype(int).tolist()
        else:
            length = min(file.frames, _EXCERPTS * length)
        excerpts = []
        for start in starts:
            if start:
                file.seek(start)
            channels = file.read(length, dtype="float32", always_2d=True)
            if len(channels):
                excerpts.append(soxr.resample(_mono(channels), file.samplerate, SAMPLE_RATE))
        return Recording(excerpts, file.frames / file.samplerate)


def _mono(channels: np.ndarray) -> np.ndarray:
    if not np.isfinite(channels).all():
        raise SmfError("it holds samples that are not numbers (NaN or infinity)")
    channels -= channels.mean(0, dtype=np.float64)
    mix, powers = channels.mean(1), channels.var(0)
    cancels = mix.var() < 0.25 * powers.mean() / len(powers)  # 6 dB below what unrelated channels give
    return np.ascontiguousarray(channels[:, powers.argmax()]) if cancels else mix


def _read_through_ffmpeg(path: Path) -> Recording:
    ffmpeg = shutil.which("ffmpeg")
    if not ffmpeg:
        raise SmfError(f"{path.suffix} files need ffmpeg: install it, or convert the file to WAV")
    with tempfile.TemporaryDirectory() as folder:
        decoded = Path(folder) / "decoded.wav"
        source = ["-nostdin", "-v", "error", "-protocol_whitelist", "file", "-i", f"file:{path.resolve()}"]
        target = ["-vn", "-ar", str(SAMPLE_RATE), "-c:a", "pcm_f32le", "-rf64", "auto", str(decoded)]
        if subprocess.run([ffmpeg, *source, *target], capture_output=True).returncode:
            raise SmfError("not readable as sound: ffmpeg could not decode it")
        return _read(decoded)
