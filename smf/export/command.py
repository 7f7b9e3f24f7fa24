"""`smf export`."""

from importlib import import_module
from pathlib import Path

from smf.errors import SmfError
from smf.files import check_free, write_bytes, write_folder
from smf.runtime.model import Model, load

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
    if kind in ("c", "pd"):
        check_free(output, force, folder=True)
        module = import_module(f"smf.export.{kind}")
        write_folder(output, module.files(model))
        if kind == "pd":
            module.compile_external(output)
        return output
    check_free(output, force)
    write_bytes(
        output, model._data if kind == "smf" else import_module(f"smf.export.{kind}").file(model, output.stem)
    )
    return output
