"""The GRU's training pass beside torch.nn.GRU's, forward and back over 32×128 samples."""

from collections.abc import Iterator

import torch
from timing import Row, median_seconds, pitched_shape

from smf.engine import native
from smf.stages.rnn.fused import FusedPass
from smf.stages.rnn.network import Network


def step(hidden: int, threads: int) -> Row:
    network = Network(pitched_shape(hidden))
    features, targets = torch.randn(32, 128, network.architecture.features), torch.randint(256, (32, 128))

    def through(way: Network | FusedPass) -> None:
        torch.set_num_threads(
            threads if way is network else 1
        )  # as in training, where the pass has the threads
        way.loss(features, targets, None)[0].backward()

    ways = FusedPass(network, threads, bfloat16=True, int16=True), FusedPass(network, threads), network
    ours, float32, theirs = median_seconds(*(lambda way=way: through(way) for way in ways))
    other = f"; in float32, {theirs / float32:.1f}×" if native.has_bfloat16() or native.has_int16() else ""
    return (
        f"GRU training step, 3×{hidden}, {threads} thread(s)",
        f"{theirs / ours:.1f}× `torch.nn.GRU`{other}",
    )


def rows() -> Iterator[Row]:
    return (step(hidden, threads) for hidden in (64, 256) for threads in (1, 2))


if __name__ == "__main__":
    for row in rows():
        print("| {} | {} |".format(*row))
