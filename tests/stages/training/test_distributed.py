import socket
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from helpers import command

import smf
from smf.stages.training.cluster import Cluster, find_cluster

SHORT = ["--preset", "smoke", "--accelerator", "cpu", "--set", "gan.steps=10", "--set", "rnn.steps=20"]


@pytest.mark.parametrize("kind", ["band", "image", "rnn"])
def test_ranks_share_weights_but_not_batches(pitched_run, tmp_path, kind):
    subprocess.run(
        [sys.executable, Path(__file__).with_name("ranks.py"), pitched_run.root, tmp_path, kind],
        check=True,
        timeout=300,
    )
    start, first, second = (torch.load(tmp_path / name) for name in ("start.pt", "rank0.pt", "rank1.pt"))
    assert all(torch.equal(first["weights"][name], second["weights"][name]) for name in start)
    assert not any(
        torch.equal(first["weights"][name], start[name]) for name in start if name.endswith("weight")
    )
    data = "feedback" if kind == "rnn" else "spectrogram"
    assert not torch.equal(first["batch"][data], second["batch"][data])
    assert first["count"] == 12 == torch.load(tmp_path / "checkpoint.pt")["global_step"]
    assert len(list(tmp_path.glob("csv/*"))) == len(list(tmp_path.glob("tensorboard/events*"))) == 1


def test_two_processes_complete_a_build(notes, tmp_path):
    done = command("build", notes, tmp_path, *SHORT, "--devices", 2, "--set", "gan.kind=image")
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("== prepare") == 1
    assert smf.info(tmp_path)["notes"]["steps"] == 20


def test_two_nodes_complete_a_build_through_torchrun(notes, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    launch = [
        sys.executable,
        "-m",
        "torch.distributed.run",
        "--nnodes=2",
        "--master-addr=127.0.0.1",
        f"--master-port={port}",
    ]
    build = ["-m", "smf", "build", notes, tmp_path, *SHORT, "--nodes", "2"]
    nodes = [
        subprocess.Popen([*launch, f"--node-rank={rank}", *build], stderr=subprocess.PIPE, text=True)
        for rank in (0, 1)
    ]
    try:
        messages = [node.communicate(timeout=300)[1] for node in nodes]
    finally:
        for node in nodes:
            node.terminate()
    assert [node.returncode for node in nodes] == [0, 0], messages
    assert ["The model is" in each for each in messages] == [True, False]
    assert smf.info(tmp_path)["stages"]["evaluate"]["status"] == "done"


def test_only_sruns_tasks_count_as_a_cluster(monkeypatch):
    for name, value in {"SLURM_NTASKS": "8", "SLURM_PROCID": "5"}.items():
        monkeypatch.setenv(name, value)
    assert find_cluster() is None
    for name, value in {"SLURM_STEP_NUM_TASKS": "8", "SLURM_STEP_NUM_NODES": "2"}.items():
        monkeypatch.setenv(name, value)
    assert find_cluster() == Cluster(rank=5, size=8, nodes=2, slurm=True)
