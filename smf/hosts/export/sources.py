"""The engine's sources and licence, as exports hold them."""

from pathlib import Path

from smf.engine.native import ENGINE_SOURCES

_TEMPLATES = Path(__file__).with_name("templates")


def licence() -> str:
    """The notice that every copy of the engine must carry."""
    return (ENGINE_SOURCES / "LICENSE").read_text(encoding="utf-8")


def engine_and_templates(kind: str) -> dict[str, bytes]:
    """File contents by relative path."""
    engine = {f"engine/{path.name}": path.read_bytes() for path in sorted(ENGINE_SOURCES.glob("*.[ch]"))}
    engine["engine/LICENSE"] = licence().encode()
    return engine | {path.name: path.read_bytes() for path in sorted((_TEMPLATES / kind).iterdir())}
