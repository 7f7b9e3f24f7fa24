"""The benchmarks still run. Their sizes here are tiny, and no time is judged."""

import importlib
import re
import shutil
from functools import partial
from pathlib import Path

import ablation
import augmentation
import brass_or_reed
import browser
import builds
import clocks
import distant
import keys
import likeness
import long_take
import loops
import numpy as np
import output_stage
import paper
import playing
import plugins
import pytest
import recordings
import scaling
import speed
import textures
import timing
import training
import verdict
from helpers import copy_run, needs, noise, save, tone

import smf
from smf.engine.native import WASM_BUILDS
from smf.stages.prepare.dataset import Dataset

SCRIPTS = sorted(path.stem for path in (Path(__file__).parents[1] / "benchmarks").glob("*.py"))
EXTRAS = {"jack", "pghipy", "dawdreamer", "minihost"}


def numbers(text):
    return [float(each) for each in re.findall(r"\d+\.\d+", text)]


@pytest.fixture(autouse=True)
def one_round(monkeypatch):
    def once(*contenders, rounds=None):
        return timing.median_seconds(*contenders, rounds=1)

    for module in browser, clocks, output_stage, playing, textures, training:
        monkeypatch.setattr(module, "median_seconds", once)
    monkeypatch.setattr(browser, "ROUNDS", 1)


def table(capsys):
    """The numbers of each row that has any."""
    return [row for row in map(numbers, capsys.readouterr().out.splitlines()) if row]


@pytest.mark.parametrize("name", SCRIPTS)
def test_each_finds_what_it_imports_and_says_what_it_is(name):
    try:
        assert importlib.import_module(name).__doc__
    except ModuleNotFoundError as error:
        if error.name not in EXTRAS:
            raise
        pytest.skip(f"needs {error.name}")


def test_keys_gives_a_row_for_each_model(capsys):
    keys.main("bells", keys=2, seconds=1)
    _, peer, ours = capsys.readouterr().out.splitlines()
    assert peer.startswith("| piano") and ours.startswith("| bells") and len(numbers(ours)) == 3


def test_distant_gives_each_modes_cost(monkeypatch):
    monkeypatch.setattr(distant, "COUNT", 1)
    assert len(numbers(distant.cost("footsteps", 48_000, 1))) == 7


def test_loops_finds_the_step_in_a_plain_cut():
    swell = np.random.default_rng(0).normal(size=6 * loops.RATE) * np.geomspace(0.1, 1, 6 * loops.RATE)
    assert loops.largest_steps(swell, True)[1] > 15 > 5 > loops.largest_steps(swell, False)[1]


def test_loops_gives_three_spans_of_three_kinds(monkeypatch, tmp_path):
    monkeypatch.setattr(loops, "SEEDS", 1)
    assert len(numbers(loops.row(*loops.SOUNDS["cello"], tmp_path))) == 18


def test_likeness_of_notes_tells_another_instrument_from_another_strike():
    model = smf.load("grand")
    first, second = (likeness.strike(model, 60, velocity) for velocity in (100, 104))
    other = likeness.strike(smf.load("bells"), 60, 100)
    assert likeness.note_errors(first, second, 60)[0] < 2 < likeness.note_errors(first, other, 60)[0]


def test_likeness_gives_a_row_for_an_instrument(notes_run, instruments, tmp_path, capsys):
    for pitch in 60, 63:
        shutil.copy(instruments / "bowed" / f"{pitch}-120.flac", tmp_path)
    (tmp_path / "labels.csv").write_text("file,pitch,velocity\n60-120.flac,60,120\n63-120.flac,63,120")
    likeness.notes(notes_run.model, tmp_path)
    assert [len(row) for row in table(capsys)] == [8]


def test_speeds_rows_each_have_a_ratio(pitched_run):
    rows = [playing.one_voice(16), playing.steadiness(16), playing.int8_cost(pitched_run.root, 1)]
    rows += [training.step(16, 1), *output_stage.rows(), *speed.starting(rounds=1)]
    assert len(rows) == 9 and all(numbers(result) for _, result in rows)


@needs("node")
def test_browser_times_node_and_chromium(page, tmp_path, monkeypatch):
    monkeypatch.setattr(browser, "SIZES", [(16, 1)])
    monkeypatch.setattr(browser, "_RATE", 8000)
    rows = (
        browser.chord("Node", browser.in_node, "outdoors", WASM_BUILDS),
        *browser.in_chromium(page, tmp_path),
    )
    assert [len(numbers(result)) for _, result in rows] == [2] * 6


def test_inversion_is_beside_its_peer(tmp_path):
    pytest.importorskip("pghipy")
    save(tmp_path / "a.wav", noise())
    assert len(numbers(importlib.import_module("inversion").row(tmp_path)[1])) == 4


def test_textures_times_both_methods():
    assert "× conv1d" in textures.gram(2, 1) and "× conv2d" in textures.ri(1)


def test_scaling_compares_both_jobs(tmp_path, capsys):
    save(tmp_path / "a.wav", noise(seconds=1.2))
    scaling.main(tmp_path, "weather", seconds=1)
    assert [len(row) for row in table(capsys)] == [4, 4]


def test_long_take_finds_its_notes(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(long_take, "PLAYED", [(key, 90) for key in (60, 62, 64)])
    long_take.measure(tmp_path, 1)
    assert "3 of 3 notes, and 0 false" in capsys.readouterr().out


def test_builds_gives_each_stages_time(instruments, capsys):
    builds.main([str(instruments / "struck"), "--preset", "smoke", "--set", "explore.candidates=8"])
    assert re.search(r"this: 1.00× .* mesh \d+ s", capsys.readouterr().out)


def test_verdict_gives_a_row_for_a_run(notes_run, capsys):
    verdict.main(str(notes_run.root))
    (row,) = table(capsys)
    assert len(row) >= 4


def test_clocks_compares_hits_and_machines(kit_run, tmp_path, capsys):
    copy_run(kit_run, tmp_path / "run")
    kit = Path(kit_run.settings().dataset.sources[0])
    clocks.hits(tmp_path, *(kit / name for name in list(recordings.DRUMS)[:4]))
    assert [len(row) for row in table(capsys)] == [6] * 4
    clocks.machines("outdoors", *[save(tmp_path / "a.wav", recordings.ticking(0.3, 5), recordings.RATE)] * 4)
    assert all(row[1] > 0.5 > row[0] for row in table(capsys))
    clocks.speed(kit_run.model, "36")
    assert [len(row) for row in table(capsys)] == [2]


def test_ablation_takes_out_each_part_of_a_note(instruments, tmp_path, monkeypatch, capsys):
    for name in "bowed", "struck":
        (folder := tmp_path / "in" / name).mkdir(parents=True)
        rows = [f"{pitch}-120.flac,{pitch},120" for pitch in (60, 63)]
        (folder / "labels.csv").write_text("\n".join(["file,pitch,velocity", *rows]))
        for row in rows:
            shutil.copy(instruments / name / row.partition(",")[0], folder)
    monkeypatch.setattr(smf, "prepare", partial(smf.prepare, preset="smoke"))
    monkeypatch.setattr(ablation, "UNTIMED", ablation.UNTIMED | {"gan.steps": 2})
    monkeypatch.setattr(ablation, "STEPS", [0, 1])
    ablation.notes(tmp_path, tmp_path / "in", "60:63")
    assert [len(row) for row in table(capsys)] == [5] * 5


def test_the_parts_that_ablate_and_augment_a_texture(contour_run, tmp_path, monkeypatch):
    """The whole of each is several builds."""
    monkeypatch.setattr(ablation, "SECONDS", 1)
    played, plain = (ablation.texture(name, contour_run, 0, 1) for name in ("nothing", "gru"))
    assert played.shape == plain.shape and played.std() == pytest.approx(plain.std(), rel=0.7)
    with ablation.corners_only():
        batches = ablation.SequenceBatches(contour_run, contour_run.settings().rnn)
    assert set(np.unique(batches.batch(0, 0)["positions"])) == {0, 1}
    augmentation.lend_real_carriers(run := copy_run(contour_run, tmp_path / "run"), Dataset(contour_run))
    assert len(Dataset(run, synthetic=True).clips) == len(Dataset(run).clips)


def test_the_papers_figures_of_a_model(tmp_path, monkeypatch):
    """The rest need hours of training."""
    monkeypatch.setattr(paper, "STEPS", paper.STEPS[:1])
    (_, steps), (_, glide) = paper.figure_3(smf.load("trumpinet"), tmp_path)
    assert "at worst" in steps and numbers(glide)[0] < 30 and (tmp_path / "arpeggio.png").exists()
    dark, bright = (brass_or_reed.features(tone(69, slope=slope), 69) for slope in (2.5, 0.7))
    assert bright[6] > dark[6] + 10


def test_plugins_tells_two_sounds_apart():
    first, second = (np.stack([noise(low=low)] * 2, 1) for low in (100, 2000))
    assert plugins.compared([(first, first, 48_000)]).startswith("0.000 dB")
    assert numbers(plugins.compared([(first, second, 48_000)]))[0] > 1
