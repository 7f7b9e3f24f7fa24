"""Commands that replace work are killed at random moments.

Each runs in a fork that dies at its nth change to the file system. The stages are quick stand-ins that
write as the real ones do, which makes a kill cheap. tests/stages/training kills the real ones.
"""

import itertools
import os
import random
import shutil
import signal
import sys
import threading
from pathlib import Path

import pytest

import smf
from smf.engine import model_file
from smf.pipeline import execution
from smf.pipeline.plan import make_plan
from smf.run.folder import Run
from smf.run.history import kept_runs
from smf.run.stages import STAGES, Stage
from smf.support.files import write_bytes, write_json

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

RELEASED = Path(__file__).parents[1] / "fixtures" / "run-v2-textures"
CHANGES = {"os.rename", "os.link", "os.remove", "os.mkdir", "os.rmdir", "os.utime"}
KILLS = 8
COMMANDS = {
    "build": lambda run, sounds: smf.build(sounds, run, seed=5),
    "prepare": lambda run, sounds: smf.prepare(sounds, run),
    "augment": lambda run, _: smf.augment(run, takes=1),
    "train-gan": lambda run, _: smf.train_gan(run, seed=5),
    "explore": lambda run, _: smf.explore(run, seed=5),
    "mesh": lambda run, _: smf.make_mesh(run, corners=[3, 2, 1, 0]),
    "train-rnn": lambda run, _: smf.train_rnn(run, seed=5),
    "evaluate": lambda run, _: smf.evaluate(run, seed=5),
    "restore": lambda run, _: smf.restore(run, 1),
}


def stand_in(run, stage, config, _):
    released, mark = Run(RELEASED), config.model_dump_json().encode()
    if stage in run.training:
        write_bytes(run.training[stage].checkpoint, mark)
        write_json(run.training[stage].progress, {"step": 1, "share": 1, "seconds": 1})
    else:
        for top in filter(Path.exists, released.paths([stage])):
            for path in filter(Path.is_file, (top, *top.glob("*"))):
                write_bytes(run.root / path.relative_to(RELEASED), path.read_bytes())
    if stage == Stage.RNN:
        titles = model_file.Titles(f"seeds {config.gan.seed} {config.rnn.seed}", tuple("abcd"), "")
        write_bytes(
            run.model, model_file.without_network(16_000, smf.load("weather").controls, titles.sections())
        )
    return released.records()[stage].results


@pytest.fixture
def start(tmp_path, monkeypatch):
    """A released run, whose model has been replaced once."""
    monkeypatch.setattr(execution, "_run_stage", stand_in)
    monkeypatch.setattr(execution, "_checked_plan", make_plan)
    monkeypatch.setattr(execution, "_restore_mesh_sounds", lambda *_: None)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # which guards against a power cut, not a kill
    run = Run(shutil.copytree(RELEASED, tmp_path / "start"))
    smf.train_rnn(run.root, seed=1)
    smf.evaluate(run.root)
    return run


def killed_at(moment, command):
    """Returns the number of changes that it made, if it got to its end."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        changes, me = itertools.count(), threading.get_ident()

        def watch(event, arguments):
            is_change = event in CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
            if is_change and threading.get_ident() == me and next(changes) == moment:
                os.kill(os.getpid(), signal.SIGKILL)

        try:
            sys.addaudithook(watch)
            command()
            os.write(writer, str(next(changes)).encode())
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader) as pipe:
        count = pipe.read()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == (0 if count else -signal.SIGKILL)
    return int(count or 0)


def work(run):
    """The record, and every file that it speaks of."""
    files = (path for top in (*run.paths(STAGES), run.model) for path in (top, *top.rglob("*")))
    contents = {path.relative_to(run.root): path.read_bytes() for path in files if path.is_file()}
    return run.records(), run.settings(), contents


def trained(run):
    """Its networks with the records of all that they came from, and its model."""
    records, _, contents = work(run)
    weights = [
        contents.get(path.relative_to(run.root))
        for path in (run.gan.checkpoint, run.rnn.checkpoint, run.model)
    ]
    return [records.get(stage) for stage in STAGES[:-1]], weights


@pytest.mark.parametrize("name", COMMANDS)
def test_no_kill_loses_trained_weights(start, textures, tmp_path, name):
    chance, before, earlier = random.Random(name), trained(start), work(kept_runs(start)[1])

    def copy(label):
        run = Run(shutil.copytree(start.root, tmp_path / label, copy_function=os.link))
        return run, lambda: COMMANDS[name](run.root, textures)

    unharmed, command = copy("unharmed")
    changes = killed_at(None, command)
    assert work(unharmed)[0] != work(start)[0]
    for moment in chance.sample(range(changes), KILLS):
        run, command = copy(str(moment))
        assert not killed_at(moment, command)
        if run.aside.exists():
            killed_at(chance.randrange(40), command)  # while it puts things back
        smf.info(run.root)
        assert before in map(trained, (run, *kept_runs(run).values())), moment
        assert all(run.has_result(stage) for stage, record in run.records().items() if record.done), moment

        command()
        assert trained(run)[1] == trained(unharmed)[1] and run.settings() == unharmed.settings(), moment
        assert kept_runs(run).keys() == kept_runs(unharmed).keys(), moment
        assert before in map(trained, (run, *kept_runs(run).values())), moment
        assert work(kept_runs(run)[1]) == earlier, moment
        assert not [path for path in run.root.rglob(".*") if path.name != ".lock"], moment
        assert not run.status.exists()
