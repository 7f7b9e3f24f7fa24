"""Writes sound files, atomically and in constant memory."""

import io
import struct
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soundfile
import soxr

from smf.audio.framing import NARROW, Framing
from smf.errors import SmfError
from smf.support.files import atomic, check_free, write_bytes

_FORMATS = {".wav": "WAV", ".flac": "FLAC", ".aif": "AIFF", ".aiff": "AIFF", ".ogg": "OGG"}
_SUBTYPES = {16: "PCM_16", 24: "PCM_24", 32: "FLOAT"}
_VORBIS = {"subtype": "VORBIS", "compression_level": 0.4}  # which is quality 6
_HIGHEST_OGG_RATE = 192_000
_MOST_TAG_BYTES = {"WAV": 2000, "AIFF": 2000}  # libsndfile reads no more
_CUT_SHORT = b" ... `smf info --json MODEL` gives the rest."
_RATES = 4_000, 384_000
_MOST_SAMPLES = 700_000_000  # 2 GB at 24 bits, which every reader of WAV and AIFF can address


def check_rate(rate: int) -> None:
    if not isinstance(rate, int | float | np.number) or not _RATES[0] <= rate <= _RATES[1]:
        raise SmfError(f"The rate should be from {_RATES[0]} to {_RATES[1]} Hz, not {rate}.")


def check_channels(channels: int) -> None:
    if channels not in (1, 2):
        raise SmfError(f"The number of channels should be 1 or 2, not {channels!r}.")


def check_length(seconds: float, rate: int, channels: int) -> None:
    longest = _MOST_SAMPLES // (rate * channels)
    if not 0 < seconds <= longest:
        raise SmfError(
            f"The length should be above 0 and at most {longest} s at this rate, not {seconds:g} s."
        )


@dataclass(frozen=True)
class Encoding:
    """How a sound is to be stored. One that cannot be is refused at once."""

    name: Path  # whose extension gives the format
    rate: int
    channels: int = 1
    bits: int | None = None
    tags: Mapping[str, str] = field(default_factory=dict)  # by libsndfile's names
    loops: bool = False
    note: int = 60  # at which a sampler plays a loop as it is

    def __post_init__(self) -> None:
        if self.name.suffix.lower() not in _FORMATS:
            raise SmfError(f"Cannot write {self.name}: the name should end in {', '.join(_FORMATS)}.")
        check_rate(self.rate)
        if self.format == "OGG" and self.bits is not None:
            raise SmfError("An Ogg file has no number of bits. Leave out --bits, or write WAV, FLAC or AIFF.")
        if self.format == "OGG" and self.rate > _HIGHEST_OGG_RATE:
            raise SmfError(f"An Ogg file's rate is {_HIGHEST_OGG_RATE} Hz at most, not {self.rate}.")
        if self.bits not in (None, *_SUBTYPES) or (self.bits, self.format) == (32, "FLAC"):
            raise SmfError(
                f"The bits should be 16 or 24, or 32 for WAV or AIFF in floats, not {self.bits!r}."
            )

    @property
    def format(self) -> str:
        return _FORMATS[self.name.suffix.lower()]


def check_output(path: Path, rate: int, seconds: float, channels: int, force: bool) -> None:
    """Refuses, before any work is done, a file that the user has asked for but cannot have."""
    Encoding(path, rate)
    check_free(path, force)
    check_length(seconds, rate, channels)


def write_blocks(path: Path, blocks: Iterable[np.ndarray], rate: int, channels: int = 1) -> int:
    """As `encode`, but atomically, and with no tags."""
    with atomic(path) as scratch:
        return encode(scratch, blocks, Encoding(path, rate, channels))


def encode(path: Path, blocks: Iterable[np.ndarray], form: Encoding) -> int:
    """Writes (samples,) or (samples, channels) blocks. Returns how many samples were clipped."""
    clipped, random = 0, np.random.default_rng(0)
    options = _VORBIS if form.format == "OGG" else {"subtype": _SUBTYPES[form.bits or 24]}
    path.write_bytes(b"")  # libsndfile would not say why a folder cannot be written to
    try:
        with soundfile.SoundFile(path, "w", form.rate, form.channels, format=form.format, **options) as file:
            _tag(file, form.tags if form.format != "WAV" else {})
            for block in blocks:
                if form.bits != 32:
                    clipped += int(np.count_nonzero(np.abs(block) > 1))
                    block = _dithered(block, random) if form.bits == 16 else np.clip(block, -1, 1)
                file.write(block)
            _tag(file, form.tags if form.format == "WAV" else {})  # after the sound, where no reader trips
            samples = file.frames
    except soundfile.LibsndfileError as error:
        raise SmfError(f"Cannot write {form.name}: the disk may be full. Earlier work is intact.") from error
    if form.loops and form.format == "WAV":
        _mark_loop(path, samples, form)
    return clipped


def _tag(file: soundfile.SoundFile, tags: Mapping[str, str]) -> None:
    most = _MOST_TAG_BYTES.get(file.format, 1 << 16)
    for name, text in tags.items():
        data = text.replace("\0", " ").encode(errors="replace")
        if len(data) > most:
            data = data[: most - len(_CUT_SHORT)] + _CUT_SHORT
        if data:
            setattr(file, name, data.decode(errors="ignore"))


def _dithered(block: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """To 16 bits, with triangular noise. Silence stays silent."""
    noise = random.triangular(-1, 0, 1, block.shape) * (block != 0)
    return np.clip(np.rint(32768 * block + noise), -32768, 32767).astype(np.int16)


def _mark_loop(path: Path, samples: int, form: Encoding) -> None:
    """Adds a `smpl` chunk with one endless forward loop, whose end is its last sample."""
    head = 0, 0, round(1e9 / form.rate), form.note, 0, 0, 0, 1, 0
    with path.open("rb+") as file:
        padding = bytes(file.seek(0, io.SEEK_END) % 2)
        file.write(padding + struct.pack("<4s16I", b"smpl", 60, *head, 0, 0, 0, samples - 1, 0, 0))
        size = file.tell() - 8
        file.seek(4)
        file.write(struct.pack("<I", size))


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
