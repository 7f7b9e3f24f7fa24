"""The JavaScript export, run by Node, Chromium and Firefox."""

import base64
import json
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from helpers import needs, sectioned_models
from marionette import firefox
from pattern_models import kit, machine
from rendered import RATE, assert_same_samples, assert_same_texture, rendered

import smf

RAIN = {"x": 1, "y": 0, "life": 0}
MODELS = {
    "outdoors": lambda: smf.load("outdoors"),
    "kit": lambda: smf.Model(kit(0.3)),
    "machine": lambda: smf.Model(machine()),
    "notes": lambda: smf.Model(sectioned_models()["notes"]),
}
PACK = """const pack = (samples) =>
  btoa(Array.from(new Uint8Array(samples.buffer), (byte) => String.fromCharCode(byte)).join(""));"""

IN_NODE = """import * as outdoors from "smf-outdoors";
import * as kit from "./kit/index.js";
import * as machine from "./machine/index.js";
const form = { seed: 3, rate: 48000, channels: 2 }, refusals = [];
const voices = [outdoors, kit, machine, machine].map((model) => model.voice(form));
const [rain, drums, whole, cut] = await Promise.all(voices);
drums.noteOn({ key: "snare", velocity: 90 });
const x = Float32Array.from({ length: 9600 }, (_, i) => i / 9600);
const first = cut.render(999, { x: 0.3, speed: 2, gain: 0.5 });
const crowd = await Promise.all(Array.from({ length: 200 }, () => machine.voice())); // which moves the memory
const sounds = {
  rain: rain.render(96000, RAIN),
  snare: drums.render(4800),
  sweep: whole.render(9600, { x }),
  held: Float32Array.of(...first, ...cut.render(3801)),
};
for (const wrong of [
  () => rain.render(1, { z: 0 }), () => rain.render(2, { x: [0, NaN] }), () => rain.render(2, { x: [0] }),
  () => drums.noteOn({ key: "gong" }), () => kit.voice({ rate: 1 }), () => (rain.close(), rain.render(1)),
])
  await (async () => wrong())().catch((error) => refusals.push(error.message));
for (const name in sounds) sounds[name] = pack(sounds[name]);
console.log(JSON.stringify({ sounds, refusals, info: outdoors.info }));
"""

IN_A_PAGE = """import * as outdoors from "./outdoors/index.js";
import * as kit from "./kit/index.js";
import * as notes from "./notes/index.js";

async function heard(seconds, make) {
  const context = new OfflineAudioContext(2, 48000 * seconds, 48000);
  for (const node of await make(context)) node.connect(context.destination);
  await new Promise((resolve) => setTimeout(resolve, 200)); // an offline context would outrun messages
  const buffer = await context.startRendering(), sides = [0, 1].map((side) => buffer.getChannelData(side));
  return pack(Float32Array.from({ length: 2 * buffer.length }, (_, i) => sides[i % 2][i >> 1]));
}

const sounds = {
  rain: await heard(2.25, async (context) => {
    const both = [{ gain: 0 }, { x: 0, y: 0, life: 0 }];
    const nodes = await Promise.all(both.map((controls) => outdoors.node(context, { controls })));
    nodes[1].parameters.get("x").linearRampToValueAtTime(1, 0.2);
    return nodes;
  }),
  drums: await heard(0.4, async (context) => {
    const node = await kit.node(context, { seed: 3, controls: { hold: 0, x: 0, y: 1 } });
    node.noteOn({ velocity: 120, when: 0.201 });
    node.noteOn({ key: "snare", when: 0.05 });
    return [node];
  }),
  chord: await heard(0.4, async (context) => {
    const node = await notes.node(context, { seed: 3, channels: 2, controls: { hold: 0, gain: 0.5 } });
    for (const key of [62, 67]) node.noteOn({ key, when: 0.01 });
    node.noteOff({ key: 62, when: 0.15 });
    return [node];
  }),
};
await fetch("/", { method: "POST", body: JSON.stringify(sounds) });
document.body.innerHTML = `<p id="sent">sent</p>`;
"""


def unpack(sounds):
    return {
        name: np.frombuffer(base64.b64decode(text), "<f4").reshape(-1, 2) for name, text in sounds.items()
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("é js")
    for name, load in MODELS.items():
        smf.export_model(load(), folder / name, format="js")
    return folder


@pytest.fixture(scope="module")
def rain(folder):
    return rendered("outdoors", folder, at=RAIN, seconds=2)


@needs("node")
def test_node_plays_what_render_does(folder, rain):
    (folder / "node_modules").mkdir()
    (folder / "node_modules" / "smf-outdoors").symlink_to(folder / "outdoors")
    (folder / "a.mjs").write_text(PACK + IN_NODE.replace("RAIN", json.dumps(RAIN)))
    told = json.loads(subprocess.check_output(["node", "a.mjs"], cwd=folder))
    heard, cycling = unpack(told["sounds"]), MODELS["machine"]()
    assert_same_texture(heard["rain"], rain)
    (folder / "c.csv").write_text("time,x\n0,0\n0.2,1\n")
    assert_same_samples(heard["sweep"], rendered(cycling, folder, curve=folder / "c.csv", seed=3))
    held = {"x": 0.3, "speed": 2, "gain": 0.5}
    assert_same_samples(heard["held"], rendered(cycling, folder, at=held, seconds=0.1, seed=3))
    snare = rendered(MODELS["kit"](), folder, at={"key": 38, "velocity": 90}, seed=3)
    assert_same_samples(heard["snare"][100:], snare[100:4800])
    causes = "no control 'z'", "x=NaN is out of range", "2 of them", "kick, snare", "from 4000", "closed"
    assert all(cause in said for cause, said in zip(causes, told["refusals"], strict=True))
    assert (
        told["info"]["controls"] == smf.info("outdoors")["controls"] and "Luftrum" in told["info"]["credits"]
    )


@pytest.fixture
def tab(request, tmp_path):
    if request.param == "chromium":
        yield request.getfixturevalue("page")
    else:
        with firefox(tmp_path) as opened:
            yield opened


@pytest.mark.parametrize("tab", ["chromium", "firefox"], indirect=True)
def test_a_browsers_nodes_play_what_render_does(folder, rain, tab):
    class Handler(SimpleHTTPRequestHandler):
        def do_POST(self):
            posted.update(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204), self.end_headers()

    report = """<script>onerror = (why) => (document.body.innerHTML = `<p id="sent">${why}</p>`)</script>"""
    (folder / "index.html").write_text(f'<body>{report}<script type="module">{PACK}{IN_A_PAGE}</script>')
    posted = {}
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        tab.goto(f"http://127.0.0.1:{server.server_port}/")
        assert tab.inner_text("#sent") == "sent"
        server.shutdown()
    heard, options = unpack(posted), {"seed": 3, "seconds": 0.4}
    assert_same_texture(heard["rain"][RATE // 4 :], rain)
    strikes = (0.05, 0x90, 38, 100), (0.201, 0x90, 0, 120)
    assert_same_samples(
        heard["drums"], rendered(MODELS["kit"](), folder, *strikes, at={"x": 0, "y": 1}, **options)
    )
    keys = (0.01, 0x90, 62, 100), (0.01, 0x90, 67, 100), (0.15, 0x80, 62, 0)
    assert_same_samples(
        heard["chord"], rendered(MODELS["notes"](), folder, *keys, at={"gain": 0.5}, **options)
    )
