"""What is known about each recording from outside its sound. Labels and names are then held against it."""

from collections import defaultdict
from dataclasses import replace
from functools import reduce
from pathlib import Path

from smf.audio.regions import WHOLE, Region
from smf.run.settings import DatasetSettings
from smf.sounds.survey import Label, Survey
from smf.stages.prepare.discovery import Found
from smf.stages.prepare.labels.checking import apply_layers, apply_pitches, mark_noises
from smf.stages.prepare.labels.datasets import read_nsynth, read_param_manager
from smf.stages.prepare.labels.label_tables import read_label_tables
from smf.stages.prepare.labels.maps import read_maps
from smf.stages.prepare.labels.named_controls import suggest_controls
from smf.stages.prepare.labels.names import instrument_folder
from smf.support.console import say


def read_labels(found: Found, settings: DatasetSettings) -> dict[str, Label]:
    """A label for every recording: a file, or a sample that a map cuts from one. A table wins, then
    ParamManager, NSynth, a map and the folder."""
    mapped = read_maps(found)
    if advice := "" if settings.controls else suggest_controls(found):
        say(advice)
    tabled = read_label_tables(found, settings.controls, has_other_use=bool(advice or settings.controls))
    others = read_nsynth(found, settings), read_param_manager(found), tabled
    slices = defaultdict(list)
    for name, label in mapped.items():
        slices[label.cut_from or name].append(name)
    labels = {}
    for file, path in found.sounds.items():
        about_file = [source[file] for source in others if file in source]
        for name in slices.get(file, [file]):
            own = about_file if name == file else [Label(group=label.group) for label in about_file]
            labels[name] = reduce(
                _overridden, [mapped.get(name, Label()), *own], Label(group=instrument_folder(path))
            )
    return labels


def played_parts(found: Found) -> dict[str, tuple[Path, Region]]:
    """By name, where each recording's sound is, for reading it again."""
    parts = {name: (path, WHOLE) for name, path in found.sounds.items()}
    for name, label in read_maps(found, lambda _: None).items():
        parts[name] = found.sounds[label.cut_from or name], label.region
    return parts


def _overridden(label: Label, later: Label) -> Label:
    known = {field: value for field, value in vars(later).items() if value not in (None, "", WHOLE)}
    about_pitch = label if later.pitch is None else later
    return replace(replace(label, **known), origin=about_pitch.origin, is_key=about_pitch.is_key)


def apply_labels(surveys: list[Survey], labels: dict[str, Label]) -> None:
    """Gives usable surveys, made without the labels' pitches, what labels and names say of their notes."""
    mark_noises(surveys)
    apply_pitches(surveys, labels)
    apply_layers(surveys)
