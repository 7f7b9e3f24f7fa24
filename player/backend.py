"""Builds the light player: the project's own wheel, but asking for nothing that only training needs.

It keeps the project's name, so that pip puts either install in place of the other.
"""

import re
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from setuptools import build_meta

FOR_TRAINING = "jinja2|lightning|matplotlib|minisom|scikit-learn|scipy|tensorboard|torch|torchaudio"
PROJECT = Path(__file__).resolve().parents[1]


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        with chdir(PROJECT):
            whole = Path(scratch, build_meta.build_wheel(scratch))
        _wheel("unpack", whole, "--dest", scratch)
        (metadata,) = Path(scratch).glob("*/*.dist-info/METADATA")
        head, _, readme = metadata.read_text(encoding="utf-8").partition("\n\n")
        head = re.sub(rf"\nRequires-Dist: ({FOR_TRAINING})(?![\w.-]).*", "", head)
        head = re.sub(r"\nVersion: .*", r"\g<0>+player", head)
        metadata.write_text(f"{head}\n\n{readme}", encoding="utf-8")
        info = metadata.parent
        info.rename(info.with_name(f"{info.stem}+player.dist-info"))
        _wheel("pack", info.parent, "--dest-dir", wheel_directory)
    name, version, tags = whole.name.split("-", 2)
    return f"{name}-{version}+player-{tags}"


def _wheel(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "wheel", *arguments], check=True)
