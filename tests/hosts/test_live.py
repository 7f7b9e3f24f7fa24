import ctypes
import os
import re
import signal
import socket
import subprocess
import time
from unittest.mock import MagicMock

import levelled
import numpy as np
import pytest
import soundfile
from helpers import SMF, command, fundamental, needs
from pythonosc.udp_client import SimpleUDPClient

import smf
from smf.engine.player import Keys, Player
from smf.hosts import devices, live
from smf.hosts.devices import Link
from smf.hosts.live import OscListener


class Device:
    """Calls the C callback as PortAudio would, at 48 kHz in stereo."""

    def __init__(self, model="trumpinet"):
        self.link = Link(Player(smf.load(model), 48000, Keys(), channels=2))
        self.link.player.set("hold", 1)
        kinds = [ctypes.c_void_p] * 2 + [ctypes.c_ulong, ctypes.c_void_p] * 2
        self._callback = ctypes.CFUNCTYPE(ctypes.c_int, *kinds)(self.link.callback)

    def pull(self, frames=128, flags=0):
        block = np.empty((frames, 2), np.float32)
        assert self._callback(None, block.ctypes.data, frames, None, flags, self.link.handle) == 0
        assert (block[:, 0] == block[:, 1]).all()
        return block[:, 0]


@pytest.mark.parametrize(
    ("address", "value"), [("/pitch", 75), ("/timbre", 1.0), ("/gain", 0), ("/note", [65, 127])]
)
def test_an_osc_message_is_heard_in_the_next_block_of_128(address, value):
    moved, still = Device(), Device()
    np.testing.assert_array_equal(moved.pull(4800), still.pull(4800))
    with OscListener(moved.link, 0) as osc:
        SimpleUDPClient("127.0.0.1", osc.port).send_message(address, value)
        osc.serve(10)
    assert np.abs(moved.pull() - still.pull()).max() > 1e-3


@levelled.one_and_three
def test_osc_and_midi_controllers_move_named_controls(count):
    device = Device(levelled.model(count))
    with OscListener(device.link, 0) as osc:
        for name, value in levelled.place(count).items():
            SimpleUDPClient("127.0.0.1", osc.port).send_message(f"/{name}", value)
            osc.serve(10)
    assert device.pull(48000)[4800:].std() == levelled.level(count, 48000)
    device.link.player.assign(21, "rpm")
    device.link.send(0xB0, 21, 95)  # three quarters of the way, by ratios
    expected = levelled.level(count, 48000, **levelled.place(count) | {"rpm": 4000})
    assert device.pull(48000)[4800:].std() == expected


def test_bad_osc_is_named_once_and_the_sound_goes_on(capsys):
    device = Device()
    with OscListener(device.link, 0) as osc, socket.socket(type=socket.SOCK_DGRAM) as raw:
        client = SimpleUDPClient("127.0.0.1", osc.port)
        for message in [
            ("/pich", 1),
            ("/pich", 2),
            ("/timbre", "a"),
            ("/gain", np.nan),
            ("/note", 1),
            ("/pitch", 99),
        ]:
            client.send_message(*message)
            osc.serve(10)
        raw.sendto(b"\xff\0\1", ("127.0.0.1", osc.port))
        osc.serve(10)
        with pytest.raises(smf.SmfError, match="--osc-port"):
            OscListener(device.link, osc.port)
    said = capsys.readouterr().err
    assert said.count("Warning") == 6 and "Did you mean 'pitch'" in said and "pitch (64 to 76)" in said
    assert fundamental(device.pull(24000, flags=4), 48000) == pytest.approx(76, abs=0.02)
    assert device.link.dropouts() == 1


def test_a_port_passes_on_mpe_with_its_two_byte_pressure(monkeypatch):
    monkeypatch.setattr(devices, "_rtmidi", lambda: rtmidi)
    rtmidi, device = MagicMock(), Device()
    rtmidi.get_compiled_api.return_value, rtmidi.MidiIn().get_ports.return_value = [0], ["keys"]
    with devices.listening(device.link, "keys"):
        forward = rtmidi.MidiIn().open_port().__enter__().set_callback.call_args.args[0]
    zone = [0xB0, 101, 0], [0xB0, 100, 6], [0xB0, 6, 15]
    for message in *zone, [0xE1, 0x55, 0x42], [0x91, 65, 40], [0xF8], [0xF0, 1, 2, 3, 0xF7]:
        forward((message, 0.0), None)
    soft = device.pull(14400)[4800:]
    forward(([0xD1, 127], 0.0), None)
    assert (
        fundamental(soft, 48000) == pytest.approx(67, abs=0.02) and device.pull(4800).std() > 8 * soft.std()
    )


def test_no_device_is_said_plainly(monkeypatch):
    monkeypatch.setattr(devices, "outputs", list)
    with pytest.raises(smf.SmfError, match=r"no sound device.*smf render"):
        smf.play("trumpinet")
    assert "the default first:\n  none" in live.list_devices()


@pytest.fixture
def jack():
    """The environment of a JACK server with a dummy device."""
    environment = os.environ | {"JACK_DEFAULT_SERVER": f"smf-test-{os.getpid()}", "JACK_NO_START_SERVER": "1"}
    arguments = ["jackd", "--no-realtime", "--sync", "-d", "dummy", "-r", "48000", "-p", "1024"]
    with subprocess.Popen(
        arguments, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as server:
        try:
            subprocess.run(["jack_wait", "-w", "-t", "30"], env=environment, capture_output=True, check=True)
            yield environment
        finally:
            server.terminate()


def start(environment, *options):
    arguments = [
        *SMF,
        "play",
        "trumpinet",
        "--device",
        "system",  # not "jack", which ALSA may have too
        "--osc-port",
        "0",
        "--seconds",
        "120",
        *options,
    ]
    # A job in the background ignores SIGINT, and so would its child. A handler is not handed down.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = subprocess.Popen(arguments, env=environment, stderr=subprocess.PIPE, text=True)
    finally:
        signal.signal(signal.SIGINT, before)
    said = ""
    while "OSC on" not in said:
        said += (line := process.stderr.readline())
        assert line, said
    return process, said


def record(environment, path):
    time.sleep(0.5)
    ports = subprocess.run(["jack_lsp"], env=environment, capture_output=True, text=True).stdout
    port = re.search(r"PortAudio.*out_0", ports)[0]
    subprocess.run(
        ["jack_rec", "-f", path, "-d", "1", port], env=environment, capture_output=True, check=True
    )
    return fundamental(*soundfile.read(path))


@needs("jackd", "jack_rec")
def test_osc_plays_through_a_real_sound_server(jack, tmp_path):
    assert "JACK" in command("play", "--list-devices", env=jack).stdout
    process, said = start(jack, "--midi", "off", "--at", "pitch=66")
    with process:
        try:
            assert record(jack, tmp_path / "a.wav") == pytest.approx(66, abs=0.1)
            SimpleUDPClient("127.0.0.1", int(re.search(r"127.0.0.1:(\d+)", said)[1])).send_message(
                "/pitch", 71.5
            )
            assert record(jack, tmp_path / "b.wav") == pytest.approx(71.5, abs=0.1)
        finally:
            process.send_signal(signal.SIGINT)
        assert re.search(r"with \d+ dropout", process.stderr.read()) and process.wait() == 0


@needs("jackd", "jack_rec", "jack_midiseq")
def test_midi_plays_through_a_real_port(jack, tmp_path):
    pytest.importorskip("rtmidi")
    with subprocess.Popen(["jack_midiseq", "keys", "24000", "0", "73", "23000"], env=jack) as keys:
        try:
            while (
                "keys:out"
                not in subprocess.run(["jack_lsp"], env=jack, capture_output=True, text=True).stdout
            ):
                assert keys.poll() is None
            process, said = start(jack, "--midi", "keys")
            with process:
                try:
                    assert "MIDI: keys:out" in said
                    assert record(jack, tmp_path / "a.wav") == pytest.approx(73, abs=0.15)
                finally:
                    process.terminate()
        finally:
            keys.terminate()
