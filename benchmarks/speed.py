"""Our kernels beside their peers, on one core and in one run: python benchmarks/speed.py MODEL"""

import argparse
import time
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
import torch
from torch.nn import functional

import smf
from smf import native
from smf.audio import CLIP_SAMPLES, pghi
from smf.audio.stft import FFT_SIZE, HOP_SAMPLES, stft
from smf.rnn.network import Network
from smf.runtime.model_file import Architecture, describe


def median_seconds(*contenders: Callable[[], object], rounds: int = 9) -> list[float]:
    """Contenders take turns, so that a busy moment hits them alike. The first round only warms up."""
    times = np.zeros((rounds + 1, len(contenders)))
    for turn, index in np.ndindex(times.shape):
        started = time.perf_counter()
        contenders[index]()
        times[turn, index] = time.perf_counter() - started
    return np.median(times[1:], axis=0).tolist()


def playing(model: smf.Model) -> str:
    shape = describe(model._data)[1]
    network, voice, steps = Network(shape), model.voice(), 500

    @torch.no_grad()
    def through_torch() -> None:
        features, state = torch.zeros(1, 1, shape.features), None
        for _ in range(steps):
            logits, state = network(features, state)
            features[..., 0] = torch.multinomial(logits[0].softmax(1), 1) / 128 - 1

    ours, theirs = median_seconds(lambda: voice.render(model.sample_rate), through_torch)
    ratio = theirs / steps * model.sample_rate / ours
    return f"Playing {shape.layers}×{shape.hidden}: {1 / ours:.1f}× real time, {ratio:.0f}× PyTorch"


def training(hidden: int) -> str:
    network = Network(Architecture(hidden, 3, 2, 3, 6, 8))
    features, targets = torch.randn(32, 128, network.architecture.features), torch.randint(256, (32, 128))
    ours, theirs = median_seconds(
        lambda: network.loss(features, targets, None)[0].backward(),
        lambda: functional.cross_entropy(network(features)[0].flatten(0, 1), targets.flatten()).backward(),
    )
    return f"Training step of 3×{hidden} on 32×128 samples: {theirs / ours:.1f}× torch.nn.GRU"


def inverting() -> str:
    if not find_spec("pghipy"):
        return "PGHI: pip install pghipy to compare"
    import pghipy

    audio = np.random.default_rng(0).standard_normal(CLIP_SAMPLES).astype(np.float32)
    sizes = {"win_length": FFT_SIZE, "hop_length": HOP_SAMPLES}
    window, gamma = pghipy.get_default_window(FFT_SIZE)
    synthesis = pghipy.calculate_synthesis_window(window=window, **sizes)
    magnitude = np.abs(stft(audio))

    def through_pghipy() -> None:
        phase = pghipy.pghi(magnitude, gamma=gamma, **sizes)
        pghipy.istft(magnitude * np.exp(1j * phase), synthesis_window=synthesis, **sizes)

    ours, theirs = median_seconds(lambda: pghi.invert(magnitude), through_pghipy)
    return f"PGHI of a clip of noise: {theirs / ours:.1f}× pghipy"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="a .smf file or a run")
    torch.set_num_threads(1)
    print(f"Kernels: {native.kernels()}", playing(smf.load(parser.parse_args().model)), sep="\n")
    print(training(64), training(256), inverting(), sep="\n")
