"""What the exports that are compiled have in common."""

from pathlib import Path

from smf.engine.native import ENGINE_SOURCES

_TEMPLATES = Path(__file__).with_name("templates")


def engine_and_templates(kind: str) -> dict[str, bytes]:
    """File contents by relative path."""
    engine = {f"engine/{path.name}": path.read_bytes() for path in sorted(ENGINE_SOURCES.glob("*.[ch]"))}
    return engine | {path.name: path.read_bytes() for path in sorted((_TEMPLATES / kind).iterdir())}
