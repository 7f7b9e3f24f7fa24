"""The `evaluate` stage."""

from typing import Any

import numpy as np

from smf.run.folder import Run
from smf.run.models import load
from smf.run.settings import Config
from smf.run.shortfalls import has_collapsed, shortfalls
from smf.run.stages import Stage
from smf.stages.explore.candidates import Candidates
from smf.stages.mesh.mesh import Mesh
from smf.stages.report.between import measure_between
from smf.stages.report.classifier import measure_agreement
from smf.stages.report.closing import closing_lines
from smf.stages.report.colour import gather, measure_colour
from smf.stages.report.faults import Adviser, as_warnings, collapse, find_faults
from smf.stages.report.likeness import measure_likeness
from smf.stages.report.matching import Matcher
from smf.stages.report.page import render_page
from smf.stages.report.recordings import Recordings
from smf.stages.report.response import arpeggio, measure_evenness, measure_tuning, morph
from smf.support.console import say, warn
from smf.support.files import write_json, write_text
from smf.support.parallel import one_torch_thread
from smf.version import __version__


@one_torch_thread()
def evaluate(run: Run, config: Config) -> dict[str, Any]:
    model, mesh, records, seed = load(run.model), Mesh.load(run.mesh), run.records(), config.report.seed
    matcher = Matcher(run, model, Recordings(run, config.dataset), config.report.seed)
    material = gather(run, matcher.recordings, model, mesh, seed)
    gestures = [play(model, seed, material.kind.clock.framing) for play in (arpeggio, morph)]
    figures = _plain(
        {
            "dataset": records[Stage.DATASET].results,
            "mesh": records[Stage.MESH].results,
            **measure_colour(material, Candidates.load(run.candidates)),
            **measure_tuning(model, gestures[0], seed),
            "played": measure_evenness(model, material.kind, seed),
            "between": measure_between(matcher.recordings, model, seed),
            "classifier": measure_agreement(material),
        }
    )
    adviser = Adviser(run, config, material.kind)
    faults = list(find_faults(figures, [control.name for control in model.controls], adviser))
    collapses = [collapse(adviser)] if has_collapsed(run, Stage.RNN) else []
    likeness = measure_likeness(run, config, model, mesh, matcher, [*collapses, *faults])
    figures = {"smf_version": __version__, "likeness": _plain(likeness.figures), **figures}
    short = shortfalls(run)
    warnings = as_warnings(faults, "\n".join([*short, *closing_lines(figures, run)]))
    figures["warnings"] = [*short, *warnings]
    write_text(run.report_page, render_page(run, figures, likeness, mesh, material.kind, gestures))
    write_json(run.report, figures)

    if (pitch := figures["pitch"]) and pitch["tracked"]:
        say(f"The model's median pitch error is {pitch['error_median_cents']:.1f} cents.")
    for row in figures["between"]:
        ours = "the model" if row["played"] else "the mesh made without it"
        figure, other = row["ours"], row["crossfade"]
        say(f"From the recording at {row['place']}, {ours} is {figure:.2f} and a crossfade {other:.2f}.")
    for warning in warnings:  # the command ends with the verdict and the shortfalls
        warn(warning)
    return {"warnings": len(figures["warnings"])}


def _plain(value: Any) -> Any:
    """Python's own numbers, rounded, in place of NumPy's."""
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_plain(inner) for inner in value]
    return round(float(value), 4) if isinstance(value, float | np.floating) else value
