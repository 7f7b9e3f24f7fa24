"""What runs did before each later setting existed. A run that lacks a setting had this value, not the
default."""

from collections.abc import Mapping
from typing import Any

EARLIER: dict[str, Any] = {
    "dataset.contour": False,
    "dataset.channel": 0,
    "gan.contour_share": 1,
    "rnn.texture_share": 1,
    "rnn.note_share": 1,
    "gan.minutes": 0,
    "gan.bfloat16": False,
    "rnn.minutes": 0,
    "rnn.weight_decay": 0,
    "rnn.bfloat16": False,
    "gan.padding": "zeros",
    "gan.converge": False,
    "gan.muon": False,
    "rnn.converge": False,
    "rnn.note_hidden": 1024,
    "rnn.rate_hidden": 1024,
    "rnn.carry": 0,
    "rnn.recorded": 0,
    "rnn.sharpen": 0,
    "rnn.sharpen_above": 0,
    "rnn.muon": False,
    "rnn.int16": False,
    "rnn.density": 1,
    "rnn.scatter_grid": 1,
    "model.title": "",
    "model.credits": "",
}


def unrecorded(stage: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """By name, the values of the settings that a stage's record is too old to hold."""
    names = {
        key.removeprefix(f"{stage}."): value for key, value in EARLIER.items() if key.startswith(f"{stage}.")
    }
    return {name: value for name, value in names.items() if name not in inputs}
