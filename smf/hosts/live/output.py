"""Sound devices, through PortAudio."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from smf.errors import SmfError
from smf.hosts.live.link import Link

_INSTEAD = "Without one, smf render writes a file and smf export --format web makes a page."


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


def devices() -> list[Device]:
    """The system's default comes first."""
    library = _sounddevice()
    found = [
        Device(
            each["index"],
            f"{each['name']} ({library.query_hostapis(each['hostapi'])['name']})",
            min(2, each["max_output_channels"]),
            round(each["default_samplerate"]),
        )
        for each in library.query_devices()
        if each["max_output_channels"]
    ]
    return sorted(found, key=lambda device: device.number != library.default.device[1])


def find_device(wanted: str | int | None) -> Device:
    """By its number or part of its name."""
    found, text = devices(), str(wanted).casefold()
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
