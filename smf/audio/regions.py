"""A file as a sampler plays it: from one frame to another, and round its loop."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from smf.audio.chunks import Loop
from smf.audio.decoders import Block

HELD_SECONDS = 2  # enough of a sustain to measure, so a longer sample's loop is not followed


@dataclass(frozen=True)
class Region:
    """In the file's own frames. What is None is as the file has it."""

    start: int = 0
    stop: int | None = None
    is_looped: bool | None = None
    loop_start: int | None = None
    loop_stop: int | None = None

    def loop(self, own: Loop | None) -> Loop | None:
        """Counted from `start`, given the file's own. A loop with no end runs to the region's."""
        is_stated = self.loop_start is not None or self.loop_stop is not None
        if self.is_looped is False or not (own or is_stated or self.is_looped):
            return None
        own = own or Loop(self.start, 1 << 62)
        start = own.start if self.loop_start is None else self.loop_start
        stop = own.stop if self.loop_stop is None else self.loop_stop
        return Loop(max(start - self.start, 0), stop - self.start, own.alternates)


WHOLE = Region()


def held(blocks: Iterator[Block], loop: Loop | None, remarks: dict[str, None]) -> Iterator[Block]:
    """A short sound goes round its loop until it is long enough, and then on to its end."""
    head, seconds = [], 0.0
    while loop and seconds < HELD_SECONDS and (block := next(blocks, None)):
        head.append(block)
        seconds += len(block[0]) / block[1]
    if loop and seconds < HELD_SECONDS and len({rate for _, rate in head}) == 1:
        audio, rate = np.concatenate([samples for samples, _ in head]), head[0][1]
        if len(turn := audio[loop.start : max(loop.stop, 0)]) > 1:
            turn = np.concatenate([turn[-2:0:-1], turn]) if loop.alternates else turn
            turns = np.tile(turn, (-((len(audio) - HELD_SECONDS * rate) // len(turn)), 1))
            head = [(np.concatenate([audio[: loop.stop], turns, audio[loop.stop :]]), rate)]
            remarks[f"held for {HELD_SECONDS} s by its loop"] = None
    yield from head
    yield from blocks
