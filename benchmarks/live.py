"""`smf play` on a JACK server with a dummy device, at 48 kHz and 128 samples a block, driven by OSC.

The peer is JACK's own metronome, which does next to nothing: its xruns are the machine's, not the engine's.
"""

import argparse
import os
import re
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from pythonosc.udp_client import SimpleUDPClient

os.environ |= {"JACK_DEFAULT_SERVER": f"smf-benchmark-{os.getpid()}", "JACK_NO_START_SERVER": "1"}

import jack

_BLOCK = 128


@contextmanager
def running(*command: str) -> Iterator[subprocess.Popen]:
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE if "smf" in command else subprocess.DEVNULL,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)


@contextmanager
def keeping_awake(cores: set[int]) -> Iterator[None]:
    """Spins on each core at idle priority. A virtual machine can take longer than a block to wake one."""
    spin = "sh", "-c", "while :; do :; done"
    with ExitStack() as stack:
        for core in map(str, cores):
            stack.enter_context(running("taskset", "-c", core, "chrt", "--idle", "0", *spin))
        yield


@contextmanager
def playing(model: str) -> Iterator[SimpleUDPClient]:
    options = "--device", "jack", "--block", str(_BLOCK), "--osc-port", "0", "--midi", "off"
    with running(sys.executable, "-m", "smf", "play", model, *options) as process:
        port = next(match[1] for line in process.stderr if (match := re.search(r"OSC on [\d.]+:(\d+)", line)))
        yield SimpleUDPClient("127.0.0.1", int(port))
        process.send_signal(signal.SIGINT)
        print(f"  smf says: {process.stderr.read().strip()}")


@contextmanager
def counting_xruns(title: str) -> Iterator[None]:
    xruns: list[float] = []
    client = jack.Client("counter")
    client.set_xrun_callback(xruns.append)
    with client:
        started = time.monotonic()
        yield
        seconds = time.monotonic() - started
    print(f"{title}: {len(xruns)} xruns in {seconds:.0f} s, of {seconds * 48_000 / _BLOCK:,.0f} blocks")


def perform(osc: SimpleUDPClient, seconds: float) -> None:
    """Moves the timbre a hundred times a second, under a new three-note chord twice a second."""
    random, chord, started = np.random.default_rng(0), [], time.monotonic()
    for tick in range(round(100 * seconds)):
        osc.send_message("/timbre", 0.5 + 0.5 * float(np.sin(tick / 50)))
        if tick % 50 == 0:
            released, chord = chord, (64 + random.choice(13, 3, replace=False)).tolist()
            for key, velocity in [(key, 0) for key in released] + [(key, 100) for key in chord]:
                osc.send_message("/note", [key, velocity])
        time.sleep(max(0, started + tick / 100 - time.monotonic()))


def delays(osc: SimpleUDPClient, trials: int = 100) -> Counter:
    """Which block first sounds after /gain rises from 0: 1 is the first to start after it was sent."""
    client, peaks, counts = jack.Client("listener"), [], Counter()
    port = client.inports.register("in")
    client.set_process_callback(
        lambda _: peaks.append((client.last_frame_time, np.abs(port.get_array()).max()))
    )
    with client:
        client.connect(client.get_ports("PortAudio.*out_0")[0], port)
        for _ in range(trials):
            osc.send_message("/gain", 0)
            time.sleep(0.05)
            peaks.clear()
            osc.send_message("/gain", 1)
            sent = client.last_frame_time
            time.sleep(0.05)
            counts[(next(start for start, peak in peaks if peak > 1e-4) - sent) // _BLOCK] += 1
    return counts


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", default="trumpinet", help="one that covers pitch 64 to 76")
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--awake", action="store_true", help="keep the cores from sleeping")
    given = parser.parse_args()
    with (
        keeping_awake(os.sched_getaffinity(0) if given.awake else set()),
        running("jackd", "-d", "dummy", "-r", "48000", "-p", str(_BLOCK)),
    ):
        subprocess.run(["jack_wait", "-w", "-t", "30"], capture_output=True, check=True)
        with running("jack_metro", "-b", "120"), counting_xruns("The metronome"):
            time.sleep(given.seconds / 5)
        with playing(given.model) as osc, counting_xruns("smf play"):
            perform(osc, given.seconds)
        with playing(given.model) as osc:
            print(
                f"Trials by the block in which a change is first heard: {dict(sorted(delays(osc).items()))}"
            )
