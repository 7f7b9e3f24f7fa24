"""What is known about each recording from outside its sound. A module for each format."""

from dataclasses import replace

from smf.run.settings import DatasetSettings
from smf.sounds.survey import Label, Survey
from smf.stages.prepare.finding import Found
from smf.stages.prepare.labels import maps, nsynth, param_manager, table
from smf.stages.prepare.labels.layers import apply_layers, mark_noises
from smf.stages.prepare.labels.names import instrument_folder
from smf.stages.prepare.labels.pitches import apply_pitches


def read_labels(found: Found, settings: DatasetSettings) -> dict[str, Label]:
    """A label for every recording. A table wins, then ParamManager, NSynth, a map and the folder."""
    labels = {name: Label(group=instrument_folder(path)) for name, path in found.sounds.items()}
    for source in (
        maps.read(found),
        nsynth.read(found, settings),
        param_manager.read(found),
        table.read(found),
    ):
        for name, label in source.items():
            known = {field: value for field, value in vars(label).items() if value not in (None, "")}
            about_pitch = labels[name] if label.pitch is None else label
            known |= {"origin": about_pitch.origin, "is_key": about_pitch.is_key}
            labels[name] = replace(labels[name], **known)
    return labels


def apply_labels(surveys: list[Survey], labels: dict[str, Label]) -> None:
    """Gives usable surveys, made without the labels' pitches, what labels and names say of their notes."""
    mark_noises(surveys)
    apply_pitches(surveys, labels)
    apply_layers(surveys)
