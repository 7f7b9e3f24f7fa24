"""Which passages of a long recording are learned from."""

import numpy as np

from smf.audio.framing import WIDE
from smf.sounds.clips import sounding, spread, trim

_PASSAGE_SECONDS = 40  # analysed at once, which bounds the memory
MOST_SECONDS = 120  # of one recording


def divide(excerpts: list[np.ndarray]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The passages of a recording at the wide rate that are learned from, and the rest."""
    longest = _PASSAGE_SECONDS * WIDE.rate
    whole = sounding([trim(each, WIDE) for each in excerpts], len(excerpts))
    passages = [part for each in whole for part in np.array_split(each, -(-len(each) // longest))]
    learned = spread(list(range(len(passages))), MOST_SECONDS * WIDE.rate // max(map(len, passages)))
    return [passages[i] for i in learned], [each for i, each in enumerate(passages) if i not in learned]
