"""The way in to a player that a sound device's thread is running."""

import ctypes
import threading
import time

from smf.engine.native import core, owned
from smf.engine.player import Player

_PATIENCE_SECONDS = 0.2


class Link:
    """`callback` and `handle` are the addresses of PortAudio's callback and its data. Any thread may send."""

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
