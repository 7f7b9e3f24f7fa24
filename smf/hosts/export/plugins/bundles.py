"""Lays a plug-in out as its format and system require, and writes it."""

import json
import plistlib
from pathlib import Path

from smf.errors import SmfError
from smf.hosts.export.origin import CREDITS_FILE, credits_and_licence, credits_text
from smf.hosts.export.plugins import compiling, dpf
from smf.hosts.export.plugins.compiling import Target
from smf.hosts.export.plugins.description import MAKER, NOTE_VALUES, VERSION, Description, Parameter, as_c
from smf.support.files import write_bytes, write_folder

PLUGIN_FORMATS = "vst3", "clap", "lv2"
_LIBRARY_SUFFIXES = {"linux": ".so", "windows": ".dll", "macos": ".dylib"}
_PREFIXES = """@prefix atom: <http://lv2plug.in/ns/ext/atom#> .
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix midi: <http://lv2plug.in/ns/ext/midi#> .
@prefix opts: <http://lv2plug.in/ns/ext/options#> .
@prefix pg: <http://lv2plug.in/ns/ext/port-groups#> .
@prefix props: <http://lv2plug.in/ns/ext/port-props#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix size: <http://lv2plug.in/ns/ext/buf-size#> .
@prefix time: <http://lv2plug.in/ns/ext/time#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .
@prefix urid: <http://lv2plug.in/ns/ext/urid#> .
"""
_UNITS = {"dB": "db", "%": "pc", "ms": "ms", "s": "s", "Hz": "hz", "bpm": "bpm", "semitones": "semitone12TET"}
_PROPERTIES = {
    "whole": "lv2:integer",
    "switch": "lv2:toggled",
    "logarithmic": "props:logarithmic",
    "note_value": "lv2:integer, lv2:enumeration",
}

Port = tuple[str, str, list[str]]  # symbol, name and statements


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
    dpf_folder = dpf.find()
    notice = f"{credits_and_licence(plugin.credits)}\n{dpf.attribution(dpf_folder, format)}"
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
        return binary, _turtle(plugin, binary, credits_text(plugin.credits)) | {CREDITS_FILE: notice}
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


def _turtle(plugin: Description, binary: str, notice: str) -> dict[str, str]:
    """An LV2's description. The ports are in the order that DPF connects them."""
    group = f"<{plugin.uri}#output>"
    output = ["a lv2:OutputPort, lv2:AudioPort", f"pg:group {group}"]
    events = [
        "a lv2:InputPort, atom:AtomPort",
        "atom:bufferType atom:Sequence",
        "lv2:designation lv2:control",
    ]
    latency = ["a lv2:OutputPort, lv2:ControlPort", "lv2:designation lv2:latency", "units:unit units:frame"]
    latency += ["lv2:portProperty lv2:reportsLatency, lv2:integer, props:notOnGUI"]
    ports: list[Port] = [
        ("lv2_left", "Left", [*output, "lv2:designation pg:left"]),
        ("lv2_right", "Right", [*output, "lv2:designation pg:right"]),
        ("lv2_events_in", "MIDI", [*events, "atom:supports midi:MidiEvent, time:Position"]),
        ("lv2_latency", "Latency", latency),
        *map(_control_port, plugin.parameters),
    ]
    statements = [
        "a lv2:Plugin, lv2:InstrumentPlugin",
        f"doap:name {_quoted(plugin.title)}",
        f"doap:maintainer [ foaf:name {_quoted(MAKER)} ]",
        f"rdfs:comment {_quoted(notice)}",
        f"lv2:minorVersion {2 * (100 * VERSION[0] + VERSION[1])}",  # hosts hide an odd one as unstable
        f"lv2:microVersion {2 * VERSION[2]}",
        "lv2:requiredFeature opts:options, urid:map",
        "lv2:optionalFeature lv2:hardRTCapable, size:boundedBlockLength",
        "lv2:extensionData opts:interface",
        "opts:supportedOption size:nominalBlockLength, size:maxBlockLength",
        f"pg:mainOutput {group}",
        *(
            f'lv2:port [ {" ; ".join(rest)} ; lv2:index {index} ; lv2:symbol "{symbol}" ; lv2:name "{name}" ]'
            for index, (symbol, name, rest) in enumerate(ports)
        ),
    ]
    subject, body = f"{_PREFIXES}\n<{plugin.uri}>", " ;\n    ".join(statements)
    return {
        "manifest.ttl": f"{subject} a lv2:Plugin ; lv2:binary <{binary}> ; rdfs:seeAlso <plugin.ttl> .\n",
        "plugin.ttl": f"{subject}\n    {body} .\n\n"
        f'{group} a pg:OutputGroup, pg:StereoGroup ; lv2:symbol "lv2_output" ; lv2:name "Output" .\n',
    }


def _control_port(parameter: Parameter) -> Port:
    limits = {"default": parameter.default, "minimum": parameter.min, "maximum": parameter.max}
    statements = ["a lv2:InputPort, lv2:ControlPort", *(f"lv2:{key} {float(x)}" for key, x in limits.items())]
    if parameter.unit in _UNITS:
        statements.append(f"units:unit units:{_UNITS[parameter.unit]}")
    elif parameter.unit:
        unit = _quoted(parameter.unit)
        render = _quoted(f"%f {parameter.unit.replace('%', '%%')}")  # hosts hand it to printf
        names = f"rdfs:label {unit} ; units:symbol {unit} ; units:render {render}"
        statements.append(f"units:unit [ a units:Unit ; {names} ]")
    if parameter.scale in _PROPERTIES:
        statements.append(f"lv2:portProperty {_PROPERTIES[parameter.scale]}")
    if parameter.scale == "note_value":
        points = (f'[ rdfs:label "{name}" ; rdf:value {index} ]' for index, name in enumerate(NOTE_VALUES))
        statements.append(f"lv2:scalePoint {', '.join(points)}")
    return parameter.symbol, parameter.name, statements


def _quoted(text: str) -> str:
    """Turtle takes all of JSON's escapes."""
    return json.dumps(text, ensure_ascii=False)
