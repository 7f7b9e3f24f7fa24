"""`smf play`: a model on a sound device, played by MIDI and OSC."""

import math
import socket
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from pythonosc.osc_packet import OscPacket, ParseError

from smf.engine.controls import check
from smf.engine.model import Model
from smf.engine.player import Keys, Player
from smf.errors import SmfError
from smf.hosts import devices
from smf.hosts.hits import MORPH_KEY, check_not_pace, has_hits, named_keys
from smf.run.models import load
from smf.support.console import duration, say, warn

_BLOCKS = 16, 8192
_NOTE_ON = 0x90
_MOST_COMPLAINTS = 20


def play(
    model: Model | str | Path,
    *,
    at: Mapping[str, float] | None = None,
    device: str | int | None = None,
    rate: int | None = None,
    block: int = 128,
    midi: str | None = None,
    cc: Mapping[Any, str] | None = None,
    osc_port: int = 9000,
    hold: bool | None = None,
    voices: int = Keys.voices,
    attack: float | None = Keys.attack,
    release: float | None = Keys.release,
    glide: float = Keys.glide,
    bend: float = 2.0,
    mpe: bool = False,
    seconds: float | None = None,
    seed: int = 0,
    temperature: float = 1.0,
    precision: str | None = None,
) -> int:
    """Plays on a sound device until Ctrl-C, or for `seconds`. Returns the number of dropouts.

    `hold` sounds a note, or repeats hits, until the first key; by default it does so with no MIDI input.
    `mpe` is for an MPE controller that does not say that it is one.
    """
    model = load(model, precision)
    check_not_pace(model, rate)
    fixed = {name: float(check(model._settable(), name, value)) for name, value in (at or {}).items()}
    if not _BLOCKS[0] <= block <= _BLOCKS[1]:
        raise SmfError(f"The block should be from {_BLOCKS[0]} to {_BLOCKS[1]} samples, not {block}.")
    if seconds is not None and not seconds > 0:
        raise SmfError(f"The length should be above 0, not {seconds:g} s.")
    chosen = devices.find_output(device)
    rate = chosen.rate if rate is None else rate
    player = Player(model, rate, Keys(voices, attack, release, glide), seed, temperature, chosen.channels)
    for name, value in (fixed | {"bend": bend, "mpe": mpe, "limiter": 1}).items():
        player.set(name, value)
    for controller, name in (cc or {}).items():
        player.assign(controller, name)

    link = devices.Link(player)
    with OscListener(link, osc_port) as osc, devices.listening(link, midi) as ports:
        player.set("hold", not ports if hold is None else hold)
        with devices.playing(link, chosen, rate, block) as stream:
            say(f"Playing on {chosen.name} at {rate} Hz, {block} samples a block. Ctrl-C stops.")
            say(f"  MIDI: {', '.join(ports) or 'no input'}")
            if has_hits(model):
                say(f"  Keys: {_keys(model)}")
            addresses = ", ".join(f"/{control}" for control in model._settable())
            say(f"  OSC on 127.0.0.1:{osc.port}: {addresses}, /gain, /life, /hold, /note KEY VELOCITY")
            started = time.monotonic()
            with suppress(KeyboardInterrupt):
                while stream.active and (left := started + (seconds or math.inf) - time.monotonic()) > 0:
                    osc.serve(min(left, 0.2))
            if not stream.active:
                raise SmfError(f"{chosen.name} has stopped. Reconnect it, or choose another --device.")
            link.send(player.parameter("gain")[0], 0)  # fades out, so that stopping does not click
            time.sleep(0.05 + stream.latency)
    dropouts = link.dropouts()
    cure = " A larger --block, or fewer --voices, gives fewer." if dropouts else ""
    say(f"Played for {duration(time.monotonic() - started)}, with {dropouts} dropout(s).{cure}")
    return dropouts


def _keys(model: Model) -> str:
    if not model.keys:
        return "each strikes the sound at the controls"
    return f"{named_keys(model)}; {MORPH_KEY} strikes the sound at the controls"


def list_devices() -> str:
    def section(title: str, find: Callable[[], Iterable[str]]) -> list[str]:
        try:
            lines = list(find()) or ["none"]
        except SmfError as error:
            lines = [str(error)]
        return [title, *(f"  {line}" for line in lines)]

    sound = section("Sound devices, the default first:", lambda: map(str, devices.outputs()))
    return "\n".join(sound + section("MIDI inputs:", devices.midi_inputs))


class OscListener:
    """Takes messages from this machine: /NAME VALUE sets a control, and /note KEY VELOCITY plays a key."""

    def __init__(self, link: devices.Link, port: int) -> None:
        self._link, self._complaints = link, set[str]()
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            self._socket.close()
            raise SmfError(
                f"Cannot listen for OSC on port {port}: {error}. Choose another --osc-port."
            ) from error
        self.port: int = self._socket.getsockname()[1]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self._socket.close()

    def serve(self, seconds: float) -> None:
        """Waits so long for one packet. A bundle takes effect at once, whatever its time tag."""
        self._socket.settimeout(seconds)
        try:
            messages = [timed.message for timed in OscPacket(self._socket.recv(65_535)).messages]
        except TimeoutError:
            return
        except (ParseError, ValueError, RecursionError):
            self._complain("", "A packet that is not OSC was ignored.")
            return
        for message in messages:
            try:
                self._obey(message.address.removeprefix("/smf").strip("/").lower(), message.params)
            except SmfError as error:
                self._complain(message.address, f"OSC {message.address!a:.60}: {error}")

    def _obey(self, name: str, values: list[Any]) -> None:
        numeric = all(isinstance(value, int | float) and math.isfinite(value) for value in values)
        if name == "note":
            if not numeric or len(values) != 2 or not all(0 <= value <= 127 for value in values):
                raise SmfError("It takes a key and a velocity, each from 0 to 127. Velocity 0 lets go.")
            self._link.send(_NOTE_ON, round(values[0]), round(values[1]))
            return
        number, control = self._link.player.parameter(name.encode("unicode_escape").decode()[:60])
        if not numeric or len(values) != 1:
            raise SmfError(f"It takes one number: {control}.")
        self._link.send(number, values[0])
        if not control.min <= values[0] <= control.max:
            raise SmfError(f"{values[0]:g} is out of range, so it is held at the end of {control}.")

    def _complain(self, address: str, text: str) -> None:
        """Once for each address: a controller may send hundreds of messages a second."""
        if address not in self._complaints and len(self._complaints) < _MOST_COMPLAINTS:
            self._complaints.add(address)
            warn(text)
