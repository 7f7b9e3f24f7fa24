"""A program written against a release keeps working. fixtures/released.json holds all that has been released.

`SMF_RECORD=1 pytest tests/test_promises.py` adds what is new to it. It never removes an entry, and
changes one only where a required argument has gained a default.
"""

import json
import os
import re
import socket
import subprocess
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import onnx
import pytest
import surface
from helpers import needs, serving
from pythonosc.udp_client import SimpleUDPClient

import smf
from smf.engine.native import ENGINE_SOURCES
from smf.engine.player import Keys, Player
from smf.hosts.live import OscListener
from smf.run.config import flatten
from smf.run.settings import Config

RELEASED = Path(__file__).with_name("fixtures") / "released.json"


def hold(part, found):
    released = json.loads(RELEASED.read_text(encoding="utf-8"))
    promised = released.get(part, {})
    eased = {  # an argument that was required may gain a default
        name: promised[name]
        for name in promised.keys() & found.keys()
        if promised[name] == f"{found[name].partition(',')[0]}, required"
        and not found[name].endswith("required")
    }
    assert {name: (found | eased).get(name) for name in promised} == promised
    added = {name: found[name] for name in found.keys() - promised.keys()}
    if os.environ.get("SMF_RECORD"):
        owners = {re.split(r"\(| --?| argument", name)[0] for name in promised}
        needed = [name for name, value in added.items() if value.endswith("required")]
        assert not [name for name in needed if re.split(r"\(| --?| argument", name)[0] in owners]
        RELEASED.write_text(
            json.dumps(released | {part: found}, indent=0, sort_keys=True) + "\n", encoding="utf-8"
        )
    else:
        assert not added, "If these are meant to be public, record them: see this file's docstring."


def test_python_signatures():
    hold("python", surface.python())


def test_commands_and_flags():
    hold("flags", surface.flags())


def test_setting_keys():
    hold("settings", dict.fromkeys(flatten(Config().model_dump()), "exists"))


def test_c_declarations():
    header = re.sub(r"/\*.*?\*/", "", (ENGINE_SOURCES / "smf.h").read_text(encoding="utf-8"), flags=re.DOTALL)
    functions = re.findall(r"^SMF_API ([^;]*?(smf_\w+)\([^;]*);", header, re.MULTILINE)
    structs = re.findall(r"typedef struct (\{.*?\}) (\w+);", header, re.DOTALL)
    hold("c", {name: " ".join(text.split()) for text, name in functions + structs})


@needs("cc")
def test_c_constants(tmp_path):
    names = set(
        re.findall(
            r"(?:#define |[{,] *|^ +)(SMF_[A-Z0-9_]+)",
            (ENGINE_SOURCES / "smf.h").read_text(encoding="utf-8"),
            re.MULTILINE,
        )
    )
    prints = "".join(
        f'printf("{name} %d\\n", {name});'
        for name in names - {"SMF_API", "SMF_H", "SMF_NEWEST_FORMAT"}
        if name != "SMF_KERNELS"
    )
    (tmp_path / "a.c").write_text(f'#include <stdio.h>\n#include "smf.h"\nint main(void) {{ {prints} }}')
    subprocess.run(["cc", "-I", ENGINE_SOURCES, "a.c"], cwd=tmp_path, check=True)
    hold(
        "c constants",
        dict(map(str.split, subprocess.check_output(tmp_path / "a.out", text=True).splitlines())),
    )


@pytest.mark.parametrize("name", ["trumpinet", "weather"])
def test_osc_addresses(name, capsys):
    """Each is sent for real, and must reach the engine as the same message."""

    class Link:
        player, sent = Player(smf.load(name), 16000, Keys()), None

        def send(self, *message):
            self.sent = message

    link, found = Link(), {}
    values = {each: [control.max] for each, (_, control) in link.player._parameters.items()} | {
        "note": [69, 100],
        "voices": [16],
    }
    with OscListener(link, 0) as listener:
        client = SimpleUDPClient("127.0.0.1", listener.port, family=socket.AF_INET)
        for address in (f"{prefix}/{each}" for each in values for prefix in ("", "/smf")):
            link.sent = None
            client.send_message(address, values[address.rpartition("/")[2]])
            listener.serve(5)
            found[address] = " ".join(f"{each:g}" for each in link.sent)
    hold(f"osc of {name}", found)
    assert not capsys.readouterr().err


def test_json_keys_and_routes(pitched_run, tmp_path):
    found = surface.keys(smf.info(pitched_run.root), "info") | surface.json_file(pitched_run.report, "report")
    graph = onnx.load(smf.export_model(pitched_run.model, tmp_path / "a.onnx"))
    found |= surface.keys({each.key: json.loads(each.value) for each in graph.metadata_props}, "onnx")
    found |= {f"onnx {each.name}": "exists" for each in (*graph.graph.input, *graph.graph.output)}
    sounds = "sound/candidate/0", "sound/clip/0", "sound/before/0/0", "sound/after/20/20"
    with serving(pitched_run.root) as server:
        for route in "", "state", "map", "model.smf", "engine.wasm", "engine-relaxed.wasm", *sounds:
            reply = build_opener(ProxyHandler({})).open(server.url + route)
            found[f"GET /{route}"] = reply.headers.get_content_type()
            if route in ("state", "map"):
                found |= surface.keys(json.load(reply), route)
    hold("json", found)
