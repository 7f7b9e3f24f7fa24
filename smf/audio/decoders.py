"""The two ways to get samples out of a file: libsndfile, and ffmpeg for what that cannot read.

Both read in blocks. Only a lossless file is sought in, since others' lengths and seeking cannot be trusted.
"""

import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from smf.audio import containers
from smf.audio.chunks import UNKNOWN_SIZES, Part, Splice
from smf.errors import SmfError

_LAST_BIT = {"PCM_S8": 2**-7, "PCM_U8": 2**-7} | dict.fromkeys(
    ("PCM_24", "PCM_32", "FLOAT", "DOUBLE"), 2**-23
)
_USUAL_LAST_BIT = 2**-15
_DITHER_BITS = 1.6
_UNKNOWN_FRAMES = 1 << 62
_SLACK_SECONDS = 0.2  # lossy formats state their length only roughly
_BLOCK_FRAMES = 1 << 16
_RATES = 2_000, 768_000
_MOST_CHANNELS = 64
# No playlist, which could make it read other files.
_FFMPEG_CONTAINERS = "mov,aac,matroska,asf,wv,ape,tta,amr,ogg,wav,w64,caf,aiff,au"
_DAMAGED = "cut short or damaged, and read as far as it goes"
_UNREADABLE = "not readable as sound: it is cut short, damaged or of another kind"

Block = tuple[np.ndarray, int]  # (samples, channels) float32, and their rate


@dataclass
class Decoder:
    """Its errors and remarks read well after the file's name."""

    path: Path
    silence: float = _DITHER_BITS * _USUAL_LAST_BIT  # the peak of digital silence with dither
    remarks: dict[str, None] = field(default_factory=dict)  # whole only once the end has been read
    size: int = 0  # of the file, once it has been opened
    _frame: int = 0  # the next that will be decoded

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Block]:
        """From one frame to another."""
        self._frame = 0
        with closing(self._decoded(start)) as decoded:
            for audio, rate in decoded:
                first, self._frame = self._frame, self._frame + len(audio)
                if len(kept := audio[max(start - first, 0) : None if stop is None else max(stop - first, 0)]):
                    yield kept, rate
                if stop is not None and self._frame >= stop:
                    return

    def _decoded(self, start: int) -> Generator[Block, None, None]:
        """It may leave out what lies before `start`."""
        try:
            self.size = size = self.path.stat().st_size
            if not self.path.is_file():  # opening a pipe would wait for ever
                raise SmfError("not a file")
            if not size:
                raise SmfError("the file is empty")
            with self.path.open("rb") as file:
                kind = containers.foreign_kind(file, size)
                yield from self._by_ffmpeg(kind) if kind else self._by_parts(file, size, start)
        except OSError as error:
            raise SmfError(f"not readable: {error.strerror}") from error

    def _by_parts(self, file: BinaryIO, size: int, start: int) -> Iterator[Block]:
        parts, failures = containers.parts(file, range(size)), 0
        for part in parts:
            try:
                yield from self._by_libsndfile(file, part, start if len(parts) == 1 else 0)
            except soundfile.LibsndfileError as error:
                if len(parts) == 1 and not self._frame and (kind := containers.shared_kind(file)):
                    yield from self._by_ffmpeg(f"some {kind}")
                    return
                self.remarks[_DAMAGED] = None
                failures += 1
                if failures == len(parts):
                    raise SmfError(_UNREADABLE) from error
        if len(parts) > 1:
            self.remarks[f"joined from {len(parts)} files, which were read in turn"] = None

    def _by_libsndfile(self, file: BinaryIO, part: Part, start: int) -> Iterator[Block]:
        with _Unseeking(Splice(file, part.pieces)) as sound:
            _check_form(rate := sound.samplerate, sound.channels)
            self.silence = _DITHER_BITS * _LAST_BIT.get(sound.subtype, _USUAL_LAST_BIT)
            missing = sound.frames if sound.frames < _UNKNOWN_FRAMES else 0
            if 0 < start < missing and sound.subtype.startswith(("PCM", "FLOAT", "DOUBLE")):
                self._frame = sound.seek(start)
                missing -= self._frame
            is_whole, goes_on = not _promises_too_much(sound.extra_info), True
            while goes_on:
                audio = np.zeros((_BLOCK_FRAMES, sound.channels), np.float32)
                try:
                    audio = sound.read(out=audio)
                except soundfile.LibsndfileError:  # what came before the damage has been filled in
                    audio = audio[: np.flatnonzero(audio.any(1)).max(initial=-1) + 1]
                    is_whole = goes_on = False
                missing -= len(audio)
                goes_on = goes_on and len(audio) == _BLOCK_FRAMES
                if len(audio):
                    yield audio, rate
        if part.remark:
            self.remarks[part.remark] = None
        if not is_whole or missing > _SLACK_SECONDS * rate:
            self.remarks[_DAMAGED] = None

    def _by_ffmpeg(self, kind: str) -> Iterator[Block]:
        if not (program := shutil.which("ffmpeg")):
            raise SmfError(f"{kind} files need ffmpeg: install it, or convert the file to plain WAV")
        command = [program, "-nostdin", "-v", "error", "-protocol_whitelist", "file"]
        command += ["-format_whitelist", _FFMPEG_CONTAINERS, "-i", f"file:{self.path.resolve()}"]
        command += ["-vn", "-c:a", "pcm_f32be", "-f", "au", "-"]
        with (
            tempfile.TemporaryFile() as log,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as process,
        ):
            assert process.stdout
            if len(header := process.stdout.read(24)) < 24:
                raise SmfError(f"{_UNREADABLE}: ffmpeg cannot read it either")
            _, start, _, _, rate, channels = struct.unpack(">6I", header)
            _check_form(rate, channels)
            process.stdout.read(start - len(header))
            while count := len(data := process.stdout.read(4 * channels * _BLOCK_FRAMES)) // (4 * channels):
                yield np.frombuffer(data, ">f4", count * channels).astype(np.float32).reshape(count, -1), rate
            if process.wait() or log.seek(0, 2):
                self.remarks[_DAMAGED] = None


class _Unseeking(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Or soundfile seeks after each read, which makes an MP3 click."""
        return False


def _check_form(rate: int, channels: int) -> None:
    if not _RATES[0] <= rate <= _RATES[1]:
        raise SmfError(f"its rate, {rate} Hz, is outside {_RATES[0]} to {_RATES[1]}")
    if channels > _MOST_CHANNELS:
        raise SmfError(f"it has {channels} channels, and the most is {_MOST_CHANNELS}")


def _promises_too_much(log: str) -> bool:
    """libsndfile mends such a header, and says so only in its log."""
    sizes = re.findall(r"(?:data|SSND|riff|Riff size|Data Size) *: (\d+) \(should be (\d+)\)", log)
    return "lacks an end-of-stream" in log or any(
        int(stated) > int(found) + 8 and int(stated) not in UNKNOWN_SIZES for stated, found in sizes
    )
