"""What the output stage costs, beside a model of the same size that has none."""

from collections.abc import Iterator
from functools import partial

from timing import Row, median_seconds

import smf
from smf.engine.player import Keys, Player

RATE = 48_000


def rows() -> Iterator[Row]:
    stereo, bare = smf.load("outdoors").voice(rate=RATE, channels=2), smf.load("weather").voice()
    ours, peer = median_seconds(partial(stereo.render, RATE), partial(bare.render, 16_000))
    yield (
        "`outdoors` in stereo at 48 kHz",
        f"{1 / ours:.1f}× real time; {ours / peer:.1f}× the time of `weather`",
    )
    for count in 1, 16:
        players = [Player(smf.load(name), RATE, Keys(voices=count)) for name in ("sax", "winds")]
        for player in players:
            for key in range(60, 60 + count):
                player.midi(0x90, key, 100)
        ours, peer = median_seconds(*(partial(each.render, RATE) for each in players), rounds=5)
        yield (
            f"{count} of `sax`'s keys at 48 kHz",
            f"{1 / ours:.1f}× real time; {ours / peer:.1f}× the time of `winds`",
        )


if __name__ == "__main__":
    for row in rows():
        print("| {} | {} |".format(*row))
