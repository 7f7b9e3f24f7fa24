"""The one place where the kind of sound is decided."""

from collections.abc import Mapping
from typing import Any

from smf.run.settings import DatasetSettings
from smf.sounds.kind import Kind
from smf.sounds.notes.coverage import choose_range
from smf.sounds.notes.kind import Notes
from smf.sounds.notes.plain import PlainNotes
from smf.sounds.survey import Survey
from smf.sounds.textures.kind import Textures
from smf.sounds.textures.plain import PlainTextures


def choose_kind(settings: DatasetSettings, surveys: list[Survey]) -> tuple[Kind, str]:
    """With the reason, where the sound decided."""
    pitch, reason = choose_range(settings.pitch, surveys, whole=settings.contour)
    if pitch and settings.contour:
        return Notes(*pitch, velocities=[]), reason
    return stored_kind({"pitch": pitch, "contour": settings.contour}), reason


def stored_kind(record: Mapping[str, Any]) -> Kind:
    """From `Kind.record`."""
    if record["pitch"] and "velocities" in record:
        return Notes(record["pitch"][0], record["pitch"][1], record["velocities"])
    if record["pitch"]:
        return PlainNotes(*record["pitch"])
    return Textures() if record.get("contour") else PlainTextures()
