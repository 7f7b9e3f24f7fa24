"""The page: as the server sends it, and as one file that needs no server."""

import base64
import json
import re
from pathlib import Path

from smf import native
from smf.audition.contents import describe_model
from smf.runtime.model import Model

STATIC = Path(__file__).with_name("static")

_LINKS = re.compile(r"<!-- linked -->.*<!-- /linked -->", re.DOTALL)
_IMPORT = re.compile(r'"\./([\w-]+\.js)"')


def standalone_page(model: Model, name: str) -> str:
    embedded = {
        "state": {"name": name, "model": describe_model(model) | {"stamp": "", "current": True}, "run": None},
        **{build: _data_url(native.webassembly(build), "application/wasm") for build in native.WASM_BUILDS},
        "model.smf": _data_url(model._data, "application/octet-stream"),
    }
    modules = {f"smf/{path.name}": _module_url(path.name) for path in sorted(STATIC.glob("*.js"))}
    head = [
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
