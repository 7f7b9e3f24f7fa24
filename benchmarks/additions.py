"""What each of our additions to the paper is worth: python benchmarks/additions.py RUN gan|rnn

RUN is a finished, pitched `quick` build, and is left as it is. Each row turns one thing off in a copy, and
trains briefly with the same seed. Name rows after the part to run only those.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import smf
from smf.audio.bands import levels_of
from smf.audio.pitch import track
from smf.audio.reading import read
from smf.run.folder import Run
from smf.stages.explore.store import Candidates
from smf.stages.prepare.store import Dataset
from smf.stages.report.likeness import frechet_distance

STEPS = 2000

GAN_ROWS: dict[str, dict[str, Any]] = {
    "all": {},
    "untrained": {"gan.steps": 1},
    "encoder": {"gan.reconstruction": 0},
    "retuning": {"dataset.retune": False},
    "lending": {"dataset.recordings_per_pitch": 1},
    "clips": {"dataset.clips_per_file": 1},
    "rate": {"gan.learning_rate": 0.0008, "gan.rate_decay": False},
}
RNN_ROWS: dict[str, dict[str, Any]] = {
    "all": {},
    "scatter": {"rnn.scatter": 1},
    "phase-input": {"rnn.phase_harmonics": 0, "rnn.emphasis": 0.5},
    "phase-lock": {"mesh.phase_lock": False, "rnn.emphasis": 0.5},
    "input-noise": {"rnn.input_noise": 0},
    "emphasis": {"rnn.note_emphasis": 0},
    "taps": {"rnn.taps": 1},
    "control-harmonics": {"rnn.control_harmonics": 0},
    "smooth-start": {"rnn.smooth_start": False},
    "tail": {"rnn.note_tail": 0},
    "carried-state": {"rnn.chunks": 1},
    "rate": {"rnn.learning_rate": 0.0005, "rnn.rate_decay": False},
    "takes": {"mesh.takes": 1},
    "teacher-forcing": {"rnn.teacher_forcing": 0.9},
    "even-rule": {"mesh.rule": "neighbours"},
    "mesh": {"rnn.ends_only": True},
}


def gan_figures(run: Run, reference: Run) -> dict[str, float]:
    """The candidates of `run`, against the clips of `reference`."""
    candidates, pitches = Candidates.load(run.candidates), Dataset(run).kind.pitches
    heard = [
        np.median(track(read(run.candidate_sound(i)).excerpts[0])[0]) for i in range(len(candidates.classes))
    ]
    cents = 100 * np.abs(np.array(heard) - pitches.start - candidates.classes)
    return {
        "frechet": frechet_distance(levels_of(Dataset(reference).audio), candidates.levels),
        "median cents": float(np.median(cents)),
        "% within 50 cents": 100 * float(np.mean(cents < 50)),
    }


def rnn_figures(run: Run) -> dict[str, float]:
    report = json.loads(smf.evaluate(run.root).read_text(encoding="utf-8"))
    return {
        "band dB": report["model"]["band_difference_median_db"],
        "hiss dB": report["model"]["excess_noise_db"],
        "median cents": report["pitch"]["error_median_cents"],
        "worst cents": report["pitch"]["error_worst_cents"],
        "% agreement": 100 * report["classifier"]["agreement"] if report["classifier"] else np.nan,
        "unevenness": report["mesh"]["unevenness_after"],
    }


def measure(original: Run, part: str, changes: dict[str, Any]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        run = Run(shutil.copytree(original.root, Path(scratch) / "run"))
        settings = {f"{part}.steps": STEPS} | changes
        if part == "gan":
            smf.explore(run.root, settings=settings, force=True)
            return gan_figures(run, original)
        smf.train_rnn(run.root, settings=settings, force=True)
        return rnn_figures(run)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Run)
    parser.add_argument("part", choices=("gan", "rnn"))
    parser.add_argument("rows", nargs="*")
    given = parser.parse_args()
    table = GAN_ROWS if given.part == "gan" else RNN_ROWS
    for row in given.rows or table:
        figures = measure(given.run, given.part, table[row])
        print(f"{row:<18}", ", ".join(f"{name} {value:.3g}" for name, value in figures.items()), flush=True)
