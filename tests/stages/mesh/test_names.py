from concurrent.futures import ThreadPoolExecutor

import pytest
import recordings
from helpers import copy_run

import smf
from smf.errors import SmfError
from smf.pipeline.plan import make_plan
from smf.pipeline.request import make_request
from smf.sounds.sound import Clip
from smf.stages.explore.candidates import Candidates, pick_corners
from smf.stages.gan.stage import load_sampler
from smf.stages.mesh.corners import named_for, pad_names, rows_named
from smf.stages.mesh.mesh import Mesh, NodeSounds
from smf.stages.mesh.naming import name_corner
from smf.stages.prepare.dataset import Dataset
from smf.support.files import read_json, write_json


def names(run, *corners):
    config = run.settings()
    return pad_names(list(map(str, corners)), load_sampler(run.gan, config.gan, Dataset(run)), run, config)


def test_a_candidate_is_named_after_the_instrument_that_it_is_or_is_like(notes_run):
    assert names(notes_run, 0, 0, 1, 1) == ["bowed", "bowed", "struck", "struck"]
    assert names(notes_run, 2, 3, 4, "struck/") == ["like bowed", "like struck", "like bowed 2", "struck"]


def test_a_note_is_named_after_its_instrument_where_that_tells_the_ends_apart(notes_run):
    bowed, struck = ([f"{name}/{note}.flac" for note in ("60-40", "66-40")] for name in ("bowed", "struck"))
    assert names(notes_run, *bowed, *struck) == ["bowed", "bowed", "struck", "struck"]
    assert names(notes_run, *[bowed[0]] * 2, *[bowed[1]] * 2) == ["bowed/60-40"] * 2 + ["bowed/66-40"] * 2


def test_an_instrument_that_only_labels_name_can_be_a_corner(notes_run, tmp_path):
    run = renamed(notes_run, tmp_path / "run", "group", ["horn", "oboe"])
    corners = make_plan(
        run, make_request(["mesh"], {}, corners=["horn"] * 2 + ["oboe"] * 2)
    ).config.mesh.corners
    assert corners == ["horn/"] * 2 + ["oboe/"] * 2
    assert {Dataset(run).clips[row].file[:6] for row in rows_named("oboe/", Dataset(run))} == {"struck"}


def test_a_candidate_is_named_after_the_recording_that_it_is_or_is_like(contour_run):
    own = names(contour_run, 0, 1, 2, 3)
    assert sorted(own) == sorted(recordings.places())
    assert names(contour_run, 4) == [f"like {own[0]}"]


def renamed(run, folder, field, others):
    """A copy whose clips have other files or groups."""
    copy = copy_run(run, folder)
    index = read_json(copy.clips.index)
    new = dict(zip(dict.fromkeys(clip[field] for clip in index["clips"]), others, strict=True))
    write_json(
        copy.clips.index, index | {"clips": [clip | {field: new[clip[field]]} for clip in index["clips"]]}
    )
    return copy


@pytest.mark.parametrize(
    "groups", [["Sax (alto/tenor)", "Tpt. 1 [muted]"], ["a\\b/", "b.wav"], ["..", "like a 2"]]
)
def test_an_instrument_keeps_its_whole_name(notes_run, tmp_path, groups):
    run = renamed(notes_run, tmp_path / "run", "group", groups)
    assert names(run, 0, 1, 2) == [*groups, f"like {groups[0]}"]
    for name in groups:
        for called in name, f"like {name} 2":
            clips, is_exact = named_for(called, Dataset(run).clips)
            assert ({clip.group for clip in clips}, is_exact) == ({name}, called == name)


@pytest.mark.parametrize(
    "called",
    [
        {
            "fire/1.wav": "fire/1",
            "rain/1.wav": "rain/1",
            "v1.2/St. Ives": "St. Ives",
            "a\\b [3].WAV": "a\\b [3]",
        },
        {"rain.wav": "rain.wav", "rain.flac": "rain.flac", "a/sea.wav": "sea", "a/sea 2.wav": "sea 2"},
    ],
)
def test_each_recording_has_a_name_of_its_own_that_leads_back_to_it(contour_run, tmp_path, called):
    run = renamed(contour_run, tmp_path / "run", "file", called)
    assert names(run, *called) == list(called.values())
    given, clips = names(run, *range(12)), Dataset(run).clips
    assert len(set(given)) == 12 and sorted(given[:4]) == sorted(called.values())
    origins = [{clip.file for clip in named_for(name, clips)[0]} for name in given]
    assert origins == [{clip.file for clip in named_for(*names(run, each), clips)[0]} for each in range(12)]
    assert [{called[file] for file in files} for files in origins[:4]] == [{name} for name in given[:4]]


def test_a_name_that_an_earlier_release_cut_short_still_leads_back():
    clips = [Clip("1.wav", "sax (alto/tenor)", 60), Clip("2.wav", "oboe", 60)]
    assert named_for("tenor)", clips) == ({clips[0]}, True) and named_for("horn", clips) == (set(), False)


def test_a_typed_corner_is_found_whatever_its_name_holds(tmp_path):
    files = [
        "v1.2/wind",
        "v1/a.wav",
        "a.wav.flac",
        "a.wav",
        "b\\c.wav",
        "b/d.wav",
        "~old [1]/e.wav",
        "808/f.wav",
    ]
    typed = {"v1": "v1/", "a.wav": "a.wav", "b\\c": "b\\c.wav", "b\\d": "b/d.wav", "~old [1]": "~old [1]/"}
    assert {each: name_corner(each, 300, files, [str(tmp_path)]) for each in typed} == typed
    assert name_corner(str(tmp_path / "b" / "d.wav"), 300, files, [str(tmp_path)]) == "b/d.wav"  # it has gone
    with pytest.raises(SmfError, match=r"no candidate 808.* write 808/"):
        name_corner("808", 300, files, [str(tmp_path)])
    with pytest.raises(SmfError, match="was not found"):
        name_corner("~no such user", 300, files, [str(tmp_path)])


@pytest.mark.parametrize("recorded", [1, 3, 4])
def test_automatic_corners_of_textures_start_from_the_recordings(contour_run, monkeypatch, recorded):
    dataset = Dataset(contour_run)
    sampler = load_sampler(contour_run.gan, contour_run.settings().gan, dataset)
    assert sampler.recorded(dataset, 12) == 4
    monkeypatch.setattr(sampler, "recorded", lambda *_: recorded)
    picked = pick_corners(sampler, Candidates.load(contour_run.candidates), dataset)
    assert len(set(picked)) == 4 and set(picked) >= set(range(recorded))


def test_the_model_holds_the_names(contour_run, pitched_run):
    assert list(smf.load(contour_run.model).corners) == list(recordings.places())
    assert {name.split()[1] for name in pitched_run.records()["mesh"].results["names"]} <= {"dark", "bright"}


def test_the_mesh_is_loaded_once_for_all_nodes(contour_run, monkeypatch):
    loads, load = [], Mesh.load
    monkeypatch.setattr(Mesh, "load", lambda path: loads.append(path) or load(path))
    with ThreadPoolExecutor(4) as pool:
        clips = list(
            pool.map(
                NodeSounds(contour_run, Dataset(contour_run).kind).clip,
                [(step, step) for step in range(8)],
            )
        )
    assert len(loads) == 1 and len({each.tobytes() for each in clips}) == 8
