"""The one place where the kind of sound is decided."""

from collections.abc import Mapping
from typing import Any

from smf.run.settings import DatasetSettings
from smf.sounds.kind import Kind
from smf.sounds.notes.coverage import choose_range
from smf.sounds.notes.kind import Notes
from smf.sounds.survey import Survey
from smf.sounds.textures.kind import Textures
from smf.sounds.textures.plain import PlainTextures


def choose_kind(settings: DatasetSettings, surveys: list[Survey]) -> Kind:
    return stored_kind({"pitch": choose_range(settings.pitch, surveys), "contour": settings.contour})


def stored_kind(record: Mapping[str, Any]) -> Kind:
    """From `Kind.record`."""
    if record["pitch"]:
        return Notes(*record["pitch"])
    return Textures() if record.get("contour") else PlainTextures()
