"""A new take of a sound, of any length and any number of channels, by either method."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from scipy import fft
from scipy.signal import resample

from smf.audio.level import rms
from smf.gram import flattening, spectral, waveform
from smf.gram.arithmetic import Arithmetic
from smf.gram.descent import Job
from smf.gram.presets import TextureSettings

SHORTEST_SAMPLES = 8192  # the widest filters need about this much source
LONGEST_SAMPLES = 480_000  # in one piece, which bounds the memory; longer takes are joined from several
_FADE_SAMPLES = 4096
_NEGLIGIBLE_DB = -50


def count_pieces(samples: int) -> int:
    return -(-samples // LONGEST_SAMPLES)


def make_take(
    source: np.ndarray,
    rate: int,
    samples: int,
    settings: TextureSettings,
    seed: tuple[int, ...],
    device: str,
    loop: bool = False,
    on_iteration: Callable[[float], None] = lambda loss: None,
) -> Iterator[np.ndarray]:
    """Consecutive (channels, n) blocks, `samples` in all, at the level of the (channels, any) source."""
    # Principal channels are uncorrelated, as separately phased ones will be, so width and balance survive.
    powers, axes = np.linalg.eigh(source.astype(float) @ source.T)
    axes = axes[:, powers > powers[-1] * 10 ** (_NEGLIGIBLE_DB / 10)][:, ::-1].astype(np.float32)
    principal = axes.T @ source
    pieces, hop = count_pieces(samples), waveform.HOP_SAMPLES

    def piece(index: int) -> np.ndarray:
        length, whole = samples * (index + 1) // pieces - samples * index // pieces, loop and pieces == 1
        padded = -(-max(length, 0 if whole else SHORTEST_SAMPLES) // hop) * hop
        made = axes @ _synthesise(
            principal, rate, padded, loop or pieces > 1, settings, (*seed, index), device, on_iteration
        )
        # A loop has to come round at exactly its length, so it is squeezed by under one hop, not cut.
        return resample(made, length, axis=1) if loop or pieces > 1 else made[:, :length]

    first = previous = piece(0)
    closes = loop and pieces > 1
    yield first[:, _FADE_SAMPLES:] if closes else first
    for index in range(1, pieces):
        current = _aligned(piece(index), previous)
        yield _crossfade(previous, current)
        yield current[:, _FADE_SAMPLES:]
        previous = current
    if closes:
        yield _crossfade(previous, first)


def _synthesise(
    source: np.ndarray,
    rate: int,
    samples: int,
    loop: bool,
    settings: TextureSettings,
    seed: tuple[int, ...],
    device: str,
    on_iteration: Callable[[float], None],
) -> np.ndarray:
    """One circular piece. The method gets what is left once colour and swells are out; they go back after."""
    random = np.random.default_rng(seed)
    beat = spectral.rhythm_strength(source[0], rate)
    heard = flattening.whiten(source) if settings.shaping else source
    slow = (
        flattening.slow_gains(heard, rate) if settings.shaping and not beat else None
    )  # a beat is the method's
    heard = heard if slow is None else flattening.flattened(heard, slow)
    heard = heard / rms(heard.ravel())

    start = random.standard_normal((len(source), samples), dtype=np.float32)
    if settings.shaping:  # sparse events are slow to grow out of even noise
        left_to_loss = beat > 0 and settings.method == "gram"
        start = flattening.scaled(
            start, flattening.reordered(flattening.band_gains(heard), samples, random, not left_to_loss)
        )
    generator = torch.Generator().manual_seed(int(random.integers(2**63)))
    start, arithmetic = flattening.recolour(start, heard), Arithmetic.fastest(device)
    job = Job(heard, start, rate, loop, beat, settings, generator, arithmetic, on_iteration)
    made = spectral.synthesise(job) if settings.method == "gram" else waveform.synthesise(job)
    if slow is not None:
        made = flattening.swelling(made, slow, random)
    if settings.shaping:
        made = flattening.recolour(made, source)
    return made * (rms(source) / rms(made))[:, None]


def _crossfade(ending: np.ndarray, starting: np.ndarray) -> np.ndarray:
    """Each piece is a loop, so what would follow `ending` is its own start."""
    angle = np.linspace(0, np.pi / 2, _FADE_SAMPLES, dtype=np.float32)
    return ending[:, :_FADE_SAMPLES] * np.cos(angle) + starting[:, :_FADE_SAMPLES] * np.sin(angle)


def _aligned(piece: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """`piece` turned so that its beat, if it has one, carries on from `previous`."""
    length = piece.shape[1]
    ours, theirs = np.abs(piece).sum(0), np.abs(previous[:, : length // 4]).sum(0)
    match = fft.irfft(fft.rfft(ours) * fft.rfft(theirs - theirs.mean(), length).conj(), length)
    return np.roll(piece, -int(match.argmax()), axis=1)
