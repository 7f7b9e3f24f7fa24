"""OSC messages from this machine: /NAME VALUE sets a control, and /note NUMBER VELOCITY plays a key."""

import math
import socket
from typing import Any, Self

from pythonosc.osc_packet import OscPacket, ParseError

from smf.errors import SmfError
from smf.hosts.live.link import Link
from smf.support.console import warn

_NOTE_ON = 0x90
_MOST_COMPLAINTS = 20


class OscListener:
    def __init__(self, link: Link, port: int) -> None:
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
            messages = [each.message for each in OscPacket(self._socket.recv(65_535)).messages]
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
        numeric = all(isinstance(each, int | float) and math.isfinite(each) for each in values)
        if name == "note":
            if not numeric or len(values) != 2 or not all(0 <= each <= 127 for each in values):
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
