"""What is heard in each frame of a recording: its level, its pitch, and whether something has been struck."""

from dataclasses import dataclass

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import maximum_filter1d, median_filter

from smf.audio.framing import NARROW
from smf.audio.level import rms
from smf.audio.pitch import track_frames, tracking_frames

RATE = NARROW.rate
LENGTH, HOP = tracking_frames(NARROW)  # frame n starts at n × HOP
BASS_HZ = 19  # the lowest that is tracked
BASS_PITCH = 29  # under it a frame holds too few periods, so longer ones are tracked too

_CLEAR = 0.8  # the least clarity of a pitched frame
_DRIFT_SEMITONES = 0.7  # room for vibrato, but not for the next note
_SHORTEST_FRAMES = 6
_BASS_STRIDE = 8
_BAND_EDGES = np.unique(np.geomspace(2, LENGTH // 4, 24).astype(int))[:-1]
_STRIKE_DB, _HEARD_DB = 5, 50


@dataclass(frozen=True)
class Frames:
    level: np.ndarray  # RMS
    pitch: np.ndarray
    is_clear: np.ndarray
    strikes: np.ndarray  # the frames in whose middle the whole spectrum jumps

    def steady_spans(self) -> list[range]:
        """Runs of clear frames that stay near their own mean pitch, and hold no strike."""
        spans, first, total, strikes = [], 0, 0.0, set(self.strikes.tolist())
        for frame, (pitch, is_clear) in enumerate(
            zip([*self.pitch, 0], [*self.is_clear, False], strict=True)
        ):
            is_near = frame == first or abs(pitch - total / (frame - first)) < _DRIFT_SEMITONES
            if is_clear and is_near and frame not in strikes:
                total += pitch
                continue
            if frame - first >= _SHORTEST_FRAMES:
                spans.append(range(first, frame))
            first, total = (frame, pitch) if is_clear else (frame + 1, 0.0)
        return spans


def listen(audio: np.ndarray, quietest: float) -> Frames:
    """Frames whose RMS is under `quietest` have no pitch."""
    frames = sliding_window_view(audio, LENGTH)[::HOP]
    level = rms(frames)
    sounds, (pitch, clarity) = level > quietest, np.zeros((2, len(frames)))
    pitch[sounds], clarity[sounds] = track_frames(frames[sounds], RATE)

    slow = np.pad(soxr.resample(audio, RATE, RATE // _BASS_STRIDE), LENGTH // _BASS_STRIDE + 1)
    long = sliding_window_view(slow, 3 * LENGTH // _BASS_STRIDE)[:: HOP // _BASS_STRIDE][: len(frames)]
    doubtful = np.flatnonzero(sounds & (clarity < 0.95))
    bass, bass_clarity = track_frames(long[doubtful], RATE // _BASS_STRIDE, BASS_HZ)
    is_bass = (bass < BASS_PITCH) & (bass_clarity > _CLEAR) & (clarity[doubtful] < _CLEAR)
    pitch[doubtful[is_bass]], clarity[doubtful[is_bass]] = bass[is_bass], bass_clarity[is_bass]

    is_clear = sounds & (median_filter(clarity, 5, mode="nearest") > _CLEAR)
    strikes = _strikes(frames[:, LENGTH // 4 : -LENGTH // 4])
    return Frames(
        level,
        median_filter(pitch, 9, mode="nearest"),
        is_clear,
        strikes[sounds[strikes] & (strikes < len(level) - 2)],
    )


def _strikes(frames: np.ndarray) -> np.ndarray:
    window = np.hanning(frames.shape[1]).astype(np.float32)
    bands = np.add.reduceat(np.square(np.abs(fft.rfft(frames * window))), _BAND_EDGES, axis=1)
    padded = np.pad(bands, ((4, 2), (0, 0)))
    peaks = sliding_window_view(padded, 3, axis=0).max(2)  # three frames span a period of the lowest note
    before, after = peaks[: len(bands)], peaks[4:]
    floor = after.max(1, keepdims=True) * 10 ** (-_HEARD_DB / 10) + 1e-30
    rises, is_heard = 10 * np.log10((after + floor) / (before + floor)), after > floor
    rise = (rises.clip(0) * is_heard).sum(1) / is_heard.sum(1).clip(1)
    return np.flatnonzero((rise > _STRIKE_DB) & (rise == maximum_filter1d(rise, 11)))
