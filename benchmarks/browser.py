"""WebAssembly in Node and in Chromium, and the web export by its own measure, beside the native engine."""

import json
import re
import shutil
import subprocess
import tempfile
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from timing import Row, median_seconds, size_of, untrained

import smf
from smf.engine.native import WASM_BUILDS, webassembly
from smf.engine.player import Keys, Player

_CHORD = """async ([source, wasm, model, keys, rate, rounds]) => {
  const { Engine, PRECISIONS } = await import(`data:text/javascript;base64,${source}`);
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const module = await WebAssembly.compile(wasm.map(bytes).find((each) => WebAssembly.validate(each)));
  const engine = new Engine(await WebAssembly.instantiate(module), bytes(model), PRECISIONS[0]);
  const player = engine.newPlayer(rate, keys.length, 0), seconds = [];
  for (let round = 0; round < rounds; round++) {
    for (const key of keys) engine.c.smf_player_midi(player, 0x90, key, 100);
    const started = performance.now();
    for (let done = 0; done < rate; done += 128) engine.render(player, 128);
    seconds.push((performance.now() - started) / 1000);
    await new Promise((resolve) => setTimeout(resolve));
  }
  return seconds.sort((a, b) => a - b)[rounds >> 1];
}"""
_KEYS, _RATE = {"piano": [48, 55, 60, 64, 67, 72, 76, 79], "outdoors": [60]}, 48_000
ROUNDS = 15
SIZES = (64, 1), (256, 0.25), (256, 1)


def in_node(function: str, argument: object) -> float:
    script = f"console.log(await ({function})({json.dumps(argument)}))"
    return float(subprocess.check_output(["node", "--input-type=module"], input=script, text=True))


def chord(host: str, evaluate: Callable[[str, object], float], name: str, builds: Sequence[str]) -> Row:
    """Struck each second, in the worklet's blocks, by the first of those builds that the host takes."""
    model, source, keys = smf.load(name), Path(smf.__file__).parent / "app/static/engine.js", _KEYS[name]
    player = Player(model, _RATE, Keys(voices=len(keys)), channels=2)

    def natively() -> None:
        for key in keys:
            player.midi(0x90, key, 100)
        player.render(_RATE)

    files = source.read_bytes(), *map(webassembly, builds), model.file_bytes
    script, *modules, data = (b64encode(each).decode() for each in files)
    seconds = evaluate(_CHORD, [script, modules, data, keys, _RATE, ROUNDS])
    return (
        f"{host}, {len(keys)} of `{name}`'s keys, `{builds[0]}`",
        f"{1 / seconds:.1f}× real time; {seconds / median_seconds(natively)[0]:.2f}× the native time",
    )


def in_chromium(page: Page, folder: Path) -> Iterator[Row]:
    for name, builds in product(_KEYS, (WASM_BUILDS[::-1], WASM_BUILDS)):
        yield chord("Chromium", page.evaluate, name, builds)
    for hidden, density in SIZES:
        model = untrained(hidden, density)
        (native,) = median_seconds(partial(model.voice().render, 16_000), rounds=3)
        page.goto(smf.export_model(model, folder / f"{hidden}-{density}.html").as_uri())
        page.wait_for_selector("#play[data-ready]")
        said = page.inner_text("#engine")
        speed, precision = re.findall(r"([\d.]+)× real time here, in (\w+)", said)[0]
        warning = ", with the warning" if page.is_visible("#heavy") else ""
        yield (
            f"Chromium, {size_of(hidden, density)}",
            f"{speed}× real time in {precision}{warning}; {float(speed) * native:.2f}× native",
        )


def rows() -> Iterator[Row]:
    yield chord("Node", in_node, "outdoors", WASM_BUILDS)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        yield from in_chromium(page, Path(folder))


if __name__ == "__main__":
    for row in rows():
        print("| {} | {} |".format(*row))
