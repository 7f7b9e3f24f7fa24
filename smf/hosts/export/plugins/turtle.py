"""An LV2's description. The ports are in the order that DPF connects them."""

import json

from smf.hosts.export.plugins.description import MAKER, VERSION, Description
from smf.hosts.export.plugins.parameters import Parameter

_PREFIXES = """@prefix atom: <http://lv2plug.in/ns/ext/atom#> .
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix midi: <http://lv2plug.in/ns/ext/midi#> .
@prefix opts: <http://lv2plug.in/ns/ext/options#> .
@prefix pg: <http://lv2plug.in/ns/ext/port-groups#> .
@prefix props: <http://lv2plug.in/ns/ext/port-props#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix size: <http://lv2plug.in/ns/ext/buf-size#> .
@prefix time: <http://lv2plug.in/ns/ext/time#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .
@prefix urid: <http://lv2plug.in/ns/ext/urid#> .
"""
_UNITS = {"dB": "db", "%": "pc", "ms": "ms", "semitones": "semitone12TET"}
_PROPERTIES = {"whole": "lv2:integer", "switch": "lv2:toggled"}

Port = tuple[str, str, list[str]]  # symbol, name and statements


def files(plugin: Description, binary: str, notice: str) -> dict[str, str]:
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
    if parameter.unit:
        statements.append(f"units:unit units:{_UNITS[parameter.unit]}")
    if parameter.scale in _PROPERTIES:
        statements.append(f"lv2:portProperty {_PROPERTIES[parameter.scale]}")
    return parameter.symbol, parameter.name, statements


def _quoted(text: str) -> str:
    """Turtle takes all of JSON's escapes."""
    return json.dumps(text, ensure_ascii=False)
