"""The chunks of WAV and AIFF files: where the sound really ends, and a sampler's root note and loop.

A file whose header is wrong is read as it should have been written, spliced from stretches of the real one.
"""

import io
import re
import struct
from bisect import bisect_right
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO, Literal

Piece = bytes | range  # new bytes, or offsets into the file

_NAME = re.compile(rb"[ -~\xa9][ -~]{3}|[A-Za-z][ -~]{1,2}\0")
_USUAL_NAME = re.compile(rb"[A-Za-z_(][ -~]{3}")  # which cannot be padding, and then the start of a name
UNKNOWN_SIZES = 0x7FFFFFFF, 0xFFFFFFFF  # what a program that could not seek back leaves in a header
_SOUND = b"data", b"SSND"
_MOST_CHUNKS = 1000
_SLACK_BYTES = 512  # after the last chunk, such as padding or an ID3v1 tag
_UNFINISHED = "its header is unfinished, so it was read to the end of the file"


@dataclass(frozen=True)
class Part:
    """One stream of sound in a file. A file that was joined from others has several."""

    pieces: list[Piece]
    remark: str = ""


def peek(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


class Splice(io.RawIOBase):
    def __init__(self, file: BinaryIO, pieces: list[Piece]) -> None:
        self._file, self._pieces, self._position = file, pieces, 0
        self._starts = [0, *accumulate(map(len, pieces))]

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._starts[-1])[whence])
        return self._position

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        filled = 0
        while filled < len(buffer) and self._position < self._starts[-1]:
            index = bisect_right(self._starts, self._position) - 1
            piece = self._pieces[index][self._position - self._starts[index] :][: len(buffer) - filled]
            if not (data := piece if isinstance(piece, bytes) else peek(self._file, piece.start, len(piece))):
                break
            buffer[filled : filled + len(data)] = data
            filled, self._position = filled + len(data), self._position + len(data)
        return filled


@dataclass(frozen=True)
class Chunked:
    """One WAV or AIFF file, which may have another after it."""

    span: range
    chunks: dict[bytes, range]  # the first of each name, without its header
    is_wave: bool
    is_unfinished: bool  # more sound follows than the header says
    is_unpadded: bool  # a chunk of odd size lacks the byte after it, so libsndfile would lose its way

    @property
    def sound(self) -> range | None:
        return self.chunks.get(_SOUND[not self.is_wave])


@dataclass(frozen=True)
class Loop:
    start: int  # in frames
    stop: int
    alternates: bool = False  # it is played backwards and forwards


def is_chunked(start: bytes) -> bool:
    return start[:4] + start[8:12] in (b"RIFFWAVE", b"RF64WAVE", b"BW64WAVE", b"FORMAIFF", b"FORMAIFC")


def parse(file: BinaryIO, span: range) -> Chunked:
    is_wave, chunks, offset = peek(file, span.start, 4) != b"FORM", dict[bytes, range](), span.start + 12
    sound_name, name, is_unpadded = _SOUND[not is_wave], b"", False
    order: Literal["little", "big"] = "little" if is_wave else "big"
    stated = int.from_bytes(peek(file, span.start + 4, 4), order)
    end = max(
        span.stop, span.start + 8 + stated * (stated not in UNKNOWN_SIZES)
    )  # it may have been cut short
    for _ in range(_MOST_CHUNKS):
        if not _NAME.match(head := peek(file, offset, 12)) or len(head) < 8 or is_chunked(head):
            break
        size = int.from_bytes(head[4:8], order)
        if head[:4] == b"data" and b"ds64" in chunks:
            size = int.from_bytes(peek(file, chunks[b"ds64"].start + 8, 8), "little")
        is_doubtful = not _USUAL_NAME.match(head) and offset + 8 + size > span.start + 8 + stated
        if name == sound_name and (
            offset + 8 + size > end or is_doubtful
        ):  # samples that happen to be letters
            break
        name = head[:4]
        chunks.setdefault(name, range(offset + 8, min(offset + 8 + size, span.stop)))
        offset = min(offset + 8 + size, span.stop)
        if size % 2 and _USUAL_NAME.match(peek(file, offset, 4)):
            is_unpadded = True
        else:
            offset += size % 2
    if is_chunked(following := peek(file, offset, 12)):
        return Chunked(range(span.start, offset), chunks, is_wave, False, is_unpadded)
    is_tag = following.startswith((b"ID3", b"APETAGEX"))
    if is_unfinished := name == sound_name and span.stop - offset > _SLACK_BYTES and not is_tag:
        chunks[name] = range(chunks[name].start, span.stop)
    return Chunked(span, chunks, is_wave, is_unfinished, is_unpadded)


def codec(file: BinaryIO, parsed: Chunked) -> int:
    """A WAV file's format tag, or 0."""
    found = parsed.chunks.get(b"fmt ")
    return int.from_bytes(peek(file, found.start, 2), "little") if found else 0


def mended(file: BinaryIO, parsed: Chunked) -> Part:
    """The file with sizes that are true, in a form that libsndfile reads."""
    form, sound = parsed.chunks.get(b"fmt " if parsed.is_wave else b"COMM"), parsed.sound
    if not ((parsed.is_unfinished or parsed.is_unpadded) and form and sound):
        return Part([peek(file, parsed.span.start, 4).replace(b"BW64", b"RF64"), parsed.span[4:]])
    about = peek(file, form.start, min(len(form), 256))
    about, remark = about + bytes(len(about) % 2), _UNFINISHED * parsed.is_unfinished
    if not parsed.is_wave:  # libsndfile counts the frames by the size of the sound
        size = min(len(sound), 0x7FFF0000)
        head = peek(file, parsed.span.start + 8, 4) + struct.pack(">4sI", b"COMM", len(about)) + about
        head += struct.pack(">4sI", b"SSND", size)
        return Part([struct.pack(">4sI", b"FORM", len(head) + size) + head, sound], remark)
    head = struct.pack("<4sI", b"fmt ", len(about)) + about + b"data"
    if (whole := len(head) + 8 + len(sound)) < 0xFFFFFFFF:
        head = struct.pack("<4sI4s", b"RIFF", whole, b"WAVE") + head + struct.pack("<I", len(sound))
    else:
        sizes = struct.pack("<IQQQI", 28, whole + 36, len(sound), 0, 0)
        head = b"RF64\xff\xff\xff\xffWAVEds64" + sizes + head + b"\xff" * 4
    return Part([head, sound], remark)


def root_note(path: Path) -> int | None:
    """The MIDI note in a `smpl`, `inst` or `INST` chunk. Many programs write 60 there whatever the sound."""
    found = _sampler_chunks(path)
    for name, place in (b"smpl", 12), (b"inst", 0), (b"INST", 0):
        if len(found.get(name, b"")) > place and 0 < (note := found[name][place]) < 128:
            return note
    return None


def sustain_loop(path: Path) -> Loop | None:
    """The first in a `smpl` chunk, or the one that `INST` gives by its markers."""
    found = _sampler_chunks(path)
    if len(sampler := found.get(b"smpl", b"")) >= 60 and any(sampler[28:32]):
        kind, start, last = struct.unpack_from("<3I", sampler, 40)
        return Loop(start, last + 1, kind == 1)
    if len(instrument := found.get(b"INST", b"")) >= 14:
        mode, first, second = struct.unpack_from(">3H", instrument, 8)
        markers, frames, offset = found.get(b"MARK", b""), {}, 2
        while offset + 7 <= len(markers):
            number, frame, letters = struct.unpack_from(">HIB", markers, offset)
            frames[number], offset = frame, offset + 8 + letters // 2 * 2
        if mode and {first, second} <= frames.keys():
            return Loop(frames[first], frames[second], mode == 2)
    return None


def _sampler_chunks(path: Path) -> dict[bytes, bytes]:
    with path.open("rb") as file:
        chunks = parse(file, range(path.stat().st_size)).chunks if is_chunked(file.read(12)) else {}
        names = chunks.keys() & {b"smpl", b"inst", b"INST", b"MARK"}
        return {name: peek(file, chunks[name].start, min(len(chunks[name]), 1 << 16)) for name in names}
