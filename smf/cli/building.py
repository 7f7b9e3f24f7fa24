"""The commands that build a run."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer
from typer.core import TyperCommand

import smf

app = Typer()

_REMEMBERED = Path("(the recordings that the run remembers)")

Sources = Annotated[list[Path], Argument(metavar="SOURCE...", help="Folders of recordings, or single files.")]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="The folder that holds this build.")]
NewRun = Annotated[
    Path,
    Argument(metavar="RUN", help="The folder for this build. After one SOURCE, leave it out to get one."),
]
Pitch = Annotated[
    str | None, Option(metavar="auto|off|LOW:HIGH", help="Whether the model has pitch, and its MIDI range.")
]
Corners = Annotated[
    tuple[str, str, str, str] | None,
    Option(
        metavar="A B C D",
        help="Candidate numbers or recordings, for the controls at "
        "(low, low), (high, low), (low, high), (high, high).",
    ),
]
Preset = Annotated[
    str | None,
    Option(metavar="NAME", help="smoke, demo, quick (the default), standard, paper or paper-small."),
]
ConfigFile = Annotated[
    Path | None, Option("--config", metavar="FILE.yaml", help="Settings, laid out like a run's config.yaml.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="One setting, such as gan.steps=2000. Repeatable."),
]
Seed = Annotated[int | None, Option(help="Seeds this stage and those after it.")]
Force = Annotated[bool, Option("--force", help="Allow a changed setting to replace long training.")]
Accelerator = Annotated[str, Option(help="auto, cpu, gpu or mps.")]
Devices = Annotated[
    str | None,
    Option(metavar="N", help="Devices on each node: a count, a list such as 0,2, or auto. Default 1."),
]
Nodes = Annotated[int | None, Option(min=1, help="Machines, under torchrun or srun.")]
Precision = Annotated[str, Option(help="32-true, bf16-mixed or 16-mixed.")]
MaxTime = Annotated[
    str | None, Option(metavar="TIME", help="The longest that each network trains, such as 10m or 2h.")
]


class _OneNameIsEnough(TyperCommand):
    """Takes SOURCE without RUN, and RUN without SOURCE. The parser gives a lone name to the last argument."""

    optional = ("run",)  # for the usage line

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args(list(args))[0]
        name, sources = given.get("run"), given.get("source")
        if isinstance(name, str) and not (isinstance(sources, tuple) and sources):
            from smf.pipeline.places import name_run
            from smf.run.folder import Run

            if (run := Run(name)).exists() or run.clips.index.is_file():
                args = [str(_REMEMBERED), *args]
            else:
                args = [*args, str(name_run(run.root))]
        return super().parse_args(ctx, args)


def _named(source: list[Path]) -> list[Path] | None:
    return None if source == [_REMEMBERED] else source


def _assignments(texts: list[str] | None) -> dict[str, Any]:
    from smf.run.config import parse_assignment  # YAML is slow to import, and --help needs none

    return dict(map(parse_assignment, texts or []))


# fmt: off
@app.command(cls=_OneNameIsEnough)
def build(
    source: Sources, run: NewRun, pitch: Pitch = None, corners: Corners = None,
    augment: Annotated[int | None, Option(metavar="N", help="Synthetic takes of each recording.")] = None,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto", devices: Devices = None, nodes: Nodes = None,
    precision: Precision = "32-true", max_time: MaxTime = None,
) -> None:
    """Run every stage, skipping what is done."""
    smf.build(
        _named(source), run, pitch=pitch, corners=corners, augment=augment,
        preset=preset, config=config, settings=_assignments(settings), seed=seed, force=force,
        accelerator=accelerator, devices=devices, nodes=nodes, precision=precision, max_time=max_time,
    )


@app.command()
def demo(
    run: RunFolder = Path("smf-demo"),
    play: Annotated[bool, Option("--play", help="Play the phrase through the system's player.")] = False,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto", devices: Devices = None, nodes: Nodes = None,
    precision: Precision = "32-true", max_time: MaxTime = None,
) -> None:
    """Build an instrument from generated sounds, and render a phrase."""
    phrase = smf.demo(
        run, preset=preset, config=config, settings=_assignments(settings), seed=seed, force=force,
        accelerator=accelerator, devices=devices, nodes=nodes, precision=precision, max_time=max_time,
    )
    if play:
        from smf.hosts.devices import play_file

        play_file(phrase)


@app.command(cls=_OneNameIsEnough)
def prepare(
    source: Sources, run: NewRun, pitch: Pitch = None,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False,
) -> None:
    """Read recordings and labels, and cut clips."""
    smf.prepare(
        _named(source), run, pitch=pitch,
        preset=preset, config=config, settings=_assignments(settings), seed=seed, force=force,
    )


@app.command()
def augment(
    run: RunFolder,
    takes: Annotated[int | None, Option(help="For each recording. Default: as before, or else 2.")] = None,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto", devices: Devices = None,
) -> None:
    """Add synthesised takes of the recordings to the dataset."""
    smf.augment(
        run, takes=takes, accelerator=accelerator, devices=devices,
        preset=preset, config=config, settings=_assignments(settings), seed=seed, force=force,
    )


@app.command()
def train_gan(
    run: RunFolder,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto", devices: Devices = None, nodes: Nodes = None,
    precision: Precision = "32-true", max_time: MaxTime = None,
) -> None:
    """Train the GAN on the clips."""
    smf.train_gan(
        run, preset=preset, config=config, settings=_assignments(settings), seed=seed, force=force,
        accelerator=accelerator, devices=devices, nodes=nodes, precision=precision, max_time=max_time,
    )


@app.command()
def explore(
    run: RunFolder,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto",
) -> None:
    """Sample candidate sounds, and lay them out on a map."""
    smf.explore(
        run, accelerator=accelerator,
        preset=preset, config=config, settings=_assignments(settings), seed=seed, force=force,
    )


@app.command()
def mesh(
    run: RunFolder, corners: Corners = None,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto",
) -> None:
    """Span, smooth and render the mesh between four corners."""
    smf.make_mesh(
        run, corners=corners, accelerator=accelerator,
        preset=preset, config=config, settings=_assignments(settings), seed=seed, force=force,
    )


@app.command()
def train_rnn(
    run: RunFolder,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto", devices: Devices = None, nodes: Nodes = None,
    precision: Precision = "32-true", max_time: MaxTime = None,
) -> None:
    """Train the model on the mesh, and write RUN/model.smf."""
    smf.train_rnn(
        run, preset=preset, config=config, settings=_assignments(settings), seed=seed, force=force,
        accelerator=accelerator, devices=devices, nodes=nodes, precision=precision, max_time=max_time,
    )


@app.command()
def evaluate(
    run: RunFolder,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False,
) -> None:
    """Measure the model, and write report.json and report.html."""
    smf.evaluate(
        run, preset=preset, config=config, settings=_assignments(settings), seed=seed, force=force,
    )
# fmt: on


@app.command()
def restore(
    run: RunFolder,
    number: Annotated[int, Argument(metavar="NUMBER", help="The model's, as smf info RUN lists it.")],
) -> None:
    """Bring back an earlier model, with its corners and report."""
    smf.restore(run, number)
