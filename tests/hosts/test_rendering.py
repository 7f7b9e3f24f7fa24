import tracemalloc

import levelled
import numpy as np
import pytest
import soundfile

import smf
from smf.audio.limiting import Limiter
from smf.hosts.curve_files import read_curves
from smf.support.files import shipped


def test_a_curve_has_lines_steps_and_gaps(tmp_path):
    (tmp_path / "c.csv").write_text("time,pitch,timbre\n1,60,0\n2,62,\n2,C5,\n3,72,1\n")
    curves, times = read_curves(tmp_path / "c.csv"), np.array([0, 1.5, 2, 9])
    assert curves["pitch"].at(times).tolist() == [60, 61, 72, 72]
    assert curves["timbre"].at(times).tolist() == [0, 0.25, 0.5, 1]


def test_a_file_holds_what_the_voice_plays(model_path, tmp_path):
    (tmp_path / "c.csv").write_text("time,pitch,gain\n0,60,1\n2,72,0\n")
    smf.render(
        model_path, tmp_path / "a.flac", curve=tmp_path / "c.csv", at={"timbre": 1, "gain": 0.5}, seed=3
    )
    ramp = np.arange(32000) / 16000 / 2
    expected = (
        smf.load(model_path).voice(3).render(32000, pitch=60 + 12 * ramp, timbre=1, gain=(1 - ramp) / 2)
    )
    np.testing.assert_allclose(soundfile.read(tmp_path / "a.flac")[0], expected, atol=1e-6)


def test_another_rate_keeps_the_length(model_path, tmp_path):
    smf.render(model_path, tmp_path / "a.wav", seconds=2.5, rate=44100)
    assert soundfile.info(tmp_path / "a.wav").frames == 110_250


def test_the_limiter_does_not_depend_on_blocks_and_keeps_the_balance():
    audio = np.random.default_rng(0).uniform(-0.99, 0.99, (9000, 2)).astype(np.float32)
    audio[[0, 4000, 4100, -1], 0] = 3, -1.01, 2, 1.5
    whole, cut = (np.concatenate([*Limiter(16000, 2)(np.array_split(audio, parts))]) for parts in (1, 77))
    np.testing.assert_allclose(cut, whole, atol=1e-6)
    np.testing.assert_array_equal(whole[700:3300], audio[700:3300])
    assert abs(whole).max() < 1 and whole[4100, 1] == pytest.approx(0.49 * audio[4100, 1])


def test_memory_does_not_grow_with_length(model_path, tmp_path):
    peaks = []
    for seconds in 3, 30:
        tracemalloc.start()
        smf.render(model_path, tmp_path / f"{seconds}.wav", seconds=seconds, rate=48000)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_an_output_is_replaced_only_by_force(model_path, tmp_path):
    (tmp_path / "a.wav").write_text("mine")
    with pytest.raises(smf.SmfError, match="--force"):
        smf.render(model_path, tmp_path / "a.wav")
    assert (tmp_path / "a.wav").read_text() == "mine"
    assert smf.render(model_path, tmp_path / "a.wav", seconds=0.5, force=True) == 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seconds": 0}, "above 0"),
        ({"seconds": 1e9}, "at most"),
        ({"rate": 1}, "rate"),
        ({"seed": -1}, "seed"),
        ({"temperature": -1}, "temperature"),
        ({"curve": shipped("data") / "glide.csv"}, "glide.csv: pitch=76"),
    ],
)
def test_bad_options_write_nothing(model_path, tmp_path, options, message):
    with pytest.raises(smf.SmfError, match=message):
        smf.render(model_path, tmp_path / "a.wav", **options)
    assert not (tmp_path / "a.wav").exists()


def test_time_may_not_run_backwards(tmp_path):
    (tmp_path / "c.csv").write_text("time,pitch\n2,60\n1,62\n")
    with pytest.raises(smf.SmfError, match="line 3"):
        read_curves(tmp_path / "c.csv")


def test_a_long_curve_takes_little_more_memory_than_its_numbers(tmp_path):
    (tmp_path / "c.csv").write_text("time,x\n" + "".join(f"{row},1\n" for row in range(30_000)))
    tracemalloc.start()
    curve = read_curves(tmp_path / "c.csv")["x"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert curve.times.tolist() == list(range(30_000)) and peak < 2_000_000


@levelled.one_and_three
def test_named_controls_are_set_and_follow_curves_in_their_own_units(tmp_path, count):
    values = levelled.place(count)
    (tmp_path / "a.csv").write_text(f"time,RPM\n0,{values.pop('rpm')}\n1,1000\n1,8000\n2,8000\n")
    smf.render(levelled.model(count), tmp_path / "a.wav", at=values, curve=tmp_path / "a.csv")
    first, second = np.split(soundfile.read(tmp_path / "a.wav")[0], 2)
    assert first.std() == levelled.level(count)
    assert second[800:].std() == levelled.level(count, rpm=8000, **values)
