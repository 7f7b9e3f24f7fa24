from concurrent.futures import ThreadPoolExecutor

import pytest
import recordings

import smf
from smf.stages.explore.candidates import pick_corners
from smf.stages.explore.store import Candidates
from smf.stages.gan.families import load_sampler
from smf.stages.mesh.nodes import NodeSounds
from smf.stages.mesh.pad_names import pad_names
from smf.stages.mesh.store import Mesh
from smf.stages.prepare.store import Dataset


def names(run, *corners):
    config = run.settings()
    return pad_names(
        list(map(str, corners)), load_sampler(run.gan, config.gan, Dataset(run).kind), run, config
    )


def test_a_candidate_is_named_after_the_instrument_that_it_is_or_is_like(notes_run):
    assert names(notes_run, 0, 0, 1, 1) == ["bowed", "bowed", "struck", "struck"]
    assert names(notes_run, 2, 3, 4, "struck/") == ["like bowed", "like struck", "like bowed 2", "struck"]


def test_a_candidate_is_named_after_the_recording_that_it_is_or_is_like(contour_run):
    own = names(contour_run, 0, 1, 2, 3)
    assert sorted(own) == sorted(recordings.places())
    assert names(contour_run, 4) == [f"like {own[0]}"]


@pytest.mark.parametrize("recorded", [1, 3, 4])
def test_automatic_corners_of_textures_start_from_the_recordings(contour_run, monkeypatch, recorded):
    dataset = Dataset(contour_run)
    sampler = load_sampler(contour_run.gan, contour_run.settings().gan, dataset.kind)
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
        clips = list(pool.map(NodeSounds(contour_run, Dataset(contour_run).kind).clip, range(8), range(8)))
    assert len(loads) == 1 and len({each.tobytes() for each in clips}) == 8
