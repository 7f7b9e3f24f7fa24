"""Labels in the forms of research datasets: NSynth's and ParamManager's."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any, get_args

from smf.errors import SmfError
from smf.run.settings import DatasetSettings, NsynthFamily, NsynthSource, parse_range
from smf.sounds.survey import Label
from smf.stages.prepare.discovery import Found
from smf.stages.prepare.labels.names import midi_pitch, read_object
from smf.support.console import warn
from smf.support.text import read_members

_USED = "pitch", "velocity", "instrument_family_str", "instrument_source_str"
_NAME = re.compile(
    rf"(?P<instrument_family_str>{'|'.join(get_args(NsynthFamily))})_"
    rf"(?P<instrument_source_str>{'|'.join(get_args(NsynthSource))})_\d{{3}}-(?P<pitch>\d{{3}})-(?P<velocity>\d{{3}})"
)

_PITCH_NAMES = "midipitch", "midi", "pitch"
_GROUP_NAMES = "instrument", "instid"
_STEADY_SEMITONES = 1.0


def read_nsynth(found: Found, settings: DatasetSettings) -> dict[str, Label]:
    """From `examples.json`, or else names such as brass_acoustic_018-070-127.wav. The filters apply to
    NSynth's notes alone, so other folders can be mixed in."""
    records, stems = dict[str, Any](), {path.stem for path in found.sounds.values()}
    for index in found.nsynth_indexes:
        for stem, record in read_members(index):
            if stem in stems and isinstance(record, dict):
                records[stem] = {key: record[key] for key in _USED if key in record}
    labels = {}
    for name, path in found.sounds.items():
        record = records.get(path.stem)
        if not isinstance(record, dict) or "pitch" not in record:
            if not (match := _NAME.fullmatch(path.stem)):
                continue
            record = match.groupdict() | {key: int(match[key]) for key in ("pitch", "velocity")}
        pitch = midi_pitch(record["pitch"], f"NSynth's label for {name}")
        family, source = (str(record.get(f"instrument_{key}_str", "")) for key in ("family", "source"))
        velocity = record.get("velocity")
        velocity = velocity if isinstance(velocity, int | float) and 1 <= velocity <= 127 else None
        labels[name] = Label(pitch, family, _exclusion(settings, family, source, pitch), velocity)
    return labels


def _exclusion(settings: DatasetSettings, family: str, source: str, pitch: float) -> str:
    low, high = parse_range(settings.nsynth_pitches) or (0, 127)
    if settings.nsynth_families and family not in settings.nsynth_families:
        return "left out by dataset.nsynth_families"
    if settings.nsynth_sources and source not in settings.nsynth_sources:
        return "left out by dataset.nsynth_sources"
    return "" if low <= pitch <= high else "left out by dataset.nsynth_pitches"


def read_param_manager(found: Found) -> dict[str, Label]:
    labels, unreadable = {}, []
    for name, file in params_files(found).items():
        parameters = {key.lower().replace("_", ""): value for key, value in read_object(file).items()}
        pitch = next((parameters[key] for key in _PITCH_NAMES if key in parameters), None)
        group = next((parameters[key] for key in _GROUP_NAMES if key in parameters), None)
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


def params_files(found: Found) -> dict[str, Path]:
    """By recording, its `<stem>.params`, beside it or in a mirrored tree."""
    by_stem = defaultdict(list)
    for path in found.params:
        by_stem[path.stem].append(path)
    return {
        name: max(by_stem[sound.stem], key=lambda candidate: _closeness(candidate, sound))
        for name, sound in found.sounds.items()
        if sound.stem in by_stem
    }


def _closeness(params: Path, sound: Path) -> tuple[bool, int, int]:
    """Beside the sound is best. In a mirrored tree, the right file has the same folders just above it."""
    pairs = zip(reversed(params.parent.parts), reversed(sound.parent.parts), strict=False)
    alike = [ours == theirs for ours, theirs in pairs]
    return params.parent == sound.parent, [*alike, False].index(False), sum(alike)


def _pitches(parameter: dict[str, Any]) -> list[float]:
    """A parameter's values as MIDI pitches; none if they are normalised and the range is not given."""
    values, unit = parameter_values(parameter, is_pitch=True)
    if unit.lower() in ("hz", "hertz"):
        return [69 + 12 * math.log2(value / 440) for value in values]
    return values


def parameter_values(parameter: dict[str, Any], is_pitch: bool = False) -> tuple[list[float], str]:
    """A ParamManager parameter's values as they were before any normalising, and their unit."""
    values = parameter["values"]
    values = [float(value) for value in (values if isinstance(values, list) else [values])]
    stored, original = _bounds(parameter, "minval", "maxval"), _bounds(parameter, "origMinval", "origMaxval")
    low, high = original or stored or (0, 1)
    # No note is as low as 1, in hertz or as MIDI.
    normalised = max(values) <= 1 and (is_pitch or (min(values) >= 0 and (low > 1 or high < 0)))
    if stored and original and stored != original and stored[0] <= min(values) <= max(values) <= stored[1]:
        values = [(value - stored[0]) / ((stored[1] - stored[0]) or 1) for value in values]
        normalised = True
    if normalised:
        values = [] if is_pitch and high <= 1 else [low + value * (high - low) for value in values]
    units = [original and parameter.get("origUnits"), parameter.get("units")]
    return values, next((str(unit) for unit in units if unit and unit != "null"), "")


def _bounds(parameter: dict[str, Any], low: str, high: str) -> tuple[float, float] | None:
    if {parameter.get(low), parameter.get(high)} & {None, "null"}:
        return None
    return float(parameter[low]), float(parameter[high])
