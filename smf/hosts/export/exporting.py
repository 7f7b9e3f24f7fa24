"""`smf export`."""

from pathlib import Path

from smf.engine.model import Model
from smf.errors import SmfError
from smf.hosts.export import c, pd
from smf.hosts.export.web import standalone_page
from smf.run.models import load
from smf.support.files import check_free, write_bytes, write_folder

_SUFFIXES = {".html": "web", ".htm": "web", ".onnx": "onnx", ".smf": "smf"}
_FORMATS = "web", "c", "pd", "onnx", "smf"


def export_model(
    model: Model | str | Path, output: str | Path, *, format: str | None = None, force: bool = False
) -> Path:
    """Writes a file for 'web', 'onnx' and 'smf', or a folder for 'c' and 'pd'. Returns its path.

    Without `format`, the output's extension decides.
    """
    output = Path(output).expanduser()
    kind = format.lower() if format else _SUFFIXES.get(output.suffix.lower())
    if kind not in _FORMATS:
        raise SmfError(
            f"--format should be one of {', '.join(_FORMATS)}{f', not {format!r}' if format else ''}."
        )
    model = load(model)
    check_free(output, force, folder=kind in ("c", "pd"))
    match kind:
        case "c":
            write_folder(output, c.files(model))
        case "pd":
            write_folder(output, pd.files(model))
            pd.compile_external(output)
        case "web":
            write_bytes(output, standalone_page(model, output.stem).encode(errors="replace"))
        case "onnx":
            from smf.hosts.export import onnx  # slow to import

            write_bytes(output, onnx.file(model, output.stem))
        case _:
            write_bytes(output, model.file_bytes)
    return output
