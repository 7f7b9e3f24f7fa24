"""Arranges a MIDI file for a player: no drums, transposed, and with every key let go at the end."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from smf.engine.controls import Control
from smf.errors import SmfError
from smf.hosts.midi_file import read_file
from smf.support.console import say, warn

_NOTE_ON, _KEY_PRESSURE, _CONTROL_CHANGE = 0x90, 0xA0, 0xB0
_DATA_ENTRY, _SUSTAIN, _REGISTERED, _NOTES_OFF = 6, 64, 100, 123
_DRUM_CHANNEL, _ZONE = 9, 6


@dataclass(frozen=True)
class Score:
    """Iterates over each message's time in seconds, and its three bytes."""

    times: np.ndarray
    messages: np.ndarray
    seconds: float

    def __iter__(self) -> Iterator[tuple[float, list[int]]]:
        for row in np.flatnonzero(~_early_releases(self.messages)):
            yield float(self.times[row]), self.messages[row].tolist()
        for controller, channel in product((_SUSTAIN, _NOTES_OFF), range(16)):
            yield self.seconds, [_CONTROL_CHANGE | channel, controller, 0]


def read_midi(path: Path, first: Control, transpose: int = 0, mpe: bool = False) -> Score:
    """`first` is the model's first control. Says what cannot be played as it is written."""
    file = read_file(path)
    times, messages, losses = file.times, file.messages, "; ".join(file.losses)
    struck, drums = _strikes(messages), messages[:, 0] & 15 == _DRUM_CHANNEL
    if not struck.any():
        raise SmfError(f"{path} holds no notes{f' that can be read: {losses}' * bool(losses)}.")
    if losses:
        warn(f"{path}: {losses}. What can be read of it is played.")
    if (struck & ~drums).any() and not mpe and not _zone_takes_the_drums_channel(messages):
        if count := np.count_nonzero(struck & drums):
            say(f"Left out {count} note(s) on channel 10, which is for drums. If the file is MPE, add --mpe")
        times, messages, struck = times[~drums], messages[~drums], struck[~drums]
    if first.name == "pitch":
        _check_range(path, np.bincount(messages[struck, 1]), first, transpose)
        moved = (key + transpose for key in range(128))
        keys = np.array([min(max(key, key % 12), 127 - (127 - key) % 12) for key in moved], np.uint8)
        keyed = messages[:, 0] < _CONTROL_CHANGE
        messages[keyed, 1] = keys[messages[keyed, 1]]
    return Score(times, messages, file.seconds)


def _strikes(messages: np.ndarray) -> np.ndarray:
    return (messages[:, 0] & 0xF0 == _NOTE_ON) & (messages[:, 2] > 0)


def _zone_takes_the_drums_channel(messages: np.ndarray) -> bool:
    for master in 0, 15:
        _, controllers, values = messages[messages[:, 0] == _CONTROL_CHANGE | master].T
        chosen = np.r_[127, values[controllers == _REGISTERED]][np.cumsum(controllers == _REGISTERED)]
        if (values[(controllers == _DATA_ENTRY) & (chosen == _ZONE)] >= abs(master - _DRUM_CHANNEL)).any():
            return True
    return False


def _check_range(path: Path, counts: np.ndarray, pitch: Control, transpose: int) -> None:
    """`counts` has the strikes of each key. The player moves a key into its range by octaves if it can."""
    low, high, keys = math.ceil(pitch.min), math.floor(pitch.max), np.flatnonzero(counts).tolist()
    outside = [key for key in keys if not low <= key + transpose <= high]
    if not outside:
        return
    silent = [key for key in outside if low + (key + transpose - low) % 12 > high]
    fitting = range(low - keys[0], high - keys[-1] + 1)
    cure = f"Its notes run from {keys[0]} to {keys[-1]}, and " + (
        f"--transpose {min(fitting, key=lambda by: (by % 12 > 0, abs(by)))} fits them all."
        if fitting
        else "no --transpose fits them all."
    )
    if silent == keys:
        raise SmfError(f"No note of {path} has an octave within this model's {pitch}. {cure}")
    fate = "moved in by octaves" + f", but for {counts[silent].sum()} that are left out" * bool(silent)
    warn(f"{path} has {counts[outside].sum()} note(s) outside this model's {pitch}, which are {fate}. {cure}")


def _early_releases(messages: np.ndarray) -> np.ndarray:
    """A player ends a key at its first release. Of overlapping notes, only the last release counts."""
    rows = np.flatnonzero(messages[:, 0] < _KEY_PRESSURE)
    keys = (messages[rows, 0] & 15).astype(int) * 128 + messages[rows, 1]
    paired, down = [], Counter[int]()
    for row, key, strikes in zip(
        rows.tolist(), keys.tolist(), _strikes(messages[rows]).tolist(), strict=True
    ):
        if strikes or down[key]:
            down[key] += 1 if strikes else -1
            paired.append((row, key, strikes))
    early, owed = np.zeros(len(messages), bool), Counter[int]()
    for row, key, strikes in reversed(paired):  # a strike that no release is left for holds nothing
        early[row] = not strikes and owed[key] > 0
        owed[key] = max(0, owed[key] + (-1 if strikes else 1))
    return early
