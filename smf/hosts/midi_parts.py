"""Which port each event of a MIDI file is for, and which channels are for drums."""

from collections import defaultdict
from enum import IntEnum

import numpy as np

DRUM_CHANNEL = 9
_NOTE_ON, _CONTROL_CHANGE, _BANK = 0x90, 0xB0, 0
_GM2_DRUMS, _GM2_NOTES, _XG_KITS = 120, 121, (126, 127)  # banks
_UNNAMED, _LAST_PORT = -1, 255


class Setup(IntEnum):
    """What midi_track.c gives in place of a status, for the events that are no channel's messages."""

    RESET = 0xF0
    PART_DRUMS = 0xF1
    PART_CHANNEL = 0xF2
    PORT = 0xF3
    DEVICE = 0xF4
    TEMPO = 0xF5


class _Standard(IntEnum):  # as in midi_track.c
    GM = 0
    GS = 1
    XG = 2


def find_ports(tracks: list[np.ndarray]) -> np.ndarray:
    """The port of every packed message, track after track."""
    devices: dict[int, int] = {}
    ports = np.concatenate([_ports_of(track, devices) for track in tracks])
    # A track of settings alone, with no port, is meant for the first that has notes.
    played = ports[np.concatenate([_notes(track) for track in tracks])]
    return np.where(ports == _UNNAMED, max(played.min(), 0) if len(played) else 0, ports).astype(np.uint8)


def _notes(packed: np.ndarray) -> np.ndarray:
    return packed >> 24 & 0xF0 == _NOTE_ON


def _ports_of(packed: np.ndarray, devices: dict[int, int]) -> np.ndarray:
    """A track gives its port by number, or else by a device's name. Names are numbered as they are met."""
    if (changes := packed >> 24 == Setup.PORT).any():
        ports = (packed[changes] & 0xFF).tolist()
    else:
        changes = packed >> 24 == Setup.DEVICE
        ports = [devices.setdefault(name, min(len(devices), _LAST_PORT)) for name in packed[changes].tolist()]
    # Some programs write a track's volume and bank ahead of its port.
    first = ports[0] if ports and not _notes(packed[: changes.argmax()]).any() else _UNNAMED
    return np.array([first, *ports], np.int16)[np.cumsum(changes)]


class _Module:
    """What a sound module on one port has been told of its 16 parts."""

    def __init__(self, standard: int = _Standard.GM) -> None:
        self.standard = standard
        self.channels = list(range(16))  # that each part listens to
        self.modes = [part == DRUM_CHANNEL for part in range(16)]  # whether it is for drums
        self.banks: dict[int, bool] = {}  # the same, where its bank overrules that

    def choose_bank(self, channel: int, bank: int, knows_xg: bool) -> None:
        """GS has notes in the banks of XG's kits. Only XG takes any other bank to end a drum part."""
        drums = bank == _GM2_DRUMS or (bank in _XG_KITS and (knows_xg or self.standard != _Standard.GS))
        for part in (part for part, heard in enumerate(self.channels) if heard == channel):
            if drums or bank == _GM2_NOTES or self.standard == _Standard.XG:
                self.banks[part] = drums
            else:
                self.banks.pop(part, None)

    def drum_channels(self) -> int:
        """A bit for each."""
        heard = {self.channels[part] for part in range(16) if self.banks.get(part, self.modes[part])}
        return sum(1 << channel for channel in heard if channel < 16)


def find_drums(messages: np.ndarray, ports: np.ndarray) -> np.ndarray:
    """Whether each of the (events, 3) bytes is on a channel that GM, GS, XG or GM2 has given to drums."""
    statuses = messages[:, 0]
    banks = (statuses & 0xF0 == _CONTROL_CHANGE) & (messages[:, 1] == _BANK)
    rows = np.flatnonzero(banks | np.isin(statuses, (Setup.RESET, Setup.PART_DRUMS, Setup.PART_CHANNEL)))
    knows_xg = bool((messages[statuses == Setup.RESET, 2] == _Standard.XG).any())
    modules = defaultdict[int, _Module](_Module)
    changes = defaultdict[int, list[tuple[int, int]]](lambda: [(-1, 1 << DRUM_CHANNEL)])
    for row in rows:
        status, part, value = messages[row].tolist()
        port = part // 16 or int(ports[row])
        part %= 16
        if status == Setup.RESET:
            modules[port] = _Module(value)
        elif status == Setup.PART_DRUMS:
            modules[port].modes[part] = value > 0
            modules[port].banks.pop(part, None)
        elif status == Setup.PART_CHANNEL:
            modules[port].channels[part] = value
        else:
            modules[port].choose_bank(status & 15, value, knows_xg)
        if (channels := modules[port].drum_channels()) != changes[port][-1][1]:
            changes[port].append((int(row), channels))

    drums = statuses & 15 == DRUM_CHANNEL
    for port, history in changes.items():
        starts, bits = np.array(history).T
        own = np.flatnonzero(ports == port)
        drums[own] = bits[np.searchsorted(starts, own) - 1] >> (statuses[own] & 15) & 1
    return drums
