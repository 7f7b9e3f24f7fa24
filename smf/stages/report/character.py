"""What a distance between statistics may miss: a beat, steady tones, and a hit's attack."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import welch

from smf.audio.framing import WIDE
from smf.sounds.band_signals import FRAME, FRAME_RATE, band_powers
from smf.sounds.machines.cycle import find_period, repetition_at
from smf.sounds.machines.tones import find_tones, take_out
from smf.sounds.textures.flattening import audible

Loss = tuple[str, str, str]  # what is lost, the evidence, and the best verdict that it leaves

_KEPT = 1 / 3  # of the recording's, for the model to have it
_CLEAR_BEAT, _FAINT_BEAT = 0.3, 0.12  # as shares of the level's variance
_CLEAR_TONES, _FAINT_TONES = 0.5, 0.15  # and of the power
_SIZE, _IN_TUNE = 16384, 0.01
_ATTACK_FRAMES, _ATTACK_DB, _NEAR_PEAK_DB = 5, 15, 12


def losses(played: np.ndarray, recording: np.ndarray, is_hit: bool) -> Iterator[Loss]:
    """Both are (samples, channels) at the wide rate."""
    ours, theirs = audible(played)[0], audible(recording)[0]
    if is_hit:
        if (wanted := _attack(theirs)) > _ATTACK_DB and (found := _attack(ours)) < _KEPT * wanted:
            yield "attack", f"it rises by {found:.0f} dB in {_ATTACK_FRAMES} ms, and not {wanted:.0f}", "fair"
        return
    if period := find_period([power := band_powers(theirs)]):
        wanted, found = repetition_at(power, period), repetition_at(band_powers(ours), period)
        if wanted > _FAINT_BEAT and found < _KEPT * wanted:
            evidence = f"the recording repeats every {period / FRAME_RATE:.3g} s"
            yield "beat", evidence, "poor" if wanted > _CLEAR_BEAT else "fair"
    hertz, shares = _tones(theirs)
    is_missing = _shares_near(ours, hertz) < _KEPT * _shares_near(theirs, hertz)
    if (lost := shares[is_missing].sum()) > max(_FAINT_TONES, (1 - _KEPT) * shares.sum()):
        evidence = f"the recording has one at {hertz[np.argmax(shares * is_missing)]:.0f} Hz"
        yield "steady tones", evidence, "poor" if lost > _CLEAR_TONES else "fair"


def _tones(audio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their hertz, and their shares of the power."""
    if not len((peaks := find_tones([audio], _SIZE, 64)).hertz):
        return np.zeros(0), np.zeros(0)
    tones, _ = take_out([audio[None, : 10 * WIDE.rate]], peaks, _SIZE)
    return peaks.hertz, np.square(np.abs(tones.amplitudes[0])) / 2 / audio[: 10 * WIDE.rate].var()


def _shares_near(audio: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    """Of the power, within what is still in tune with each."""
    places, power = welch(audio, WIDE.rate, nperseg=min(2 * _SIZE, len(audio)))
    return (
        (np.abs(places - hertz[:, None]) <= np.maximum(_IN_TUNE * hertz[:, None], places[1]))
        @ power
        / power.sum()
    )


def _attack(audio: np.ndarray) -> float:
    """The steepest rise of its peaks to near the highest, in dB."""
    peaks = np.abs(np.pad(audio, (4 * _ATTACK_FRAMES * FRAME, -len(audio) % FRAME))).reshape(-1, FRAME).max(1)
    held = maximum_filter1d(peaks, 3 * _ATTACK_FRAMES, origin=3 * _ATTACK_FRAMES // 2)
    levels = 20 * np.log10(held / held.max() + 0.01)
    rises = levels[_ATTACK_FRAMES:] - levels[:-_ATTACK_FRAMES]
    return float(rises[levels[_ATTACK_FRAMES:] > -_NEAR_PEAK_DB].max())
