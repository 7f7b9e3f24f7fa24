"""A texture's cycle and tones: found, taken out, and played again."""

import numpy as np
import pytest
import recordings
import soxr
from helpers import save
from recordings import RATE, engine, peak_hertz, ticking

import smf
from smf.audio.reading import scan
from smf.run.folder import Run
from smf.sounds.machines.motion import listen
from smf.sounds.machines.separating import separate
from smf.sounds.patterns import Blend
from smf.sounds.textures.contour import apply_contour
from smf.sounds.textures.flattening import flatten_texture
from smf.stages.report.character import losses

SMALL = {"gan.steps": 5, "explore.candidates": 8, "rnn.steps": 100, "rnn.layers": 1, "mesh.takes": 1}
TIMES = np.arange(4 * RATE) / RATE


@pytest.fixture
def take_of(tmp_path):
    def take(audio):
        save(tmp_path / "sound.wav", audio, RATE, subtype="FLOAT")
        return scan(tmp_path / "sound.wav")

    return take


def taken_apart(take):
    rest, pattern = separate(take, listen(take, {}))
    return flatten_texture(rest, take.highest_hz)[1].pack(), pattern.pack()[None]


def played(contour, *patterns, seconds=6):
    """(samples, channels) with noise for a carrier, so that all else comes from the patterns."""
    noise = np.random.default_rng(1).normal(0, 0.05, (seconds * 16_000, 2))
    return apply_contour(noise, contour, 0, 4, Blend.of(patterns))


def hum(*hertz):
    tones = np.sin(2 * np.pi * np.outer(TIMES, hertz)) @ (0.2 / np.arange(1, len(hertz) + 1))
    return tones + 0.003 * np.random.default_rng(0).standard_normal(len(TIMES))


@pytest.mark.parametrize(("period", "seconds", "wander"), [(0.021, 3, 0), (0.3, 15, 0.05), (3.8, 24, 0)])
def test_a_cycle_is_found_with_its_wander(take_of, period, seconds, wander):
    motion = listen(take_of(ticking(period, seconds, wander)).as_note(), {})
    assert 1 / motion.hertz == pytest.approx(period, rel=0.02)
    assert motion.wander[0] == pytest.approx(wander, abs=0.02)
    assert "a cycle of" in str(motion)


@pytest.mark.parametrize("name", ["crackle", "wide", "sparse", "dense"])
def test_none_is_found_in_what_comes_at_random(take_of, name):
    if name in recordings.places():
        audio, rate = recordings.places()[name]
    else:
        audio, rate = recordings.drips(3 if name == "sparse" else 80, 900, 20), 16_000
    assert not listen(take_of(soxr.resample(audio, rate, RATE)), {})


def test_ticks_are_played_as_ticks_and_the_verdict_hears_when_they_are_not(take_of):
    recording = ticking(0.25, 6)
    contour, pattern = taken_apart(take_of(recording))
    ticks = played(contour, pattern)
    by_phase = np.sort(np.square(ticks[: 4 * RATE, 0]).reshape(16, 25, -1).mean((0, 2)))
    assert 10 * np.log10(by_phase[-1] / by_phase[5]) == pytest.approx(38, abs=4)
    assert ticks.std() == pytest.approx(0.05, rel=0.15)
    assert not list(losses(ticks, recording[:, None], is_hit=False))
    ((what, evidence, cap),) = losses(played(contour), recording[:, None], is_hit=False)
    assert (what, cap) == ("beat", "poor") and "0.25 s" in evidence


def test_tones_keep_their_pitch_level_and_purity_and_the_verdict_hears_when_they_do_not(take_of):
    recording = hum(220.3, 587.1, 9000)
    contour, pattern = taken_apart(take_of(recording))
    sound = played(contour, pattern, seconds=4)[:, 0]
    found = [peak_hertz(sound, low, high) for low, high in ((100, 400), (400, 800), (5000, 20_000))]
    assert found == pytest.approx([220.3, 587.1, 9000], abs=0.3)
    np.testing.assert_allclose(recordings.colour(sound), recordings.colour(recording), atol=2)
    assert not list(losses(sound[:, None], recording[:, None], is_hit=False))
    ((what, _, cap),) = losses(played(contour), recording[:, None], is_hit=False)
    assert (what, cap) == ("steady tones", "poor")


def test_a_buzz_keeps_its_pulses(take_of):
    pulses = np.exp(-(TIMES * 40 % 1) * 12) * np.sin(2 * np.pi * 600 * (TIMES % (1 / 40)))
    sound = played(*taken_apart(take_of(0.5 * pulses + hum(50) / 10)), seconds=2)[:, 0]
    by_phase = np.sort(np.square(sound[-RATE // 2 :]).reshape(20, 6, -1).mean((0, 2)))
    assert by_phase[-1] > 10 * by_phase[2] and round(peak_hertz(sound, 100)) in (560, 600, 640)


def test_between_two_machines_tones_glide_together_and_one_that_they_share_stays(take_of):
    (contour, low), (_, high) = (
        taken_apart(take_of(hum(base, 2 * base, 3 * base, 5000))) for base in (300, 432)
    )
    middle = played(contour, low, high, seconds=2)[:, 0]
    found = [peak_hertz(middle, *span) for span in ((200, 500), (550, 880), (890, 1400), (3000, 8000))]
    assert found == pytest.approx([360, 720, 1080, 5000], abs=1.5)


def test_one_sweep_gives_an_engine_whose_orders_follow_its_rpm(tmp_path, capsys):
    save(tmp_path / "in" / "sweep.wav", engine(np.linspace(1500, 4500, 7 * RATE)), RATE)
    (tmp_path / "in" / "sweep.csv").write_text("time,rpm\n0,1500\n7,4500\n")
    smf.prepare(tmp_path / "in", tmp_path / "run", controls="rpm", preset="smoke", settings=SMALL)
    assert "orders that follow rpm" in "".join(capsys.readouterr())
    for stage in smf.train_gan, smf.explore, smf.make_mesh, smf.train_rnn:
        stage(tmp_path / "run")
    model = smf.load(Run(tmp_path / "run").model)
    for rpm, speed in (1500, 1), (2345, 1), (4500, 1), (3000, 0.5):
        sound = model.voice(rate=RATE).render(RATE, rpm=rpm, speed=speed)
        assert peak_hertz(sound) == pytest.approx(speed * rpm / 30, abs=0.5)
        assert peak_hertz(sound, 1000) == pytest.approx(1510, abs=2)
    assert model.cycle(rpm=3000) == pytest.approx(25, rel=0.005)
    rpm = np.linspace(4400, 1600, RATE)
    locked = model.voice(rate=RATE).render(RATE, rpm=rpm) * np.exp(-2j * np.pi * np.cumsum(rpm) / 30 / RATE)
    assert 2 * abs(locked.mean()) ** 2 > 0.5 * np.square(np.abs(locked)).mean()
