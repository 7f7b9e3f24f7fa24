"""Rewrites the tables of docs/settings.md from the help in smf/run/settings.py: python
tools/settings_page.py"""

import json
from pathlib import Path

from smf.run.settings import Config
from smf.support.files import write_text

PAGE = Path(__file__).parents[1] / "docs" / "settings.md"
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


def tables() -> str:
    lines = []
    for section, values in Config().model_dump(exclude={"preset"}).items():
        lines += ["", f"## {TITLES[section]}", "", "| Setting | Default | Meaning |", "| --- | --- | --- |"]
        for name, field in type(getattr(Config(), section)).model_fields.items():
            default = json.dumps(values[name]).strip('"')
            lines.append(f"| `{section}.{name}` | {default} | {field.description} |")
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    write_text(PAGE, PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + tables())
