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
        Path, Option("-o", "--output", metavar="PATH", help="A folder for c and pd, or else a file.")
    ],
    format: Annotated[
        str | None, Option(metavar="web|c|pd|onnx|smf", help="Default: by the extension.")
    ] = None,
    force: Replace = False,
) -> None:
    """Write a model for another host."""
    say(f"Wrote {smf.export_model(model, output, format=format, force=force)}.")
