"""Labels from ParamManager's `<stem>.params` files, beside the sounds or in a mirrored tree."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from smf.errors import SmfError
from smf.sounds.survey import Label
from smf.stages.prepare.finding import Found
from smf.stages.prepare.labels.label import midi_pitch, read_object
from smf.support.console import warn

_PITCH_NAMES = "midipitch", "midi", "pitch"
_GROUP_NAMES = "instrument", "instid"
_STEADY_SEMITONES = 1.0


def read(found: Found) -> dict[str, Label]:
    by_stem = defaultdict(list)
    for path in found.params:
        by_stem[path.stem].append(path)
    labels, unreadable = {}, []
    for name, sound in found.sounds.items():
        if not (files := by_stem.get(sound.stem)):
            continue
        file = max(files, key=lambda each: _closeness(each, sound))
        parameters = {key.lower().replace("_", ""): value for key, value in read_object(file).items()}
        pitch, group = (
            next((parameters[key] for key in keys if key in parameters), None)
            for keys in (_PITCH_NAMES, _GROUP_NAMES)
        )
        try:
            midi = _pitches(pitch) if pitch is not None else []
            kind = str(group["values"][0]) if group else ""
        except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
            raise SmfError(
                f"{file} is not as ParamManager writes it: each parameter needs 'values'."
            ) from error
        if pitch and not midi:
            unreadable.append(file)
        steady = midi and max(midi) - min(midi) <= _STEADY_SEMITONES
        labels[name] = Label(midi_pitch(sum(midi) / len(midi), str(file)) if steady else None, kind)
    if unreadable:
        warn(
            f"{len(unreadable)} .params file(s) give a normalised pitch but not its range, "
            f"such as {unreadable[0]}. The pitch is estimated."
        )
    return labels


def _closeness(params: Path, sound: Path) -> tuple[bool, int, int]:
    """Beside the sound is best. In a mirrored tree, the right file has the same folders just above it."""
    pairs = zip(reversed(params.parent.parts), reversed(sound.parent.parts), strict=False)
    alike = [ours == theirs for ours, theirs in pairs]
    return params.parent == sound.parent, [*alike, False].index(False), sum(alike)


def _pitches(parameter: dict[str, Any]) -> list[float]:
    """A parameter's values as MIDI pitches; none if they are normalised and the range is not given."""
    values = parameter["values"]
    values = [float(value) for value in (values if isinstance(values, list) else [values])]
    stored, original = _bounds(parameter, "minval", "maxval"), _bounds(parameter, "origMinval", "origMaxval")
    normalised = max(values) <= 1  # no note is this low, in hertz or as MIDI
    if stored and original and stored != original and stored[0] <= min(values) <= max(values) <= stored[1]:
        values = [(value - stored[0]) / ((stored[1] - stored[0]) or 1) for value in values]
        normalised = True
    if normalised:
        low, high = original or stored or (0, 1)
        if high <= 1:
            return []
        values = [low + value * (high - low) for value in values]
    units = (original and parameter.get("origUnits")) or parameter.get("units")
    if str(units).lower() in ("hz", "hertz"):
        return [69 + 12 * math.log2(value / 440) for value in values]
    return values


def _bounds(parameter: dict[str, Any], low: str, high: str) -> tuple[float, float] | None:
    if {parameter.get(low), parameter.get(high)} & {None, "null"}:
        return None
    return float(parameter[low]), float(parameter[high])
