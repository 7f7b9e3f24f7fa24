import os
import pickle
import socket
import subprocess
import sys
from pathlib import Path

import halves
import numpy as np
import pytest
import torch
from helpers import save
from recordings import RATE, ticking

import smf
from smf.run.folder import Run
from smf.run.settings import Hardware
from smf.stages.gan.stage import make_gan
from smf.stages.prepare.dataset import Dataset
from smf.stages.training.cluster import Cluster, find_cluster
from smf.stages.training.trainer import make_trainer, quiet_lightning
from smf.support.files import shipped

SHORT = ["--preset", "smoke", "--accelerator", "cpu", "--set", "gan.steps=10", "--set", "rnn.steps=20"]
SHORT += ["--pitch", "64:66", "--set", "explore.candidates=8"]
UNGUARDED = """import sys, smf
sounds, run = sys.argv[1:]
settings = {"dataset.partials": False, "rnn.steps": 20, "explore.candidates": 8}
smf.prepare(sounds, run, pitch="64:66", preset="smoke", settings=settings)
smf.train_gan(run, accelerator="cpu", settings={"gan.steps": 5})
smf.train_gan(run, accelerator="cpu", settings={"gan.steps": 10}, devices=2)
smf.make_mesh(run)
smf.train_rnn(run, accelerator="cpu", devices=2)
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def run_together(launches):
    """Each is a command and its variables. Returns what each said."""
    processes = [
        subprocess.Popen(arguments, env=os.environ | variables, stderr=subprocess.PIPE, text=True)
        for arguments, variables in launches
    ]
    try:
        messages = [each.communicate(timeout=300)[1] for each in processes]
    finally:
        for each in processes:
            each.terminate()
    assert not any(each.returncode for each in processes), messages
    return messages


def srun(tasks, rank):
    """The variables of `srun -n TASKS` on one node of a job that has two. None gives the tasks on a node."""
    values = {"NTASKS": tasks, "STEP_NUM_TASKS": tasks, "STEP_TASKS_PER_NODE": tasks, "NNODES": 2}
    values |= {
        "PROCID": rank,
        "LOCALID": rank,
        "NODEID": 0,
        "STEP_NUM_NODES": 1,
        "STEP_NODELIST": "127.0.0.1",
    }
    return {f"SLURM_{name}": str(value) for name, value in values.items()}


def test_sruns_tasks_share_weights_but_not_batches(pitched_run, tmp_path):
    script, port = (
        [sys.executable, Path(__file__).with_name("ranks.py"), pitched_run.root, tmp_path],
        free_port(),
    )
    run_together((script, srun(2, rank) | {"MASTER_PORT": str(port)}) for rank in (0, 1))
    for kind, data in {"band": "spectrogram", "image": "spectrogram", "rnn": "feedback"}.items():
        folder = tmp_path / kind
        first, second = (torch.load(folder / f"rank{rank}.pt") for rank in (0, 1))
        start, weights = first["start"], first["weights"]
        assert all(torch.equal(weights[name], second["weights"][name]) for name in start)
        assert not any(torch.equal(weights[name], start[name]) for name in start if name.endswith("weight"))
        assert not torch.equal(first["batch"][data], second["batch"][data])
        assert first["count"] == 12 == torch.load(folder / "checkpoint.pt")["global_step"]
        assert len(list(folder.glob("csv/*"))) == len(list(folder.glob("tensorboard/events*"))) == 1
    for rank in 0, 1:
        unbroken, resumed = (torch.load(tmp_path / name / f"rank{rank}.pt") for name in ("wide", "resumed"))
        assert resumed["count"] == 2 and resumed["weights"].keys() == unbroken["weights"].keys()
        assert all(torch.equal(each, resumed["weights"][name]) for name, each in unbroken["weights"].items())


@pytest.fixture
def machines_run(tmp_path):
    """With three controls, and as far as its mesh."""
    for corner in range(8):
        save(tmp_path / "in" / f"{corner}.wav", ticking(0.05 + 0.01 * corner, 2, seed=corner), RATE)
    settings = {"gan.steps": 1, "explore.candidates": 8, "mesh.fit_steps": 0, "mesh.rule": "none"}
    smf.prepare(tmp_path / "in", tmp_path / "run", pitch="off", preset="smoke", settings=settings)
    smf.train_gan(tmp_path / "run")
    smf.make_mesh(tmp_path / "run", corners=[f"{corner}.wav" for corner in range(8)])
    return Run(tmp_path / "run")


def test_two_processes_match_one_with_the_whole_batch(
    contour_run, notes_run, kit_run, machines_run, pitched_run, tmp_path
):
    assert Dataset(machines_run).patterns.size
    jobs = [(run, "quick") for run in (contour_run, notes_run, kit_run, machines_run)]
    others = sorted({path.stem for path in shipped("configs").glob("*.yaml")} - {"quick"})
    jobs += [(pitched_run if preset.startswith("paper") else contour_run, preset) for preset in others]
    script = [sys.executable, halves.__file__, tmp_path, *(f"{run.root}:{preset}" for run, preset in jobs)]
    port = {"MASTER_PORT": str(free_port())}
    run_together((script, srun(2, rank) | port) for rank in (0, 1))
    for number, (run, preset) in enumerate(jobs):
        for name, module in halves.modules(run, preset).items():
            start, folder = halves.weights(module), tmp_path / f"{number}-{name}"
            first, second = (torch.load(folder.with_suffix(f".{rank}")) for rank in (0, 1))
            alone = halves.trained(halves.with_both_halves(module, name), name, folder / "alone")
            assert torch.equal(first, second)
            # One half alone ends 0.5 or more of the way's length from here.
            assert (first - alone).norm() < 0.02 * (alone - start).norm(), (run.root.name, preset, name)


def test_two_processes_train_from_a_script_with_no_main_guard(notes, tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    (message,) = run_together([([sys.executable, tmp_path / "script.py", notes, tmp_path / "run"], {})])
    assert message.count("== prepare") == 1 and "Nothing to do" not in message
    assert smf.info(tmp_path / "run")["notes"]["steps"] == 20
    # Processes that resumed with the same Adam tensors would each count a step in them.
    states = torch.load(tmp_path / "run/gan/checkpoint.pt")["optimizer_states"]
    assert "Resuming at step 5" in message
    assert [max(each["step"] for each in state.values()) for state in states] == [10, 10]


def test_gpus_without_nccl_use_gloo(monkeypatch):
    monkeypatch.setattr("smf.stages.training.trainer.uses_cuda", lambda _: True)
    for has_nccl, backend in (False, "gloo"), (True, "nccl"):
        monkeypatch.setattr(torch.distributed, "is_nccl_available", lambda has_nccl=has_nccl: has_nccl)
        with quiet_lightning():
            assert make_trainer(Hardware("cpu", 2), logger=False).strategy.process_group_backend == backend


def test_every_gan_can_be_sent_to_a_spawned_process(pitched_run, contour_run, notes_run):
    for run, kind in (
        (pitched_run, "band"),
        (pitched_run, "image"),
        (contour_run, "band"),
        (notes_run, "band"),
    ):
        settings = run.settings().gan.model_copy(update={"kind": kind})
        module = make_gan(settings, Dataset(run), Dataset(run, synthetic=True))
        sent = pickle.loads(pickle.dumps(module))
        np.testing.assert_equal(sent.batches.batch(3, 1), module.batches.batch(3, 1))


def test_two_nodes_complete_a_build_through_torchrun(notes, tmp_path):
    launch = [
        sys.executable,
        "-m",
        "torch.distributed.run",
        "--nnodes=2",
        "--master-addr=127.0.0.1",
        f"--master-port={free_port()}",
    ]
    build = ["-m", "smf", "build", notes, tmp_path, *SHORT, "--nodes", "2", "--set", "gan.kind=image"]
    messages = run_together(([*launch, f"--node-rank={rank}", *build], {}) for rank in (0, 1))
    assert ["The model is" in each for each in messages] == [True, False]
    assert smf.info(tmp_path)["stages"]["evaluate"]["status"] == "done"


def test_only_sruns_tasks_count_as_a_cluster(monkeypatch):
    for name, value in {"SLURM_NTASKS": "8", "SLURM_PROCID": "5"}.items():
        monkeypatch.setenv(name, value)
    assert find_cluster() is None
    for name, value in {"SLURM_STEP_NUM_TASKS": "8", "SLURM_STEP_NUM_NODES": "2"}.items():
        monkeypatch.setenv(name, value)
    assert find_cluster() == Cluster(rank=5, size=8, nodes=2, slurm=True)
    monkeypatch.setenv("SLURM_STEP_TASKS_PER_NODE", "4(x2)")
    assert find_cluster().size == 8
    monkeypatch.setenv("SLURM_STEP_TASKS_PER_NODE", "5,3")
    with pytest.raises(smf.SmfError, match=r"unevenly.*--ntasks-per-node"):
        find_cluster()
