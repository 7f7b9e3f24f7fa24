"""Labels from NSynth: `examples.json`, or else names such as brass_acoustic_018-070-127.wav."""

import re
from typing import Any, get_args

from smf.run.settings import DatasetSettings, NsynthFamily, NsynthSource, parse_range
from smf.sounds.survey import Label
from smf.stages.prepare.finding import Found
from smf.stages.prepare.labels.label import midi_pitch
from smf.support.json_stream import read_members

_USED = "pitch", "velocity", "instrument_family_str", "instrument_source_str"
_NAME = re.compile(
    rf"(?P<instrument_family_str>{'|'.join(get_args(NsynthFamily))})_"
    rf"(?P<instrument_source_str>{'|'.join(get_args(NsynthSource))})_\d{{3}}-(?P<pitch>\d{{3}})-(?P<velocity>\d{{3}})"
)


def read(found: Found, settings: DatasetSettings) -> dict[str, Label]:
    """The filters apply to NSynth's notes alone, so other folders can be mixed in."""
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
