"""A new take of a sound, of any length and any number of channels, by either method.

The long-term spectrum and slow swells are taken out before the synthesis, and put back after it. Both losses
attend to what is loud: with the colour out, crackle counts as much as the rumble under it. And no filter is
longer than half a second, so neither loss could make a wave break and ebb by itself.

Sounds are (channels, samples), and gains are (frames, bands).
"""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from scipy import fft
from scipy.ndimage import gaussian_filter1d, percentile_filter
from scipy.signal import fftconvolve, resample, welch

from smf.audio.bands import band_envelopes, band_filters
from smf.audio.level import rms
from smf.audio.stft import gaussian
from smf.gram import spectral, waveform
from smf.gram.arithmetic import Arithmetic
from smf.gram.descent import Job
from smf.gram.presets import TextureSettings

SHORTEST_SAMPLES = 8192  # the widest filters need about this much source
LONGEST_SAMPLES = 480_000  # in one piece, which bounds the memory; longer takes are joined from several
_FADE_SAMPLES = 4096
_NEGLIGIBLE_DB = -50

_RESOLUTION = 512
_RANGE_DB = 60  # what is further below the loudest bin is not raised: it is a codec's or a filter's residue

_SLOW_SECONDS = 0.25
_DEPTH = 1e-3  # of a band's mean power: below it is silence, which is not to be raised
_ROUNDS = 30
_TRANSFORM = gaussian()  # of one size, whatever the rate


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
    heard = _whiten(source) if settings.shaping else source
    slow = _slow_gains(heard, rate) if settings.shaping and not beat else None  # a beat is the method's
    heard = heard if slow is None else _flattened(heard, slow)
    heard = heard / rms(heard.ravel())

    start = random.standard_normal((len(source), samples), dtype=np.float32)
    if settings.shaping:  # sparse events are slow to grow out of even noise
        left_to_loss = beat > 0 and settings.method == "gram"
        start = _scaled(start, _reordered(_band_gains(heard), samples, random, not left_to_loss))
    generator = torch.Generator().manual_seed(int(random.integers(2**63)))
    start, arithmetic = _recolour(start, heard), Arithmetic.fastest(device)
    job = Job(heard, start, rate, loop, beat, settings, generator, arithmetic, on_iteration)
    made = spectral.synthesise(job) if settings.method == "gram" else waveform.synthesise(job)
    if slow is not None:
        made = _swelling(made, slow, random)
    if settings.shaping:
        made = _recolour(made, source)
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


def _whiten(source: np.ndarray) -> np.ndarray:
    spectrum = _spectrum(source)
    gains = 1 / np.maximum(spectrum, spectrum.max(1, keepdims=True) * 10 ** (-_RANGE_DB / 20))
    response = fft.fftshift(fft.irfft(gains), axes=1) * np.hanning(_RESOLUTION + 1)[:-1]
    padded = np.pad(
        source, ((0, 0), (_RESOLUTION // 2, _RESOLUTION // 2 - 1)), mode="reflect", reflect_type="odd"
    )
    return fftconvolve(padded, response, mode="valid", axes=1).astype(np.float32)


def _recolour(loop: np.ndarray, source: np.ndarray) -> np.ndarray:
    """`loop` with the spectrum and level of `source`. Twice, since a steep slope smears its own measure."""
    wanted, samples = _spectrum(source), loop.shape[1]
    for _ in range(2):
        gains = wanted / np.maximum(_spectrum(np.concatenate([loop, loop[:, :_RESOLUTION]], axis=1)), 1e-20)
        curves = [
            np.interp(fft.rfftfreq(samples), fft.rfftfreq(_RESOLUTION), np.log(gain + 1e-20))
            for gain in gains
        ]
        loop = fft.irfft(fft.rfft(loop) * np.exp(curves), samples)
    return loop.astype(np.float32)


def _spectrum(audio: np.ndarray) -> np.ndarray:
    return np.sqrt(welch(audio, nperseg=_RESOLUTION, noverlap=_RESOLUTION * 3 // 4, detrend=False)[1])


def _band_gains(audio: np.ndarray) -> np.ndarray:
    """Each band's amplitude in each frame, over its mean."""
    magnitude = np.linalg.norm(_TRANSFORM.stft(_padded(audio)), axis=0)
    return 10 ** (band_envelopes(magnitude, _DEPTH) / 20)[: -(-audio.shape[1] // _TRANSFORM.hop)]


def _slow_gains(audio: np.ndarray, rate: int) -> np.ndarray:
    """By a low running percentile, which follows the bed of the sound and leaves its impacts alone."""
    frames = _SLOW_SECONDS * rate / _TRANSFORM.hop
    levels = percentile_filter(np.log(_band_gains(audio)), 20, (round(frames) | 1, 1), mode="reflect")
    return np.exp(gaussian_filter1d(levels - levels.mean(0), frames / 6, axis=0))


def _flattened(source: np.ndarray, gains: np.ndarray) -> np.ndarray:
    padded = _padded(source)
    extra = padded.shape[1] // _TRANSFORM.hop - len(gains)
    return _scaled(padded, 1 / np.pad(gains, ((0, extra), (0, 0)), mode="edge"))[:, : source.shape[1]]


def _reordered(
    gains: np.ndarray, samples: int, random: np.random.Generator, keep_beat: bool = True
) -> np.ndarray:
    """Enough frames of `gains` for `samples`, in a new order in which the level moves at the same rates.

    It is the iterated amplitude-adjusted surrogate of Schreiber and Schmitz (1996).
    """
    levels, frames = np.log(gains).mean(1), samples // _TRANSFORM.hop
    by_level = np.argsort(levels)[((np.arange(frames) + 0.5) * len(levels) / frames).astype(int)]
    rates = np.abs(fft.rfft(levels - levels.mean()))
    if not keep_beat:
        rates = np.sqrt(gaussian_filter1d(rates**2, len(levels) / 40))
    wanted = np.interp(fft.rfftfreq(frames), fft.rfftfreq(len(levels)), rates)
    order = random.permutation(by_level)
    for _ in range(_ROUNDS):
        shaped = fft.irfft(wanted * np.exp(1j * np.angle(fft.rfft(levels[order]))), frames)
        order = by_level[shaped.argsort().argsort()]
    return gains[order]


def _swelling(loop: np.ndarray, slow: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """`loop` under new swells like `slow`. Frames of one level differ in colour, so they are smoothed."""
    levels = np.log(_reordered(slow, loop.shape[1], random))
    return _scaled(loop, np.exp(gaussian_filter1d(levels, 4, axis=0, mode="wrap")))


def _padded(audio: np.ndarray) -> np.ndarray:
    """To whole hops, and far enough that the transform's wrap does not join the end to the start."""
    return np.pad(audio, ((0, 0), (0, _TRANSFORM.size + -audio.shape[1] % _TRANSFORM.hop)), mode="reflect")


def _scaled(audio: np.ndarray, gains: np.ndarray) -> np.ndarray:
    return _TRANSFORM.istft(_TRANSFORM.stft(audio) * (gains @ band_filters().T)).astype(np.float32)
