"""The verdict on finished runs, and how it ranks them beside another judge.

verdict.py RUN...              a row for each run. Nothing in a run is changed
verdict.py SCORES.csv RUN...   and the rank correlation with that table's `score` for each `run`, by its
                               folder's name. A lower score is nearer to the recordings
"""

import csv
import sys
from pathlib import Path
from typing import Any

from scipy.stats import spearmanr

import smf
from smf.run.folder import Run
from smf.run.shortfalls import has_collapsed
from smf.run.stages import Stage
from smf.stages.mesh.mesh import Mesh
from smf.stages.report.faults import Adviser, collapse, find_faults
from smf.stages.report.likeness import measure_likeness
from smf.stages.report.matching import Matcher
from smf.stages.report.recordings import Recordings
from smf.support.files import read_json


def likeness(run: Run) -> dict[str, Any]:
    """Faults are found in the figures of the run's own report, if that has a verdict."""
    config, model = run.settings(), smf.load(run.model)
    matcher = Matcher(run, model, Recordings(run, config.dataset), config.report.seed)
    adviser, names = Adviser(run, config, matcher.recordings.kind), [each.name for each in model.controls]
    faults = [collapse(adviser)] if has_collapsed(run, Stage.RNN) else []
    if run.report.is_file() and "likeness" in (report := read_json(run.report)):
        faults += find_faults(report, names, adviser)
    return measure_likeness(run, config, model, Mesh.load(run.mesh), matcher, faults).figures


def main(*paths: str) -> None:
    tables, distances = [path for path in paths if path.endswith(".csv")], {}
    print("| Run | Verdict | Recordings | GAN | Mesh | Model | Themselves | Each other | Lost by |")
    print("| --- " * 9 + "|")
    for path in (path for path in paths if path not in tables):
        figures, name = likeness(Run(path)), Path(path).name
        distances[name], *scales = figures["distance"].values()
        cells = ("" if each is None else f"{each:.2f}" for each in (*figures["stages"].values(), *scales))
        print(
            f"| {name} | {figures['verdict']} | {' | '.join(cells)} | {figures['stage'] or ''} |", flush=True
        )
    for table in tables:
        with Path(table).open(newline="", encoding="utf-8") as file:
            scores = {row["run"]: float(row["score"]) for row in csv.DictReader(file)}
        correlation = spearmanr([*distances.values()], [scores[name] for name in distances]).statistic
        print(f"Rank correlation with {table}, over {len(distances)} runs: {correlation:.2f}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
