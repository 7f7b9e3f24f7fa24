"""The two ways to get samples out of a file: libsndfile, and ffmpeg for what that cannot read."""

import io
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Protocol

import numpy as np
import soundfile

from smf.errors import SmfError

_LAST_BIT = {
    "PCM_S8": 2**-7,
    "PCM_U8": 2**-7,
    "PCM_24": 2**-23,
    "PCM_32": 2**-23,
    "FLOAT": 2**-23,
    "DOUBLE": 2**-23,
}
_USUAL_LAST_BIT = 2**-15
_DITHER_BITS = 1.6
_UNKNOWN_FRAMES = 1 << 62
_UNKNOWN_BYTES = 0x7FFFFFFF, 0xFFFFFFFF  # what a program that could not seek back leaves in a header
_SLACK_SECONDS = 0.2  # lossy formats state their length only roughly


class Decoder(Protocol):
    rate: int
    channels: int
    seconds: float  # as the file states it, or 0
    silence: float  # the peak of digital silence with dither
    cut_short: bool  # known for sure only once the end has been read

    def read(self, start: float, seconds: float) -> np.ndarray:
        """(samples, channels) float32, fewer than asked for where the file ends."""
        ...

    def close(self) -> None: ...


def _ends_early(file: Decoder, start: float, seconds: float, samples: int) -> bool:
    return start + samples / file.rate < min(start + seconds, file.seconds) - _SLACK_SECONDS


class Libsndfile:
    def __init__(self, path: Path) -> None:
        try:
            # Bytes, because a POSIX file name need not be valid text.
            self._file = file = soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path)
        except soundfile.LibsndfileError as error:
            raise SmfError("not readable as sound: it is cut short, damaged or of another kind") from error
        self.rate, self.channels = file.samplerate, file.channels
        self.seconds = file.frames / self.rate if file.frames < _UNKNOWN_FRAMES else 0.0
        self.silence = _DITHER_BITS * _LAST_BIT.get(file.subtype, _USUAL_LAST_BIT)
        # It mends a header that promises too much, and says so only in its log.
        log = file.extra_info
        sizes = re.findall(r"(?:data|SSND|riff|Riff size|Data Size) *: (\d+) \(should be (\d+)\)", log)
        self.cut_short = "lacks an end-of-stream" in log or any(
            int(stated) > int(found) + 8 and int(stated) not in _UNKNOWN_BYTES for stated, found in sizes
        )

    def read(self, start: float, seconds: float) -> np.ndarray:
        """In one call, since soundfile seeks after each, which makes an MP3 click."""
        audio = np.zeros((min(round(seconds * self.rate), self._file.frames), self.channels), np.float32)
        try:
            if start:
                self._file.seek(round(start * self.rate))
            audio = self._file.read(out=audio)
        except soundfile.LibsndfileError:  # what came before the damage has been filled in
            audio = audio[: np.flatnonzero(audio.any(1)).max(initial=-1) + 1]
        self.cut_short |= _ends_early(self, start, seconds, len(audio))
        return audio

    def close(self) -> None:
        self._file.close()


class Ffmpeg:
    """Decodes only what is asked for, so a long file takes no more time or room than a short one."""

    def __init__(self, path: Path) -> None:
        if not (program := shutil.which("ffmpeg")):
            raise SmfError(f"{path.suffix} files need ffmpeg: install it, or convert the file to WAV")
        self._program, self._path = program, path.resolve()
        self.silence, self.cut_short = _DITHER_BITS * _USUAL_LAST_BIT, False
        audio, self.rate, log = self._decode(0, 0.1)
        self.channels = audio.shape[1]
        stated = re.search(r"^  Duration: (\d+):(\d+):([\d.]+)", log, re.MULTILINE)
        self.seconds = 3600 * int(stated[1]) + 60 * int(stated[2]) + float(stated[3]) if stated else 0.0
        self._is_guess = "Estimating duration" in log

    def read(self, start: float, seconds: float) -> np.ndarray:
        audio = self._decode(start, seconds)[0]
        self.cut_short |= not self._is_guess and _ends_early(self, start, seconds, len(audio))
        return audio

    def close(self) -> None:
        pass

    def _decode(self, start: float, seconds: float) -> tuple[np.ndarray, int, str]:
        # Only these containers: a playlist in disguise could make it read other files.
        source = ["-nostdin", "-protocol_whitelist", "file", "-format_whitelist", "mov,aac"]
        source += ["-ss", f"{start:.3f}"] * bool(start) + ["-t", f"{seconds:.3f}", "-i", f"file:{self._path}"]
        done = subprocess.run(
            [self._program, *source, "-vn", "-c:a", "pcm_f32be", "-f", "au", "-"], capture_output=True
        )
        try:
            audio, rate = soundfile.read(io.BytesIO(done.stdout), dtype="float32", always_2d=True)
        except soundfile.LibsndfileError as error:
            raise SmfError(
                "not readable as sound: ffmpeg finds it cut short, damaged or of another kind"
            ) from error
        return audio, rate, done.stderr.decode(errors="replace")
