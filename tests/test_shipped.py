import numpy as np
import pytest
from helpers import band_distance, fundamental
from recordings import cents_off, levels, peak_hertz, share_above
from scipy.signal import butter, sosfilt
from scipy.stats import kurtosis

import smf
from smf.audio.pitch import hertz, track
from smf.audio.purity import clicks_a_second
from smf.audio.ringing import prominence
from smf.engine.controls import at_position
from smf.stages.report.response import response_ms
from smf.support.files import shipped


def test_the_models_are_under_2_mb_and_have_cards_and_credits():
    models = sorted(shipped("checkpoints").glob("*.smf"))
    assert [path.stem for path in models] == [
        "bells",
        "cello",
        "engine",
        "footsteps",
        "grand",
        "kit",
        "outdoors",
        "paper-winds",
        "piano",
        "sax",
        "solo-cello",
        "trumpinet",
        "weather",
        "winds",
    ]
    for path in models:
        card = path.with_suffix(".md").read_text(encoding="utf-8")
        assert path.stat().st_size < 2_000_000 and "smf build" in card and "## Credits" in card
        assert smf.load(path).credits or smf.info(path)["format_version"] == 2


@pytest.mark.parametrize("name", ["footsteps", "kit"])
def test_each_key_strikes_at_once_and_louder_with_velocity_and_never_twice_alike(name):
    model = smf.load(name)
    for key in model.keys:
        voice, peaks = model.voice(rate=48_000), []
        for velocity in 15, 120, 120:
            voice.note_on(velocity, key=key)
            audio = np.abs(voice.render(round(48_000 * (model.release + 0.3))))
            peaks.append(audio.max())
            assert audio[:3000].max() > 0.2 * audio.max() and not audio[-100:].any()
        assert 1.5 * peaks[0] < min(peaks[1:]) < max(peaks[1:]) < 1


def test_the_engine_fires_twice_a_turn():
    for rpm in 1200, 2400, 3500:
        audio = smf.load("engine").voice(rate=48_000).render(96_000, rpm=rpm)
        assert peak_hertz(audio, rpm // 36, rpm // 24) == pytest.approx(rpm / 30, rel=0.02)


def test_the_grand_has_88_keys_from_left_to_right_and_its_loud_bass_has_no_vibrato():
    model = smf.load("grand")
    assert (model.controls[0].min, model.controls[0].max) == (21, 108)
    for pitch, louder in (36, 0), (96, 1):
        voice = model.voice(rate=48_000, channels=2)
        voice.note_on(120)
        audio = voice.render(72_000, pitch=pitch)
        assert audio.std(0).argmax() == louder
        if pitch == 36:  # its fourth partial, alone
            fourth = sosfilt(butter(6, (245, 280), "band", fs=48_000, output="sos"), audio[:, 0])
            assert cents_off(fourth, 60)[10:].std() < 2


def test_trumpinet_does_not_click():
    for pitch, timbre in (64, 1), (70, 0.8):
        audio = smf.load("trumpinet").voice(1).render(64_000, pitch=pitch, timbre=timbre)
        assert clicks_a_second(audio, 16_000 / hertz(pitch), 16_000) == 0


@pytest.mark.parametrize(
    ("name", "decays"),
    [("piano", True), ("cello", False), ("sax", False), ("grand", True), ("solo-cello", False)],
)
def test_an_instrument_is_in_tune_and_decays_only_if_it_is_struck(name, decays):
    voice = smf.load(name).voice(rate=48_000)
    voice.note_on(100)
    audio = voice.render(4 * 48_000, pitch=69, timbre=0)
    assert abs(cents_off(audio[:96_000], 69).mean()) < 3
    course = levels(audio, 0.5)
    assert (course[-1] < course.max() - 15) == decays


def test_outdoors_has_a_crackling_fire_and_swelling_waves():
    fire, waves = (
        smf.load("outdoors").voice(rate=48_000).render(30 * 48_000, x=each, y=each) for each in (0, 1)
    )
    assert kurtosis(np.diff(fire)) > 5 and levels(waves, 0.5).std() > 2 and share_above(waves, 9000) > -35


def test_outdoors_stream_has_its_recordings_bubbles():
    stream = smf.load("outdoors").voice().render(30 * 16_000, x=0, y=1)
    # The half minute that it never heard has these. Noise has 5.6 throughout.
    np.testing.assert_allclose(prominence(stream), [9.4, 6.9, 6.2, 5.8], atol=1)


@pytest.mark.parametrize("name", ["trumpinet", "winds", "weather"])
def test_the_corners_sound_different_at_one_level_and_in_tune(name):
    model = smf.load(name)
    for first in 0, 1:
        settings = [at_position(model.controls, (first, second)) for second in (0, 1)]
        sounds = [model.voice().render(32000, **each) for each in settings]
        assert band_distance(*sounds) > 2
        np.testing.assert_allclose(np.std(sounds, axis=1), 0.1, rtol=0.35)
        if pitch := settings[0].get("pitch"):
            assert fundamental(sounds[0]) == pytest.approx(pitch, abs=0.02)


def test_paper_winds_is_in_tune_answers_at_once_and_has_two_timbres():
    model = smf.load("paper-winds")
    pitches = [64, 65.25, 67, 68.5, 70, 72.75, 76]
    ends = [[model.voice().render(16_000, pitch=each, timbre=end) for end in (0, 1)] for each in pitches]
    errors = [
        abs(np.median(track(sound)[0]) - pitch)
        for pitch, pair in zip(pitches, ends, strict=True)
        for sound in pair
    ]
    assert np.median(errors) < 0.2 and np.median([band_distance(*pair) for pair in ends]) > 3
    played = (
        model.voice().render(32_000, pitch=np.repeat([64.0, 68, 71, 76], 8000), timbre=0.5).reshape(4, -1)
    )
    times = [response_ms(sound, pitch) for sound, pitch in zip(played[1:], (68, 71, 76), strict=True)]
    assert np.median([np.inf if each is None else each for each in times]) <= 30


def test_a_users_own_file_comes_before_a_shipped_name(model_path, monkeypatch):
    monkeypatch.chdir(model_path.parent)
    (model_path.parent / "weather").mkdir()  # a folder of recordings is no model
    model_path.rename("winds")
    assert smf.load("winds").controls[0].max == 72 and smf.load("weather").controls[0].name == "x"


@pytest.mark.parametrize("name", ["piano", "sax", "cello"])
@pytest.mark.parametrize("earlier", [57, 69])
def test_a_strike_at_any_time_after_another_is_no_louder_than_either(name, earlier):
    model = smf.load(name)

    def peak(held=0, gap=None):
        """From 20 ms before the second strike, and from the strike."""
        voice, before = model.voice(rate=48_000), np.zeros(1)
        if held:
            voice.note_on(100)
            before = voice.render(round(held * 48_000), pitch=earlier)
        if gap:
            voice.note_off()
            before = np.r_[before, voice.render(round(gap * 48_000) + 7)]
        voice.note_on(100)
        return np.abs(before[-960:]).max(), np.abs(voice.render(2400, pitch=69)).max()

    first = peak()[1]
    for case in (0.005,), (0.012,), (2,), *((0.5, gap) for gap in (0.01, 0.03, 0.06, 0.09, 0.16, 0.3, 0.55)):
        before, after = peak(*case)
        assert after < 1.5 * max(first, before), case
