"""An ES module that plays a model in Node, or in a browser's AudioWorklet."""

import base64
import hashlib
import json

from smf.engine import native
from smf.engine.controls import GAIN, LIFE, PAN, Control
from smf.engine.model import Model
from smf.engine.player import MOST_VOICES
from smf.hosts.export.origin import Origin, templates
from smf.version import __version__

_OF_A_NODE = Control("hold", 0, 1, 1), Control("distant", 0, 1, 0)


def files(model: Model, id: str, origin: Origin) -> dict[str, bytes]:
    """All that it loads is in modules, since every bundler can follow an import, and none needs a setting."""
    folder = templates("js")
    settings = _unique(*model._settable(), GAIN, LIFE)
    parameters = _unique(*settings, *_OF_A_NODE, *[PAN] * model._has_notes)
    info = {
        "title": model.title or origin.name,
        "credits": origin.credits,
        "controls": [vars(control) for control in model.controls],
        "pace": model.pace and vars(model.pace),
        "keys": model.keys,
        "sampleRate": model.sample_rate,
        "fullRate": model.full_rate,
        "channels": model.channels,
    }
    # A worklet cannot follow a bundler's imports, so it is one text.
    worklet = (folder["engine.js"] + folder.pop("worklet.js")).decode().replace("\nexport ", "\n")
    engines = [native.webassembly(build) for build in reversed(native.WASM_BUILDS)]
    processor = f"smf-{hashlib.sha256(model.file_bytes + engines[0]).hexdigest()[:12]}"
    listed = {"settings": settings, "parameters": parameters}
    described = {name: [vars(control) for control in controls] for name, controls in listed.items()}
    ways = [way.name if way in model._extras else None for way in model._ways]
    names = {
        "Control": [control.name for control in settings],
        "Parameter": [control.name for control in parameters],
        "KeyName": list(model.keys),
    }
    types = "".join(f"export type {kind} = {_union(words)};\n" for kind, words in names.items())
    return folder | {
        "index.d.ts": types.encode() + folder["index.d.ts"],
        "facts.js": _module(
            info=info, mostVoices=MOST_VOICES, usualVoices=model._voices, ways=ways, **described
        ),
        "data.js": _module(
            processor=processor,
            worklet=_module(PROCESSOR=processor, PARAMETERS=described["parameters"]).decode() + worklet,
            engines=[base64.b64encode(engine).decode() for engine in engines],
            model=base64.b64encode(model.file_bytes).decode(),
        ),
        "package.json": _package(id, str(info["title"])),
    }


def _unique(*controls: Control) -> list[Control]:
    """A model's own control comes before a setting of the same name."""
    found: dict[str, Control] = {}
    for control in controls:
        found.setdefault(control.name, control)
    return list(found.values())


def _union(words: list[str]) -> str:
    return " | ".join(map(json.dumps, words)) or "never"


def _module(**values: object) -> bytes:
    return "".join(f"export const {name} = {json.dumps(value)};\n" for name, value in values.items()).encode()


def _package(id: str, title: str) -> bytes:
    package = {
        "name": id.replace("--", "-"),
        "version": "1.0.0",
        "description": f"{title or 'An instrument'}, made with Sound Model Factory {__version__}",
        "license": "SEE LICENSE IN CREDITS.txt",
        "type": "module",
        "types": "./index.d.ts",
        "exports": {".": {"types": "./index.d.ts", "default": "./index.js"}},
        "sideEffects": False,
        "engines": {"node": ">=18"},
    }
    return (json.dumps(package, indent=2) + "\n").encode()
