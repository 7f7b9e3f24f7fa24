"""A sample rate, with the hop and clip length that go with it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Framing:
    rate: int  # samples a second
    hop: int  # samples from one spectrogram frame to the next
    clip_samples: int  # in each of the equal clips that the networks learn from

    @property
    def fft_size(self) -> int:
        return 4 * self.hop

    @property
    def bins(self) -> int:
        return self.fft_size // 2 + 1

    @property
    def bin_hz(self) -> float:
        return self.rate / self.fft_size

    @property
    def clip_frames(self) -> int:
        return self.clip_samples // self.hop

    @property
    def frame_rate(self) -> float:
        return self.rate / self.hop


# What the GAN and the GRU work at. Functions that take a framing assume this one unless told.
NARROW = Framing(rate=16_000, hop=128, clip_samples=16_384)
# The whole audible band, with the same frame rate and bin width.
WIDE = Framing(rate=48_000, hop=384, clip_samples=49_152)
