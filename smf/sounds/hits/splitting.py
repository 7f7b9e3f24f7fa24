"""Finds the takes in a recording of hits, and tells a single short event from other sounds."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, find_peaks, sosfilt

from smf.audio.framing import WIDE
from smf.audio.intrusions import Span
from smf.audio.reading import Take
from smf.sounds.band_signals import FRAME, FRAME_RATE

LONGEST_SECONDS = 12  # of a take
_MOST_SECONDS = 1200  # of a file
_BODY_HZ = 60  # under which a room's rumble would hide an onset
_SMOOTHING_FRAMES = 21
_APART_SECONDS = 0.22  # a heel and a toe are nearer
_STANDING_DB, _RANGE_DB = 18, 40  # that a take stands over its surroundings, and may be under the loudest
_ECHO_DB = 10  # one or two events that are so much softer than a file's first belong to it
_LEAD_SECONDS = 0.3  # at a file's start, in which a scuff or a swing is part of the take
_ONSET_DB, _END_DB, _OVER_FLOOR_DB = 35, 80, 8
_EVENT_DB, _EVENT_SECONDS = 15, 1.0  # an event is within so much of its peak for no longer


def find_takes(take: Take) -> list[Span]:
    """From just before each onset to where it has died away, or the next begins."""
    power = _power(take)
    levels, peaks = _peaks(power)
    troughs = [
        0,
        *(first + levels[first:second].argmin() for first, second in pairwise(peaks)),
    ]
    starts = [_onset(power, levels, trough, peak) for trough, peak in zip(troughs, peaks, strict=True)]
    spans = []
    for start, peak, limit in zip(starts, peaks, [*starts[1:], len(power)], strict=True):
        limit = min(limit, start + LONGEST_SECONDS * FRAME_RATE)
        # In a long file, it ends in the room's noise.
        floor = np.quantile(levels, 0.05) + 2 if len(peaks) > 1 else -np.inf
        last = peak + np.flatnonzero(
            levels[peak:limit] >= min(levels[peak], max(levels[peak] - _END_DB, floor))
        ).max(initial=0)
        spans.append((start / FRAME_RATE, min(max(last + 1, start + _SMOOTHING_FRAMES), limit) / FRAME_RATE))
    return spans


def is_one_event(take: Take) -> bool:
    """Whether it sounds once, briefly, and dies away."""
    if take.seconds > LONGEST_SECONDS:
        return False
    levels, peaks = _peaks(_power(take))
    is_loud, tail = levels > levels.max() - _EVENT_DB, levels[-max(1, len(levels) // 10) :]
    is_brief = np.ptp(np.flatnonzero(is_loud)) < min(_EVENT_SECONDS * FRAME_RATE, 0.8 * len(levels))
    return bool(len(peaks) == 1 and is_brief and levels.max() - tail.mean() > _EVENT_DB)


def read_takes(take: Take, spans: list[Span]) -> list[np.ndarray]:
    """(samples, channels) at the wide rate. The mean of a short file is no offset, so it stays."""
    ends = [(round(start * WIDE.rate), round(end * WIDE.rate)) for start, end in spans]
    return list(
        replace(take, offsets=take.offsets * (take.seconds > 2)).stretches(ends, WIDE.rate, stereo=True)
    )


def _power(take: Take) -> np.ndarray:
    """Of each frame."""
    high_pass, rows = butter(2, _BODY_HZ, "highpass", fs=WIDE.rate, output="sos"), []
    state, ends = None, np.arange(0, min(take.seconds, _MOST_SECONDS), 30) * WIDE.rate
    for audio in take.stretches(
        [(int(start), int(start) + 30 * WIDE.rate) for start in ends], WIDE.rate, stereo=True
    ):
        state = np.zeros((1, 2, audio.shape[1])) if state is None else state
        body, state = sosfilt(high_pass, audio, axis=0, zi=state)
        rows.append(np.pad(np.square(body).sum(1), (0, -len(body) % FRAME)).reshape(-1, FRAME).mean(1))
    return np.concatenate(rows) + 1e-20


def _peaks(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The smoothed level in dB, and the frame at which each take is loudest."""
    levels = 10 * np.log10(
        uniform_filter1d(power, _SMOOTHING_FRAMES, mode="constant").clip(power.max() * 1e-12)
    )
    padded = np.pad(levels, 1, constant_values=levels.min() - 2 * _STANDING_DB)
    peaks = (
        find_peaks(
            padded, levels.max() - _RANGE_DB, distance=_APART_SECONDS * FRAME_RATE, prominence=_STANDING_DB
        )[0]
        - 1
    )
    return levels, peaks[levels[peaks] > levels.max() - _ECHO_DB] if len(peaks) <= 3 else peaks


def _onset(power: np.ndarray, levels: np.ndarray, trough: int, peak: int) -> int:
    """Where it first stands out from what was sounding before, so that a strike falls on its trigger."""
    lead = levels[trough : max(trough + 1, peak - _SMOOTHING_FRAMES)]
    floor = np.quantile(lead, 0.25)
    has_lead = (trough or len(lead) > _LEAD_SECONDS * FRAME_RATE) and floor < levels[peak] - _ECHO_DB
    least = max(levels[peak] - _ONSET_DB, floor + _OVER_FLOOR_DB if has_lead else -np.inf)
    risen = trough + int(np.argmax(levels[trough : peak + 1] >= least))
    near = power[max(trough, risen - 2) : risen + _SMOOTHING_FRAMES]
    return max(trough, max(trough, risen - 2) + int(np.argmax(10 * np.log10(near) >= least)) - 1)
