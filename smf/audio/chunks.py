"""The chunks of WAV and AIFF files: where the sound really ends, and a sampler's root note."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from smf.audio.splice import Part, peek

_NAME = re.compile(rb"[A-Za-z_][ -~]{3}")
_SOUND = b"data", b"SSND"
_MOST_CHUNKS = 1000
_SLACK_BYTES = 512  # after the last chunk, such as padding or an ID3v1 tag
_UNFINISHED = "its header is unfinished, so it was read to the end of the file"


@dataclass(frozen=True)
class Chunked:
    """One WAV or AIFF file, which may have another after it."""

    span: range
    chunks: dict[bytes, range]  # the first of each name, without its header
    is_wave: bool
    is_unfinished: bool  # more sound follows than the header says

    @property
    def sound(self) -> range | None:
        return self.chunks.get(_SOUND[not self.is_wave])


def is_chunked(start: bytes) -> bool:
    return start[:4] + start[8:12] in (b"RIFFWAVE", b"RF64WAVE", b"BW64WAVE", b"FORMAIFF", b"FORMAIFC")


def parse(file: BinaryIO, span: range) -> Chunked:
    is_wave, chunks, offset = peek(file, span.start, 4) != b"FORM", dict[bytes, range](), span.start + 12
    sound_name, name = _SOUND[not is_wave], b""
    for _ in range(_MOST_CHUNKS):
        if not _NAME.match(head := peek(file, offset, 12)) or len(head) < 8 or is_chunked(head):
            break
        size = int.from_bytes(head[4:8], "little" if is_wave else "big")
        if head[:4] == b"data" and b"ds64" in chunks:
            size = int.from_bytes(peek(file, chunks[b"ds64"].start + 8, 8), "little")
        if name == sound_name and offset + 8 + size > span.stop:  # samples that happen to be letters
            break
        name = head[:4]
        chunks.setdefault(name, range(offset + 8, min(offset + 8 + size, span.stop)))
        offset = min(offset + 8 + size, span.stop)
        offset += size % 2 and not _NAME.match(peek(file, offset, 4))  # some programs leave out the padding
    if is_chunked(following := peek(file, offset, 12)):
        return Chunked(range(span.start, offset), chunks, is_wave, False)
    is_tag = following.startswith((b"ID3", b"APETAGEX"))
    if is_unfinished := name == sound_name and span.stop - offset > _SLACK_BYTES and not is_tag:
        chunks[name] = range(chunks[name].start, span.stop)
    return Chunked(span, chunks, is_wave, is_unfinished)


def codec(file: BinaryIO, parsed: Chunked) -> int:
    """A WAV file's format tag, or 0."""
    found = parsed.chunks.get(b"fmt ")
    return int.from_bytes(peek(file, found.start, 2), "little") if found else 0


def mended(file: BinaryIO, parsed: Chunked) -> Part:
    """The file with sizes that are true, in a form that libsndfile reads."""
    form, sound = parsed.chunks.get(b"fmt " if parsed.is_wave else b"COMM"), parsed.sound
    if not (parsed.is_unfinished and form and sound):
        return Part([peek(file, parsed.span.start, 4).replace(b"BW64", b"RF64"), parsed.span[4:]])
    about = peek(file, form.start, min(len(form), 256))
    about += bytes(len(about) % 2)
    if not parsed.is_wave:  # libsndfile counts the frames by the size of the sound
        size = min(len(sound), 0x7FFF0000)
        head = peek(file, parsed.span.start + 8, 4) + struct.pack(">4sI", b"COMM", len(about)) + about
        head += struct.pack(">4sI", b"SSND", size)
        return Part([struct.pack(">4sI", b"FORM", len(head) + size) + head, sound], _UNFINISHED)
    head = struct.pack("<4sI", b"fmt ", len(about)) + about + b"data"
    if (whole := len(head) + 8 + len(sound)) < 0xFFFFFFFF:
        head = struct.pack("<4sI4s", b"RIFF", whole, b"WAVE") + head + struct.pack("<I", len(sound))
    else:
        sizes = struct.pack("<IQQQI", 28, whole + 36, len(sound), 0, 0)
        head = b"RF64\xff\xff\xff\xffWAVEds64" + sizes + head + b"\xff" * 4
    return Part([head, sound], _UNFINISHED)


def root_note(path: Path) -> int | None:
    """The MIDI note in a `smpl`, `inst` or `INST` chunk. Many programs write 60 there whatever the sound."""
    with path.open("rb") as file:
        if not is_chunked(file.read(12)):
            return None
        chunks = parse(file, range(path.stat().st_size)).chunks
        for name, place in (b"smpl", 12), (b"inst", 0), (b"INST", 0):
            if (
                len(chunks.get(name, ())) > place
                and 0 < (note := peek(file, chunks[name][place], 1)[0]) < 128
            ):
                return note
    return None
