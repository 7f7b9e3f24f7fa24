"""Hits, from the recordings to the sound that is played."""

import json

import numpy as np
import pytest
import recordings
from helpers import save
from recordings import DRUMS, RATE, knock, peak_hertz
from scipy.signal import hilbert

import smf
from smf.audio.reading import scan
from smf.run.folder import Run
from smf.sounds.hits.keys import choose_keys, drum_keys
from smf.sounds.hits.splitting import find_takes, is_one_event
from smf.stages.prepare.dataset import Dataset
from smf.stages.report.character import losses


def take_of(path, audio):
    save(path, audio, RATE, subtype="FLOAT")
    return scan(path)


def prepared(folder, **options):
    smf.prepare(folder, folder.with_name("run"), **options)
    return Dataset(Run(folder.with_name("run")))


def struck(run, velocity=110, key=None, seed=0, **controls):
    voice = smf.load(run.model).voice(seed, rate=RATE, channels=2)
    voice.note_on(velocity, key=key)
    return voice.render(RATE // 5, **controls)


def test_each_sound_is_on_general_midi_s_key_with_its_own_modes(kit_run):
    assert smf.load(kit_run.model).keys == {"kick": 36, "snare": 38, "hihat": 42, "tom": 47, "cowbell": 56}
    for name, hertz in DRUMS.items():
        sound = struck(kit_run, key=name)[:, 0]
        assert peak_hertz(sound) == pytest.approx(hertz, rel=0.03)
        assert peak_hertz(sound, 2 * hertz) == pytest.approx(2.7 * hertz, rel=0.03)


def test_a_strike_has_the_attack_and_decay_of_a_take_that_was_not_heard(kit_run):
    ours, real = (
        struck(kit_run, x=0, y=1)[: round(0.1 * RATE), 0],
        knock(500, 0.12, seed=9)[: round(0.1 * RATE)],
    )
    made, wanted = (
        20 * np.log10(np.abs(hilbert(sound / sound.std())).reshape(20, -1).mean(1)) for sound in (ours, real)
    )
    np.testing.assert_allclose(made[:-4], wanted[:-4], atol=1.5)
    assert not list(losses(ours[:, None], real[:, None], is_hit=True))
    assert [what for what, *_ in losses(real[::-1, None], real[:, None], is_hit=True)] == ["attack"]


def test_velocity_and_stereo_are_as_recorded(kit_run):
    soft, loud = (
        np.mean([struck(kit_run, velocity, "snare", seed).std() for seed in range(6)])
        for velocity in (40, 110)
    )
    assert 20 * np.log10(loud / soft) == pytest.approx(14, abs=1.5)
    left, right = struck(kit_run, key="tom").std(0)
    assert 20 * np.log10(left / right) == pytest.approx(12, abs=1)
    assert np.abs(struck(kit_run, 127, "kick")).max() < 1


def test_between_two_sounds_the_modes_glide(kit_run):
    pitches = [peak_hertz(struck(kit_run, x=x, y=1).mean(1)) for x in np.linspace(0, 1, 6)]
    assert pitches[0] == pytest.approx(500, rel=0.03) and pitches[-1] == pytest.approx(2000, rel=0.03)
    assert 1.25 < min(np.divide(pitches[1:], pitches[:-1])) < max(np.divide(pitches[1:], pitches[:-1])) < 1.4


def test_the_report_judges_each_corner_against_its_own_takes(kit_run):
    likeness = json.loads(kit_run.report.read_text())["likeness"]
    assert [pair["recording"].partition("/")[0] for pair in likeness["pairs"]] == list(DRUMS)[:4]
    assert likeness["verdict"] == "good"


def test_many_takes_in_a_file_are_found_at_their_onsets(tmp_path):
    starts, audio = [0.5, 1.1, 1.45, 2.4, 3.0], 1e-4 * np.random.default_rng(0).standard_normal(4 * RATE)
    for seed, start in enumerate(starts):
        audio[round(start * RATE) :][: RATE // 4] += knock(300, seed=seed, size=0.5 / 1.6**seed)
    take = take_of(tmp_path / "in" / "walk.wav", audio)
    assert [start for start, _ in find_takes(take)] == pytest.approx(starts, abs=0.003)
    assert not is_one_event(take)
    dataset = prepared(tmp_path / "in", kind="hits")
    velocities = [clip.velocity for clip in sorted(set(dataset.clips), key=lambda clip: clip.part)]
    assert (
        len(velocities) == 5
        and velocities == sorted(velocities, reverse=True)
        and velocities[0] > 2 * velocities[-1]
    )


def test_takes_of_30_ms_are_hits_and_their_names_tell_the_sounds_apart(tmp_path, capsys):
    for name in "glass_01", "glass_02", "Wood 1":
        take_of(tmp_path / "in" / f"{name}.wav", knock(3000 if "glass" in name else 700, 0.03))
    assert prepared(tmp_path / "in").kind.clock.keys == {"glass": 36, "wood": 37}
    assert "Hits, as 3 of 3 recordings are single short events" in "".join(capsys.readouterr())
    with pytest.raises(smf.SmfError, match="too short"):
        prepared(tmp_path / "in", kind="textures")


def test_a_map_gives_the_keys(tmp_path):
    for number, hertz in enumerate((300, 1000)):
        take_of(tmp_path / "in" / f"{number}.wav", knock(hertz, 0.03))
    (tmp_path / "in" / "kit.sfz").write_text("<region> sample=0.wav key=61\n<region> sample=1.wav key=75\n")
    assert sorted(prepared(tmp_path / "in").kind.clock.keys.values()) == [61, 75]


def test_struck_notes_and_textures_are_no_hits(tmp_path):
    for pitch in 60, 62:
        take_of(tmp_path / "in" / f"{pitch}.wav", recordings.note("struck", pitch, 100))
    assert prepared(tmp_path / "in").kind.pitches
    assert not is_one_event(take_of(tmp_path / "ticks.wav", recordings.ticking(0.4, 2)))


def test_a_kind_that_cannot_be_is_refused_with_its_cause(tmp_path):
    take_of(tmp_path / "in" / "a.wav", recordings.ticking(0.1, 1))
    for options, cause in (
        ({"kind": "hits", "pitch": "60:72"}, "disagree"),
        ({"kind": "hits", "preset": "paper"}, "needs dataset.contour"),
        ({"kind": "notes"}, "no range of steady pitches"),
        ({"kind": "drums"}, "'hits'"),
    ):
        with pytest.raises(smf.SmfError, match=cause):
            smf.prepare(tmp_path / "in", tmp_path / cause.strip("'"), **options)


def test_names_give_general_midi_s_keys():
    names = (
        "BassDrum",
        "hh_open",
        "HiHat Closed",
        "pedal hat",
        "Floor Tom",
        "ride bell",
        "tomato",
        "that",
        "stomp",
    )
    assert [drum_keys(name)[:1] for name in names] == [(36,), (46,), (42,), (44,), (43,), (53,), (), (), ()]
    keys, is_kit = choose_keys({"tom 1": 0, "tom 2": 0, "thing": 0, "clap": 0, "mapped": 36})
    assert keys == {"mapped": 36, "thing": 37, "clap": 39, "tom 2": 45, "tom 1": 47} and is_kit
    keys, is_kit = choose_keys({f"step {letter}": 0 for letter in "abcdefghijklmnopqr"})
    assert list(keys.values()) == list(range(36, 52)) and not is_kit
