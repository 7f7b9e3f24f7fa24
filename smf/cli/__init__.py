"""The `smf` command. It gathers the commands, and reports errors."""

import atexit
import gc
import signal
import sys
from typing import Annotated

import typer
from typer import Option
from typer.core import TyperCommand
from typer.models import CommandInfo

import smf
from smf.cli import audition, building, exports, playing
from smf.cli.help import PlainCommand
from smf.errors import NEEDS_FULL_INSTALL, SmfError, is_light_player
from smf.support.console import say

# Click rewraps any paragraph that does not begin with \b.
_HELP = """Turn a folder of recordings into an instrument.

\b
smf audition piano       play a shipped model in the browser, at once
smf audition             drop your own recordings there, build, and export
smf build my-sounds      build in the terminal
"""
_FIRST = "audition", "render", "play", "build", "export", "info", "demo"  # the stages follow, in their order

app = typer.Typer(
    help=_HELP,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Add --debug to any command to see the traceback of an error.",
)


def _place(command: CommandInfo) -> int:
    name = command.name or getattr(command.callback, "__name__", "")
    return _FIRST.index(name) if name in _FIRST else len(_FIRST)


for _command in sorted(
    (command for part in (audition, building, playing, exports) for command in part.app.registered_commands),
    key=_place,
):
    _command.cls = type("Command", (PlainCommand, _command.cls or TyperCommand), {})
    app.registered_commands.append(_command)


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
    arguments = [word for word in sys.argv[1:] if word != "--debug"]
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that half-written files are cleared away
    # Torch's many lasting objects would be scanned again and again as it loads, and once more at the exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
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
    if isinstance(error, ModuleNotFoundError) and is_light_player():
        return f"That needs {error.name}. {NEEDS_FULL_INSTALL}"
    if isinstance(error, MemoryError):
        return "Out of memory. Use smaller settings, or close other programs."
    return f"Unexpected {type(error).__name__}: {error}. Add --debug to see where."
