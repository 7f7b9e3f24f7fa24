"""Plays a MIDI file's score, block by block."""

import sys
from collections.abc import Callable
from itertools import chain

import numpy as np

from smf.engine.player import Player
from smf.hosts.midi import Score

_LIFE_SAMPLES = 256  # a player takes life as a parameter, not as a signal, so a curve sets it this often


class Performance:
    """Each port has its own player, and each message takes effect at its own sample."""

    def __init__(self, score: Score, make_player: Callable[[int], Player]) -> None:
        """`make_player` is given 0 for the first port, and so on."""
        ports = np.unique(score.ports).tolist()
        self._players = {port: make_player(index) for index, port in enumerate(ports)}
        first = self._players[ports[0]]
        self.seconds = score.seconds + round(first.release_seconds(), 6)
        self._last_strike, self._done = round(score.last_strike * first.rate), 0
        timed = ((round(time * first.rate), port, message) for time, port, message in score)
        self._events = chain(timed, [(sys.maxsize, 0, [])])
        self._next = -1, ports[0], [0, 0, 0]  # no message: the score is not gone through until it is heard

    def render(self, samples: int, signals: dict[str, np.ndarray]) -> np.ndarray:
        """The next samples. `signals` have a value for each."""
        parts, done, life = [], 0, signals.pop("life", None)
        while done < samples:
            while self._next[0] <= self._done + done:
                self._players[self._next[1]].midi(*self._next[2])
                self._next = next(self._events)
            end = min(self._next[0] - self._done, samples)
            if life is not None:
                for player in self._players.values():
                    player.set("life", float(life[done]))
                end = min(end, done + _LIFE_SAMPLES)
            cut = {name: each[done:end] for name, each in signals.items()}
            first, *others = (player.render(end - done, cut) for player in self._players.values())
            parts.append(sum(others, first))
            done = end
        self._done += samples
        return np.concatenate(parts)

    def has_ended(self) -> bool:
        """Whether the rest is silence."""
        return self._done > self._last_strike and all(each.has_ended() for each in self._players.values())

    def bent_too_far(self) -> bool:
        return any(each.bent_too_far() for each in self._players.values())
