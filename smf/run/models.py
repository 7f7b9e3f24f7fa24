"""Finds and opens a model: a file, a run's, or a shipped one."""

from pathlib import Path

from smf.engine import model_file
from smf.engine.model import Model
from smf.errors import SmfError, suggestion
from smf.run.folder import Run
from smf.run.stages import Stage
from smf.support.files import read_bytes, shipped


def load(source: str | Path | Model, precision: str | None = None) -> Model:
    """Opens a `.smf` file, the model of a run folder, or a shipped model by its name.

    `precision` is 'int8', the default, or 'float32', which is exact and two to four times slower.
    """
    if isinstance(source, Model):
        return (
            source
            if precision in (None, source.precision)
            else Model(source.file_bytes, precision=str(precision))
        )
    path = locate_model(source)
    try:
        return Model(read_bytes(path, model_file.LARGEST_MB), str(path), precision or "int8")
    except SmfError as error:
        if path == (run := Run(path.parent)).model and run.has_result(Stage.RNN) and not precision:
            raise SmfError(f"{error} To write it again from its checkpoint: smf build {run}") from error
        raise


def locate_model(source: str | Path) -> Path:
    """A file or run of the user's comes before a shipped model of the same name."""
    path = Path(source).expanduser()
    run, named = Run(path), {file.stem: file for file in sorted(shipped("checkpoints").glob("*.smf"))}
    for file in path, run.model:
        if file.is_file():
            return file
    if run.exists():
        raise SmfError(f"{path} holds no model yet. {run.next_step()}")
    if str(path) in named:
        return named[str(path)]
    raise SmfError(
        f"{path} {'holds no model' if path.exists() else 'does not exist'}.{suggestion(str(path), named)} "
        f"Give a .smf file, a run, or a shipped model: {', '.join(named)}."
    )
