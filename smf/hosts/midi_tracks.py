"""Finds the tracks of a Standard MIDI File, whose lengths may be wrong, among whatever else it holds."""

import ctypes
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from smf.engine.native import TrackStruct, core

_END_OF_TRACK = b"\xff\x2f\x00"
_KNOWN_CHUNK, _ANY_CHUNK = re.compile(rb"MTrk|MThd"), re.compile(rb"[ -~]{4}")
_PADDING = b"\0\x1a\r\n \xff"


class Setup(IntEnum):
    """What midi_track.c gives in place of a status, for the events that are no channel's messages."""

    RESET = 0xF0
    PART_DRUMS = 0xF1
    PART_CHANNEL = 0xF2
    PORT = 0xF3
    DEVICE = 0xF4
    TEMPO = 0xF5


class _Ending(IntEnum):  # as in midi_track.c
    CLOSED = 0
    OPEN = 1
    BROKEN = 2


@dataclass
class Track:
    events: np.ndarray  # (events, 2): the tick, and the message as midi_track.c packs it
    ticks: int
    end: int  # the byte after its last whole event
    ending: _Ending

    @property
    def is_whole(self) -> bool:
        return self.ending != _Ending.BROKEN


def chunks(data: bytes, at: int) -> Iterator[Track | bytes]:
    """Each track from that byte on, and the name of each other chunk. Junk between them is passed over."""
    while at < len(data):
        if data.startswith(b"MTrk", at):
            yield (track := _track(data, min(at + 8, len(data)), _chunk_end(data, at)))
            at = track.end
        elif _is_chunk(data, at):
            yield data[at : at + 4]
            at = _chunk_end(data, at)
        else:
            at = _next_known(data, at + 1)


def _chunk_end(data: bytes, at: int) -> int:
    return at + 8 + int.from_bytes(data[at + 4 : at + 8])


def _is_chunk(data: bytes, at: int) -> bool:
    return bool(_ANY_CHUNK.match(data, at)) and _chunk_end(data, at) <= len(data)


def _next_known(data: bytes, at: int) -> int:
    return found.start() if (found := _KNOWN_CHUNK.search(data, at)) else len(data)


def _track(data: bytes, start: int, end: int) -> Track:
    """`end` is where its length says that it ends, which is believed only if the bytes there bear it out."""
    if end <= len(data) and data.find(_END_OF_TRACK + b"MTrk", start, end) < 0:
        is_closed = data.endswith(_END_OF_TRACK, start, end)
        if is_closed or end == len(data) or _is_chunk(data, end):
            return _read(data, start, end, to_the_end=is_closed)
    following = _next_known(data, start)
    track = _read(data, start, following)
    if track.ending == _Ending.CLOSED:
        return track
    is_cut = end > following == len(data)
    if start < end < following:  # what follows may be junk, or the rest of it
        track, is_cut = _read(data, start, end), bool(data[end:following].strip(_PADDING))
    if is_cut:
        track.ending = _Ending.BROKEN
    return track


def _read(data: bytes, start: int, end: int, to_the_end: bool = False) -> Track:
    events, read = np.empty(((end - start) // 2, 2), np.int64), TrackStruct()
    core().smf_read_track(data, start, end - start, to_the_end, events.ctypes.data, ctypes.byref(read))
    return Track(events[: read.events].copy(), read.ticks, start + read.bytes, _Ending(read.ending))
