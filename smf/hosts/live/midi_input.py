"""MIDI ports, through RtMidi."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import ModuleType

from smf.errors import SmfError
from smf.hosts.live.link import Link
from smf.support.console import warn

_CLIENT = "smf"
_FIRST_STATUS = 0x80


@contextmanager
def _hushed() -> Iterator[None]:
    """ALSA and JACK print their own complaints when they are merely absent."""
    sys.stderr.flush()
    kept, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(nowhere)


def _rtmidi() -> ModuleType:
    try:
        import rtmidi
    except ImportError as error:
        raise SmfError(
            f"MIDI input needs python-rtmidi ({error}). Run pip install python-rtmidi; on Linux, "
            "first install ALSA's headers, as with: apt install libasound2-dev"
        ) from error
    return rtmidi


def ports() -> dict[str, tuple[int, int]]:
    """Each input's MIDI system and number, by name."""
    rtmidi = _rtmidi()
    found: dict[str, tuple[int, int]] = {}
    with _hushed():
        for api in rtmidi.get_compiled_api():
            with suppress(rtmidi.RtMidiError):
                client = rtmidi.MidiIn(api, _CLIENT)
                found |= {name: (api, number) for number, name in enumerate(client.get_ports())}
                client.delete()
    return found


def _choose(wanted: str | None) -> dict[str, tuple[int, int]]:
    if wanted == "off":
        return {}
    if wanted is None:
        try:
            return {name: port for name, port in ports().items() if "through" not in name.casefold()}
        except SmfError as error:
            warn(str(error))
            return {}
    if chosen := {name: port for name, port in ports().items() if wanted.casefold() in name.casefold()}:
        return chosen
    raise SmfError(f"There is no MIDI input '{wanted}'. See them with: smf play --list-devices")


@contextmanager
def listening(link: Link, wanted: str | None) -> Iterator[list[str]]:
    """Opens the ports with `wanted` in their name, or else all but the system's loops. Yields their names."""

    def forward(event: tuple[list[int], float], _: object) -> None:
        if 0 < len(event[0]) <= 3 and event[0][0] >= _FIRST_STATUS:
            link.send(*[*event[0], 0, 0][:3])

    chosen = _choose(wanted)
    with ExitStack() as stack:
        for name, (api, number) in chosen.items():
            try:
                port = stack.enter_context(_rtmidi().MidiIn(api, _CLIENT).open_port(number, "in"))
            except _rtmidi().RtMidiError as error:
                raise SmfError(
                    f"Cannot open the MIDI input '{name}': {error}. Choose another with --midi."
                ) from error
            port.set_callback(forward)
        yield list(chosen)
