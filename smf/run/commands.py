"""Whole commands for a run, for advice that can be pasted."""

from smf.run.folder import Run
from smf.run.stages import STAGES, Stage
from smf.support.shell import quoted

PRECIOUS_SECONDS = 30 * 60  # training beyond this is replaced only with --force


def rebuild(run: Run, first: Stage, *options: str, alone: bool = False) -> str:
    """Builds the run again from the sources and settings that it remembers, with options that change the
    `first` stage. `alone`, it goes no further than that stage."""
    replaced = (folder for stage, folder in run.training.items() if stage in STAGES[STAGES.index(first) :])
    is_precious = sum(folder.seconds_trained() for folder in replaced) > PRECIOUS_SECONDS
    words = quoted(*options, *["--force"] * is_precious)
    return f"{run.command(first) if alone else f'smf build {run}'} {words}".rstrip()
