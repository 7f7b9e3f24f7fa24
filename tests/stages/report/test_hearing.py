import numpy as np
import pytest
import recordings
from recordings import RATE
from scipy.signal import lfilter

from smf.sounds.notes.strikes import PlainNoteComparison
from smf.sounds.textures.statistics import TextureComparison
from smf.stages.report.hearing import differences, hear, loudness
from smf.stages.report.verdict import GOOD, POOR

TIME = np.arange(4 * RATE) / RATE


def hiss(seed):
    return np.random.default_rng(seed).standard_normal(len(TIME))


def apart(first, second, comparison):
    heard = (hear(each.astype(np.float32)[:, None], comparison) for each in (first, second))
    return differences(*heard, comparison)


def test_loudness_is_that_of_bs_1770():
    def lufs(hertz):
        return 20 * np.log10(loudness(np.sin(2 * np.pi * hertz * TIME, dtype=np.float32)[:, None])) - 0.691

    assert lufs(997) == pytest.approx(-3.01, abs=0.02)  # the standard's own check
    assert lufs(20) < lufs(997) - 10


def test_another_take_at_another_level_is_near():
    assert apart(hiss(0), 0.001 * hiss(1), TextureComparison())["distance"] < GOOD / 2


@pytest.mark.parametrize(
    ("aspect", "change"),
    [
        ("colour_db", lambda audio: lfilter([1], [1, -0.98], audio)),
        ("course_db", lambda audio: audio * 10 ** (0.25 * np.sin(2 * np.pi * 0.25 * TIME))),
        ("contrast_db", lambda audio: audio * (1 + 30 * (TIME % 1.3 > 1.295))),
        ("grain_db", lambda audio: audio * (1 + 0.8 * np.sin(2 * np.pi * 15 * TIME))),
    ],
    ids=["duller", "swells", "rare cracks", "flutter"],
)
def test_each_aspect_hears_its_own_change(aspect, change):
    comparison = TextureComparison()
    (_, distance), *aspects = apart(hiss(0), change(hiss(1)), comparison).items()
    assert aspects[np.argmax(np.divide([value for _, value in aspects], comparison.units))][0] == aspect
    assert distance > GOOD


def test_a_missing_top_octave_is_heard():
    narrow = np.fft.irfft(np.fft.rfft(hiss(1))[: 4 * 8000], len(TIME))
    assert apart(hiss(0), narrow, TextureComparison())["distance"] > POOR


def test_a_note_is_far_from_one_that_goes_otherwise():
    bowed, struck = (recordings.note(kind, 60, 100) for kind in ("bowed", "struck"))
    assert apart(bowed, struck, PlainNoteComparison())["distance"] > POOR
    assert apart(struck, recordings.note("struck", 60, 95), PlainNoteComparison())["distance"] < GOOD / 2


@pytest.mark.parametrize("comparison", [TextureComparison(), PlainNoteComparison()])
@pytest.mark.parametrize("sound", [np.zeros(RATE), hiss(1)[:2000]], ids=["silent", "short"])
def test_silence_and_a_short_sound_have_a_distance(comparison, sound):
    assert GOOD < apart(recordings.note("struck", 60, 100), sound, comparison)["distance"] < 10
