"""The losses of Antognini, Hoffman and Weiss (2018), on (frames, channels) log spectrograms."""

from typing import Any

import torch
from scipy.fft import next_fast_len
from torch import Tensor

from smf.gram.arithmetic import Arithmetic, gram, wrapped
from smf.gram.convolution import TimeFilters

WIDTHS = 2, 4, 8, 16, 32, 64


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
        self._grams = [self._gram(each) for each in features]
        self._correlations = [_Autocorrelation.apply(each, lags, False) for each in features]
        self._energies = [
            sum(each.square().sum() for each in group) for group in (self._grams, self._correlations)
        ]
        # To be compared frame by frame, the source is repeated or cut to the synthesis's length.
        self._originals = [wrapped(each, max(0, frames - len(each)))[:frames] for each in features]
        self._original_spectra = [
            torch.fft.rfft(each.T.contiguous()).conj().resolve_conj() for each in self._originals
        ]

    def __call__(
        self, spectrogram: Tensor, gram_weight: float, autocorrelation_weight: float, diversity_weight: float
    ) -> Tensor:
        """Equation 1."""
        features = self._features(spectrogram, circular=True)
        loss = (
            gram_weight
            * _squared_error([self._gram(each) for each in features], self._grams)
            / self._energies[0]
        )
        if autocorrelation_weight and self._lags:  # equation 5
            made = [_Autocorrelation.apply(each, self._lags, self._loop) for each in features]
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
            cross = sum((torch.fft.rfft(each.T.contiguous()) * original).sum(0) for each, original in pairs)
            shift = int(torch.fft.irfft(cross, len(features[0])).argmax())
            shifted = [each.roll(shift, 0) for each in self._originals]
        return sum(each.square().sum() for each in shifted) / _squared_error(features, shifted)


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
