"""A model with a texture's contour, as it is played, against its recordings."""

import io
import json
from functools import cache
from io import BytesIO
from itertools import pairwise

import numpy as np
import pytest
import recordings
import soundfile
from helpers import command, copy_run, save
from recordings import RATE, colour, levels, share_above, width
from scipy.signal import resample_poly
from scipy.stats import kurtosis

import smf
from smf.app.contents import Contents
from smf.engine.player import Keys, Player
from smf.run.folder import Run
from smf.sounds.textures.contour import Contour, apply_contour
from smf.sounds.textures.flattening import flatten_texture
from smf.stages.prepare.dataset import Dataset

CORNERS = {"crackle": (0, 0), "surf": (1, 0), "wide": (0, 1), "narrow": (1, 1)}


@cache
def played(run, name, seconds=12, seed=0, rate=RATE, life=1):
    x, y = CORNERS[name]
    return smf.load(run.model).voice(seed, rate=rate, channels=2).render(seconds * rate, x=x, y=y, life=life)


def recorded(name):
    audio, rate = recordings.places()[name]
    return resample_poly(audio, RATE // rate, 1).reshape(len(audio) * RATE // rate, -1)


@pytest.mark.parametrize("name", CORNERS)
def test_each_corner_has_its_recordings_colour_and_width(contour_run, name):
    audio, top = played(contour_run, name), 7000 if name == "narrow" else 17_000
    assert np.abs(colour(audio[:, 0], top=top) - colour(recorded(name)[:, 0], top=top)).mean() < 0.7
    assert width(audio) == pytest.approx(0.5 * (name == "wide"), abs=0.04)
    assert 0.03 < audio.std() < 0.07


def test_a_crackle_keeps_its_peaks_and_a_steady_sound_gets_no_stray_ones(contour_run):
    def crest(audio):
        return 20 * np.log10(np.abs(audio).max() / audio.std())

    crackle = played(contour_run, "crackle")
    # So brief a training softens it by 5 or 6 dB. Rounded off at 0.8, it would lose 11.
    assert -8 < crest(crackle) - crest(recorded("crackle")) < 3 and np.abs(crackle).max() > 1
    assert all(np.abs(played(contour_run, name)).max() < 1 for name in ("surf", "wide", "narrow"))


def test_a_mono_recording_at_16_khz_gets_no_width_and_no_top(contour_run):
    audio = played(contour_run, "narrow")
    assert (audio[:, 0] == audio[:, 1]).all() and share_above(audio[:, 0], 8400) < -40
    # So brief a training leaves stray peaks, and rounding those off spreads them.
    unrounded = [each for each in audio[:, 0].reshape(-1, RATE // 5) if np.abs(each).max() < 0.5]
    assert len(unrounded) > 5 and max(share_above(each, 8400) for each in unrounded) < -70


def test_surf_swells_as_its_recording_does_until_life_is_0(contour_run):
    # Half a minute holds too few swells to show their depth.
    alive = levels(played(contour_run, "surf", 120)[:, 0], 0.25).std()
    assert alive == pytest.approx(levels(recorded("surf")[:, 0], 0.25).std(), rel=0.3)
    for still in played(contour_run, "surf", life=0), played(contour_run, "wide"):
        beds = np.median(np.abs(still[:, 0]).reshape(-1, RATE // 4), axis=1)  # the level between events
        assert np.std(20 * np.log10(beds)) < 1.5


def test_seeds_never_swell_together_nothing_loops_and_minutes_hold_their_level(contour_run):
    contour = Dataset(contour_run).contours[list(Dataset(contour_run).rows_by_file()).index("surf.flac")]
    carriers = 0.05 * np.random.default_rng(0).standard_normal((300 * 16_000, 2), dtype=np.float32)
    first, second = (apply_contour(carriers, contour, seed)[:, 0] for seed in (0, 1))
    assert np.ptp(levels(first, 60)) < 3 and np.abs(first).max() < 1
    one, other = levels(first, 0.25), levels(second, 0.25)
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.3
    assert max(np.corrcoef(one[lag:], one[:-lag])[0, 1] for lag in range(40, 600)) < 0.5


def test_a_crackle_stays_in_the_carrier_and_a_swell_in_the_contour():
    carriers, contours = zip(
        *(flatten_texture([recorded(name)], 21_000) for name in ("crackle", "surf")), strict=True
    )
    crackle, surf = (passages[0] for passages in carriers)
    assert kurtosis(crackle) > 20 and kurtosis(surf) < 0.3
    assert levels(surf, 0.25, 16_000).std() < 0.5
    depths = [np.linalg.norm(contour.motion[:, 20]) for contour in contours]
    assert depths[0] < 1 and depths[1] == pytest.approx(8 / 2**0.5, rel=0.15)


def test_the_gan_gives_events_to_the_crackle_alone(contour_run):
    crackle, wide = (
        soundfile.read(BytesIO(Contents(contour_run.root).cell([0, column], True)))[0] for column in (0, 20)
    )
    assert len(crackle) > 5 * RATE and share_above(crackle, 10_000) > -15
    assert kurtosis(crackle) > 2 + kurtosis(wide[:, 0])


def test_candidates_are_heard_whole_and_keep_their_swells(contour_run):
    files = map(Contents(contour_run.root).candidate, range(12))
    sounds = [soundfile.read(io.BytesIO(wav), always_2d=True) for wav in files]
    assert {rate for _, rate in sounds} == {RATE} and min(len(audio) for audio, _ in sounds) > 5 * RATE
    assert max(levels(audio[:, 0], 0.25).std() for audio, _ in sounds[4:]) > 2  # these were never recorded


def test_the_played_colour_changes_evenly_along_an_edge(contour_run):
    voice = smf.load(contour_run.model).voice(rate=RATE)
    colours = [colour(voice.render(2 * RATE, x=1, y=y, life=0), top=7000) for y in np.linspace(0, 1, 6)]
    steps = [np.abs(a - b).mean() for a, b in pairwise(colours)]
    assert max(steps) / sum(steps) < 0.35
    assert 0.2 < json.loads(contour_run.report.read_text())["played"]["largest_step"] < 0.45


@pytest.mark.parametrize("rate", [44_100, 96_000])
def test_other_rates_have_the_same_colour(contour_run, rate):
    other, usual = (colour(played(contour_run, "wide", 3, rate=each)[:, 0], each) for each in (rate, RATE))
    assert np.abs(other - usual).mean() < 0.2


@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000])
def test_one_seed_gives_one_sound_whatever_the_blocks(contour_run, rate):
    model, x = smf.load(contour_run.model), np.linspace(0, 1, 5000)
    whole = model.voice(3, rate=rate, channels=2).render(5000, x=x, y=0.8)
    voice, cuts = model.voice(3, rate=rate, channels=2), [0, 1, 2, 50, 383, 384, 4479, 5000]
    np.testing.assert_array_equal(
        np.concatenate([voice.render(b - a, x=x[a:b], y=0.8) for a, b in pairwise(cuts)]), whole
    )

    def keyed(block):
        player, parts = Player(model, rate, Keys(release=0.011), channels=2), []
        for velocity in 100, 0, 90:
            player.midi(0x90, 60, velocity)
            parts += [player.render(block) for _ in range(1332 // block)]
        return np.concatenate(parts)

    np.testing.assert_array_equal(keyed(1), keyed(333))


def test_a_step_is_heard_within_10_ms_and_does_not_click(contour_run):
    voice = smf.load(contour_run.model).voice(rate=RATE)
    bright, dull = [], []
    for _ in range(20):
        dull.append(voice.render(4800, x=1, y=1, life=0))
        bright.append(voice.render(4800, x=0))
    rough = np.abs(np.diff(bright, 2)).mean(0)
    assert (
        rough[:24].mean() < 0.15 * rough[2400:].mean() and rough[432:480].mean() > 0.5 * rough[2400:].mean()
    )
    assert (
        np.abs(np.array(bright + dull)[:, :960]).max() < 1.3 * np.abs(np.array(bright + dull)[:, 960:]).max()
    )


def test_a_reset_player_repeats_itself_and_is_under_3_ms_late(contour_run):
    player, takes = Player(smf.load(contour_run.model), 44_100, Keys(), 5, channels=2), []
    for _ in range(2):
        player.midi(0x90, 60, 100)
        takes.append(player.render(3000))
        player.reset(5)
    np.testing.assert_array_equal(*takes)
    assert 0 < player.latency() < 0.003 * 44_100 and not player.render(100).any()


def test_render_is_narrow_and_mono_unless_asked_and_says_so(contour_run, tmp_path):
    done = command("render", contour_run.model, "-o", tmp_path / "a.wav", "--seconds", 1)
    assert "--rate 48000 --channels 2" in done.stderr
    assert soundfile.read(tmp_path / "a.wav")[0].shape == (16_000,)
    smf.render(contour_run.model, tmp_path / "b.wav", at={"x": 0, "y": 1}, seconds=1, rate=RATE, channels=2)
    np.testing.assert_allclose(
        soundfile.read(tmp_path / "b.wav")[0], played(contour_run, "wide")[:RATE], atol=1e-6
    )


def test_the_model_carries_its_names_and_a_new_title_retrains_nothing(contour_run, tmp_path):
    model = smf.load(contour_run.model)
    assert (model.title, model.corners, model.credits) == ("places", tuple(CORNERS), "Generated noise (CC0)")
    run = copy_run(contour_run, tmp_path / "run")
    trained = run.rnn.checkpoint.stat().st_mtime_ns
    smf.train_rnn(run.root, settings={"model.title": "Zoë's Beach"})
    assert smf.load(run.model).title == "Zoë's Beach" and run.rnn.checkpoint.stat().st_mtime_ns == trained


def test_synthetic_takes_are_carriers(contour_run, tmp_path):
    run = copy_run(contour_run, tmp_path / "run")
    smf.augment(run.root, takes=1)
    takes = Dataset(run, synthetic=True)
    surf = takes.audio[takes.rows_by_file()["surf.flac#take1"][0]]
    assert surf.std() == pytest.approx(
        Dataset(run).audio[Dataset(run).rows_by_file()["surf.flac"]].std(), rel=0.1
    )
    assert share_above(surf, 4000, 16_000) == pytest.approx(-3, abs=1)


@pytest.mark.parametrize("other", ["silent", "inverted"])
def test_a_dead_or_inverted_channel_is_not_width(tmp_path, other):
    sound = recorded("surf")[: 2 * RATE, 0]
    save(tmp_path / "in" / "a.wav", np.stack([sound, -sound * (other == "inverted")], axis=1), RATE)
    smf.prepare(tmp_path / "in", tmp_path / "run", pitch="off")
    assert not Contour.unpack(Dataset(Run(tmp_path / "run")).contours[0]).width.any()


def test_a_codecs_cut_off_is_found():
    spectrum = np.fft.rfft(recorded("wide")[: 2 * RATE], axis=0)
    spectrum[2 * 11_000 :] *= 1e-4
    _, contour = flatten_texture([np.fft.irfft(spectrum, axis=0)], 22_800)
    assert contour.top[0] == pytest.approx(11_000, abs=200)
