"""The `smf` command. It parses arguments and reports errors; the work is done by the public functions."""

import json
import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import smf
from smf.console import say
from smf.errors import SmfError

app = typer.Typer(
    help="Turn a folder of recordings into an instrument. Start with: smf demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Add --debug to any command to see the traceback of an error.",
)

Sources = Annotated[list[Path], Argument(metavar="SOURCE...", help="Folders of recordings, or single files.")]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="The folder that holds this build.")]
ModelPath = Annotated[Path, Argument(metavar="MODEL", help="A .smf file or a run folder.")]
Output = Annotated[Path, Option("-o", "--output", metavar="OUT.wav", help="A WAV, FLAC or AIFF file.")]
Replace = Annotated[bool, Option("--force", help="Replace the output if it exists.")]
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
    str | None, Option(metavar="NAME", help="smoke, demo, quick (the default), standard or paper.")
]
ConfigFile = Annotated[
    Path | None, Option("--config", metavar="FILE.yaml", help="Settings, laid out like a run's config.yaml.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="One setting, such as gan.steps=2000. Repeatable."),
]
Seed = Annotated[int | None, Option(help="Seeds this stage and those after it.")]
Force = Annotated[bool, Option("--force", help="Allow a changed setting to discard long training.")]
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


def _call(function: str, arguments: dict[str, Any]) -> Any:
    """A command's arguments have the names of its function's."""
    from smf.config import parse_assignment

    settings = dict(map(parse_assignment, arguments["settings"] or []))
    return getattr(smf, function)(**(arguments | {"settings": settings}))


# fmt: off
@app.command()
def build(
    source: Sources, run: RunFolder, pitch: Pitch = None, corners: Corners = None,
    augment: Annotated[int | None, Option(metavar="N", help="Synthetic takes of each recording.")] = None,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto", devices: Devices = None, nodes: Nodes = None,
    precision: Precision = "32-true", max_time: MaxTime = None,
) -> None:
    """Run every stage, skipping what is done."""
    _call("build", locals())


@app.command()
def demo(
    run: RunFolder = Path("smf-demo"),
    play: Annotated[bool, Option("--play", help="Play the phrase through the system's player.")] = False,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto", devices: Devices = None, nodes: Nodes = None,
    precision: Precision = "32-true", max_time: MaxTime = None,
) -> None:
    """Build an instrument from generated sounds, and render a phrase."""
    phrase = _call("demo", {name: value for name, value in locals().items() if name != "play"})
    if play:
        from smf.runtime.player import play_file

        play_file(phrase)


@app.command()
def prepare(
    source: Sources, run: RunFolder, pitch: Pitch = None,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False,
) -> None:
    """Read recordings and labels, and cut clips."""
    _call("prepare", locals())


@app.command()
def augment(
    run: RunFolder,
    takes: Annotated[int | None, Option(help="For each recording. Default: as before, or else 2.")] = None,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto", devices: Devices = None,
) -> None:
    """Add synthesised takes of the recordings to the dataset."""
    _call("augment", locals())


@app.command()
def train_gan(
    run: RunFolder,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto", devices: Devices = None, nodes: Nodes = None,
    precision: Precision = "32-true", max_time: MaxTime = None,
) -> None:
    """Train the GAN on the clips."""
    _call("train_gan", locals())


@app.command()
def explore(
    run: RunFolder,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False,
) -> None:
    """Sample candidate sounds, and lay them out on a map."""
    _call("explore", locals())


@app.command()
def mesh(
    run: RunFolder, corners: Corners = None,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False,
) -> None:
    """Span, smooth and render the mesh between four corners."""
    _call("make_mesh", locals())


@app.command()
def train_rnn(
    run: RunFolder,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False, accelerator: Accelerator = "auto", devices: Devices = None, nodes: Nodes = None,
    precision: Precision = "32-true", max_time: MaxTime = None,
) -> None:
    """Train the GRU on the mesh, and write RUN/model.smf."""
    _call("train_rnn", locals())


@app.command()
def evaluate(
    run: RunFolder,
    preset: Preset = None, config: ConfigFile = None, settings: Settings = None, seed: Seed = None,
    force: Force = False,
) -> None:
    """Measure the model, and write report.json and report.html."""
    _call("evaluate", locals())
# fmt: on


@app.command()
def render(
    model: ModelPath,
    output: Output,
    at: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Hold a control, such as pitch=69. Repeatable.")
    ] = None,
    curve: Annotated[
        Path | None, Option(metavar="F.csv", help="A time column, and a column for each control.")
    ] = None,
    midi: Annotated[
        Path | None, Option(metavar="F.mid", help="Notes, velocity, bend, and mod wheel as timbre.")
    ] = None,
    transpose: Annotated[int, Option(help="Semitones to move the MIDI notes by.")] = 0,
    seconds: Annotated[
        float | None, Option(help="Default: as long as the curve or MIDI file, or else 5.")
    ] = None,
    rate: Annotated[int | None, Option(help="The file's sample rate. Default: the model's.")] = None,
    seed: Annotated[int, Option(help="One seed gives one sound.")] = 0,
    temperature: Annotated[float, Option(help="Below 1 is purer and duller. Textures need 1.")] = 1.0,
    force: Replace = False,
) -> None:
    """Play a model into a sound file."""
    arguments: dict[str, Any] = dict(locals(), at=dict(map(_control_value, at or [])))
    say(f"Wrote {output} ({smf.render(**arguments):.1f} s).")


def _control_value(text: str) -> tuple[str, float]:
    from smf.tables import parse_number

    name, _, value = (part.strip() for part in text.partition("="))
    try:
        return name.lower(), parse_number(value, note_names=name.lower() == "pitch")
    except ValueError:
        raise SmfError(f"--at takes NAME=VALUE, such as pitch=69 or timbre=0.5, not '{text}'.") from None


@app.command()
def texture(
    source: Annotated[Path, Argument(metavar="IN", help="A recording.")],
    output: Output,
    method: Annotated[
        str | None, Option(metavar="gram|ri", help="gram (default) keeps a beat; ri, impacts.")
    ] = None,
    preset: Annotated[
        str, Option(metavar="quick|paper|lamadrid", help="Sizes and options together.")
    ] = "quick",
    seconds: Annotated[float | None, Option(help="Default: as long as the recording, up to 10.")] = None,
    seed: Annotated[int, Option(help="Each seed gives another take.")] = 0,
    loop: Annotated[bool, Option("--loop", help="Make the end join the start.")] = False,
    rate: Annotated[
        str | None, Option(metavar="HZ|input", help="The rate to work at. Default 16000.")
    ] = None,
    plot: Annotated[bool, Option("--plot", help="Also write OUT.png, with both spectrograms.")] = False,
    iterations: int | None = None,
    filters: Annotated[int | None, Option(help="In each random network.")] = None,
    optimizer: Annotated[str | None, Option(metavar="lbfgs|adam")] = None,
    plateau: Annotated[float | None, Option(help="Stop when 100 iterations gain less than this.")] = None,
    shaping: Annotated[bool | None, Option(help="Set colour and swells apart from the method.")] = None,
    gram_weight: Annotated[float | None, Option(help="gram: default 1.")] = None,
    autocorrelation_weight: Annotated[str | None, Option(metavar="auto|N", help="gram: the beat.")] = None,
    diversity_weight: Annotated[float | None, Option(help="gram: against copying.")] = None,
    griffin_lim: Annotated[int | None, Option(help="gram: iterations after PGHI.")] = None,
    shapes: Annotated[str | None, Option(metavar="paper|square", help="ri: of the filters.")] = None,
    accelerator: Annotated[str, Option(help="auto, cpu or gpu.")] = "auto",
    force: Replace = False,
) -> None:
    """Synthesise a new take of a recording."""
    length = smf.make_texture(**locals())
    say(f"Wrote {output} ({length:.1f} s).")


@app.command()
def info(
    path: Annotated[Path, Argument(metavar="RUN|MODEL")],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show the stages done, the controls, sizes and versions."""
    from smf.summary import as_text

    facts = smf.info(path)
    print(json.dumps(facts, indent=1) if as_json else as_text(facts))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(smf.__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    arguments = [each for each in sys.argv[1:] if each != "--debug"]
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that half-written files are cleared away
    try:
        app(arguments, prog_name="smf")
    except SystemExit as stop:
        if stop.code == 130:  # Typer's answer to KeyboardInterrupt
            say("Stopped. Finished work is kept: repeat the command to go on.")
        raise
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        sys.exit(f"Error: {_explain(error)}")


def _explain(error: Exception) -> str:
    if isinstance(error, SmfError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}{f': {error.filename}' if error.filename else ''}. Earlier work is intact."
    if isinstance(error, MemoryError):
        return "Out of memory. Use smaller settings, or close other programs."
    return f"Unexpected {type(error).__name__}: {error}. Add --debug to see where."
