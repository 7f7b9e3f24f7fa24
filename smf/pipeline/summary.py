"""What `smf info` says about a run or a model."""

from itertools import product
from pathlib import Path
from typing import Any

from smf.engine import native
from smf.engine.controls import Control, at_position
from smf.engine.model import Model
from smf.run.folder import Run
from smf.run.history import list_models, recover
from smf.run.models import load
from smf.run.stages import COMMANDS
from smf.support.console import duration, in_words
from smf.version import __version__


def info(path: str | Path) -> dict[str, Any]:
    """Facts about a model file, or about a run and any model in it, ready for JSON."""
    facts: dict[str, Any] = {"smf_version": __version__, "kernels": native.kernels()}
    run = Run(path)
    if not run.exists():
        return facts | _of_model(load(path))
    recover(run)
    records, stages = run.records(), {}
    for stage, command in COMMANDS.items():
        record = records.get(stage)
        status = "not started" if record is None else "done" if record.done else "started"
        stages[command] = {"status": status, **(record.results if record else {})}
        if status == "started" and stage in run.training:
            stages[command] |= run.training[stage].read_progress()
    facts |= {"run_format_version": run.format_version(), "stages": stages, "next": run.next_step()}
    facts["models"] = list_models(run)
    if run.model.is_file():
        facts |= _of_model(load(run.model)) | {"model_is_current": stages["train-rnn"]["status"] == "done"}
    return facts


def _of_model(model: Model) -> dict[str, Any]:
    """`cycle` is in hertz at a speed of 1: at the defaults, and the least and most of the corners."""
    corners = product((0, 1), repeat=len(model.controls))
    rates = [model.cycle(), *(model.cycle(**at_position(model.controls, corner)) for corner in corners)]
    cycle = {"default": round(rates[0], 3), "min": round(min(rates), 3), "max": round(max(rates), 3)}
    return model.facts() | {"cycle": cycle if any(rates) else None}


def as_text(facts: dict[str, Any]) -> str:
    lines = []
    for command, stage in facts.get("stages", {}).items():
        details = [
            key.replace("_", " ") + ("" if value is True else f" {_printable(in_words(value))}")
            for key, value in stage.items()
            if key not in ("status", "seconds", "names", "labelled", "hits", "recorded")
            and value is not False
            if value not in (None, [])
            if (key, value) != ("planned_steps", stage.get("steps"))
        ]
        time = [duration(stage["seconds"])] if "seconds" in stage else []
        lines.append(f"{command:<12}{', '.join([stage['status'], *time, *details])}")
    if "controls" in facts:
        age = "" if facts.get("model_is_current", True) else " (from before the stages were redone)"
        width = "stereo" if facts["channels"] > 1 else "mono"
        extras = "gain, life" if facts["full_rate"] > facts["sample_rate"] else "gain"
        extras += ", dynamics, vibrato" * bool(facts["notes_are"])
        kept = f" at density {facts['density']:.2f}" if facts["density"] < 1 else ""
        network = f"{facts['layers']}×{facts['hidden']} units{kept}"
        network = "partials, with no network" if facts["notes_are"] == "partials" else network
        controls = ", ".join(str(Control(**control)) for control in facts["controls"])
        lines += [
            f"{'model':<12}{network}, {facts['full_rate']} Hz, "
            f"{width}, {facts['bytes'] / 1000:.0f} kB, format {facts['format_version']}{age}",
            f"{'controls':<12}{controls}, {extras}",
        ]
        texts = {
            "pace": facts["pace"] and _pace(Control(**facts["pace"])),
            "cycle": facts["cycle"] and _cycle(facts["cycle"]),
            "keys": ", ".join(f"{key} {name}" for name, key in facts["keys"].items()),
            "title": facts["title"],
            "corners": ", ".join(facts["corners"]),
            "credits": facts["credits"],
        }
        lines += [f"{name:<12}{_printable(text)}" for name, text in texts.items() if text]
    if not all(model["current"] for model in facts.get("models", [])):
        lines += [f"{'models' * (not row):<12}{_entry(model)}" for row, model in enumerate(facts["models"])]
        lines.append(f"{'':<12}Bring one back with: smf restore RUN NUMBER")
    lines.append(f"{'smf':<12}{facts['smf_version']}, {facts['kernels']} kernels")
    return "\n".join([*lines, facts["next"]] if "next" in facts else lines)


def _pace(pace: Control) -> str:
    return f"{pace}, at first {pace.default:g}"


def _cycle(hertz: dict[str, float]) -> str:
    default, low, high = (f"{hertz[key]:.4g}" for key in ("default", "min", "max"))
    return f"{default} Hz" + f" at first, and {low} to {high} Hz over the controls" * (low != high)


def _entry(model: dict[str, Any]) -> str:
    parts = [
        str(model["number"]),
        model["finished"][:16].replace("T", " "),
        ", ".join(model["names"] or model["corners"]) if model["model"] else "training, with no model yet",
        model["preset"],
        model["verdict"],
        "(the present one)" if model["current"] else model["folder"],
    ]
    return _printable("  ".join(map(str, filter(None, parts))))


def _printable(text: str) -> str:
    """A stranger's model must not be able to send the terminal commands."""
    return "".join(letter if letter.isprintable() else "?" for letter in "; ".join(text.splitlines()))
