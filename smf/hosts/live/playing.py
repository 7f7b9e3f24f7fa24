"""`smf play`."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from smf.engine.controls import check
from smf.engine.model import Model
from smf.engine.player import Keys, Player
from smf.errors import SmfError
from smf.hosts.live import midi_input, output
from smf.hosts.live.link import Link
from smf.hosts.live.osc import OscListener
from smf.run.models import load
from smf.support.console import duration, say

_BLOCKS = 16, 8192


def play(
    model: Model | str | Path,
    *,
    at: Mapping[str, float] | None = None,
    device: str | int | None = None,
    rate: int | None = None,
    block: int = 128,
    midi: str | None = None,
    cc: Mapping[int, str] | None = None,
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

    `hold` sounds a note until the first key; by default it does so if there is no MIDI input.
    `mpe` is for an MPE controller that does not say that it is one.
    """
    model = load(model, precision)
    fixed = {name: float(check(model.controls, name, value)) for name, value in (at or {}).items()}
    if not _BLOCKS[0] <= block <= _BLOCKS[1]:
        raise SmfError(f"The block should be from {_BLOCKS[0]} to {_BLOCKS[1]} samples, not {block}.")
    if seconds is not None and not seconds > 0:
        raise SmfError(f"The length should be above 0, not {seconds:g} s.")
    chosen = output.find_device(device)
    rate = chosen.rate if rate is None else rate
    player = Player(model, rate, Keys(voices, attack, release, glide), seed, temperature, chosen.channels)
    for name, value in (fixed | {"bend": bend, "mpe": mpe, "limiter": 1}).items():
        player.set(name, value)
    for controller, name in (cc or {}).items():
        player.assign(controller, name)

    link = Link(player)
    with OscListener(link, osc_port) as osc, midi_input.listening(link, midi) as ports:
        player.set("hold", not ports if hold is None else hold)
        with output.playing(link, chosen, rate, block) as stream:
            say(f"Playing on {chosen.name} at {rate} Hz, {block} samples a block. Ctrl-C stops.")
            say(f"  MIDI: {', '.join(ports) or 'no input'}")
            addresses = ", ".join(f"/{control}" for control in model.controls)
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


def list_devices() -> str:
    def section(title: str, find: Callable[[], Iterable[str]]) -> list[str]:
        try:
            lines = list(find()) or ["none"]
        except SmfError as error:
            lines = [str(error)]
        return [title, *(f"  {line}" for line in lines)]

    sound = section("Sound devices, the default first:", lambda: map(str, output.devices()))
    return "\n".join(sound + section("MIDI inputs:", midi_input.ports))
