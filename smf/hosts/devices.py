"""Sound out through PortAudio or the system's player, and MIDI in through RtMidi."""

import ctypes
import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from smf.engine.native import core, owned
from smf.engine.player import Player
from smf.errors import SmfError
from smf.support.console import say, warn

_PATIENCE_SECONDS = 0.2
_INSTEAD = "Without one, smf render writes a file and smf export --format web makes a page."
_CLIENT = "smf"
_FIRST_STATUS = 0x80
_PLAYERS = ["afplay"], ["pw-play"], ["paplay"], ["aplay"], ["ffplay", "-nodisp", "-autoexit"], ["play"]


class Link:
    """The way in to a player that a sound device's thread is running. Any thread may send.

    `callback` and `handle` are the addresses of PortAudio's callback and its data.
    """

    def __init__(self, player: Player) -> None:
        self.player, self._lock = player, threading.Lock()
        self.handle = owned(self, core().smf_live_new(player.handle), core().smf_live_free)
        self.callback = ctypes.cast(core().smf_live_callback, ctypes.c_void_p).value

    def send(self, what: int, first: float, second: float = 0) -> None:
        """A parameter's number and value, or a MIDI message's bytes. Lost if the device has stopped."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        with self._lock:
            while not core().smf_live_send(self.handle, what, first, second) and time.monotonic() < deadline:
                time.sleep(0.001)

    def dropouts(self) -> int:
        return core().smf_live_dropouts(self.handle)


@dataclass(frozen=True)
class Device:
    number: int
    name: str
    channels: int
    rate: int

    def __str__(self) -> str:
        return f"{self.number}: {self.name}, {self.rate} Hz"


def _sounddevice() -> ModuleType:
    try:
        import sounddevice
    except OSError as error:
        raise SmfError(
            "There is no sound device without PortAudio. Install it, as with: apt install libportaudio2. "
            + _INSTEAD
        ) from error
    return sounddevice


def outputs() -> list[Device]:
    """The system's default comes first."""
    library = _sounddevice()
    found = [
        Device(
            device["index"],
            f"{device['name']} ({library.query_hostapis(device['hostapi'])['name']})",
            min(2, device["max_output_channels"]),
            round(device["default_samplerate"]),
        )
        for device in library.query_devices()
        if device["max_output_channels"]
    ]
    return sorted(found, key=lambda device: device.number != library.default.device[1])


def find_output(wanted: str | int | None) -> Device:
    """By its number or part of its name."""
    found = outputs()
    text = str(wanted).casefold()
    if not found:
        raise SmfError(f"There is no sound device. Connect one, or start your sound server. {_INSTEAD}")
    for device in found:
        if wanted is None or (
            text == str(device.number) if text.isdecimal() else text in device.name.casefold()
        ):
            return device
    raise SmfError(f"There is no sound device '{wanted}'. See them with: smf play --list-devices")


@contextmanager
def playing(link: Link, device: Device, rate: int, block: int) -> Iterator[Any]:
    """Yields the running stream. `_StreamBase` is sounddevice's documented way to give it a C callback."""
    library = _sounddevice()
    try:
        stream = library._StreamBase(
            "output",
            samplerate=rate,
            blocksize=block,
            device=device.number,
            channels=device.channels,
            dtype="float32",
            latency="low",
            callback=library._ffi.cast("PaStreamCallback *", link.callback),
            userdata=library._ffi.cast("void *", link.handle),
        )
        with stream:
            yield stream
    except library.PortAudioError as error:
        cause = str(error).rpartition("_StreamBase: ")[2]
        raise SmfError(
            f"Cannot play on {device.name} at {rate} Hz: {cause}. Try another --device or --rate."
        ) from error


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


def midi_inputs() -> dict[str, tuple[int, int]]:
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


def _choose_inputs(wanted: str | None) -> dict[str, tuple[int, int]]:
    if wanted == "off":
        return {}
    if wanted is None:
        try:
            return {name: port for name, port in midi_inputs().items() if "through" not in name.casefold()}
        except SmfError as error:
            warn(str(error))
            return {}
    chosen = {name: port for name, port in midi_inputs().items() if wanted.casefold() in name.casefold()}
    if chosen:
        return chosen
    raise SmfError(f"There is no MIDI input '{wanted}'. See them with: smf play --list-devices")


@contextmanager
def listening(link: Link, wanted: str | None) -> Iterator[list[str]]:
    """Opens the ports with `wanted` in their name, or else all but the system's loops. Yields their names."""

    def forward(event: tuple[list[int], float], _: object) -> None:
        if 0 < len(event[0]) <= 3 and event[0][0] >= _FIRST_STATUS:
            link.send(*[*event[0], 0, 0][:3])

    chosen = _choose_inputs(wanted)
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


def play_file(path: Path) -> None:
    """Through whichever player the system has."""
    if sys.platform == "win32":
        import winsound

        winsound.PlaySound(str(path), winsound.SND_FILENAME)
        return
    for player in _PLAYERS:
        command = [*player, str(path.resolve())]
        if shutil.which(player[0]) and subprocess.run(command, capture_output=True).returncode == 0:
            return
    say(f"No player or sound device answered, so open {path} yourself.")
