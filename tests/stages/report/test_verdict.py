"""What caps a verdict, and whether its advice can be pasted."""

import copy
import shlex
from types import SimpleNamespace

import pytest
from helpers import copy_run
from typer.main import get_command

import smf
from smf.app.overview import of_run
from smf.cli import building
from smf.pipeline.plan import make_plan
from smf.pipeline.request import make_request
from smf.run import config as configuration
from smf.run.folder import Run
from smf.run.shortfalls import shortfalls
from smf.run.stages import STAGES, Stage
from smf.sounds.textures.statistics import TextureComparison
from smf.stages.prepare.dataset import Dataset
from smf.stages.report import verdict
from smf.stages.report.closing import closing_lines
from smf.stages.report.faults import Adviser, as_warnings, collapse, find_faults
from smf.support.files import read_json, write_json

HEALTHY = {
    "dataset": {},
    "gan": {"variety_db": 4, "real_variety_db": 5},
    "model": {
        "level_lowest_dbfs": -21,
        "level_highest_dbfs": -19,
        "band_difference_median_db": 1,
        "control_contrast_db": [0, 6],
    },
    "pitch": {
        "aperiodicity_median": 0.01,
        "error_median_cents": 1,
        "error_worst_cents": 5,
        "clicks_worst_per_second": 0,
        "clicks_worst_at": [64, 1],
    },
}


def adviser_of(run, preset="quick"):
    """As if the run had been built with that preset."""
    return Adviser(run, run.settings().model_copy(update={"preset": preset}), Dataset(run).kind)


def judged(adviser, model, others=0.9, faults=(), before=0.05):
    """`before` is the distance after each stage but the last."""
    distance = {"model": model, "itself": 0.2, "others": others}
    stages = dict.fromkeys(verdict.STAGES, before) | {"gru": model}
    ruling = verdict.judge(distance, stages, faults, None, adviser)
    furthest = SimpleNamespace(figures={"distance": 0}, stretch="original")
    words = verdict.summary(ruling["verdict"], ruling["reasons"], distance, furthest, TextureComparison())
    return SimpleNamespace(**ruling, summary=words)


@pytest.mark.parametrize(
    ("section", "figure", "value", "words", "cap"),
    [
        ("gan", "variety_db", 0.5, "GAN has collapsed", "fair"),
        ("model", "level_lowest_dbfs", -70, "silent", "poor"),
        ("model", "level_lowest_dbfs", -35, "level is uneven", "fair"),
        ("model", "band_difference_median_db", 8, "noisy", "fair"),
        ("model", "control_contrast_db", [5, 0.2], "timbre control does little", "good"),
        ("pitch", "aperiodicity_median", 0.5, "noisy", "fair"),
        ("pitch", "error_worst_cents", 1200, "out of tune", "fair"),
        ("pitch", "error_median_cents", 1034, "out of tune", "poor"),
        ("pitch", "clicks_worst_per_second", 4, "clicks", "fair"),
    ],
)
def test_each_fault_is_warned_of_and_a_serious_one_caps_the_verdict(
    pitched_run, section, figure, value, words, cap
):
    figures, adviser = copy.deepcopy(HEALTHY), adviser_of(pitched_run)
    assert not list(find_faults(figures, ["pitch", "timbre"], adviser))
    figures[section][figure] = value
    (fault,) = find_faults(figures, ["pitch", "timbre"], adviser)
    first, again = as_warnings([fault, fault], "")
    assert words in again and first == f"{again} {fault.advice}" and ": smf " in fault.advice

    near, far = (judged(adviser, each, faults=[fault]) for each in (0.1, 0.9))
    headline = near.summary.partition(". ")[0]
    assert (near.verdict, far.verdict) == (cap, "poor") and headline.startswith(f"{cap.title()}:")
    assert (words in headline) == (words in far.summary) == (near.advice == fault.advice) == (cap != "good")


def test_the_gravest_fault_gives_the_advice(pitched_run):
    figures, adviser = copy.deepcopy(HEALTHY), adviser_of(pitched_run)
    figures["gan"]["variety_db"] = 0
    ruling = judged(
        adviser, 0.4, faults=[*find_faults(figures, ["pitch", "timbre"], adviser), collapse(adviser)]
    )
    assert (ruling.verdict, ruling.stage) == ("poor", "gru")
    assert "because its training ended in a collapse and the GAN has collapsed." in ruling.summary


@pytest.mark.parametrize(("others", "word"), [(None, "good"), (0.3, "good"), (0.254, "fair"), (0.1, "fair")])
def test_a_model_as_far_as_its_recordings_are_from_each_other_is_not_good(pitched_run, others, word):
    ruling = judged(adviser_of(pitched_run), 0.25, others)
    assert ruling.verdict == word and ruling.stage == (None if word == "good" else "gru")
    assert ("as far from its recordings as they are from each other" in ruling.summary) == (word == "fair")
    assert "is 0.25, where 0 is the same sound" in ruling.summary


def test_recordings_that_are_all_but_the_same_are_not_blamed_on_training(pitched_run):
    assert "too alike" in judged(adviser_of(pitched_run), 0.25, 0.1, before=0.24).advice


def test_a_distance_is_not_rounded_across_a_limit(pitched_run):
    ruling = judged(adviser_of(pitched_run), 0.3321)
    assert ruling.verdict == "fair" and "is 0.3321," in ruling.summary


@pytest.fixture
def paste(monkeypatch):
    """Gives the plan of the command that ends some advice, as the command line reads it."""
    plans, command = [], get_command(building.app)

    def build(source, run, pitch, kind, controls, corners, augment, **options):
        plans.append(make_plan(Run(run), make_request(STAGES, options, source, pitch, corners, kind=kind)))

    def plan_of(advice):
        command.main(shlex.split(advice.partition(": smf ")[2]), standalone_mode=False)
        return plans.pop()

    monkeypatch.setattr(smf, "build", build)
    return plan_of


@pytest.mark.parametrize("hours", [0, 2])
def test_advice_can_be_pasted_and_changes_what_it_says(pitched_run, tmp_path, paste, hours):
    run = copy_run(pitched_run, tmp_path / "Zoë's run (2)")
    write_json(run.rnn.progress, run.rnn.read_progress() | {"seconds": hours * 3600})
    adviser, files = adviser_of(run), ["dark/64.wav", "dark/74.wav", "bright/64.wav", "bright/74.wav"]
    assert ("--force" in adviser.another_seed()) == bool(hours)
    for advice, first in (
        (adviser.more_training(Stage.GAN), Stage.GAN),
        (adviser.more_training(Stage.RNN), Stage.RNN),
        (adviser.another_seed(), Stage.RNN),
        (adviser.recorded_corners(files), Stage.MESH),
        (adviser.for_recordings(), Stage.DATASET),
    ):
        assert paste(advice).todo == list(STAGES[STAGES.index(first) :])
    assert paste(adviser_of(run, "smoke").more_training(Stage.RNN)).config.preset == "quick"

    record = run.records()[Stage.RNN]
    record.results["collapsed"] = True
    run.record(Stage.RNN, record)
    assert paste(*shortfalls(run)).config.rnn.learning_rate < run.settings().rnn.learning_rate


@pytest.mark.parametrize(
    ("preset", "settings"),
    [
        ("paper", {}),
        ("quick", {"gan.kind": "image"}),
        ("standard", {"gan.reconstruction": 0}),
        ("smoke", {"dataset.contour": False}),
    ],
)
def test_the_advice_for_a_run_with_no_contour_gives_it_one(run_copy, paste, preset, settings):
    config = configuration.resolve(
        None, preset, None, settings | {"dataset.sources": run_copy.settings().dataset.sources}
    )
    configuration.save(run_copy.config, config)
    assert paste(Adviser(run_copy, config, Dataset(run_copy).kind).for_recordings()).config.dataset.contour


def test_whole_notes_that_are_out_of_tune_may_be_textures(notes_run, paste):
    advice, stage = adviser_of(notes_run).for_wrong_notes()
    assert (paste(advice).config.dataset.pitch, stage) == ("off", "recordings")


def test_a_trial_says_so_and_names_its_corners(notes_run, contour_run, pitched_run):
    said = "\n".join(closing_lines(read_json(notes_run.report), notes_run))
    assert "are: bowed at timbre 0; struck at timbre 1." in said and "only a trial build" in said
    assert said.count(f"For a real build: smf build {notes_run} --preset quick") == 1
    assert "crackle at x 0, y 0; surf at x 1, y 0;" in contour_run.report_page.read_text(encoding="utf-8")
    assert "picked automatically: like " in read_json(pitched_run.report)["likeness"]["remarks"][0]


def test_the_commands_follow_a_run_that_has_moved(run_copy):
    shown = of_run(run_copy, lambda path: path)["verdict"]
    for lines in closing_lines(read_json(run_copy.report), run_copy), [shown["advice"], *shown["warnings"]]:
        commands = [shlex.split(each.partition(": smf ")[2]) for each in lines if ": smf " in each]
        assert {words[1] for words in commands} == {str(run_copy.root)}


def test_a_verdict_of_an_earlier_release_is_shown_as_one(run_copy):
    likeness = {"verdict": "good", "summary": "Good: as it was.", "stage": None, "advice": None}
    write_json(run_copy.report, {"likeness": likeness, "warnings": ["The GAN has collapsed."]})
    summary, caution = closing_lines(read_json(run_copy.report), run_copy)
    assert summary == "Good: as it was." and caution.endswith(f"smf evaluate {run_copy}")
    shown = of_run(run_copy, lambda path: path)["verdict"]
    assert shown["outdated"] and (shown["word"], shown["warnings"]) == ("good", ["The GAN has collapsed."])
