"""Arranges a MIDI file as a score, of the parts and keys that suit a model, and performs it in blocks."""

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, product
from pathlib import Path

import numpy as np

from smf.engine.controls import Control
from smf.engine.model import Model
from smf.engine.player import Player
from smf.errors import SmfError
from smf.hosts.hits import has_hits, is_kit, named_keys
from smf.hosts.midi_file import MidiFile, read_file
from smf.hosts.midi_parts import DRUM_CHANNEL
from smf.support.console import say, warn

_NOTE_ON, _KEY_PRESSURE, _CONTROL_CHANGE = 0x90, 0xA0, 0xB0
_DATA_ENTRY, _SUSTAIN, _SOSTENUTO, _REGISTERED, _NOTES_OFF = 6, 64, 66, 100, 123
_ZONE = 6
_LONGEST_HOLD_SECONDS = 3600  # past a file's last note. An end of track that is later still is an error
_SETTING_SAMPLES = 256  # a player takes signals only for its controls, so a curve sets them this often


@dataclass(frozen=True)
class Score:
    """Iterates over each message's time in seconds, its port, and its three bytes."""

    times: np.ndarray
    ports: np.ndarray  # only those with notes
    messages: np.ndarray
    seconds: float

    def __iter__(self) -> Iterator[tuple[float, int, list[int]]]:
        for row in _playing_order(self):
            yield float(self.times[row]), int(self.ports[row]), self.messages[row].tolist()
        endings = _SUSTAIN, _SOSTENUTO, _NOTES_OFF
        for port, controller, channel in product(np.unique(self.ports).tolist(), endings, range(16)):
            yield self.seconds, port, [_CONTROL_CHANGE | channel, controller, 0]

    @property
    def last_strike(self) -> float:
        return float(self.times[_strikes(self.messages)][-1])


def read_midi(
    path: Path, first: Control, transpose: int = 0, mpe: bool = False, hits: Model | None = None
) -> Score:
    """`first` is the model's first control, and `hits` the model if it plays hits.

    Says what cannot be played as it is written.
    """
    file = read_file(path)
    struck = _strikes(file.messages)
    losses = "; ".join(file.losses)
    if not struck.any():
        raise SmfError(f"{path} holds no notes{f' that can be read: {losses}' * bool(losses)}.")
    if losses:
        warn(f"{path}: {losses}. What can be read of it is played.")
    is_whole = mpe or (hits and not is_kit(hits))
    kept = np.ones_like(struck) if is_whole else _own_parts(file, struck, wants_drums=bool(hits))
    last_note = file.times[kept & (file.messages[:, 0] < _KEY_PRESSURE)][-1]
    seconds = min(file.seconds, float(last_note) + _LONGEST_HOLD_SECONDS)
    kept &= np.isin(file.ports, file.ports[kept & struck]) & (file.times <= seconds)
    messages, struck = file.messages[kept], struck[kept]
    if first.name == "pitch" and not hits:
        _check_range(path, np.bincount(messages[struck, 1]), first, transpose)
    if first.name == "pitch" or hits:
        moved = (key + transpose for key in range(128))
        keys = np.array([min(max(key, key % 12), 127 - (127 - key) % 12) for key in moved], np.uint8)
        keyed = messages[:, 0] < _CONTROL_CHANGE
        messages[keyed, 1] = keys[messages[keyed, 1]]
    if hits:
        _check_sounds(path, messages[struck, 1], hits)
    return Score(file.times[kept], file.ports[kept], messages, seconds)


def _strikes(messages: np.ndarray) -> np.ndarray:
    return (messages[:, 0] & 0xF0 == _NOTE_ON) & (messages[:, 2] > 0)


def _own_parts(file: MidiFile, struck: np.ndarray, wants_drums: bool) -> np.ndarray:
    """Which messages to play: the drums, or else all but them. A file with none of those is played whole."""
    channels = file.messages[:, 0] & 15
    drums = file.drums.copy()
    for port in np.unique(file.ports[drums]):
        if _zone_takes_the_drums_channel(file.messages[file.ports == port]):
            drums[file.ports == port] = False
    own = drums == wants_drums
    if not (struck & own).any():
        return np.ones_like(struck)
    if count := np.count_nonzero(struck & ~own):
        numbers = (np.unique(channels[struck & ~own]) + 1).tolist()
        *others, last = map(str, numbers)
        where = (
            f"channels {', '.join(others)} and {last}, which are" if others else f"channel {last}, which is"
        )
        cure = " If the file is MPE, add --mpe" * (DRUM_CHANNEL + 1 in numbers and not wants_drums)
        say(f"Left out {count} note(s) on {where} {'not ' * wants_drums}for drums.{cure}")
    # A channel that has notes at other times still needs its releases, pedals and volume.
    parts = file.ports.astype(np.uint16) * 16 + channels
    return own | (~struck & np.isin(parts, parts[struck & own]))


def _zone_takes_the_drums_channel(messages: np.ndarray) -> bool:
    for master in 0, 15:
        _, controllers, values = messages[messages[:, 0] == _CONTROL_CHANGE | master].T
        chosen = np.r_[127, values[controllers == _REGISTERED]][np.cumsum(controllers == _REGISTERED)]
        if (values[(controllers == _DATA_ENTRY) & (chosen == _ZONE)] >= abs(master - DRUM_CHANNEL)).any():
            return True
    return False


def _check_range(path: Path, counts: np.ndarray, pitch: Control, transpose: int) -> None:
    """`counts` has the strikes of each key. The player moves a key into its range by octaves if it can."""
    low, high = math.ceil(pitch.min), math.floor(pitch.max)
    keys = np.flatnonzero(counts).tolist()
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


def _check_sounds(path: Path, struck_keys: np.ndarray, model: Model) -> None:
    silent = [key for key in np.unique(struck_keys).tolist() if not model._sounds(key)]
    if not silent:
        return
    count, keys = np.isin(struck_keys, silent).sum(), ", ".join(map(str, silent))
    cure = f"It has {named_keys(model)}. Move the notes to those keys, in the file or with --transpose."
    if count == len(struck_keys):
        raise SmfError(f"This model has no sound for any note of {path}, on key(s) {keys}. {cure}")
    warn(f"This model has no sound for {count} note(s) of {path}, on key(s) {keys}. {cure}")


def _playing_order(score: Score) -> np.ndarray:
    """The rows to send to a player, which ends a key at its first release.

    Of overlapping notes, only the last release counts. An empty note may have its release written first.
    """
    places = np.arange(len(score.times), dtype=float)
    owed = Counter[int]()
    for row, key, strikes, release in reversed(_pair_up(score)):
        if not strikes and places[row] == row:
            places[row] = np.nan if owed[key] else row
            owed[key] += 1
        elif strikes and owed[key]:
            owed[key] -= 1
        elif release is not None:  # any other strike that no release is left for holds nothing
            places[release] = row + 0.5
    return np.argsort(places)[: np.count_nonzero(~np.isnan(places))]


def _pair_up(score: Score) -> list[tuple[int, int, bool, int | None]]:
    """The row and key of each strike, and of each release of a key that is down, and whether it strikes.

    Last comes a strike's spare release, if it has one: just before it, and needed by no earlier strike.
    """
    rows = np.flatnonzero(score.messages[:, 0] < _KEY_PRESSURE)
    notes = score.messages[rows]
    keys = (score.ports[rows].astype(int) * 16 + (notes[:, 0] & 15)) * 128 + notes[:, 1]
    paired: list[tuple[int, int, bool, int | None]] = []
    down = defaultdict[int, list[int | None]](list)
    spares = defaultdict[int, list[int]](list)
    for row, key, strikes in zip(rows.tolist(), keys.tolist(), _strikes(notes).tolist(), strict=True):
        if spares[key] and score.times[spares[key][-1]] < score.times[row]:
            spares[key].clear()
        if strikes:
            down[key].append(spares[key].pop() if spares[key] else None)
            paired.append((row, key, True, down[key][-1]))
            continue
        if down[key]:
            paired.append((row, key, False, None))
        if not down[key] or down[key].pop() is not None:
            spares[key].append(row)
    return paired


class Performance:
    """Each port has its own player, and each message takes effect at its own sample."""

    def __init__(self, score: Score, make_player: Callable[[int], Player], repeats: bool = False) -> None:
        """`make_player` is given 0 for the first port, and so on.

        With `repeats`, hits also strike by themselves, under the score's.
        """
        ports = np.unique(score.ports).tolist()
        self._players = {port: make_player(index) for index, port in enumerate(ports)}
        first = self._first = self._players[ports[0]]
        self._repeats = repeats
        tail = first.model.release if has_hits(first.model) else first.release_seconds()
        self.seconds = score.seconds + round(tail, 6)
        self._last_strike = round(score.last_strike * first.rate)
        self._done = 0
        timed = ((round(time * first.rate), port, message) for time, port, message in score)
        self._events = chain(timed, [(sys.maxsize, 0, [])])
        self._next = -1, ports[0], [0, 0, 0]  # no message: the score is not gone through until it is heard

    def render(self, samples: int, signals: dict[str, np.ndarray]) -> np.ndarray:
        """The next samples. `signals` have a value for each."""
        controls = {control.name for control in self._first.model.controls}
        settings = {name: signals.pop(name) for name in sorted(signals.keys() - controls)}
        parts, done = [], 0
        while done < samples:
            while self._next[0] <= self._done + done:
                self._players[self._next[1]].midi(*self._next[2])
                self._next = next(self._events)
            end = min(self._next[0] - self._done, samples)
            if self._repeats:
                self._first.set("hold", 1)  # which each key ends
            for player, (name, values) in product(self._players.values(), settings.items()):
                player.set(name, float(values[done]))
                end = min(end, done + _SETTING_SAMPLES)
            cut = {name: signal[done:end] for name, signal in signals.items()}
            first, *others = (player.render(end - done, cut) for player in self._players.values())
            parts.append(sum(others, first))
            done = end
        self._done += samples
        return np.concatenate(parts)

    def has_ended(self) -> bool:
        """Whether the rest is silence."""
        return self._done > self._last_strike and all(player.has_ended() for player in self._players.values())

    def bent_too_far(self) -> bool:
        return any(player.bent_too_far() for player in self._players.values())
