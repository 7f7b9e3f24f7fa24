"""The benchmarks still run. Their sizes here are tiny, and no time is judged."""

import importlib
import re
from pathlib import Path

import distant
import keys
import likeness
import loops
import numpy as np
import pytest

import smf

SCRIPTS = sorted(path.stem for path in (Path(__file__).parents[1] / "benchmarks").glob("*.py"))
EXTRAS = {"jack", "pghipy", "dawdreamer", "minihost"}


def numbers(text):
    return [float(each) for each in re.findall(r"\d+\.\d+", text)]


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
