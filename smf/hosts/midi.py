"""Reads a MIDI file as timed messages for a player."""

import io
from pathlib import Path

import mido

from smf.engine.controls import Control
from smf.errors import SmfError
from smf.support.files import read_bytes

Event = tuple[float, tuple[int, int, int]]  # seconds, and a message's three bytes

_LARGEST_MB = 4
_DRUM_CHANNEL = 9
_SUSTAIN, _NOTES_OFF = 64, 123
_PLAYED = "note_on", "note_off", "control_change", "pitchwheel"


def read_midi(path: Path, first: Control, transpose: int = 0) -> list[Event]:
    """`first` is the model's first control. The last events let go of every key, at the file's end."""
    messages = _messages(path)
    struck = {each.channel for each in messages if each.type == "note_on" and each.velocity}
    if not struck:
        raise SmfError(f"{path} holds no notes.")
    channels = (
        struck - {_DRUM_CHANNEL} or struck
    )  # General MIDI keeps drums there, where a key is not a pitch
    events: list[Event] = []
    time = 0.0
    for message in messages:
        time += message.time
        if message.type not in _PLAYED or (
            message.channel == _DRUM_CHANNEL and _DRUM_CHANNEL not in channels
        ):
            continue
        status, data, value = message.bytes()
        if message.type.startswith("note") and first.name == "pitch":
            data += transpose
            if not first.min <= data <= first.max:
                if message.type == "note_off" or not value:
                    continue
                raise SmfError(
                    f"{path} plays note {data} at {time:.2f} s, outside this model's {first}. "
                    "Try --transpose."
                )
        events.append((time, (status, data, value)))
    return events + [
        (time, (0xB0 | channel, each, 0)) for each in (_SUSTAIN, _NOTES_OFF) for channel in channels
    ]


def _messages(path: Path) -> list[mido.Message]:
    """Of every track, in order, each with the seconds since the last."""
    data = read_bytes(path, _LARGEST_MB)
    if data[:4] == b"RIFF":  # Windows' .rmi wraps a plain file
        data = data[max(0, data.find(b"MThd")) :]
    try:
        file = mido.MidiFile(file=io.BytesIO(data), clip=True)
        if file.ticks_per_beat <= 0:
            raise ValueError("it is timed in SMPTE frames, so save it again timed in beats")
        return list(file)
    except (OSError, EOFError, ValueError, TypeError, LookupError, mido.KeySignatureError) as error:
        cause = str(error).rstrip(".") or "it is cut short"
        raise SmfError(f"Cannot read {path} as a MIDI file of type 0 or 1: {cause}.") from error
