"""Lays a plug-in out as its format and system require, and writes it."""

import plistlib
from pathlib import Path

from smf.errors import SmfError
from smf.hosts.export.origin import CREDITS_FILE, credits_and_licence, credits_text
from smf.hosts.export.plugins import compiling, dpf, turtle
from smf.hosts.export.plugins.description import VERSION, Description, as_c
from smf.hosts.export.plugins.targets import Target
from smf.support.files import write_bytes, write_folder

PLUGIN_FORMATS = "vst3", "clap", "lv2"
_LIBRARY_SUFFIXES = {"linux": ".so", "windows": ".dll", "macos": ".dylib"}


def is_folder(format: str, target: Target) -> bool:
    return format != "clap" or target.system == "macos"


def bundle_path(output: Path, format: str, plugin: Description) -> Path:
    """Hosts look only at the right extension, so any other path is a folder to write in, or a name to end."""
    suffix = output.suffix.lower().removeprefix(".")
    if suffix == format:
        return output.with_suffix(f".{format}")
    if suffix in PLUGIN_FORMATS:
        raise SmfError(f"{output} is named as a {suffix.upper()}, but --format is {format}.")
    if output.is_dir() or output.name == f".{format}":
        return output / f"{plugin.id}.{format}"
    return Path(f"{output}.{format}")


def write(plugin: Description, format: str, target: Target, paths: list[Path]) -> None:
    """Files are replaced, never written into, so a DAW that has the old plug-in open plays on."""
    dpf_folder, credits = dpf.find(), credits_and_licence(plugin.credits)
    notice = f"{credits}\n{dpf.attribution(dpf_folder, format)}"
    library = compiling.library(format, target, dpf_folder, as_c(plugin, notice))
    for path in paths:
        if not is_folder(format, target):
            write_bytes(path, library)
            continue
        binary, texts = _layout(plugin, format, target, path.stem, notice)
        files = {binary: library} | {name: text.encode() for name, text in texts.items()}
        write_folder(path, files, is_bundle=True)


def _layout(
    plugin: Description, format: str, target: Target, stem: str, notice: str
) -> tuple[str, dict[str, str]]:
    """The library's path in the bundle, and the other files. A VST3's must be named as its bundle is."""
    if format == "lv2":
        binary = f"plugin{_LIBRARY_SUFFIXES[target.system]}"
        return binary, turtle.files(plugin, binary, credits_text(plugin.credits)) | {CREDITS_FILE: notice}
    texts = {f"Contents/Resources/{CREDITS_FILE}": notice}
    if target.system == "linux":
        return f"Contents/{target.machine}-linux/{stem}.so", texts
    if target.system == "windows":
        return f"Contents/{target.machine}-win/{stem}.vst3", texts
    version = ".".join(map(str, VERSION))
    properties = {
        "CFBundleExecutable": stem,
        "CFBundleIdentifier": f"{plugin.dotted_id}.{format}",
        "CFBundleInfoDictionaryVersion": "6.0",
        "CFBundleName": plugin.title,
        "CFBundlePackageType": "BNDL",
        "CFBundleShortVersionString": version,
        "CFBundleSignature": "????",
        "CFBundleVersion": version,
    }
    texts |= {"Contents/Info.plist": plistlib.dumps(properties).decode(), "Contents/PkgInfo": "BNDL????"}
    return f"Contents/MacOS/{stem}", texts
