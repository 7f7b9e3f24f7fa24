"""Hits in the engine: strikes that sound at once, overlap, morph, walk, and lie on keys."""

import numpy as np
import pytest
from pattern_models import KIT, kit
from scipy.signal import find_peaks, hilbert

import smf
from smf.engine.player import Keys, Player

RATE = 48_000


def struck(seconds=0.2, velocity=100, key=None, seed=0, **controls):
    voice = smf.Model(kit()).voice(seed, rate=RATE)
    voice.note_on(velocity, key=key)
    return voice.render(round(seconds * RATE), **controls)


def pitch_of(audio):
    return np.abs(np.fft.rfft(audio, RATE)).argmax()


def level_at(audio, hertz):
    near = slice(round(0.97 * hertz), round(1.03 * hertz) + 1)
    return np.abs(np.fft.rfft(audio * np.hanning(len(audio)), RATE))[near].max()


def onsets(audio):
    rises = np.diff(np.abs(hilbert(audio)).reshape(-1, 48).mean(1), prepend=0)
    return find_peaks(np.r_[0, rises], rises.max() / 4, distance=20)[0] / 1000


def player():
    return Player(smf.Model(kit()), RATE, Keys())


def test_a_strike_is_whole_within_two_milliseconds_wherever_it_falls_in_a_tick():
    for wait in 0, 1, 31:
        voice = smf.Model(kit()).voice(rate=RATE)
        voice.note_off()
        assert not voice.render(480 + wait, x=1, y=1).any()
        voice.note_on()
        audio = np.abs(voice.render(4800))
        assert audio[:96].max() > 0.9 * audio.max() > 0.05


def test_a_mode_glides_between_two_sounds_and_is_not_both():
    middle = struck(x=0.5, y=0)
    assert pitch_of(middle) == pytest.approx(200, rel=0.02)
    assert max(level_at(middle, 100), level_at(middle, 400)) < level_at(middle, 200) / 30


def test_no_two_strikes_are_alike_and_a_seed_repeats_them():
    peaks = {struck(seed=seed).max() for seed in range(8)}
    assert len(peaks) == 8 and max(peaks) < 1.6 * min(peaks)
    np.testing.assert_array_equal(struck(seed=3), struck(seed=3))


def test_velocity_follows_the_sound_s_own_curve():
    assert 20 * np.log10(struck(velocity=100).std() / struck(velocity=50).std()) == pytest.approx(12, abs=0.3)


def test_a_strike_rings_on_under_the_next_and_keeps_its_own_controls():
    voice = smf.Model(kit()).voice(rate=RATE)
    voice.note_on()
    voice.render(2400, x=1, y=1)
    voice.note_on()
    both = voice.render(9600, x=1, y=0)
    assert min(level_at(both, 3200), level_at(both, 400)) > 30 * level_at(both, 1100)


def test_a_voice_walks_at_its_rate_and_life_makes_that_uneven():
    def steps(life):
        return np.diff(
            onsets(smf.Model(kit()).voice(rate=RATE).render(8 * RATE, x=0, y=1, rate=3, life=life))
        )

    even, human, drunk = map(steps, (0, 1, 2))
    assert len(even) == 23 and np.ptp(even) <= 0.0021
    assert human.mean() == pytest.approx(1 / 3, rel=0.03)
    assert 0.003 < human.std() < 0.02 and drunk.std() == pytest.approx(2 * human.std(), rel=0.2)


def test_the_first_note_ends_the_walk_and_a_rate_of_0_never_starts_it():
    assert not struck(seconds=2, x=0, y=0)[RATE:].any()
    assert not smf.Model(kit()).voice().render(8000, rate=0).any()


def test_the_sound_does_not_depend_on_its_blocks():
    rates = np.linspace(50, 5, RATE)
    whole, cut = (smf.Model(kit(0.2)).voice(5, rate=44_100, channels=2) for _ in range(2))
    pieces = [cut.render(len(part), rate=part) for part in np.split(rates, [1, 50, 77, 5000, 20_011])]
    np.testing.assert_array_equal(np.concatenate(pieces), whole.render(RATE, rate=rates))


def test_keys_are_found_by_number_or_name_and_a_missing_one_is_named():
    assert smf.Model(kit()).keys == {name: key for key, (name, *_) in KIT.items()}
    assert [pitch_of(struck(key=key)) for key in (38, "hat", 40)] == pytest.approx([400, 1600, 400], rel=0.02)
    for key in 49, "cowbell":
        with pytest.raises(smf.SmfError, match=r"No sound is on the key .*kick \(36\)"):
            struck(key=key)


def test_a_closed_hi_hat_chokes_an_open_one_and_a_snare_does_not():
    def left_after(key):
        drums = player()
        drums.midi(0x99, 46, 100)
        drums.render(4800)
        drums.midi(0x99, key, 100)
        return level_at(drums.render(9600)[2400:], 3200)

    assert left_after(42) < left_after(38) / 300


def test_a_player_lets_hits_ring_past_their_keys_and_then_ends():
    drums = player()
    drums.midi(0x99, 36, 100)
    drums.midi(0x89, 36, 0)
    assert np.abs(drums.render(RATE // 3)[-1000:]).max() > 0.005 and not drums.has_ended()
    drums.render(RATE // 3)
    assert drums.has_ended()


def test_a_player_s_strike_has_the_controls_that_were_set_just_before_it():
    drums = player()
    drums.midi(0x90, 46, 100)
    drums.render(480)
    drums.set("x", 1), drums.set("y", 0)
    drums.midi(0x90, 100, 100)
    audio = drums.render(9600)
    assert level_at(audio, 400) > level_at(audio, 3200) / 3


def test_a_walk_that_is_taken_up_at_once_keeps_its_stride_and_a_later_one_starts_anew():
    drums, parts = player(), []
    drums.set("x", 0), drums.set("y", 1), drums.set("life", 0)
    for holds in [1], [0, 1], [0], [1]:
        for hold in holds:
            drums.set("hold", hold)
        parts.append(drums.render(RATE * 3 // 10))
    assert onsets(np.concatenate(parts)) == pytest.approx([0, 0.5, 0.9], abs=0.005)


def test_all_sound_off_cuts_them_for_good():
    drums = player()
    drums.midi(0x99, 46, 100)
    drums.render(480)
    drums.midi(0xB9, 120, 0)
    assert not drums.render(960)[480:].any()
    drums.midi(0x99, 36, 100)
    audio = drums.render(9600)
    assert level_at(audio, 3200) < level_at(audio, 100) / 300


def test_a_flood_of_strikes_stays_in_range_and_the_newest_is_heard():
    drums = player()
    for _ in range(100):
        drums.midi(0x99, 46, 60)
        assert np.abs(drums.render(17)).max() <= 1
    drums.midi(0x99, 36, 127)
    audio = drums.render(9600)
    assert level_at(audio, 100) > 30 * level_at(audio, 700)
