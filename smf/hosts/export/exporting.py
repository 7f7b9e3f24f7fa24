"""`smf export`."""

import shutil
import subprocess
from pathlib import Path

from smf.engine.model import Model
from smf.errors import SmfError
from smf.hosts.export import c, js, pd, supercollider
from smf.hosts.export.origin import CREDITS_FILE, Origin, credits_and_licence, find_origin, identify
from smf.hosts.export.plugins import bundles, compiling, dpf
from smf.hosts.export.plugins.description import describe
from smf.hosts.export.web import standalone_page
from smf.run.models import load
from smf.support.console import say, warn
from smf.support.files import check_free, write_bytes, write_folder

FORMATS = {  # each with its suffix, which a plain folder lacks, and a summary
    "web": (".html", "One page that plays when it is opened"),
    "c": ("", "C source with no dependencies"),
    "pd": ("", "The Pure Data external smf~"),
    "js": ("", "A JavaScript module, for Node and for games on the web"),
    "supercollider": ("", "A SuperCollider UGen"),
    "onnx": (".onnx", "One step of the network"),
    "smf": (".smf", "The model file"),
    "vst3": (".vst3", "A plug-in for most DAWs"),
    "clap": (".clap", "A plug-in for Bitwig, REAPER and others"),
    "lv2": (".lv2", "A plug-in for Ardour and others"),
}
_NAMED = *bundles.PLUGIN_FORMATS, "c", "js", "supercollider"  # which take an ID
_SUFFIXES = {suffix: name for name, (suffix, _) in FORMATS.items() if suffix} | {".htm": "web"}


def export_model(
    model: Model | str | Path,
    output: str | Path | None = None,
    *,
    format: str | None = None,
    force: bool = False,
    install: bool = False,
    target: str | None = None,
    id: str | None = None,
) -> Path:
    """Writes 'web', 'c', 'js', 'pd', 'supercollider', 'onnx' or 'smf', or a plug-in: 'vst3', 'clap' or 'lv2'.
    Returns its path.

    Without `format`, the output's extension decides. `install` puts a plug-in in the user's plug-in folder,
    and needs no `output`. `target` builds one for another system, such as 'macos'. `id` is what saved
    projects know it by, and what code names it by; it is made from the title and the run's or file's name.
    """
    path = None if output is None else Path(output).expanduser()
    kind = format.lower() if format else _SUFFIXES.get(path.suffix.lower() if path else ".vst3")
    if kind not in bundles.PLUGIN_FORMATS and (install or target is not None):
        raise SmfError("--install and --target are for plug-ins. Give --format vst3, clap or lv2.")
    if kind not in _NAMED and id is not None:
        raise SmfError(f"--id is for plug-ins and code. Give one of these as --format: {', '.join(_NAMED)}.")
    if kind not in FORMATS:
        given = f", not {format!r}" if format else ""
        raise SmfError(f"--format should be one of {', '.join(FORMATS)}{given}.")
    if not (path or install):
        raise SmfError("Name an output with -o, or add --install for a plug-in.")
    loaded = load(model)
    origin = find_origin(loaded, model)
    if path and kind not in bundles.PLUGIN_FORMATS:
        _write(loaded, origin, kind, path, force, id)
    else:
        path = _write_plugin(loaded, origin, kind, path, force, install, compiling.choose_target(target), id)
    for warning in origin.warnings:
        warn(warning)
    return path


def obstacle(format: str, target: str | None = None) -> str:
    """Why a format cannot be built on this machine, with the cure; or nothing. It only looks for files."""
    try:
        if format in bundles.PLUGIN_FORMATS:
            dpf.find()
            compiling.compilers(compiling.choose_target(target))
    except SmfError as error:
        return str(error)
    return ""


def _write(model: Model, origin: Origin, kind: str, output: Path, force: bool, id: str | None) -> None:
    check_free(output, force, folder=not FORMATS[kind][0])
    credits = {CREDITS_FILE: credits_and_licence(origin.credits).encode()}
    match kind:
        case "c":
            write_folder(output, c.files(model, identify(model, origin, id)) | credits)
        case "pd":
            write_folder(output, pd.files(model) | credits)
            _make(output, "smf~", "Pd and a C compiler")
        case "js":
            write_folder(output, js.files(model, identify(model, origin, id), origin) | credits)
        case "supercollider":
            write_folder(output, supercollider.files(model, identify(model, origin, id)) | credits)
            _make(output, "The UGen", "SuperCollider's headers and a C++ compiler")
        case "web":
            write_bytes(output, standalone_page(model, output.stem, origin.credits).encode(errors="replace"))
        case "onnx":
            from smf.hosts.export import onnx  # slow to import

            write_bytes(output, onnx.file(model, output.stem, origin.credits))
            if model._has_partials:
                warn("These notes have no network, so the ONNX file has none of their sound. Use c or js.")
        case _:
            write_bytes(output, model.file_bytes)


def _make(folder: Path, product: str, needs: str) -> None:
    """The sources are of use even where they cannot be compiled, so that is only a warning."""
    cause = "there is no make"
    if make := shutil.which("make"):
        done = subprocess.run([make, "-B"], cwd=folder, capture_output=True, text=True, errors="replace")
        if not done.returncode:
            return
        lines = done.stderr.strip().splitlines() or ["make failed"]
        cause = next((line for line in lines if "error" in line.lower()), lines[-1]).rstrip(".")
    warn(f"{product} is not compiled yet: {cause}. With {needs} installed, run make in {folder}.")


def _write_plugin(
    model: Model,
    origin: Origin,
    kind: str,
    output: Path | None,
    force: bool,
    install: bool,
    target: compiling.Target,
    id: str | None,
) -> Path:
    plugin = describe(model, origin, output.stem if output else "", id)
    paths = [bundles.bundle_path(output, kind, plugin)] if output else []
    if install:
        paths.append(compiling.install_folder(kind, target) / f"{plugin.id}.{kind}")
    for path in paths:
        check_free(path, force, folder=bundles.is_folder(kind, target))
    bundles.write(plugin, kind, target, paths)
    say(f'A DAW will list it as "{plugin.title}". Its ID is {plugin.id}.')
    if install:
        say(f"It is installed in {paths[-1].parent}. Have the DAW scan for plug-ins.")
    return paths[0]
