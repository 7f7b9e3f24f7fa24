"""The report's `likeness`: does the model sound like its recordings?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.folder import Run
from smf.run.settings import Config
from smf.stages.mesh.store import Mesh
from smf.stages.report import remarks, verdict
from smf.stages.report.advice import Adviser
from smf.stages.report.faults import Fault
from smf.stages.report.hearing import differences, hear
from smf.stages.report.matching import Matcher
from smf.stages.report.pairs import Figures, Pair, make_pairs, scales
from smf.stages.report.tracing import Tracer
from smf.support.parallel import thread_map


@dataclass(frozen=True)
class Likeness:
    figures: dict[str, Any]
    pairs: list[Pair]  # as in the figures
    furthest: Pair  # of those that are judged
    traced: dict[str, np.ndarray]  # its sound after each stage


def measure_likeness(
    run: Run, config: Config, model: Model, mesh: Mesh, matcher: Matcher, faults: Sequence[Fault] = ()
) -> Likeness:
    """`faults` are those that the rest of the report has found."""
    recordings, comparison, pairs = matcher.recordings, matcher.recordings.comparison, make_pairs(matcher)
    rows = list(thread_map(lambda pair: {"model": pair.figures} | scales(pair, recordings), pairs))
    judged = [pair for pair in pairs if pair.judged]
    overall = {
        who: _overall([row[who] for pair, row in zip(pairs, rows, strict=True) if pair.judged])
        for who in rows[0]
    }

    tracer = Tracer(run, config, recordings.kind, mesh)
    traced = {pair: tracer.sounds(pair) for pair in judged}

    def after(stage: str) -> float:
        apart = (
            differences(hear(traced[pair][stage], comparison), pair.heard, comparison) for pair in judged
        )
        return _rms([each["distance"] for each in apart])

    figures = _by_aspect(overall)
    stages = dict(zip(verdict.STAGES, thread_map(after, verdict.STAGES[:-1]), strict=False))
    stages["gru"] = figures["distance"]["model"]
    furthest = max(judged, key=lambda pair: pair.figures["distance"])
    adviser, distance = Adviser(run, config, recordings.kind), figures["distance"]
    ruling = verdict.judge(distance, stages, faults, matcher, adviser)
    figures = {
        **ruling,
        "summary": verdict.summary(ruling["verdict"], ruling["reasons"], distance, furthest, comparison),
        "trial": bool(adviser.real_build),
        "remarks": [
            remarks.on_corners(matcher, pairs, not config.mesh.corners),
            *remarks.on_trial(adviser, ruling["advice"]),
        ],
        "limits": {"good": verdict.GOOD, "poor": verdict.POOR},
        **figures,
        "stages": stages,
        "pairs": [_describe(pair, model, _by_aspect(row)) for pair, row in zip(pairs, rows, strict=True)],
    }
    return Likeness(figures, pairs, furthest, traced[furthest] | {"gru": furthest.played})


def _describe(pair: Pair, model: Model, figures: dict[str, Any]) -> dict[str, Any]:
    return {
        "recording": pair.part.clip.file,
        "stretch": pair.stretch,
        "seconds": pair.seconds,
        "controls": at_position(model.controls, pair.position),
        "velocity": pair.part.clip.velocity,
        "verdict": verdict.grade(figures["distance"]) if pair.judged else None,
        **figures,
    }


def _overall(rows: list[Figures | None]) -> Figures | None:
    known = [row for row in rows if row]
    return {name: _rms([row[name] for row in known]) for name in known[0]} if known else None


def _rms(values: list[float]) -> float:
    """Unlike the mean, it does not let three good corners hide a bad one."""
    return float(np.sqrt(np.mean(np.square(values))))


def _by_aspect(rows: dict[str, Any]) -> dict[str, Any]:
    return {name: {who: row and row[name] for who, row in rows.items()} for name in rows["model"]}
