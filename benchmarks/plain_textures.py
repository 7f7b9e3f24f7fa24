"""The texture papers' equations, written plainly in float32. The tests and benchmarks compare with these."""

import torch
from torch import Tensor
from torch.nn import functional


class PlainGram:
    """Antognini, Hoffman and Weiss, on (frames, channels) log spectrograms."""

    def __init__(self, source: Tensor, weights: list[Tensor], lags: range, loop: bool) -> None:
        self.weights, self.lags, self.loop = weights, lags, loop
        self.originals = [functional.conv1d(source.T, weight).relu() for weight in weights]
        self.grams = torch.stack([self.gram(each) for each in self.originals])
        self.correlations = torch.stack([self.autocorrelation(each, False) for each in self.originals])

    def gram(self, features: Tensor) -> Tensor:
        return features @ features.T / features.shape[1]

    def autocorrelation(self, features: Tensor, circular: bool) -> Tensor:
        frames, lags = features.shape[1], torch.tensor(self.lags)
        spectrum = torch.fft.rfft(features, frames if circular else 2 * frames)
        size = frames if circular else 2 * frames
        return torch.fft.irfft(spectrum * spectrum.conj(), size)[:, lags] / (
            frames if circular else frames - lags
        )

    def __call__(self, spectrogram: Tensor, gram: float, autocorrelation: float, diversity: float) -> Tensor:
        features = [
            functional.conv1d(
                functional.pad(spectrogram.T, (0, weight.shape[2] - 1), "circular"), weight
            ).relu()
            for weight in self.weights
        ]
        grams = torch.stack([self.gram(each) for each in features])
        loss = gram * (grams - self.grams).square().sum() / self.grams.square().sum()
        if autocorrelation:
            made = torch.stack([self.autocorrelation(each, self.loop) for each in features])
            loss = (
                loss
                + autocorrelation
                * (made - self.correlations).square().sum()
                / self.correlations.square().sum()
            )
        if diversity:
            frames = torch.arange(len(spectrogram))
            made, original = (
                torch.cat(features),
                torch.cat([each[:, frames % each.shape[1]] for each in self.originals]),
            )
            likeness = [
                original.square().sum() / (made.roll(-shift, 1) - original).square().sum()
                for shift in range(len(frames))
            ]
            loss = loss + diversity * torch.stack(likeness).max()
        return loss


class PlainRi:
    """Caracalla and Roebel, on (channels, samples) waveforms."""

    def __init__(self, source: Tensor, weights: list[Tensor]) -> None:
        self.weights, self.peak = weights, self.stft(source).abs().max()
        self.tensors = [self.tensor(self.image(source), weight) for weight in weights]

    def stft(self, audio: Tensor) -> Tensor:
        return torch.stft(audio, 512, 256, window=torch.hann_window(512), center=False, return_complex=True)

    def image(self, audio: Tensor) -> Tensor:
        spectrum = self.stft(audio) / self.peak
        return 2 * torch.sigmoid(10 * torch.stack([spectrum.real, spectrum.imag], dim=1).flatten(0, 1)) - 1

    def tensor(self, image: Tensor, weight: Tensor) -> Tensor:
        features = functional.conv2d(image, weight).relu()
        return torch.einsum("imn,jmn->ijm", features, features) / features.shape[2]

    def __call__(self, audio: Tensor) -> Tensor:
        image, loss = self.image(functional.pad(audio, (0, 256), "circular")), torch.zeros(())
        for weight, wanted in zip(self.weights, self.tensors, strict=True):
            made = self.tensor(functional.pad(image, (0, weight.shape[3] - 1), "circular"), weight)
            loss = loss + (wanted - made).norm() / wanted.norm()
        return loss
