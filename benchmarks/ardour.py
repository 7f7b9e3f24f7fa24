"""Plays the plug-ins from a MIDI track in Ardour 7, with no window. docs/plugins.md has the results.

python benchmarks/ardour.py

Each is installed in a home folder of its own, set, recorded as it plays in real time, and saved. A new
process then opens the project and exports it. It needs Debian's ardour.
"""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from itertools import chain, product
from pathlib import Path
from xml.etree import ElementTree

import daws
import mido
import numpy as np
import soundfile
from plugins import SECONDS, colour_distance, phrase
from timing import Row

import smf
from smf.engine.player import Keys, Player

RATE, LIBRARIES = 48_000, Path("/usr/lib/ardour7")
TICKS, BEAT = (
    1920,
    RATE // 2,
)  # of a quarter note, at a new project's tempo: in Ardour's ticks, and in samples
GRID = 25  # samples, the shortest time that is whole in both
METERS = (1, 8), (3, 16), (7, 32), (5, 4)
# As the plug-in's parameters, and as `smf render` takes them.
SETTINGS = {
    "piano": ({"Timbre": 25, "Gain": -20}, {"timbre": 0.25, "gain": 0.1}),
    "outdoors": ({"X": 75, "Gain": -20}, {"x": 0.75, "gain": 0.1}),
}


def run(home: Path, *command: object) -> None:
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), "LD_LIBRARY_PATH": str(LIBRARIES)}
    done = subprocess.run(
        list(map(str, command)), env=environment, capture_output=True, text=True, timeout=300
    )
    if done.returncode:
        raise RuntimeError(f"{command[0]} ended with {done.returncode}: {done.stdout}{done.stderr}")


def add_region(project: Path, events: list[daws.Event]) -> None:
    """Only Ardour's window imports a MIDI file, so this enters one in the project's file."""
    track, now = mido.MidiTrack(), 0
    for at, *message in events:
        track.append(mido.Message.from_bytes(message, time=(at - now) * TICKS // BEAT))
        now = at
    mido.MidiFile(0, ticks_per_beat=TICKS, tracks=[track]).save(project / "interchange/song/midifiles/a.mid")
    tree, end = ElementTree.parse(project / "song.ardour"), f"b{SECONDS * RATE * TICKS // BEAT}"
    region = {"start": "b0", "length": f"{end}@b0", "source-0": "9001", "master-source-0": "9001"}
    for parent, tag, values in (
        ("Sources", "Source", {"id": "9001", "name": "a.mid", "type": "midi", "flags": "", "origin": ""}),
        ("Playlists/Playlist", "Region", {"id": "9002", "name": "a", "type": "midi", **region}),
        ("Locations", "Location", {"id": "9003", "name": "session", "start": "b0", "end": end}),
    ):
        added = ElementTree.SubElement(tree.find(parent), tag, values)
    added.attrib |= {"flags": "IsSessionRange", "locked": "0"}
    tree.getroot().set("id-counter", "9004")
    tree.write(project / "song.ardour")


def in_ardour(
    home: Path, bundle: Path, title: str, values: dict[str, float], events: list[daws.Event]
) -> tuple[np.ndarray, np.ndarray]:
    """As it was played, and as it is exported from the saved project. The bundle is installed in `home`."""
    project, lua = home / "song", ("ardour7-lua", "--", Path(__file__).with_suffix(".lua"))
    if bundle.suffix == ".vst3":
        time.sleep(1)  # Ardour distrusts a scan from the second in which the plug-in was written
        run(home, LIBRARIES / "ardour-vst3-scanner", bundle)
    run(home, *lua, "new", project, RATE, *chain(*METERS))
    add_region(project, events)
    run(home, *lua, "play", project, bundle.suffix[1:], title, *chain(*values.items()))
    sides = [soundfile.read(path)[0] for path in sorted(project.glob("interchange/*/audiofiles/*"))]
    run(home, "ardour7-export", "--bitdepth", "float", "--output", home / "a.wav", project, "song")
    return np.stack(sides, 1), soundfile.read(home / "a.wav")[0]


def rows() -> Iterator[Row]:
    for (name, (values, at)), format in product(SETTINGS.items(), ("vst3", "lv2")):
        events = [(sample - sample % GRID, *message) for sample, *message in phrase(name, RATE)]
        if name == "outdoors":
            events.append((SECONDS * RATE - BEAT, 0x80, 60, 0))  # Ardour drops a note that never ends
        with tempfile.TemporaryDirectory() as folder:
            bundle = smf.export_model(name, Path(folder, f".{format}", name), format=format)
            played, exported = in_ardour(Path(folder), bundle, name, values, events)
        latency = Player(smf.load(name), RATE, Keys()).latency()  # which Ardour takes away
        rendered = daws.by_smf_render(name, events, SECONDS * RATE, RATE, at=at)[latency:]
        for label, other in ("as played", played), ("`smf render`", rendered):
            pair = exported[: len(rendered)], other[: len(rendered)]
            distances = (
                f"{colour_distance(*pair, RATE):.3f} dB in colour and {abs(np.subtract(*pair)).max():.0e}"
            )
            yield f"`{name}`, {format.upper()}: the export beside {label}", f"{distances} in any sample"


if __name__ == "__main__":
    for row in rows():
        print("| {} | {} |".format(*row), flush=True)
