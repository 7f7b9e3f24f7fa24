"""How a run's build has gone: what was found, the work in hand, the verdict, and its models."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from smf.app.advice import reword
from smf.run.folder import Run
from smf.run.history import list_models
from smf.run.stages import Stage
from smf.run.status import read_status
from smf.stages.report.closing import is_outdated, readdressed
from smf.support.files import read_json


def of_run(run: Run, inside: Callable[[Path], Path]) -> dict[str, Any]:
    """`inside` refuses a link that leads out of the run."""
    inside(run.status)
    records = run.records()
    dataset, begun = records.get(Stage.DATASET), records.keys() - {Stage.DATASET}
    hits = dataset.results.get("hits") if dataset and dataset.done else None
    return {
        "pitch_off": bool(dataset and dataset.inputs.get("pitch") == "off"),
        "hits": hits and [name for name, _ in hits],  # those on keys, or None for another kind
        "status": read_status(run),
        "preset": run.preset(),
        "unfinished": any(not records[stage].done for stage in begun - {Stage.REPORT}),
        "previews": {
            stage: sorted(
                int(path.stem[5:]) for path in folder.sound(0).parent.glob("step_" + "[0-9]" * 7 + ".wav")
            )
            for stage, folder in run.training.items()
        },
        "verdict": _verdict(inside(run.report), Run(run.root.resolve()))
        if run.is_done(Stage.REPORT)
        else None,
        "models": [
            {key: model[key] for key in ("number", "current", "finished", "preset", "names", "verdict")}
            | {"playable": bool(model["model"])}
            for model in list_models(run)
        ],
    }


def earlier_model(run: Run, number: int) -> Path | None:
    paths = (model["model"] for model in list_models(run) if model["number"] == number)
    return next(map(Path, filter(None, paths)), None)


def _verdict(path: Path, run: Run) -> dict[str, Any] | None:
    """Its commands are for `run`. A report of an early release has only warnings."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        report = read_json(path)
        likeness = report.get("likeness") or {}
        verdict: dict[str, Any] = {
            "word": likeness.get("verdict"),
            "summary": likeness.get("summary"),
            "advice": (advice := likeness.get("advice")) and readdressed(advice, run),
            "remarks": [readdressed(remark, run) for remark in likeness.get("remarks", [])],
            "warnings": [readdressed(warning, run) for warning in report["warnings"]],
            "trial": bool(likeness.get("trial")),
            "outdated": is_outdated(report),
        }
        said = verdict["summary"], verdict["advice"], *verdict["remarks"], *verdict["warnings"]
        return verdict | {"worded": [reword(sentence) for sentence in said if sentence]}
    return None
