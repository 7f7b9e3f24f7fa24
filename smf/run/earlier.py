"""What runs did before each later setting existed. A run that lacks a setting had this value, not the
default."""

from typing import Any

EARLIER: dict[str, Any] = {
    "dataset.contour": False,
    "dataset.kind": "auto",
    "dataset.cycles": False,
    "dataset.channel": 0,
    "dataset.controls": [],
    "dataset.leave_out": True,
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
    "rnn.cues": False,
    "rnn.sharpen": 0,
    "rnn.sharpen_above": 0,
    "rnn.muon": False,
    "rnn.int16": False,
    "rnn.density": 1,
    "rnn.scatter_grid": 1,
    "model.title": "",
    "model.credits": "",
}
