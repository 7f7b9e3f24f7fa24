"""Reads recordings of any length, rate and channel count, in bounded memory.

`containers` tells a file by its bytes, and hands libsndfile each stream in it under a header that is true.
A file is scanned once for its channels, pauses and `intrusions`, and stretches are later read from start to
end. `regions` cuts and loops it as a sampler would.
"""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
import soxr

from smf.audio.channels import Mix, Tally, is_b_format
from smf.audio.chunks import sustain_loop
from smf.audio.decoders import Block, Decoder
from smf.audio.framing import NARROW, Framing
from smf.audio.intrusions import (
    STEPS_A_SECOND,
    Intrusion,
    Span,
    covered,
    find_intrusions,
    measure,
    sounding_spans,
)
from smf.audio.regions import WHOLE, Region, held
from smf.errors import SmfError

SUFFIXES = {
    *(".wav", ".wave", ".bwf", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".au"),
    *(".flac", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac"),
}

_PASSBAND = 0.95  # of half the rate, as converters and resamplers leave it
_MOST_REMARKED = 2
_LOUDEST = 2.0**32  # some programs write floats on the scale of integers


@dataclass(frozen=True)
class Take:
    """What one pass over a whole file has found. It holds none of the sound."""

    path: Path
    region: Region
    size: int  # of the file, in bytes
    seconds: float
    offsets: np.ndarray  # (channels,) of DC
    mix: Mix
    spans: list[Span]  # where it sounds, or samples of that
    intrusions: list[Intrusion]  # which `spans` leave out
    note_spans: list[Span]  # the same with the intrusions that may be notes
    loudest: float  # the RMS of its loudest tenth of a second
    loudest_of_rest: float  # the same outside the intrusions
    floor: float  # the RMS that a tenth of it stays under
    silence: float  # a peak below this is only the last bit of the file's format
    highest_hz: float  # that the file's own rate can hold
    remarks: list[str]  # what the user should know of how it is read

    def as_note(self) -> "Take":
        """With its loud moments, which are what was played."""
        return replace(self, spans=self.note_spans)

    def excerpts(self, framing: Framing = NARROW, stereo: bool = False) -> list[np.ndarray]:
        """The sound of `spans`, as `stretches` gives it."""
        ends = [(round(start * framing.rate), round(stop * framing.rate)) for start, stop in self.spans]
        return [excerpt for excerpt in self.stretches(ends, framing.rate, stereo) if len(excerpt)]

    def excerpt_remarks(self, most_seconds: float = np.inf) -> list[str]:
        """What the user should know if only the excerpts are used, or only so much of them."""
        used = min(sum(stop - start for start, stop in self.spans), most_seconds)
        remark = f"about {used:.0f} s of its {self.seconds:.0f} s are used, from wherever it sounds"
        rest = self.seconds - sum(intrusion.stop - intrusion.start for intrusion in self.intrusions)
        moments = [intrusion.remark for intrusion in self.intrusions if not intrusion.hertz]
        if len(moments) > _MOST_REMARKED:
            moments[1:] = [f"so are {len(moments) - 1} later ones"]
        return moments + [remark] * (used < rest - 1)

    def stretches(
        self, ends: Iterable[tuple[int, int]], rate: int, stereo: bool = False
    ) -> Iterator[np.ndarray]:
        """Float32 sound without DC, from and to each pair of samples at `rate`, in the order of their starts.

        It is mono, or with `stereo` (samples, channels): two where the file is a usable pair, or else one.
        """
        mixed = ((self._mixed(audio, stereo), own) for audio, own in self._read_again())
        blocks, kept, first, last = _resampled(mixed, rate), deque[np.ndarray](), 0, 0
        for start, stop in ends:
            while last < stop and (block := next(blocks, None)) is not None:
                kept.append(block)
                last += len(block)
                while len(kept) > 1 and first + len(kept[0]) <= start:
                    first += len(kept.popleft())
            if not kept:
                raise lost(self.path)
            yield np.concatenate(kept)[start - first : stop - first]

    def _read_again(self) -> Iterator[Block]:
        try:
            if self.path.stat().st_size != self.size:
                raise SmfError("its size differs")
            for audio, rate in _played(Decoder(self.path), self.region):
                if audio.shape[1] != len(self.offsets):
                    raise SmfError("its channels differ")
                yield audio, rate
        except (SmfError, OSError) as error:
            raise lost(self.path) from error

    def _mixed(self, audio: np.ndarray, stereo: bool) -> np.ndarray:
        audio -= self.offsets
        kept = audio[:, self.mix.channels]
        return kept if stereo and self.mix.is_pair else kept.mean(1, keepdims=stereo)


@dataclass(frozen=True)
class Recording:
    excerpts: list[np.ndarray]
    highest_hz: float
    remarks: list[str]


def lost(path: Path) -> SmfError:
    """For a recording that is no longer as it was found."""
    if os.path.lexists(path):
        what, cure = "changed, or became unreadable,", "Let any copying or editing finish"
    else:
        what, cure = "was moved or deleted", "Put it back, or reconnect its drive"
    return SmfError(f"{path} {what} while it was being read. {cure}, and run the command again.")


def scan(path: Path, channel: int = 0, region: Region = WHOLE) -> Take:
    """Raises SmfError with a reason that reads well after the file's name. `channel` is `Tally.choose`'s."""
    decoder, tally, rest, steps, rate = Decoder(path), Tally(1), None, [], NARROW.rate
    for audio, rate in _at_first_rate(_played(decoder, region)):
        if rest is None:
            tally, rest = Tally(audio.shape[1]), audio[:0]
        tally.add(audio)
        rest, step = np.concatenate([rest, audio]), round(rate / STEPS_A_SECOND)
        whole, rest = np.split(rest, [len(rest) // step * step])
        steps.append(measure(np.ascontiguousarray(whole.T).reshape(audio.shape[1], -1, step)))
    if rest is not None and len(rest):
        steps.append(np.pad(rest.var(0)[:, None, None], ((0, 0), (0, 0), (0, 2))))
    try:
        mix = tally.choose(channel, len(tally.means) > 2 and is_b_format(path))
    except OSError as error:
        raise SmfError(f"not readable: {error.strerror}") from error
    measured = np.concatenate(steps or [np.zeros((1, 1, 3))], axis=1)[mix.channels]
    power, times = measured[..., 0].mean(0), np.arange(measured.shape[1]) / STEPS_A_SECOND
    intrusions = find_intrusions(measured[measured[..., 0].max(1).argmax()])
    tones = [intrusion for intrusion in intrusions if intrusion.hertz]
    stretch = round(rate / STEPS_A_SECOND) * STEPS_A_SECOND / rate  # a step is a whole number of samples

    def spans_without(left_out: list[Intrusion]) -> list[Span]:
        found = sounding_spans(power, covered(left_out, times))
        return [(start * stretch, stop * stretch) for start, stop in found]

    return Take(
        path,
        region,
        decoder.size,
        tally.samples / rate,
        tally.means,
        mix,
        spans_without(intrusions),
        [replace(found, start=found.start * stretch, stop=found.stop * stretch) for found in intrusions],
        spans_without(tones),
        float(np.sqrt(power.max())),
        float(np.sqrt(power[~covered(intrusions, times)].max())),
        float(np.sqrt(np.quantile(power, 0.1))),
        decoder.silence,
        _PASSBAND * rate / 2,
        [*decoder.remarks, *filter(None, [mix.remark]), *(tone.remark for tone in tones)],
    )


def read(path: Path, framing: Framing = NARROW, stereo: bool = False) -> Recording:
    """A file's excerpts in one call. Raises as `scan` does."""
    take = scan(path)
    return Recording(take.excerpts(framing, stereo), take.highest_hz, take.remarks + take.excerpt_remarks())


def read_channels(path: Path, seconds: int) -> tuple[np.ndarray, int, list[str]]:
    """The file's start as (channels, samples), its own rate, and any remarks. Raises as `scan` does."""
    decoder, blocks, samples, rate = Decoder(path), [], 0, NARROW.rate
    for audio, rate in _at_first_rate(_alike(decoder.blocks())):
        blocks.append(audio)
        if (samples := samples + len(audio)) > seconds * rate:
            decoder.remarks[f"only its first {seconds} s are used"] = None
            break
    if not blocks:
        return np.zeros((1, 0), np.float32), rate, list(decoder.remarks)
    audio = np.concatenate(blocks)[: seconds * rate]
    audio -= audio.mean(0, dtype=np.float64)
    return audio.T, rate, list(decoder.remarks)


def _played(decoder: Decoder, region: Region) -> Iterator[Block]:
    own = None
    with suppress(OSError):  # the decoder will say why
        own = sustain_loop(decoder.path) if decoder.path.is_file() else None
    return held(_alike(decoder.blocks(region.start, region.stop)), region.loop(own), decoder.remarks)


def _at_first_rate(blocks: Iterable[Block]) -> Iterator[Block]:
    """Files that were joined may differ in rate."""
    first = 0
    for rate, run in groupby(blocks, key=lambda block: block[1]):
        first = first or rate
        yield from ((audio, first) for audio in _resampled(run, first) if len(audio))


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
