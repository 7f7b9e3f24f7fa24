import numpy as np
import pytest
import soundfile
from helpers import command, noise, save

import smf
from smf.audio.bands import band_levels, flutter
from smf.audio.stft import inner_stft
from smf.gram import takes
from smf.gram.spectral import rhythm_strength

SMALL = {"filters": 8, "iterations": 3}


def ticks(seconds=3, period=4800):
    time = np.arange(round(seconds * 16000))
    return noise(seconds=seconds) * (0.05 + 2 * np.exp(-(time % period) / 300))


def take_of(source, folder, rate=16000, **options):
    smf.make_texture(save(folder / "in.wav", source, rate), folder / "out.wav", force=True, **options)
    return soundfile.read(folder / "out.wav")


@pytest.mark.parametrize(("method", "filters", "iterations"), [("gram", 48, 80), ("ri", 24, 140)])
def test_a_take_has_the_sources_colour_level_and_movement_but_is_new(tmp_path, method, filters, iterations):
    gusts = np.convolve(np.random.default_rng(0).random(16000) < 3e-4, np.exp(-np.arange(1500) / 300))
    source = noise(200, 3000, 1) * (0.3 + gusts[:16000])
    take, _ = take_of(source, tmp_path, method=method, filters=filters, iterations=iterations)
    ours, theirs = np.abs(inner_stft(np.stack([take, source])))
    assert np.abs(band_levels(ours) - band_levels(theirs)).mean() < 1.5
    assert take.std() == pytest.approx(source.std(), rel=0.05)
    assert flutter(ours) > 0.5 * flutter(theirs)
    assert abs(np.corrcoef(take, source)[0, 1]) < 0.3


def test_a_beat_is_found_and_kept(tmp_path):
    assert (rhythm_strength(ticks(), 16000), rhythm_strength(noise(seconds=3), 16000)) == (1, 0)
    envelope = np.log(take_of(ticks(), tmp_path, filters=64, iterations=100)[0].reshape(-1, 160).std(1))
    likeness = {lag: np.corrcoef(envelope[lag:], envelope[:-lag])[0, 1] for lag in range(20, 50)}
    assert max(likeness, key=likeness.get) == 30
    assert likeness[30] - likeness[45] > 0.5


def test_one_seed_gives_one_take(tmp_path):
    first, again, other = (take_of(noise(seconds=1), tmp_path, seed=seed, **SMALL)[0] for seed in (1, 1, 2))
    assert (first == again).all() and abs(np.corrcoef(first, other)[0, 1]) < 0.1


@pytest.mark.parametrize("method", ["gram", "ri"])
def test_stereo_keeps_its_rate_balance_and_width(tmp_path, method):
    source = np.stack([noise(), 0.4 * noise() + 0.2 * noise(seed=1)], axis=1)
    take, rate = take_of(source, tmp_path, 22050, method=method, seconds=1.0, **SMALL)
    assert (rate, take.shape) == (16000, (16000, 2))
    smf.make_texture(tmp_path / "in.wav", tmp_path / "own.wav", method=method, rate="input", **SMALL)
    take, rate = soundfile.read(tmp_path / "own.wav")
    assert (rate, take.shape) == (22050, source.shape)
    np.testing.assert_allclose(np.cov(take.T), np.cov(source.T), rtol=0.1)


@pytest.mark.parametrize(("method", "seconds"), [("gram", 0.777), ("ri", 0.777), ("gram", 2.9)])
def test_a_loop_has_no_seam_even_when_joined_from_pieces(tmp_path, monkeypatch, method, seconds):
    monkeypatch.setattr(takes, "LONGEST_SAMPLES", 16000)
    take, _ = take_of(noise(30, 150), tmp_path, method=method, seconds=seconds, loop=True, **SMALL)
    assert len(take) == round(seconds * 16000)
    bends = np.abs(np.diff(np.r_[take, take[:2]], 2))
    assert bends.max() < 7 * bends.std() + bends.mean()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.zeros(16000), {}, "silent"),
        (noise(seconds=0.2), {}, "0.51 s or more"),
        (noise(), {"method": "wavenet"}, "gram or ri"),
        (noise(), {"method": "ri", "diversity_weight": 1}, "belongs to --method gram"),
        (noise(), {"iterations": 0}, "--iterations cannot be '0'"),
        (noise(), {"seconds": -1}, "above 0"),
        (noise(), {"accelerator": "tpu"}, "auto or cpu"),
    ],
)
def test_bad_requests_are_explained(tmp_path, source, options, message):
    with pytest.raises(smf.SmfError, match=message):
        take_of(source, tmp_path, **options)
    assert not (tmp_path / "out.wav").exists()


def test_the_command_writes_a_short_take_and_its_picture(tmp_path):
    save(tmp_path / "in.flac", noise())
    done = command(
        "texture",
        "in.flac",
        "-o",
        "a.wav",
        "--seconds",
        0.1,
        "--filters",
        4,
        "--iterations",
        2,
        "--plot",
        cwd=tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert soundfile.info(tmp_path / "a.wav").frames == 1600
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
