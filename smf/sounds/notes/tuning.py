"""Whether a pitched model plays the pitch that it is asked for, and how soon (the paper's section 4.2)."""

from typing import Any

import numpy as np
import soxr

from smf.audio.framing import NARROW, Framing
from smf.audio.pitch import hertz, track, track_frames, tracking_frames
from smf.audio.purity import clicks_a_second
from smf.engine.model import Model
from smf.sounds.notes.listening import BASS_HZ, BASS_PITCH
from smf.support.parallel import thread_map

_CLICK_PITCHES = 13
_NOTE_SAMPLES = 4096
_SETTLED_CENTS = 30
_WATCHED_MS = 100
_UPSAMPLING = 16


def measure_tuning(
    model: Model, asked: np.ndarray, played: np.ndarray, seed: int, framing: Framing
) -> dict[str, Any]:
    """`played` is the model's answer to `asked`: steps of pitch and then a glide, one value a sample."""
    low, high = model.controls[0].min, model.controls[0].max
    notes = [(note, timbre) for note in np.arange(low, high + 0.25, 0.5) for timbre in (0, 0.5, 1)]

    def listen(note: tuple[float, float]) -> tuple[float, float]:
        audio = model.voice(seed).render(_NOTE_SAMPLES, pitch=note[0], timbre=note[1])
        is_bass = note[0] < BASS_PITCH
        heard, clarity = (
            track_frames(audio[None], framing.rate, BASS_HZ) if is_bass else track(audio, framing)
        )
        return 100 * abs(np.median(heard) - note[0]), 1 - np.median(clarity)

    def count_clicks(note: tuple[float, float]) -> float:
        audio = model.voice(seed).render(2 * framing.clip_samples, pitch=note[0], timbre=note[1])
        return clicks_a_second(audio, framing.rate / hertz(note[0]), framing.rate)

    sampled = [
        (float(note), timbre)
        for note in np.unique(np.linspace(low, high, _CLICK_PITCHES).round())
        for timbre in (0, 0.5, 1)
    ]
    clicks = list(thread_map(count_clicks, sampled))
    errors, aperiodicity = np.array(list(thread_map(listen, notes))).T
    length, hop = tracking_frames(framing)
    steps = np.flatnonzero(np.abs(np.diff(asked)) > 0.1) + 1
    responses = [response_ms(played[step:], float(asked[step]), framing) for step in steps]
    heard = track(played[steps[-1] :], framing)[0]
    wanted = asked[steps[-1] + length // 2 :: hop][: len(heard)]
    return {
        "pitch": {
            "error_median_cents": np.median(errors),
            "error_worst_cents": errors.max(),
            "aperiodicity_median": np.median(aperiodicity),
            "notes": len(notes),
            "clicks_worst_per_second": max(clicks),
            "clicks_worst_at": list(sampled[np.argmax(clicks)]),
        },
        "response": {
            "step_ms": responses,
            "glide_error_median_cents": 100
            * np.median(np.abs(heard - wanted)[np.diff(wanted, prepend=wanted[0]) != 0]),
        },
    }


def response_ms(audio: np.ndarray, pitch: float, framing: Framing = NARROW) -> int | None:
    """From when on every two periods of `audio` are within 30 cents of `pitch`. None if they never settle."""
    rate = framing.rate * _UPSAMPLING
    period = rate / hertz(pitch)
    fine = soxr.resample(audio[: framing.rate // 2], framing.rate, rate)
    lags = np.unique(np.round(period * 2 ** np.linspace(-0.45, 0.45, 217)).astype(int))
    window = np.arange(0, round(period), _UPSAMPLING // 4)
    settled = 0
    for ms in range(_WATCHED_MS):
        now = ms * rate // 1000 + window
        lag = lags[np.square(fine[now] - fine[now + lags[:, None]]).sum(1).argmin()]
        if abs(1200 * np.log2(lag / period)) > _SETTLED_CENTS:
            settled = ms + 1
    return settled if settled < _WATCHED_MS * 0.8 else None
