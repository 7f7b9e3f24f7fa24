"""The commands that build a run. Each passes its options, by name, to the function of `smf` that does it."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer
from typer.core import TyperCommand

import smf
from smf.cli.help import MACHINES, RESEARCH

app = Typer()

_REMEMBERED = Path("(the recordings that the run remembers)")

Sources = Annotated[list[Path], Argument(metavar="SOURCE...", help="Folders of recordings, or single files.")]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="The folder that holds this build.")]
NewRun = Annotated[
    Path,
    Argument(metavar="RUN", help="The folder for this build. After one SOURCE, leave it out to get one."),
]


def _option(
    flag: str, kind: Any, meaning: str, default: Any = None, under: str | None = None, **more: Any
) -> Any:
    """`flag` is as the help shows it, such as '--seed N'."""
    flag, _, value = flag.partition(" ")
    return kind, Option(default, flag, metavar=value or None, help=meaning, rich_help_panel=under, **more)


# By keyword, in the order of the help.
_OPTIONS = {
    "preset": _option(
        "--preset NAME", str, "smoke, demo, quick (the default), standard, paper or paper-small."
    ),
    "kind": _option("--kind KIND", str, "What the recordings are. A machine is a texture."),
    "pitch": _option("--pitch auto|off|LOW:HIGH", str, "Whether the model has pitch, and its MIDI range."),
    "controls": _option(
        "--controls NAME,NAME", list[str], "One to four labels that become the controls, such as rpm,load."
    ),
    "corners": _option(
        "--corners A B C D",
        tuple[str, str, str, str],
        "Candidate numbers or recordings, for the controls at "
        "(low, low), (high, low), (low, high), (high, high).",
    ),
    "augment": _option("--augment N", int, "Synthetic takes of each recording.", under=RESEARCH),
    "takes": _option("--takes N", int, "For each recording. Default: as before, or else 2."),
    "seed": _option("--seed N", int, "Seeds this stage and those after it."),
    "max_time": _option("--max-time TIME", str, "The longest that each network trains, such as 10m or 2h."),
    "settings": _option("--set KEY=VALUE", list[str], "One setting, such as rnn.steps=2000. Repeatable."),
    "force": _option("--force", bool, "Allow a changed setting to replace long training.", False),
    "accelerator": _option("--accelerator NAME", str, "auto, cpu, gpu or mps.", "auto", MACHINES),
    "devices": _option(
        "--devices N", str, "On each node: a count, a list such as 0,2, or auto. Default 1.", under=MACHINES
    ),
    "nodes": _option("--nodes N", int, "Machines, under torchrun or srun.", under=MACHINES, min=1),
    "precision": _option("--precision NAME", str, "32-true, bf16-mixed or 16-mixed.", "32-true", MACHINES),
    "config": _option(
        "--config FILE.yaml", Path, "Any settings, laid out like a run's config.yaml.", under=RESEARCH
    ),
}
_EVERY_STAGE = "preset", "seed", "settings", "force", "config"
_READING = "kind", "pitch", "controls"
_TRAINING = "max_time", "accelerator", "devices", "nodes", "precision"


class _OneNameIsEnough(TyperCommand):
    """Takes SOURCE without RUN, and RUN without SOURCE. The parser gives a lone name to the last argument."""

    optional = ("run",)  # for the usage line

    def get_help(self, ctx: Any) -> str:
        from smf.run.settings import kinds  # pydantic is slow to import, and other commands need none

        next(option for option in self.params if option.name == "kind").metavar = "|".join(kinds())
        return super().get_help(ctx)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args(list(args))[0]
        name, sources = given.get("run"), given.get("source")
        if isinstance(name, str) and not (isinstance(sources, tuple) and sources):
            from smf.pipeline.request import name_run
            from smf.run.folder import Run

            if (run := Run(name)).exists() or run.clips.index.is_file():
                args = [str(_REMEMBERED), *args]
            else:
                args = [*args, str(name_run(run.root))]
        return super().parse_args(ctx, args)


def _named(source: list[Path]) -> list[Path] | None:
    return None if source == [_REMEMBERED] else source


def _stage(*names: str, cls: type[TyperCommand] | None = None) -> Callable[[Callable[..., None]], Any]:
    """Makes a command of a function, whose `**options` are those of every stage and those named."""

    def register(function: Callable[..., None]) -> Any:
        @wraps(function)
        def command(settings: list[str] | None, **given: Any) -> None:
            from smf.run.config import parse_assignment  # pydantic is slow to import, and --help needs none

            function(settings=dict(map(parse_assignment, settings or [])), **given)

        *own, _ = inspect.signature(function).parameters.values()
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=kind)
            for name, (kind, option) in _OPTIONS.items()
            if name in (*names, *_EVERY_STAGE)
        ]
        command.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        return app.command(cls=cls)(command)

    return register


@_stage(*_READING, "corners", "augment", *_TRAINING, cls=_OneNameIsEnough)
def build(source: Sources, run: NewRun, **options: Any) -> None:
    """Run every stage, skipping what is done."""
    smf.build(_named(source), run, **options)


@_stage(*_TRAINING)
def demo(
    run: RunFolder = Path("smf-demo"),
    play: Annotated[bool, Option("--play", help="Play the phrase through the system's player.")] = False,
    **options: Any,
) -> None:
    """Build an instrument from generated sounds, and render a phrase."""
    phrase = smf.demo(run, **options)
    if play:
        from smf.hosts.devices import play_file

        play_file(phrase)


@_stage(*_READING, cls=_OneNameIsEnough)
def prepare(source: Sources, run: NewRun, **options: Any) -> None:
    """Read recordings and labels, and cut clips."""
    smf.prepare(_named(source), run, **options)


@_stage("takes", "accelerator", "devices")
def augment(run: RunFolder, **options: Any) -> None:
    """Add synthesised takes of the recordings to the dataset."""
    smf.augment(run, **options)


@_stage(*_TRAINING)
def train_gan(run: RunFolder, **options: Any) -> None:
    """Train the GAN on the clips."""
    smf.train_gan(run, **options)


@_stage("accelerator")
def explore(run: RunFolder, **options: Any) -> None:
    """Sample candidate sounds, and lay them out on a map."""
    smf.explore(run, **options)


@_stage("corners", "accelerator")
def mesh(run: RunFolder, **options: Any) -> None:
    """Span, smooth and render the mesh between four corners."""
    smf.make_mesh(run, **options)


@_stage(*_TRAINING)
def train_rnn(run: RunFolder, **options: Any) -> None:
    """Train the model on the mesh, and write RUN/model.smf."""
    smf.train_rnn(run, **options)


@_stage()
def evaluate(run: RunFolder, **options: Any) -> None:
    """Measure the model, and write report.json and report.html."""
    smf.evaluate(run, **options)


@app.command()
def restore(
    run: RunFolder,
    number: Annotated[int, Argument(metavar="NUMBER", help="The model's, as smf info RUN lists it.")],
) -> None:
    """Bring back an earlier model, with its corners and report."""
    smf.restore(run, number)
