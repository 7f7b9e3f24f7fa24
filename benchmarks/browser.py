"""The web export in Chromium, by the page's own measure of its speed, beside the native engine."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from playwright.sync_api import sync_playwright
from timing import Row, median_seconds, untrained

import smf


def rows() -> Iterator[Row]:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for hidden in 64, 128, 256:
            model = untrained(hidden)
            (native,) = median_seconds(partial(model.voice().render, 16_000), rounds=3)
            page.goto(smf.export_model(model, Path(folder) / f"{hidden}.html").as_uri())
            page.wait_for_selector("#play[data-ready]")
            precision, speed = re.findall(r"in (\w+): ([\d.]+)×", page.inner_text("#engine"))[0]
            warning = ", with the warning" if page.is_visible("#heavy") else ""
            yield (
                f"Chromium, 3×{hidden}",
                f"{speed}× real time in {precision}{warning}; {float(speed) * native:.2f}× native",
            )
