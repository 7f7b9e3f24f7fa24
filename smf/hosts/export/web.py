"""One HTML file that holds the app's page, the engine and a model."""

import base64
import hashlib
import json
import re
from typing import Any

from smf.engine import native
from smf.engine.model import Model
from smf.hosts.export.origin import licence
from smf.hosts.hits import is_kit
from smf.support.files import shipped

STATIC = shipped("app") / "static"  # the app's page, which plays without its server too

_SOUND_FACTS = "controls", "sample_rate", "full_rate", "channels", "release", "pace", "keys", "notes_are"
_LINKS = re.compile(r"<!-- linked -->.*<!-- /linked -->", re.DOTALL)
_IMPORT = re.compile(r'"\./([\w-]+\.js)"')


def describe_model(model: Model) -> dict[str, Any]:
    facts = model.facts()
    wanted = *_SOUND_FACTS, "layers", "hidden", "title", "corners", "credits"
    return {key: facts[key] for key in wanted} | {"kit": is_kit(model)}


def standalone_page(model: Model, name: str, credits: str) -> str:
    facts = describe_model(model) | {"credits": credits, "stamp": "", "current": True}
    key = hashlib.sha256(model.file_bytes).hexdigest()[:12]  # pages of one name keep their settings apart
    embedded = {
        "state": {"name": name, "key": f"{name} {key}", "model": facts, "run": None},
        **{build: _data_url(native.webassembly(build), "application/wasm") for build in native.WASM_BUILDS},
        "model.smf": _data_url(model.file_bytes, "application/octet-stream"),
    }
    modules = {f"smf/{path.name}": _module_url(path.name) for path in sorted(STATIC.glob("*.js"))}
    head = [
        f"<!-- The licence of this page and its engine, from Sound Model Factory:\n\n{licence()}-->",
        f"<style>{_text('style.css')}</style>",
        f'<script type="application/json" id="embedded">{_script_json(embedded)}</script>',
        f'<script type="importmap">{_script_json({"imports": modules})}</script>',
        '<script type="module">import "smf/app.js";</script>',
    ]
    return _LINKS.sub(lambda _: "\n".join(head), _text("index.html"))


def _module_url(name: str) -> str:
    """A worklet has no import map, so what it imports is nested in it."""
    nested = name.endswith("-worklet.js")
    text = _IMPORT.sub(
        lambda match: f'"{_module_url(match[1]) if nested else "smf/" + match[1]}"', _text(name)
    )
    return _data_url(text.encode(), "text/javascript")


def _text(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


def _data_url(data: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _script_json(value: object) -> str:
    return json.dumps(value).replace("<", "\\u003c")  # so that no text can close the element
