"""A model of whole notes, as it is played, against its recordings."""

from itertools import pairwise

import note_models
import numpy as np
import pytest
import recordings
from helpers import copy_run, note_level, save
from recordings import RATE, cents_off, colour, levels, share_above

import smf
from smf.audio.purity import clicks_a_second
from smf.engine.player import Keys, Player
from smf.run.folder import Run
from smf.sounds.notes.instruments import Instrument
from smf.sounds.notes.measuring import measure_note
from smf.sounds.notes.shape import Shape
from smf.stages.prepare.dataset import Dataset

ON, OFF = 0x90, 0x80
BOWED, STRUCK = 0, 1


def strike(run, timbre, pitch=63, velocity=120, seconds=1.5, **controls):
    voice = smf.load(run.model).voice(rate=RATE)
    voice.note_on(velocity)
    return voice.render(round(seconds * RATE), pitch=pitch, timbre=timbre, **controls), voice


def player(run, timbre, **keys):
    made = Player(smf.load(run.model), RATE, Keys(**keys))
    made.set("timbre", timbre)
    return made


def after(made, seconds, *messages):
    for message in messages:
        made.midi(*message)
    return made.render(round(seconds * RATE))


@pytest.mark.parametrize(("timbre", "kind"), [(BOWED, "bowed"), (STRUCK, "struck")])
@pytest.mark.parametrize(("pitch", "velocity"), [(60, 40), (64, 120)])  # 64 was never recorded
def test_a_note_follows_its_instrument_in_level_and_colour(notes_run, timbre, kind, pitch, velocity):
    made, real = (
        strike(notes_run, timbre, pitch, velocity)[0],
        recordings.note(kind, pitch, velocity)[2400:74_400],
    )
    course = levels(made, 0.05) - levels(real, 0.05)
    assert np.abs(course - np.median(course)).max() < 2.5
    audible = colour(real) > -45
    assert np.abs(colour(made) - colour(real))[audible].mean() < 2.5


def test_a_bowed_note_has_its_vibrato_and_is_in_tune(notes_run):
    alive, still = (cents_off(strike(notes_run, BOWED, seconds=4, life=life)[0], 63)[30:] for life in (1, 0))
    assert np.sqrt(2) * alive.std() == pytest.approx(recordings.VIBRATO_CENTS, rel=0.25)
    rates = np.fft.rfftfreq(4096, 0.01)
    assert rates[np.abs(np.fft.rfft(alive, 4096)).argmax()] == pytest.approx(recordings.VIBRATO_HZ, abs=0.5)
    assert abs(alive.mean()) < 3 and abs(still.mean()) < 0.1 and still.std() < 2


def test_a_bowed_note_holds_and_then_fades_as_recorded(notes_run):
    audio, voice = strike(notes_run, BOWED, seconds=12)
    assert np.ptp(levels(audio, 1)[1:]) < 1.5
    voice.note_off()
    fading = levels(voice.render(RATE), 0.05)
    assert (fading[1] - fading[5]) / 0.2 == pytest.approx(recordings.FADE_DB, rel=0.25) and fading[-1] < -150


def test_a_given_release_overrides_the_instruments(notes_run):
    made = player(notes_run, BOWED, release=2)
    held, fading = after(made, 0.5, (ON, 63, 120)), after(made, 1, (OFF, 63, 0))
    assert levels(fading, 0.1)[-1] == pytest.approx(levels(held, 0.1)[-1] - 11, abs=3)


def test_a_struck_note_dies_and_a_later_key_does_not_wake_it(notes_run):
    made = player(notes_run, STRUCK)
    assert not after(made, 5, (ON, 60, 120))[-RATE // 2 :].any()
    later = after(made, 0.4, (ON, 66, 120))
    assert note_level(later, 60, RATE) < note_level(later, 66, RATE) - 30


def test_halfway_is_one_sound_that_decays_at_half_the_rate(notes_run):
    course = levels(strike(notes_run, 0.5, seconds=2)[0], 0.2)
    slopes = (course[1:-3] - course[4:]) / 0.6
    assert slopes.min() > 2 and slopes.max() < recordings.DECAY_DB - 4 and np.ptp(slopes) < 6


def test_velocity_is_continuous_in_level_and_brightness(notes_run):
    sounds = [
        strike(notes_run, BOWED, velocity=each, seconds=0.6, life=0)[0][14_400:]
        for each in (20, 40, 60, 85, 120)
    ]
    loudness, brightness = np.array([(levels(each, 0.3)[0], share_above(each, 2000)) for each in sounds]).T
    assert (np.diff(loudness) > 2).all() and (np.diff(brightness[1:]) > 1).all()
    assert loudness[4] - loudness[1] == pytest.approx(30 * np.log10(3), abs=2)


def test_a_repeated_key_strikes_again_and_never_the_same(notes_run):
    made = player(notes_run, STRUCK)
    first, second = (after(made, 0.6, (OFF, 63, 0), (ON, 63, 100)) for _ in range(2))
    assert (
        np.abs(levels(first, 0.1) - levels(second, 0.1)).max() < 2
        and np.std(first - second) > 0.05 * first.std()
    )
    assert np.flatnonzero(np.abs(first) > 0.05 * np.abs(first).max())[0] < 0.005 * RATE


@pytest.mark.parametrize("is_earlier", [True, False])
def test_legato_slurs_and_a_gap_attacks(notes_run, is_earlier):
    """An earlier model's slurs have no dip."""
    made = Player(smf.load("cello" if is_earlier else notes_run.model), RATE, Keys(voices=1))
    held, slurred = after(made, 0.5, (ON, 60, 120)), after(made, 0.3, (ON, 65, 120), (OFF, 60, 0))
    assert levels(slurred[0 if is_earlier else 4800 :], 0.01).min() > levels(held, 0.1)[-1] - 4
    assert note_level(slurred, 65, RATE) > note_level(slurred, 60, RATE) + 20
    attacked = after(made, 0.3, (OFF, 65, 0), (ON, 60, 120))
    assert is_earlier or levels(attacked, 0.005).min() < levels(held, 0.1)[-1] - 10


def test_stealing_a_voice_does_not_click(notes_run):
    made = player(notes_run, BOWED, voices=2)
    steady = after(made, 0.5, (ON, 60, 40), (ON, 66, 40))
    stolen = np.concatenate(
        [steady[-10:], *(after(made, 0.137, (ON, key, 40)) for key in (61, 65, 62, 64, 63))]
    )
    assert np.abs(np.diff(stolen, 3)).max() < 2 * np.abs(np.diff(steady, 3)).max()


def test_the_top_octave_holds_harmonics_and_a_glide_does_not_alias(notes_run):
    audio = smf.load(notes_run.model).voice(rate=RATE).render(RATE, pitch=65.5, timbre=BOWED)[RATE // 2 :]
    for number in 12, 19, 30, 45:
        on, between = (note_level(audio, 65.5 + 12 * np.log2(number + each), RATE) for each in (0, 0.5))
        assert on > between + 20
    glide = (
        smf.load(notes_run.model).voice(rate=RATE).render(RATE, pitch=np.linspace(60, 66, RATE), timbre=BOWED)
    )
    assert share_above(glide, 22_700) < -80


@pytest.mark.parametrize("timbre", [BOWED, STRUCK])
def test_with_no_note_a_voice_is_an_endless_tone_in_tune(notes_run, timbre):
    audio = smf.load(notes_run.model).voice().render(8 * 16_000, pitch=61.5, timbre=timbre)
    assert np.ptp(levels(audio, 1, 16_000)) < 0.2 and audio.std() == pytest.approx(0.1, rel=0.25)
    assert abs(cents_off(audio, 61.5, 16_000).mean()) < 0.05


def test_keys_sound_the_same_whatever_the_blocks(notes_run):
    def keyed(block):
        made, parts = player(notes_run, STRUCK), []
        for message, blocks in ((ON, 60, 90), 2), ((ON, 64, 50), 1), ((OFF, 60, 0), 30), ((ON, 62, 99), 3):
            made.midi(*message)
            parts += [made.render(block) for _ in range(blocks * 1001 // block)]
        return np.concatenate(parts)

    np.testing.assert_array_equal(keyed(7), keyed(1001))


def test_a_model_without_whole_notes_is_faded_by_note_on_and_off():
    voice = smf.load("winds").voice()
    voice.note_on(64)
    soft = voice.render(8000)[800:]
    voice.note_off()
    assert soft.std() == pytest.approx(0.1 * (64 / 127) ** 2, rel=0.2) and not voice.render(2000)[1000:].any()
    with pytest.raises(smf.SmfError, match="1 to 127"):
        voice.note_on(0)


def test_notes_in_one_unlabelled_file_get_their_velocities_from_their_levels(tmp_path):
    played = [(pitch, velocity) for pitch in (36, 48, 60, 72, 84) for velocity in (115, 50)]
    take = np.concatenate(
        [
            np.r_[recordings.note("struck", *each, seconds=1.2), np.zeros(9600)] * (each[1] / 115) ** 0.5
            for each in played
        ]
    )
    smf.prepare(save(tmp_path / "in" / "take.wav", take, RATE).parent, tmp_path / "run")
    dataset = Dataset(Run(tmp_path / "run"))
    assert dataset.kind.pitches == range(36, 85)
    np.testing.assert_allclose([(clip.pitch, clip.velocity) for clip in dataset.clips], played, atol=2)


def test_a_normalised_library_gets_the_usual_curve():
    notes = [recordings.note("struck", 60, velocity)[2400:] for velocity in (40, 120)]
    packed = [
        measure_note(each / each.std(), 60, velocity, 21_000).pack()
        for each, velocity in zip(notes, (40, 120), strict=True)
    ]
    instrument = Instrument(np.stack(packed))
    soft, loud = (Shape.unpack(instrument.shape_at(60, each)) for each in (40, 120))
    assert loud.level[10] - soft.level[10] == pytest.approx(40 * np.log10(3), abs=1.5)
    assert not instrument.sustains and loud.decay[0] == pytest.approx(recordings.DECAY_DB, abs=2)


def test_a_note_outside_the_run_is_a_corner_with_its_own_partials(notes_run, tmp_path):
    bar = save(
        tmp_path / "bar-60.wav", note_models.ringing(60, [1, 2.76, 5.4], sizes=[0.1, 0.02, 0.01]), RATE
    )
    run = copy_run(notes_run, tmp_path / "run")
    smf.make_mesh(run.root, corners=["bowed", "bowed", bar, bar])
    audio = smf.load(smf.train_rnn(run.root)).voice(rate=RATE).render(RATE, pitch=63, timbre=1)
    assert note_level(audio, 63 + 12 * np.log2(2.76), RATE) > note_level(audio, 75, RATE) + 40


def test_each_strike_of_a_bowed_note_is_another_take(notes_run):
    def course(seed):
        voice = smf.load(notes_run.model).voice(seed, rate=RATE)
        voice.note_on(120)
        return cents_off(voice.render(RATE, pitch=63, timbre=BOWED), 63)

    assert np.abs(course(0) - course(1)).mean() > 3


def test_notes_have_no_network_and_an_onnx_export_says_so(notes_run, tmp_path, capsys):
    assert notes_run.records()["rnn"].results["steps"] == 0
    smf.export_model(notes_run.model, tmp_path / "notes.onnx")
    assert "no network" in capsys.readouterr().err


def test_a_library_reaches_all_88_keys_and_its_release_noise_is_played(tmp_path):
    folder, random = tmp_path / "in", np.random.default_rng(0)
    for pitch in 57, 60, 63:
        save(folder / f"note-{pitch}.wav", recordings.note("struck", pitch, 100, seconds=1), RATE)
    save(
        folder / "key-release.wav",
        0.003 * random.standard_normal(RATE // 2) * np.geomspace(1, 0.01, RATE // 2),
        RATE,
    )
    settings = {"explore.candidates": 8, "model.spread": 0.5}
    smf.prepare(folder, root := tmp_path / "run", pitch="21:108", preset="smoke", settings=settings)
    for stage in smf.train_gan, smf.explore, smf.make_mesh, smf.train_rnn:
        stage(root)
    assert "is played when a key is let go" in Run(root).manifest.read_text()
    for pitch, louder in (21, 0), (108, 1):
        made = Player(smf.load(root), RATE, Keys(), channels=2)
        held, let_go = after(made, 0.8, (ON, pitch, 100)), after(made, 1, (OFF, pitch, 0))
        assert note_level(held[:, 0], pitch, RATE) > note_level(held[:, 0], pitch + 6, RATE) + 20
        assert levels(held[:, louder], 0.8) - levels(held[:, 1 - louder], 0.8) == pytest.approx(4.7, abs=0.3)
        assert not let_go[-4800:].any()
    made = Player(smf.load(root), RATE, Keys())
    held, let_go = after(made, 0.8, (ON, 60, 100)), after(made, 0.3, (OFF, 60, 0))
    assert levels(let_go, 0.05)[4] == pytest.approx(
        levels(held, 0.05)[0] - 55, abs=8
    )  # a damper alone leaves -75
    assert share_above(let_go[9600:], 12_000) > -5


def test_a_folder_outside_the_run_is_refused_as_a_corner(notes_run, tmp_path):
    with pytest.raises(smf.SmfError, match="not among the run's recordings"):
        smf.make_mesh(notes_run.root, corners=["bowed", "bowed", tmp_path, tmp_path])


def test_clicks_are_counted_and_breath_is_not():
    random, period = np.random.default_rng(0), 48.5
    tone = np.sin(2 * np.pi * np.arange(32_000) / period) + 0.01 * random.standard_normal(32_000)
    assert clicks_a_second(tone, period, 16_000) == 0
    for start, stop in pairwise(range(2000, 32_000, 4000)):
        tone[random.integers(start, stop - 500)] += 0.3
    assert clicks_a_second(tone, period, 16_000) == pytest.approx(3.7, abs=0.1)
