"""Reads recordings of any length, rate and channel count, in bounded memory."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import soxr

from smf.audio.channels import Mix, Tally
from smf.audio.decoders import Block, Decoder
from smf.audio.framing import NARROW, Framing
from smf.audio.pauses import STEPS_A_SECOND, Span, sounding_spans
from smf.errors import SmfError

SUFFIXES = {
    *(".wav", ".wave", ".bwf", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".au"),
    *(".flac", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac"),
}

_PASSBAND = 0.95  # of half the rate, as converters and resamplers leave it
_LOUDEST = 2.0**32  # some programs write floats on the scale of integers


@dataclass(frozen=True)
class Take:
    """What one pass over a whole file has found. It holds none of the sound."""

    path: Path
    seconds: float
    offsets: np.ndarray  # (channels,) of DC
    mix: Mix
    spans: list[Span]  # where it sounds, or samples of that
    loudest: float  # the RMS of its loudest tenth of a second
    floor: float  # the RMS that a tenth of it stays under
    silence: float  # a peak below this is only the last bit of the file's format
    highest_hz: float  # that the file's own rate can hold
    remarks: list[str]  # what the user should know of how it is read

    def excerpts(self, framing: Framing = NARROW, stereo: bool = False) -> list[np.ndarray]:
        """The sound of `spans`, as `stretches` gives it."""
        ends = [(round(start * framing.rate), round(stop * framing.rate)) for start, stop in self.spans]
        return [each for each in self.stretches(ends, framing.rate, stereo) if len(each)]

    def excerpt_remarks(self, most_seconds: float = np.inf) -> list[str]:
        """What the user should know if only the excerpts are used, or only so much of them."""
        used = min(sum(stop - start for start, stop in self.spans), most_seconds)
        remark = f"about {used:.0f} s of its {self.seconds:.0f} s are used, from wherever it sounds"
        return [remark] * (used < self.seconds - 1)

    def stretches(
        self, ends: Iterable[tuple[int, int]], rate: int, stereo: bool = False
    ) -> Iterator[np.ndarray]:
        """Float32 sound without DC, from and to each pair of samples at `rate`, in the order of their starts.

        It is mono, or with `stereo` (samples, channels): two where the file is a usable pair, or else one.
        """
        mixed = ((self._mixed(audio, stereo), own) for audio, own in _alike(Decoder(self.path).blocks()))
        blocks, held, first, last = _resampled(mixed, rate), deque[np.ndarray](), 0, 0
        for start, stop in ends:
            while last < stop and (block := next(blocks, None)) is not None:
                held.append(block)
                last += len(block)
                while len(held) > 1 and first + len(held[0]) <= start:
                    first += len(held.popleft())
            if not held:
                raise SmfError(f"{self.path} has changed while it was being read.")
            yield np.concatenate(held)[start - first : stop - first]

    def _mixed(self, audio: np.ndarray, stereo: bool) -> np.ndarray:
        audio -= self.offsets
        kept = audio[:, self.mix.channels]
        return kept if stereo and self.mix.is_pair else kept.mean(1, keepdims=stereo)


@dataclass(frozen=True)
class Recording:
    excerpts: list[np.ndarray]
    highest_hz: float
    remarks: list[str]


def scan(path: Path, channel: int = 0) -> Take:
    """Raises SmfError with a reason that reads well after the file's name. `channel` is `Tally.choose`'s."""
    decoder, tally, rest, powers, rate = Decoder(path), Tally(1), None, [], NARROW.rate
    for audio, rate in _at_first_rate(decoder):
        if rest is None:
            tally, rest = Tally(audio.shape[1]), audio[:0]
        tally.add(audio)
        rest, step = np.concatenate([rest, audio]), round(rate / STEPS_A_SECOND)
        whole, rest = np.split(rest, [len(rest) // step * step])
        powers.append(np.ascontiguousarray(whole.T).reshape(audio.shape[1], -1, step).var(2))
    if rest is not None and len(rest):
        powers.append(rest.var(0)[:, None])
    mix = tally.choose(channel)
    power, seconds = (
        np.concatenate(powers or [np.zeros((1, 1))], axis=1)[mix.channels].mean(0),
        tally.samples / rate,
    )
    stretch = round(rate / STEPS_A_SECOND) * STEPS_A_SECOND / rate  # a step is a whole number of samples
    return Take(
        path,
        seconds,
        tally.means,
        mix,
        [(start * stretch, stop * stretch) for start, stop in sounding_spans(power)],
        float(np.sqrt(power.max())),
        float(np.sqrt(np.quantile(power, 0.1))),
        decoder.silence,
        _PASSBAND * rate / 2,
        [*decoder.remarks, *filter(None, [mix.remark])],
    )


def read(path: Path, framing: Framing = NARROW, stereo: bool = False) -> Recording:
    """A file's excerpts in one call. Raises as `scan` does."""
    take = scan(path)
    return Recording(take.excerpts(framing, stereo), take.highest_hz, take.remarks + take.excerpt_remarks())


def read_channels(path: Path, seconds: int) -> tuple[np.ndarray, int, list[str]]:
    """The file's start as (channels, samples), its own rate, and any remarks. Raises as `scan` does."""
    decoder, blocks, samples, rate = Decoder(path), [], 0, NARROW.rate
    for audio, rate in _at_first_rate(decoder):
        blocks.append(audio)
        if (samples := samples + len(audio)) > seconds * rate:
            decoder.remarks[f"only its first {seconds} s are used"] = None
            break
    if not blocks:
        return np.zeros((1, 0), np.float32), rate, list(decoder.remarks)
    audio = np.concatenate(blocks)[: seconds * rate]
    audio -= audio.mean(0, dtype=np.float64)
    return audio.T, rate, list(decoder.remarks)


def _at_first_rate(decoder: Decoder) -> Iterator[Block]:
    """Files that were joined may differ in rate."""
    first = 0
    for rate, blocks in groupby(_alike(decoder.blocks()), key=lambda block: block[1]):
        first = first or rate
        yield from ((audio, first) for audio in _resampled(blocks, first) if len(audio))


def _alike(blocks: Iterable[Block]) -> Iterator[Block]:
    """Checked, and with as many channels as the first."""
    channels = 0
    for audio, rate in blocks:
        if not np.isfinite(peak := max(audio.max(), -audio.min())):
            raise SmfError("it holds samples that are not numbers (NaN or infinity)")
        if peak > _LOUDEST:
            raise SmfError("damaged: it holds samples far beyond full scale")
        channels = channels or audio.shape[1]
        yield audio if audio.shape[1] == channels else audio.mean(1, keepdims=True).repeat(channels, 1), rate


def _resampled(blocks: Iterable[Block], rate: int) -> Iterator[np.ndarray]:
    for own, run in groupby(blocks, key=lambda block: block[1]):
        stream = None
        for audio, _ in run:
            if own != rate:
                stream = stream or soxr.ResampleStream(own, rate, audio[0].size)
            yield stream.resample_chunk(np.ascontiguousarray(audio)) if stream else audio
        if stream:
            yield stream.resample_chunk(audio[:0], last=True)
