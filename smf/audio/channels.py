"""Decides which of a recording's channels to use, by their sound and by whether the file is B-format."""

import re
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import BinaryIO

import numpy as np

from smf.audio import chunks
from smf.audio.chunks import peek
from smf.errors import SmfError

_DEAD_DB = 20  # under the loudest channel, as when one microphone was plugged in
_SQUARE_KURTOSIS = 1.35  # a square wave has 1, a sine 1.5 and noise 3
_RELATED_CORRELATION, _RELATED_COLOUR_DB = 0.2, 9
_SPECTRUM_SAMPLES = 4096
_OCTAVES = 2 ** np.arange(3, 10)  # the first bin of each
_CHOOSE = "--set dataset.channel=N chooses one"
_AMBISONIC_COUNTS = 4, 9, 16, 25, 36, 49, 64

_HEADER_BYTES = 1 << 16
_WAVE_SUBTYPE = bytes.fromhex("2107d3118644c8c1ca000000")  # of the extensible form, after its format tag
_WORDS = r"(?<![a-z])(?:ambix|fuma|b[-_ ]?format)(?![a-z])"
# Field recorders name the format, or their tracks.
_DESCRIBED = re.compile(rf"{_WORDS}|TRK1=W\s.*TRK2=[XY]\s|<NAME>W</NAME>.*?<NAME>[XY]</NAME>", re.I | re.S)
_CAF = re.compile(rb"caff.*?chan\0{7}.\0[\x6b\xbe\xbf]\0", re.DOTALL)  # the layouts: B-format, SN3D and N3D
_OPUS = re.compile(rb"OggS.{24}OpusHead.{10}\x02", re.DOTALL)  # its second family of channel mappings


@dataclass(frozen=True)
class Mix:
    channels: list[int]  # whose mean is the mono sound
    is_pair: bool = False  # whether they are a left and a right
    remark: str = ""


class Tally:
    """Sums over a whole file, by channel."""

    def __init__(self, channels: int) -> None:
        self.samples = 0
        self._sums, self._fourths = np.zeros((2, channels))
        self._products = np.zeros((channels, channels))
        self._octaves = np.zeros((channels, len(_OCTAVES)))

    @property
    def means(self) -> np.ndarray:
        return self._sums / max(self.samples, 1)

    def add(self, audio: np.ndarray) -> None:
        """(samples, channels)."""
        rows = np.ascontiguousarray(audio.T, float)
        self.samples += len(audio)
        self._sums += rows.sum(1)
        self._products += np.einsum("it,jt->ij", rows, rows)
        if len(rows) > 1:
            self._fourths += np.square(np.square(rows - rows.mean(1, keepdims=True))).sum(1)
            frames = rows[:, : len(audio) // _SPECTRUM_SAMPLES * _SPECTRUM_SAMPLES]
            frames = frames.reshape(len(rows), -1, _SPECTRUM_SAMPLES)[:, ::4] * np.hanning(_SPECTRUM_SAMPLES)
            self._octaves += np.add.reduceat(np.square(np.abs(np.fft.rfft(frames))).sum(1), _OCTAVES, axis=1)

    def choose(self, channel: int, is_b_format: bool = False) -> Mix:
        """`channel` counts from 1, and 0 leaves the choice to the sound. A mono file has no choice."""
        count = len(self._sums)
        if count == 1:
            return Mix([0])
        if channel > count:
            raise SmfError(f"it has {count} channels, and dataset.channel asks for channel {channel}")
        if channel:
            return Mix([channel - 1])
        if is_b_format:
            return Mix([0], False, f"ambisonic, so its first channel, W, is used ({_CHOOSE})")
        covariance = self._products / max(self.samples, 1) - np.outer(self.means, self.means)
        powers = covariance.diagonal().clip(1e-30)
        is_related = np.abs(covariance) > _RELATED_CORRELATION * np.sqrt(np.outer(powers, powers))
        is_square = (self._fourths < _SQUARE_KURTOSIS * self.samples * powers**2) & (powers > 1e-8)
        others, remark = np.flatnonzero(~is_square & (powers > 1e-9)), ""
        if len(others) and (is_code := is_square & ~is_related[others].any(0)).any():
            kept = np.flatnonzero(~is_code)
            remark = f"channel {is_code.argmax() + 1} sounds like timecode, and is left out ({_CHOOSE})"
        else:
            kept = np.arange(count)
        if_unrelated = powers[kept].mean() / len(kept)  # the power of their mean
        if covariance[np.ix_(kept, kept)].mean() < 0.25 * if_unrelated:
            loudest = int(kept[powers[kept].argmax()])
            return Mix([loudest], False, "its channels cancel, so the loudest is used")
        live = kept[powers[kept] > powers[kept].max() * 10 ** (-_DEAD_DB / 10)]
        if len(kept) == count and count in _AMBISONIC_COUNTS:
            remark = f"its {count} channels are averaged (if it is B-format, --set dataset.channel=1 uses W)"
        if any(not is_related[pair] and self._colours_differ(*pair) for pair in combinations(live, 2)):
            remark = remark or f"its channels hold unrelated sounds, and are used together ({_CHOOSE})"
        return Mix(kept.tolist(), len(kept) == len(live) == 2, remark)

    def _colours_differ(self, first: int, second: int) -> bool:
        """Spaced microphones are not correlated either, but they hear one colour."""
        pair = self._octaves[[first, second]] + 1e-30
        levels = 10 * np.log10(pair / pair.sum(1, keepdims=True) + 1e-4)
        return bool(np.abs(levels[0] - levels[1]).mean() > _RELATED_COLOUR_DB)


def is_b_format(path: Path) -> bool:
    """Whether a file of over two channels says that it is ambisonic. Its first, W, then hears all round."""
    if path.suffix.lower() == ".amb" or re.search(_WORDS, path.stem, re.IGNORECASE):
        return True
    with path.open("rb") as file:
        start = file.read(_HEADER_BYTES)
        if chunks.is_chunked(start):
            return _is_marked(file, chunks.parse(file, range(path.stat().st_size)).chunks)
    return bool(_CAF.match(start) or _OPUS.match(start))


def _is_marked(file: BinaryIO, found: dict[bytes, range]) -> bool:
    def body(name: bytes) -> bytes:
        return peek(file, found[name].start, min(len(found[name]), _HEADER_BYTES)) if name in found else b""

    texts = (body(name).decode("latin-1") for name in (b"bext", b"iXML"))
    return body(b"fmt ")[28:40] == _WAVE_SUBTYPE or any(map(_DESCRIBED.search, texts))
