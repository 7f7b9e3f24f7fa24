"""What is known about each recording from outside its sound. A module for each format."""

from dataclasses import replace

from smf.dataset.finding import Found
from smf.dataset.labels import nsynth, param_manager, table
from smf.dataset.labels.label import Label
from smf.settings import DatasetSettings


def read_labels(found: Found, settings: DatasetSettings) -> dict[str, Label]:
    """A label for every recording. A table beats ParamManager, which beats NSynth, which beats the folder."""
    labels = {name: Label(group=path.parent.name) for name, path in found.sounds.items()}
    for source in (nsynth.read(found, settings), param_manager.read(found), table.read(found)):
        for name, label in source.items():
            known = {field: value for field, value in vars(label).items() if value not in (None, "")}
            labels[name] = replace(labels[name], **known)
    return labels
