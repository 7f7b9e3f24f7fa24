"""The command that writes a model for another host."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

import smf
from smf.cli.playing import ModelPath, Replace
from smf.support.console import say

app = Typer()


@app.command()
def export(
    model: ModelPath,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="PATH", help="What to write. Not needed with --install."),
    ] = None,
    format: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="vst3, clap, lv2, web, js, c, pd, supercollider, onnx or smf. Default: by the extension, or "
            "vst3 to install.",
        ),
    ] = None,
    install: Annotated[
        bool,
        Option("--install", help="Put a plug-in in your plug-in folder."),
    ] = False,
    target: Annotated[
        str | None,
        Option(
            metavar="SYSTEM",
            help="Build a plug-in for windows-x64, macos (both processors), macos-arm64, macos-x64 or "
            "linux-x64. Default: this machine.",
        ),
    ] = None,
    id: Annotated[
        str | None,
        Option(
            help="What saved projects know a plug-in by, and code a model. Default: from its title and the "
            "name of MODEL."
        ),
    ] = None,
    force: Replace = False,
) -> None:
    """Write a model as a plug-in, or for another host."""
    written = smf.export_model(
        model, output, format=format, force=force, install=install, target=target, id=id
    )
    say(f"Wrote {written}.")
