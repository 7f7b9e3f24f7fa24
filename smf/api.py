"""The stages as Python functions. Each does what the command of its name does, and takes its options."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

from smf.errors import SmfError
from smf.pipeline.execution import execute
from smf.pipeline.mending import restore_model
from smf.pipeline.plan import resolve_settings
from smf.pipeline.request import Options, make_request
from smf.run.folder import Run
from smf.run.stages import STAGES, Stage
from smf.support.console import say
from smf.support.files import shipped

Location = str | Path
Corners = Sequence[int | Location]


def build(
    source: Location | Sequence[Location] | None,
    run: Location,
    *,
    pitch: str | None = None,
    kind: str | None = None,
    controls: str | Sequence[str] | None = None,
    corners: Corners | None = None,
    augment: int | None = None,
    **options: Unpack[Options],
) -> Path:
    """Every stage in order, skipping what is done. Returns the model's path.

    A run remembers its `source`, so that may be None from the second time on.
    """
    execute(
        Run(run),
        make_request(STAGES, options, source, pitch, corners, kind=kind, controls=controls, takes=augment),
    )
    return Run(run).model


def prepare(
    source: Location | Sequence[Location] | None,
    run: Location,
    *,
    pitch: str | None = None,
    kind: str | None = None,
    controls: str | Sequence[str] | None = None,
    **options: Unpack[Options],
) -> None:
    """Reads recordings and labels, and cuts clips.

    `kind` is 'auto', 'notes', 'textures' or 'hits'.
    `pitch` is 'auto', 'off' or such as '64:76'. `controls` names one to four labels, as in ['rpm', 'load'].
    """
    execute(Run(run), make_request([Stage.DATASET], options, source, pitch, kind=kind, controls=controls))


def augment(run: Location, *, takes: int | None = None, **options: Unpack[Options]) -> None:
    """Adds so many synthetic takes of each recording to the GAN's dataset: as many as before, or else 2."""
    folder = Run(run)
    request = make_request([Stage.AUGMENT], options, takes=takes)
    if "augment.takes" not in request.overrides and not resolve_settings(folder, request)[1].augment.takes:
        request = make_request([Stage.AUGMENT], options, takes=2)
    execute(folder, request)


def train_gan(run: Location, **options: Unpack[Options]) -> None:
    """Trains the progressive WGAN."""
    execute(Run(run), make_request([Stage.GAN], options))


def explore(run: Location, **options: Unpack[Options]) -> None:
    """Samples candidate sounds and lays them out on a Kohonen map."""
    execute(Run(run), make_request([Stage.EXPLORE], options))


def make_mesh(run: Location, *, corners: Corners | None = None, **options: Unpack[Options]) -> None:
    """Spans, smooths and renders the mesh. A corner is a candidate's number or a recording's path."""
    execute(Run(run), make_request([Stage.MESH], options, corners=corners))


def train_rnn(run: Location, **options: Unpack[Options]) -> Path:
    """Trains the model on the mesh. Returns its path."""
    execute(Run(run), make_request([Stage.RNN], options))
    return Run(run).model


def evaluate(run: Location, **options: Unpack[Options]) -> Path:
    """Writes the report. Returns the path of its JSON."""
    execute(Run(run), make_request([Stage.REPORT], options))
    return Run(run).report


def restore(run: Location, number: int) -> Path:
    """Brings back an earlier model, by the number that `info` gives it, with its corners, report and
    settings. The one that it replaces is kept too. Returns the model's path."""
    restore_model(Run(run), number)
    return Run(run).model


def demo(run: Location = "smf-demo", **options: Unpack[Options]) -> Path:
    """Builds an instrument from generated reed and struck notes. Returns the path of a phrase it plays."""
    from smf.hosts.rendering import render
    from smf.run.models import load
    from smf.stages.prepare.demo_sounds import write_demo_sounds

    folder = Run(run)
    if not folder.config.exists():
        options["preset"] = options.get("preset") or "demo"
    elif not folder.demo_sounds.is_dir():
        raise SmfError(f"{folder.root} is a run of other sounds. Name a new folder for the demo.")
    folder.create()
    # A run that has begun keeps its sounds and corners, which may be those of an earlier release.
    corners = None if folder.config.exists() else write_demo_sounds(folder)
    execute(folder, make_request(STAGES, options, folder.demo_sounds, corners=corners))
    # An earlier release's demo has a narrower range, and a phrase to suit it.
    phrase = shipped("data") / ("notes.mid" if load(folder.model).release else "phrase.mid")
    render(folder.model, folder.demo_phrase, midi=phrase, voices=1, rate=48_000, force=True)
    say(f"Open {folder.demo_phrase} to hear it play, or play it with: smf audition {folder}")
    say("Then try your own sounds: smf build YOUR_SOUNDS my-run")
    return folder.demo_phrase
