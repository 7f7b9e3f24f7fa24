"""The command that opens the browser app."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import smf

app = Typer()


@app.command()
def audition(
    run: Annotated[
        Path | None,
        Argument(
            metavar="SOURCE|RUN|MODEL",
            help="A folder of recordings, a run, a .smf file or a shipped model's name. "
            "Default: the start view.",
        ),
    ] = None,
    port: Annotated[int | None, Option(help="Default: 8765, or a free one if that is taken.")] = None,
    browser: Annotated[bool, Option(help="Open the page.")] = True,
) -> None:
    """Play, build and export in the browser."""
    smf.serve_audition(run, port=port, browser=browser)
