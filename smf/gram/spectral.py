"""The `gram` method of Antognini, Hoffman and Weiss (2018): a (frames, channels) log spectrogram is
optimised, then inverted by PGHI and Griffin-Lim."""

from typing import Any

import numpy as np
import torch
from scipy import fft
from scipy.fft import next_fast_len
from torch import Tensor

from smf.audio import pghi
from smf.audio.bands import band_envelopes
from smf.audio.framing import NARROW
from smf.audio.stft import Gabor
from smf.gram.arithmetic import Arithmetic, TimeFilters, gram, wrapped
from smf.gram.descent import Job, minimise

HOP_SAMPLES = 64
TRANSFORM = Gabor.hann(NARROW.fft_size, HOP_SAMPLES)

_LAG_SECONDS = 0.2, 2.0
_DIVERSITY_ITERATIONS = 100
_RMS = 0.5  # log(1 + magnitude) depends on the level: here the knee is about 20 dB below white noise
_RHYTHM_WEIGHT = 30.0

WIDTHS = 2, 4, 8, 16, 32, 64


def synthesise(job: Job) -> np.ndarray:
    settings, device = job.settings, job.arithmetic.device
    source = _to_rows(TRANSFORM.inner_stft(_RMS * job.source)).to(device)
    start = _to_rows(TRANSFORM.stft(_RMS * job.start)).to(device)

    lags = _lags(min(len(source) - max(WIDTHS), len(start)), job.rate)
    weights = draw_weights(source.shape[1], settings.filters, job.generator)
    loss = GramLoss(source, weights, len(start), lags, job.loop, job.arithmetic)
    rhythm = (
        _RHYTHM_WEIGHT * job.beat
        if settings.autocorrelation_weight == "auto"
        else settings.autocorrelation_weight
    )

    def objective(spectrogram: torch.Tensor, iteration: int) -> torch.Tensor:
        diversity = settings.diversity_weight if iteration < _DIVERSITY_ITERATIONS else 0
        return loss(spectrogram, settings.gram_weight, rhythm, diversity)

    bounds = 0.0, float(source.max()) + 1
    rows = minimise(objective, start, settings, job.on_iteration, bounds, changes_at=_DIVERSITY_ITERATIONS)
    magnitudes = np.expm1(rows.cpu().numpy()).reshape(len(rows), -1, NARROW.bins).swapaxes(0, 1)
    return np.stack(
        [
            TRANSFORM.griffin_lim(magnitude, pghi.invert(magnitude, TRANSFORM), settings.griffin_lim)
            for magnitude in magnitudes
        ]
    )


def rhythm_strength(audio: np.ndarray, rate: int) -> float:
    """0 for a steady or random sound, up to 1 for a clear beat: how well its onsets repeat at any lag.

    A sound with no beat gets no autocorrelation loss, which could only teach it the source's accidents.
    """
    envelopes = band_envelopes(np.abs(TRANSFORM.inner_stft(audio)))
    if not (lags := _lags(len(envelopes), rate)):
        return 0.0
    onsets = np.maximum(envelopes[8:] - envelopes[:-8], 0)
    spectra = fft.rfft(onsets - onsets.mean(0), 2 * len(onsets), axis=0)
    correlation = fft.irfft(np.square(np.abs(spectra)).sum(1))
    return float(np.interp(correlation[lags].max() / (correlation[0] + 1e-20), (0.15, 0.3), (0, 1)))


def _lags(frames: int, rate: int) -> range:
    """From 0.2 to 2 s, as far as leaves a third of the frames overlapping."""
    shortest, longest = (round(seconds * rate / HOP_SAMPLES) for seconds in _LAG_SECONDS)
    return range(shortest, max(shortest, min(longest, frames * 2 // 3) + 1))


def _to_rows(spectrograms: np.ndarray) -> torch.Tensor:
    """Channels side by side, so that they share their events."""
    return torch.from_numpy(np.log1p(np.abs(np.concatenate(spectrograms, axis=1)))).float()


def draw_weights(channels: int, filters: int, generator: torch.Generator) -> list[Tensor]:
    """Glorot's uniform draw, for each of the six networks."""
    return [
        torch.nn.init.xavier_uniform_(torch.empty(filters, channels, width), generator=generator)
        for width in WIDTHS
    ]


class GramLoss:
    """The source's features come from valid convolutions, and the synthesis's from circular ones."""

    def __init__(
        self,
        source: Tensor,
        weights: list[Tensor],
        frames: int,
        lags: range,
        loop: bool,
        arithmetic: Arithmetic,
    ) -> None:
        self._filters = [TimeFilters(weight, arithmetic) for weight in weights]
        self._dtype, self._lags, self._loop = arithmetic.dtype, lags, loop
        # Means are carried in float32 beside the products, so that bfloat16 rounds only what moves.
        self._mean = source.mean(0)
        self._biases = [weight.to(source.device).sum(2) @ self._mean for weight in weights]
        features = self._features(source, circular=False)
        self._grams = [self._gram(layer) for layer in features]
        self._correlations = [_Autocorrelation.apply(layer, lags, False) for layer in features]
        self._energies = [
            sum(target.square().sum() for target in group) for group in (self._grams, self._correlations)
        ]
        # To be compared frame by frame, the source is repeated or cut to the synthesis's length.
        self._originals = [wrapped(layer, max(0, frames - len(layer)))[:frames] for layer in features]
        self._original_spectra = [
            torch.fft.rfft(layer.T.contiguous()).conj().resolve_conj() for layer in self._originals
        ]

    def __call__(
        self, spectrogram: Tensor, gram_weight: float, autocorrelation_weight: float, diversity_weight: float
    ) -> Tensor:
        """Equation 1."""
        features = self._features(spectrogram, circular=True)
        loss = (
            gram_weight
            * _squared_error([self._gram(layer) for layer in features], self._grams)
            / self._energies[0]
        )
        if autocorrelation_weight and self._lags:  # equation 5
            made = [_Autocorrelation.apply(layer, self._lags, self._loop) for layer in features]
            loss = (
                loss + autocorrelation_weight * _squared_error(made, self._correlations) / self._energies[1]
            )
        if diversity_weight:
            loss = loss + diversity_weight * self._likeness(features)
        return loss

    def _features(self, spectrogram: Tensor, circular: bool) -> list[Tensor]:
        centred = spectrogram - self._mean
        return [
            (filters(wrapped(centred, filters.width - 1) if circular else centred) + bias).relu_()
            for filters, bias in zip(self._filters, self._biases, strict=True)
        ]

    def _gram(self, features: Tensor) -> Tensor:
        """Equation 2, as the covariance plus the mean's outer product."""
        mean = features.mean(0)
        # The covariance's gradient has no part along the mean, so none need be traced.
        return gram((features - mean.detach()).to(self._dtype)) + torch.outer(mean, mean)

    def _likeness(self, features: list[Tensor]) -> Tensor:
        """Equation 7. One FFT tries every shift, where the paper samples them."""
        with torch.no_grad():
            pairs = zip(features, self._original_spectra, strict=True)
            cross = sum((torch.fft.rfft(layer.T.contiguous()) * original).sum(0) for layer, original in pairs)
            shift = int(torch.fft.irfft(cross, len(features[0])).argmax())
            shifted = [layer.roll(shift, 0) for layer in self._originals]
        return sum(layer.square().sum() for layer in shifted) / _squared_error(features, shifted)


def _squared_error(made: list[Tensor], wanted: list[Tensor]) -> Tensor:
    pairs = zip(made, wanted, strict=True)
    return torch.stack([torch.nn.functional.mse_loss(a, b, reduction="sum") for a, b in pairs]).sum()


class _Autocorrelation(torch.autograd.Function):
    """Equation 4 as (filters, lags), and as a mean over pairs of frames, so that lengths may differ.

    Only a loop is taken round its seam: a recording is rarely a whole number of beats long.
    """

    @staticmethod
    def forward(ctx: Any, features: Tensor, lags: range, circular: bool) -> Tensor:
        frames = len(features)
        size = frames if circular else next_fast_len(frames + lags.stop, real=True)
        pairs = frames - (not circular) * torch.arange(lags.start, lags.stop, device=features.device)
        spectra = torch.fft.rfft(features.T, size)
        ctx.state = spectra, frames, size, lags, pairs
        return torch.fft.irfft(spectra * spectra.conj(), size)[:, lags.start : lags.stop] / pairs

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        spectra, frames, size, lags, pairs = ctx.state
        by_lag = torch.nn.functional.pad(gradient * (2 / pairs), (lags.start, size - lags.stop))
        return torch.fft.irfft(spectra * torch.fft.rfft(by_lag).real, size)[:, :frames].T, None, None
