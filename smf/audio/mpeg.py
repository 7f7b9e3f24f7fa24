"""Counts the frames of an MP3, since libsndfile stops at the length that the first one suggests."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import BinaryIO

from smf.audio.splice import Part, Piece, peek

_RATES = 44_100, 48_000, 32_000  # of MPEG-1. MPEG-2 has half, and 2.5 a quarter
_KILOBITS_1 = 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320
_KILOBITS_2 = 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160
_SYNC = re.compile(rb"ID3[\x02-\x04]|\xff(?=[\xe2\xe3\xf2\xf3\xfa\xfb])")  # a tag, or a frame of layer III
_SEARCH_BYTES = 1 << 16
_MOST_JUNK = 1 << 20  # before the first frame
_PROOF_FRAMES = 3


@dataclass(frozen=True)
class _Header:
    size: int  # of its frame
    rate: int
    is_mono: bool
    tag_at: int  # where a frame that holds the length in place of sound has "Xing" or "Info"


def streams(file: BinaryIO, span: range) -> list[Part]:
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


def after_tags(file: BinaryIO, offset: int) -> int:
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
    offset = after_tags(file, span.start)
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
            if (past := after_tags(file, at := base + match.start())) > at:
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
