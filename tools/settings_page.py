"""Rewrites the tables of docs/research-settings.md from smf/run/settings.py and configs/.

python tools/settings_page.py
"""

import json
from pathlib import Path
from typing import Any

from smf.run.config import flatten, resolve
from smf.run.settings import SETTINGS, Config, also_set_by
from smf.support.files import shipped, write_text

PAGE = Path(__file__).parents[1] / "docs" / "research-settings.md"
MARK = "<!-- tools/settings_page.py writes the rest -->\n"
TITLES = {
    "dataset": "Dataset",
    "augment": "Augmentation",
    "gan": "GAN",
    "explore": "Candidates",
    "mesh": "Mesh",
    "rnn": "GRU",
    "report": "Report",
    "model": "Model file",
}
EARLIER_TITLE = """Settings that only earlier runs use

These belong to the band GAN on whole clips, without a contour. No preset builds that, but a run that began
so stays so, and `--set dataset.contour=false` still asks for it.
The `paper` presets do without them."""


def tables() -> str:
    earlier = [key for key, field in SETTINGS.items() if field.json_schema_extra["earlier"]]
    lines = []
    for section, title in TITLES.items():
        lines += _table(
            title, [key for key in SETTINGS if key.startswith(f"{section}.") and key not in earlier]
        )
    return "\n".join([*lines, *_presets(), *_table(EARLIER_TITLE, earlier), ""])


def _table(title: str, keys: list[str]) -> list[str]:
    lines = ["", f"## {title}", "", "| Setting | Default | Meaning |", "| --- | --- | --- |"]
    for key in keys:
        also = f". Naming it also sets {_assignments(also_set_by(key))}" if also_set_by(key) else ""
        lines.append(f"| `{key}` | {_typed(SETTINGS[key].default)} | {SETTINGS[key].description}{also} |")
    return lines


def _presets() -> list[str]:
    lines, defaults = ["", "## What each preset changes", ""], flatten(Config().model_dump())
    for name in sorted(path.stem for path in shipped("configs").glob("*.yaml")):
        values = flatten(resolve(preset=name).model_dump())
        changed = {key: values[key] for key in SETTINGS if values[key] != defaults[key]}
        lines.append(f"- **{name}**: {_assignments(changed)}")
    return lines


def _assignments(values: dict[str, Any]) -> str:
    return ", ".join(f"`{key}={_typed(value)}`" for key, value in values.items())


def _typed(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_typed, value))}]"
    return json.dumps(value).strip('"').removesuffix(".0")


if __name__ == "__main__":
    write_text(PAGE, PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + tables())
