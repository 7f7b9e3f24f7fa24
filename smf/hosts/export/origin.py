"""What an export holds besides the model's file: its name, ID and credits, and the engine's sources."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from smf.engine.controls import Control
from smf.engine.model import Model
from smf.engine.native import ENGINE_SOURCES
from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.models import locate_model
from smf.support.files import read_json, shipped

CREDITS_FILE = "CREDITS.txt"
_LONGEST_ID = 80
_TEMPLATES = Path(__file__).with_name("templates")


@dataclass(frozen=True)
class Origin:
    name: str  # of its run, file or shipped model; empty if it is only in memory
    credits: str
    is_shipped: bool = False
    warnings: tuple[str, ...] = ()


def find_origin(model: Model, source: Model | str | Path) -> Origin:
    for path in shipped("checkpoints").glob("*.smf"):
        if path.stat().st_size == len(model.file_bytes) and path.read_bytes() == model.file_bytes:
            return Origin(path.stem, model.credits or _card_credits(path.with_suffix(".md")), is_shipped=True)
    if isinstance(source, Model):
        return Origin("", model.credits)
    path = locate_model(source).resolve()
    run = Run(path.parent)
    if run.exists() and path == run.model:
        return Origin(run.root.name, model.credits, warnings=_report_warnings(run))
    return Origin(path.stem, model.credits)


def identify(model: Model, origin: Origin, id: str | None) -> str:
    """The user's ID, or one from what training leaves alone: the title, and the run's or file's name."""
    if id is not None:
        if not re.fullmatch(rf"[a-z0-9][a-z0-9-]{{0,{_LONGEST_ID - 1}}}", id):
            raise SmfError(f"--id takes up to {_LONGEST_ID} of a-z, 0-9 and -, such as my-piano, not {id!r}.")
        return id
    names = ["smf" if origin.is_shipped else model.title, origin.name]
    whole = unicodedata.normalize("NFC", "--".join(dict.fromkeys(filter(None, names)))).lower()
    if not whole:
        return hashlib.sha256(model.file_bytes).hexdigest()[:12]
    letters = unicodedata.normalize("NFKD", whole).encode("ascii", "ignore").decode()
    plain = re.sub(r"[^a-z0-9-]+", "-", letters)[: _LONGEST_ID - 9].strip("-")
    digest = hashlib.sha256(whole.encode(errors="replace")).hexdigest()[:8]
    return plain if plain == whole else f"{plain}-{digest}".lstrip("-")


def plain_text(text: str) -> str:
    """Without any character that means something in a C comment or a Pd patch."""
    return re.sub(r"[^\w%°/^.-]+", " ", text).strip()


def plain_unit(control: Control) -> str:
    return plain_text(control.unit)


def credits_and_licence(credits: str) -> str:
    """For a file that goes wherever the export goes."""
    return f"{credits_text(credits)}\nThe engine's licence:\n\n{licence()}"


def credits_text(credits: str) -> str:
    recordings = (
        f"It was trained on these recordings:\n\n{credits}" if credits else "Its model has no credits."
    )
    return (
        f"An instrument made with Sound Model Factory, whose engine is under the MIT licence.\n{recordings}\n"
    )


def _report_warnings(run: Run) -> tuple[str, ...]:
    if not run.report.is_file():
        return ()
    try:
        return tuple(map(str, read_json(run.report).get("warnings", ())))
    except (OSError, ValueError, TypeError, AttributeError, RecursionError):
        return (f"{run.report} is damaged, so its warnings are not known.",)


def _card_credits(card: Path) -> str:
    """As plain lines. A file of format 2 has no room for credits, so a shipped one has them on its card."""
    text = card.read_text(encoding="utf-8").partition("## Credits")[2]
    text = re.sub(r"^\|.*\n\| --- .*\n", "", text, flags=re.MULTILINE)  # the tables' heads
    text = re.sub(r"\[(.*?)\]\((.*?)\)", r"\1 <\2>", text).replace("*", "")
    return "\n".join(line.strip("| ").replace(" | ", ", ") for line in text.splitlines() if line)


def licence() -> str:
    """The notice that every copy of the engine must carry."""
    return (ENGINE_SOURCES / "LICENSE").read_text(encoding="utf-8")


def engine_and_templates(kind: str) -> dict[str, bytes]:
    """File contents by relative path."""
    engine = {f"engine/{path.name}": path.read_bytes() for path in sorted(ENGINE_SOURCES.glob("*.[ch]"))}
    return engine | {"engine/LICENSE": licence().encode()} | templates(kind)


def templates(kind: str) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in sorted((_TEMPLATES / kind).iterdir())}
