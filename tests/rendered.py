"""What `render` plays, for comparing a host with it."""

import mido
import numpy as np
import soundfile
from recordings import colour, width

import smf

RATE = 48_000


def rendered(model, folder, *events, **options):
    """In stereo. Each event is its seconds, in whole milliseconds, and three bytes of MIDI."""
    if events:
        ticks = np.diff([0, *(round(1000 * seconds) for seconds, *_ in events)]).tolist()
        track = [mido.Message.from_bytes(event[1:], time) for event, time in zip(events, ticks, strict=True)]
        track.append(mido.MetaMessage("end_of_track", time=9000))
        mido.MidiFile(ticks_per_beat=500, tracks=[mido.MidiTrack(track)]).save(folder / "expected.mid")
        options["midi"] = folder / "expected.mid"
    smf.render(model, folder / "expected.wav", **{"rate": RATE, "channels": 2, "force": True} | options)
    return soundfile.read(folder / "expected.wav")[0]


def assert_same_samples(heard, expected):
    """To 50 dB, since hosts round differently."""
    assert expected.std() > 0.003 and (heard - expected).std() < 0.003 * expected.std()


def assert_same_texture(heard, expected):
    """Another processor's rounding soon changes a draw, so a network is compared by statistics."""
    assert np.abs(colour(heard[:, 1], RATE) - colour(expected[:, 1], RATE)).mean() < 1
    assert abs(width(heard) - width(expected)) < 0.08 and width(heard) > 0.2
