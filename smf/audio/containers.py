"""Tells by a file's bytes, not by its name, what streams of sound it holds, and gives each a true header.

An MP3's frames are counted, since libsndfile stops at the length that the first one suggests.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

from smf.audio import chunks
from smf.audio.chunks import Part, Piece, peek

_OGG_CODECS = {0x674F, 0x6750, 0x6751, 0x676F, 0x6770, 0x6771}  # WAV's format tags for Vorbis
_MP3_CODEC = 0x55
# PCM, Microsoft ADPCM, floats, A-law, mu-law, IMA ADPCM, GSM, NMS ADPCM, G.721 and the extensible form
_LIBSNDFILE_CODECS = {0, 1, 2, 3, 6, 7, 0x11, 0x31, 0x38, 0x40, 0xFFFE}
_OTHER_STARTS = b"caff", b".snd", b"riff", b"RIFX"
_FOREIGN = {
    "M4A": rb"....ftyp",
    "AAC": rb"\xff[\xf0\xf1\xf8\xf9]",
    "WebM": rb"\x1a\x45\xdf\xa3",
    "WMA": rb"\x30\x26\xb2\x75",
    "WavPack": rb"wvpk",
    "Monkey's Audio": rb"MAC .[\x0e\x0f]",
    "True Audio": rb"TTA1",
    "AMR": rb"#!AMR",
    "Ogg FLAC": rb"OggS.{24}\x7fFLAC",
    "Speex": rb"OggS.{24}Speex   ",
}
_FILMS = "M4A", "AAC", "WebM", "WMA"  # these starts are also those of films, or are too brief to go by
_SOUND_ONLY_SUFFIXES = ".wma", ".mka", ".weba", ".m4b", ".m4r"
# Containers of which libsndfile reads only some codecs.
_SHARED = {"CAF": rb"caff", "AIFF-C": rb"FORM....AIFC", "Wave64": rb"riff", "AU": rb"\.snd"}
_FLAC_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_OGG_START = re.compile(rb"OggS\0\x02\0{8}.{4}\0{4}.{4}\x01.(?:\x01vorbis|OpusHead)", re.DOTALL)
_BLOCK_BYTES, _LONGEST_START = 1 << 20, 64

_RATES = 44_100, 48_000, 32_000  # of MPEG-1. MPEG-2 has half, and 2.5 a quarter
_KILOBITS_1 = 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320
_KILOBITS_2 = 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160
_SYNC = re.compile(rb"ID3[\x02-\x04]|\xff(?=[\xe2\xe3\xf2\xf3\xfa\xfb])")  # a tag, or a frame of layer III
_SEARCH_BYTES = 1 << 16
_MOST_JUNK = 1 << 20  # before the first frame
_PROOF_FRAMES = 3


def looks_like_sound(path: Path) -> bool:
    """For a file whose name does not say so. A film does not count."""
    try:
        with path.open("rb") as file:
            start = peek(file, _after_tags(file, 0), _LONGEST_START)
            is_mp3 = start.startswith(b"\xff") and bool(_mpeg_streams(file, range(file.tell() + 8192)))
    except OSError:
        return False
    is_stream = bool(_FLAC_START.match(start) or _OGG_START.match(start) or start.startswith(b"caff\0\1"))
    if (kind := _kind(start, _FOREIGN)) and (
        kind not in _FILMS or path.suffix.lower() in _SOUND_ONLY_SUFFIXES
    ):
        return True
    return chunks.is_chunked(start) or is_stream or is_mp3 or start[4:11] == b"ftypM4A"


def foreign_kind(file: BinaryIO, size: int) -> str:
    """The name of what it is, if only ffmpeg reads that."""
    if chunks.is_chunked(peek(file, 0, 12)):
        codec = chunks.codec(file, chunks.parse(file, range(size)))
        is_known = codec in {*_LIBSNDFILE_CODECS, *_OGG_CODECS, _MP3_CODEC}
        return "" if is_known else f"WAV (codec {codec:#06x})"
    return _kind(peek(file, _after_tags(file, 0), _LONGEST_START), _FOREIGN)


def shared_kind(file: BinaryIO) -> str:
    """The name of what it is, if ffmpeg may read it where libsndfile does not."""
    return _kind(peek(file, 0, _LONGEST_START), _SHARED)


def _kind(start: bytes, patterns: dict[str, bytes]) -> str:
    return next((name for name, pattern in patterns.items() if re.match(pattern, start, re.DOTALL)), "")


def parts(file: BinaryIO, span: range) -> list[Part]:
    """What to give libsndfile, which trusts a header and stops at the end of the first stream."""
    start = peek(file, span.start, 12)
    if chunks.is_chunked(start):
        return list(_chunked_parts(file, span))
    if start.startswith(b"OggS"):
        return _split(file, span, _OGG_START)
    if peek(file, first := _after_tags(file, span.start), 4) == b"fLaC":
        return _split(file, range(first, span.stop), _FLAC_START)
    return [Part([span])] if start.startswith(_OTHER_STARTS) else _mpeg_streams(file, span) or [Part([span])]


def _chunked_parts(file: BinaryIO, span: range) -> Iterator[Part]:
    while span:
        parsed = chunks.parse(file, span)
        codec = chunks.codec(file, parsed)
        if parsed.sound and codec in _OGG_CODECS:
            yield from _split(file, parsed.sound, _OGG_START)
        elif parsed.sound and codec == _MP3_CODEC:
            yield from _mpeg_streams(file, parsed.sound) or [Part([parsed.sound])]
        else:
            yield chunks.mended(file, parsed)
        span = range(parsed.span.stop, span.stop)


def _split(file: BinaryIO, span: range, start: re.Pattern[bytes]) -> list[Part]:
    cuts = {span.start, span.stop}
    for offset in span[::_BLOCK_BYTES]:
        block = peek(file, offset, min(_BLOCK_BYTES + _LONGEST_START, span.stop - offset))
        cuts |= {offset + match.start() for match in start.finditer(block)}
    return [Part([range(*ends)]) for ends in pairwise(sorted(cuts))]


@dataclass(frozen=True)
class _Header:
    size: int  # of its frame
    rate: int
    is_mono: bool
    tag_at: int  # where a frame that holds the length in place of sound has "Xing" or "Info"


def _mpeg_streams(file: BinaryIO, span: range) -> list[Part]:
    """A part for each MP3 in `span`, which starts with a frame that gives its true length."""
    found: list[list[range]] = []
    counts: list[int] = []
    form = None
    for offset, header, start in _frames(file, span):
        if form != (header.rate, header.is_mono) or _is_tag(start, header):
            form = header.rate, header.is_mono
            found.append([range(offset, offset)])
            counts.append(0)
        runs, counts[-1] = found[-1], counts[-1] + 1
        begins = runs.pop().start if runs[-1].stop == offset else offset
        runs.append(range(begins, min(offset + header.size, span.stop)))
    return [_with_length(file, runs, count) for runs, count in zip(found, counts, strict=True) if count > 1]


def _after_tags(file: BinaryIO, offset: int) -> int:
    """Past any ID3v2 tags, whose pictures may hold what looks like sound."""
    while len(tag := peek(file, offset, 10)) == 10 and tag.startswith(b"ID3"):
        offset += 10 + sum((byte & 127) << 7 * place for place, byte in enumerate(tag[:5:-1]))
    return offset


def _with_length(file: BinaryIO, runs: list[range], frames: int) -> Part:
    start = peek(file, runs[0].start, 48)
    header = _header(start[:4])
    assert header
    pieces: list[Piece] = [*runs]
    if _is_tag(start, header):
        frames, count_at = frames - 1, header.tag_at + 8
        if start[count_at - 1] & 1:  # it has a count. The rest is kept for the encoder's delay
            frames = max(frames, int.from_bytes(start[count_at : count_at + 4]))
            return Part([start[:count_at] + frames.to_bytes(4), runs[0][count_at + 4 :], *pieces[1:]])
        pieces[0] = runs[0][header.size :]
    roomy = bytes([start[0], start[1] | 1, start[2] & 0x0C | 0x90, start[3]])
    header = _header(roomy)
    assert header
    tag = roomy.ljust(header.tag_at, b"\0") + b"Xing" + struct.pack(">II", 1, frames)
    return Part([tag.ljust(header.size, b"\0"), *pieces])


def _is_tag(start: bytes, header: _Header) -> bool:
    return len(start) >= header.tag_at + 12 and start.startswith((b"Xing", b"Info"), header.tag_at)


def _frames(file: BinaryIO, span: range) -> Iterator[tuple[int, _Header, bytes]]:
    """Each frame's offset, header and first bytes, past whatever lies between them."""
    offset = _after_tags(file, span.start)
    limit = min(offset + _MOST_JUNK, span.stop)
    while (offset := _next_frame(file, offset, limit)) < limit:
        while offset < span.stop and (header := _header((start := peek(file, offset, 48))[:4])):
            yield offset, header, start
            offset += header.size
        limit = span.stop


def _next_frame(file: BinaryIO, offset: int, limit: int) -> int:
    while offset < limit:
        base, offset = offset, offset + _SEARCH_BYTES
        for match in _SYNC.finditer(peek(file, base, _SEARCH_BYTES + 3)):
            if (past := _after_tags(file, at := base + match.start())) > at:
                offset = past if past < limit else at + 1
                break
            if _is_frame(file, at):
                return at
    return limit


def _is_frame(file: BinaryIO, offset: int) -> bool:
    rates = set()
    for _ in range(_PROOF_FRAMES):
        if not (header := _header(peek(file, offset, 4))):
            return False
        rates.add(header.rate)
        offset += header.size
    return len(rates) == 1


@lru_cache(1024)
def _header(data: bytes) -> _Header | None:
    if len(data) < 4 or data[0] != 0xFF or data[1] & 0xE6 != 0xE2:
        return None
    version, speed, rate_index = data[1] >> 3 & 3, data[2] >> 4, data[2] >> 2 & 3
    if version == 1 or speed in (0, 15) or rate_index == 3:
        return None
    rate, is_mono = _RATES[rate_index] >> (2, 0, 1, 0)[version], data[3] >> 6 == 3
    if version == 3:
        size, side = 144_000 * _KILOBITS_1[speed - 1] // rate, 17 if is_mono else 32
    else:
        size, side = 72_000 * _KILOBITS_2[speed - 1] // rate, 9 if is_mono else 17
    return _Header(size + (data[2] >> 1 & 1), rate, is_mono, 4 + side)
