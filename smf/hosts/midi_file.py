"""Reads a Standard MIDI File as timed channel messages, and forgives what other players forgive."""

import ctypes
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np

from smf.engine.native import TrackStruct, core
from smf.errors import SmfError
from smf.hosts.midi_parts import Setup, find_drums, find_ports
from smf.support.files import read_bytes

_LARGEST_MB, _MOST_CHUNKS = 4, 65_535
_HEADER = struct.Struct(">8xHHH")
_ONE_AFTER_ANOTHER = 2  # the format whose tracks are separate pieces
_USUAL_MICROSECONDS = 500_000
_FRAME_RATES = {24: 24, 25: 25, 29: 30_000 / 1001, 30: 30}
_END_OF_TRACK = b"\xff\x2f\x00"
_KNOWN_CHUNK, _ANY_CHUNK = re.compile(rb"MTrk|MThd"), re.compile(rb"[ -~]{4}")
_PADDING = b"\0\x1a\r\n \xff"


@dataclass(frozen=True)
class MidiFile:
    times: np.ndarray  # (messages,) in seconds, never falling
    messages: np.ndarray  # (messages, 3) bytes
    ports: np.ndarray  # (messages,): each port has 16 channels of its own
    drums: np.ndarray  # (messages,): whether its channel is for drums at the time
    seconds: float
    losses: list[str]  # what could not be read, as clauses


class _Ending(IntEnum):  # as in midi_track.c
    CLOSED = 0
    OPEN = 1
    BROKEN = 2


@dataclass
class _Track:
    events: np.ndarray  # (events, 2): the tick, and the message as midi_track.c packs it
    ticks: int
    end: int  # the byte after its last whole event
    ending: _Ending

    @property
    def is_whole(self) -> bool:
        return self.ending != _Ending.BROKEN


def read_file(path: Path) -> MidiFile:
    data = read_bytes(path, _LARGEST_MB)
    start = data.find(b"MThd")  # an .rmi or MacBinary file has a header of its own before this
    if start < 0 or start + _HEADER.size > len(data):
        raise _refusal(path, "it has no MThd header" if start < 0 else "it is cut short")
    kind, listed, division = _HEADER.unpack_from(data, start)
    if not (division & 0xFF and 256 - (division >> 8) in _FRAME_RATES if division & 0x8000 else division):
        raise _refusal(path, "its header gives no valid length for a tick")
    tracks, losses = _tracks(path, data, start + _HEADER.size, listed)

    ticks, packed, ports, last_tick = _merged(tracks, kind == _ONE_AFTER_ANOTHER)
    is_tempo = packed >> 24 == Setup.TEMPO
    times = _seconds(np.r_[ticks, last_tick], ticks[is_tempo], packed[is_tempo] & 0xFFFFFF, division)
    messages = np.stack([(packed >> shift).astype(np.uint8) for shift in (24, 8, 0)], axis=1)
    drums = find_drums(messages, ports)
    kept = messages[:, 0] < min(Setup)
    return MidiFile(times[:-1][kept], messages[kept], ports[kept], drums[kept], float(times[-1]), losses)


def _refusal(path: Path, cause: str) -> SmfError:
    return SmfError(f"Cannot read {path} as a MIDI file: {cause}.")


def _tracks(path: Path, data: bytes, start: int, listed: int) -> tuple[list[_Track], list[str]]:
    tracks, losses = [], []
    for count, chunk in enumerate(_chunks(data, start)):
        if count == _MOST_CHUNKS:
            raise _refusal(path, f"it has over {_MOST_CHUNKS:,} tracks or other chunks")
        if isinstance(chunk, _Track):
            tracks.append(chunk)
        elif chunk == b"MThd":
            losses.append("another MIDI file is joined to its end")
            break
    if not tracks:
        raise _refusal(path, "it has no tracks, so it may be cut short")
    if broken := [(number, track.end) for number, track in enumerate(tracks, 1) if not track.is_whole]:
        others = f", as are {len(broken) - 1} more" * (len(broken) > 1)
        losses.append("track {} is cut short or damaged at byte {}".format(*broken[0]) + others)
    if len(tracks) < listed:
        losses.append(f"it has {len(tracks)} of the {listed} tracks that it lists, so it may be cut short")
    return tracks, losses


def _merged(tracks: list[_Track], in_turn: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """The ticks, messages and ports of all tracks in order, and the tick at which the last ends."""
    parts, end = [], 0
    for track in tracks:
        start, events = end * in_turn, track.events
        if in_turn:
            events = np.r_[[[0, Setup.TEMPO << 24 | _USUAL_MICROSECONDS]], events]
            events[:, 0] += start
        parts.append(events)
        end = max(end, start + track.ticks)
    ticks, packed = np.concatenate(parts).T
    order = np.argsort(ticks, kind="stable")
    return ticks[order], packed[order], find_ports([part[:, 1] for part in parts])[order], end


def _seconds(ticks: np.ndarray, changes: np.ndarray, microseconds: np.ndarray, division: int) -> np.ndarray:
    """The times of rising ticks. `changes` are the ticks at which a beat gets each length."""
    if division & 0x8000:  # frames a second, and ticks a frame
        return ticks / (_FRAME_RATES[256 - (division >> 8)] * (division & 0xFF))
    changes, lengths = np.r_[0, changes], np.r_[_USUAL_MICROSECONDS, microseconds].astype(float)
    starts = np.r_[0, np.cumsum(np.diff(changes) * lengths[:-1])]
    latest = np.searchsorted(changes, ticks, "right") - 1
    return (starts[latest] + (ticks - changes[latest]) * lengths[latest]) / (1e6 * division)


def _chunks(data: bytes, at: int) -> Iterator[_Track | bytes]:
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


def _track(data: bytes, start: int, end: int) -> _Track:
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
        track = _read(data, start, end)
        is_cut = bool(data[end:following].strip(_PADDING))
    if is_cut:
        track.ending = _Ending.BROKEN
    return track


def _read(data: bytes, start: int, end: int, to_the_end: bool = False) -> _Track:
    events = np.empty(((end - start) // 2, 2), np.int64)
    read = TrackStruct()
    core().smf_read_track(data, start, end - start, to_the_end, events.ctypes.data, ctypes.byref(read))
    return _Track(events[: read.events].copy(), read.ticks, start + read.bytes, _Ending(read.ending))
