"""One texture iteration on 4 s, beside plain float32 convolutions: python benchmarks/textures.py"""

import torch
from plain_textures import PlainGram, PlainRi
from timing import median_seconds

from smf.gram import spectral, waveform
from smf.gram.arithmetic import Arithmetic

ARITHMETIC = Arithmetic.fastest("cpu")


def gram(filters: int, autocorrelation: float) -> str:
    source, made, lags = torch.rand(1000, 257), torch.rand(1000, 257, requires_grad=True), range(50, 501)
    weights = spectral.draw_weights(257, filters, torch.Generator())
    fast, plain = (
        spectral.GramLoss(source, weights, 1000, lags, False, ARITHMETIC),
        PlainGram(source, weights, lags, False),
    )
    ours, theirs = median_seconds(
        *(lambda loss=loss: loss(made, 1, autocorrelation, 0).backward() for loss in (fast, plain)), rounds=5
    )
    return (
        f"gram, {filters} filters, autocorrelation {autocorrelation}: "
        f"{theirs / ours:.1f}× conv1d ({ours:.2f} s)"
    )


def ri(filters: int) -> str:
    source, made = torch.randn(1, 64000), torch.randn(1, 64000, requires_grad=True)
    weights = waveform.draw_weights(1, filters, "paper", torch.Generator())
    losses = waveform.RiLoss(source, weights, ARITHMETIC), PlainRi(source, weights)
    ours, theirs = median_seconds(*(lambda loss=loss: loss(made).backward() for loss in losses), rounds=3)
    return f"ri, {filters} filters: {theirs / ours:.1f}× conv2d ({ours:.2f} s)"


if __name__ == "__main__":
    print(f"{torch.get_num_threads()} threads, products in {ARITHMETIC.dtype}")
    print(gram(512, 0), gram(512, 1), ri(32), ri(128), sep="\n")
