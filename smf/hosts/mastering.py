"""Brings a sound to its level, writes it, and measures the file."""

import math
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from smf.audio.limiting import Limiter
from smf.audio.loudness import Reading, measure
from smf.audio.writing import Encoding, encode
from smf.errors import SmfError
from smf.support.console import say, warn
from smf.support.files import atomic

CEILING_DB = -1.0  # of the true peak, where a loudness is asked for
_LUFS = -60, -5
_NEAR_LU, _UNDER_CEILING_DB = 0.03, 0.1
_MOST_TRIES, _MOST_PUSH_DB = 8, 24  # past the gain that would do with no limiter
_BLOCK_SAMPLES = 24_000

Sound = np.ndarray | Iterable[np.ndarray]  # whole, or in blocks


@dataclass(frozen=True)
class Written:
    path: Path
    seconds: float
    lufs: float
    peak_db: float

    def __str__(self) -> str:
        return f"{self.path} ({self.seconds:.1f} s): {self.lufs:.1f} LUFS, true peak {self.peak_db:.1f} dB"


def check_lufs(lufs: float | None) -> None:
    if lufs is not None and not (isinstance(lufs, int | float | np.number) and _LUFS[0] <= lufs <= _LUFS[1]):
        raise SmfError(f"The loudness should be from {_LUFS[0]} to {_LUFS[1]} LUFS, such as -23, not {lufs}.")


def write_as_played(path: Path, sound: Sound, form: Encoding, gain: float, is_boosted: bool) -> Written:
    """Peaks that would clip are turned down, unless it `is_boosted`. `gain` is only for the advice."""
    limiter = Limiter(form.rate, form.channels)
    blocks = _blocks(sound) if is_boosted else _limited(sound, limiter, form)
    with atomic(path) as scratch:
        clipped = encode(scratch, blocks, form)
        reading = _measure_file(scratch, form)
    if clipped:
        warn(f"{clipped} sample(s) were clipped. Lower the gain, as in --at gain=0.5.")
    if limiter.peak > 1:
        over, enough = 20 * math.log10(limiter.peak), math.floor(100 * gain / limiter.peak) / 100
        say(f"Peaks up to {over:.1f} dB too high were turned down. With --at gain={enough} none would be.")
    return Written(path, reading.samples / form.rate, reading.lufs, reading.peak_db)


def write_at_loudness(path: Path, sound: Sound, form: Encoding, lufs: float) -> Written:
    """The limiter and Ogg both change the loudness, so it writes and measures until the file is right."""
    with atomic(path) as scratch, _kept(sound, form.channels, scratch.parent) as audio:
        played = measure(_blocks(audio), form.rate)
        if played.lufs == -math.inf:
            raise SmfError(f"{path} would be silent, so it cannot be brought to {lufs:g} LUFS.")
        gain_db, ceiling_db, slope = lufs - played.lufs, CEILING_DB - _UNDER_CEILING_DB, 1.0
        most_db, before = gain_db + _MOST_PUSH_DB, None
        for _ in range(_MOST_TRIES):
            gain = np.float32(10 ** (gain_db / 20))
            limiter = Limiter(form.rate, form.channels, 10 ** ((ceiling_db - gain_db) / 20))
            encode(scratch, (gain * block for block in _limited(audio, limiter, form)), form)
            reading, cut_db = _measure_file(scratch, form), played.peak_db + gain_db - ceiling_db
            short = lufs - reading.lufs
            if reading.peak_db > CEILING_DB:
                ceiling_db -= reading.peak_db - CEILING_DB + _UNDER_CEILING_DB
            elif abs(short) < _NEAR_LU or (short > 0 and gain_db == most_db):
                break
            if before and abs(gain_db - before[0]) > _NEAR_LU:
                slope = min(1, max(0.05, (reading.lufs - before[1]) / (gain_db - before[0])))
            before, gain_db = (gain_db, reading.lufs), min(most_db, gain_db + short / slope)
    if abs(short) > 0.1 or reading.peak_db > CEILING_DB:
        warn(f"{path} cannot reach {lufs:g} LUFS with its peaks under {CEILING_DB:g} dB. Ask for less.")
    elif cut_db > 1:
        say(f"Peaks of {path} were turned down by up to {cut_db:.1f} dB, to stay under {CEILING_DB:g} dB.")
    return Written(path, reading.samples / form.rate, reading.lufs, reading.peak_db)


def _blocks(sound: Sound) -> Iterable[np.ndarray]:
    if not isinstance(sound, np.ndarray):
        return sound
    return (sound[start : start + _BLOCK_SAMPLES] for start in range(0, len(sound), _BLOCK_SAMPLES))


def _limited(sound: Sound, limiter: Limiter, form: Encoding) -> Iterator[np.ndarray]:
    return limiter(_blocks(sound), sound if form.loops and isinstance(sound, np.ndarray) else None)


class _Spool:
    """Blocks in a file, which can be gone through again and again."""

    def __init__(self, file: IO[bytes], channels: int) -> None:
        self._file, self._channels = file, channels

    def __iter__(self) -> Iterator[np.ndarray]:
        self._file.seek(0)
        while data := self._file.read(4 * self._channels * _BLOCK_SAMPLES):
            yield np.frombuffer(data, np.float32).reshape(-1, self._channels)


@contextmanager
def _kept(sound: Sound, channels: int, folder: Path) -> Iterator[Sound]:
    if isinstance(sound, np.ndarray):
        yield sound
        return
    with tempfile.TemporaryFile(dir=folder) as file:
        for block in sound:
            file.write(block.astype(np.float32).tobytes())
        yield _Spool(file, channels)


def _measure_file(path: Path, form: Encoding) -> Reading:
    return measure(soundfile.blocks(path, _BLOCK_SAMPLES, dtype="float32", always_2d=True), form.rate)
