"""The web export in Chromium, by the page's own measure of its speed, beside the native engine."""

import re
import shutil
import tempfile
from base64 import b64encode
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from timing import Row, median_seconds, size_of, untrained

import smf
from smf.engine.native import WASM_BUILDS, webassembly
from smf.engine.player import Keys, Player

_CHORD = """async ([source, wasm, model, keys, rate]) => {
  const script = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
  const { Engine, PRECISIONS } = await import(script);
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const module = await WebAssembly.compile(wasm.map(bytes).find((each) => WebAssembly.validate(each)));
  const engine = new Engine(await WebAssembly.instantiate(module), bytes(model), PRECISIONS[0]);
  const player = engine.newPlayer(rate, keys.length, 0), seconds = [];
  for (let round = 0; round < 15; round++) {
    for (const key of keys) engine.c.smf_player_midi(player, 0x90, key, 100);
    const started = performance.now();
    for (let done = 0; done < rate; done += 128) engine.render(player, 128);
    seconds.push((performance.now() - started) / 1000);
    await new Promise((resolve) => setTimeout(resolve));
  }
  return seconds.sort((a, b) => a - b)[7];
}"""
_KEYS, _RATE = [48, 55, 60, 64, 67, 72, 76, 79], 48_000


def piano_chord(page: Page, builds: Sequence[str]) -> Row:
    """Struck each second, in the worklet's blocks, by the first of those builds that the browser takes."""
    model, source = smf.load("piano"), Path(smf.__file__).parent / "app/static/engine.js"
    player = Player(model, _RATE, Keys(voices=len(_KEYS)))

    def natively() -> None:
        for key in _KEYS:
            player.midi(0x90, key, 100)
        player.render(_RATE)

    *modules, data = (b64encode(each).decode() for each in (*map(webassembly, builds), model.file_bytes))
    seconds = page.evaluate(_CHORD, [source.read_text(encoding="utf-8"), modules, data, _KEYS, _RATE])
    return (
        f"Chromium, {len(_KEYS)} of `piano`'s keys, `{builds[0]}`",
        f"{1 / seconds:.1f}× real time; {median_seconds(natively)[0] / seconds:.2f}× native",
    )


def rows() -> Iterator[Row]:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        yield from (piano_chord(page, builds) for builds in (WASM_BUILDS[::-1], WASM_BUILDS))
        for hidden, density in (64, 1), (256, 0.25), (256, 1):
            model = untrained(hidden, density)
            (native,) = median_seconds(partial(model.voice().render, 16_000), rounds=3)
            page.goto(smf.export_model(model, Path(folder) / f"{hidden}-{density}.html").as_uri())
            page.wait_for_selector("#play[data-ready]")
            said = page.inner_text("#engine")
            speed, precision = re.findall(r"([\d.]+)× real time here, in (\w+)", said)[0]
            warning = ", with the warning" if page.is_visible("#heavy") else ""
            yield (
                f"Chromium, {size_of(hidden, density)}",
                f"{speed}× real time in {precision}{warning}; {float(speed) * native:.2f}× native",
            )


if __name__ == "__main__":
    for row in rows():
        print("| {} | {} |".format(*row))
