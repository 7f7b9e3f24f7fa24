"""What is known about each recording from outside its sound. A module for each format."""

from dataclasses import replace

from smf.run.settings import DatasetSettings
from smf.sounds.survey import Label
from smf.stages.prepare.finding import Found
from smf.stages.prepare.labels import nsynth, param_manager, table


def read_labels(found: Found, settings: DatasetSettings) -> dict[str, Label]:
    """A label for every recording. A table beats ParamManager, which beats NSynth, which beats the folder."""
    labels = {name: Label(group=path.parent.name) for name, path in found.sounds.items()}
    for source in (nsynth.read(found, settings), param_manager.read(found), table.read(found)):
        for name, label in source.items():
            known = {field: value for field, value in vars(label).items() if value not in (None, "")}
            labels[name] = replace(labels[name], **known)
    return labels
