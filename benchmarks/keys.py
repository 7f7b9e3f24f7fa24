"""How fast many held keys play, beside the released `piano`, whose notes have a GRU.

    keys.py [MODEL...]    by default the shipped notes with partials

It counts the processor's time, so other work on the machine matters less.
"""

import sys
import time

import numpy as np

import smf
from smf.engine import native
from smf.engine.player import Keys, Player

RATE, BLOCK = 48_000, 4800


def speeds(name: str, keys: int = 60, seconds: int = 20) -> tuple[float, float]:
    """Times real time in stereo: over the whole, and over the first second."""
    model = smf.load(name)
    player, pitch = Player(model, RATE, Keys(voices=keys), channels=2), model.controls[0]
    lowest = int(np.clip(36, pitch.min, max(pitch.min, pitch.max - keys + 1)))
    for key in range(keys):  # a narrow range is struck again on other channels
        channel, step = divmod(key, int(pitch.max) - lowest + 1)
        player.midi(0x90 | channel, lowest + step, 100)
    times = [time.process_time()]
    for _ in range(seconds):
        for _ in range(RATE // BLOCK):
            player.render(BLOCK)
        times.append(time.process_time())
    return seconds / (times[-1] - times[0]), 1 / (times[1] - times[0])


def main(*names: str, keys: int = 60, seconds: int = 20) -> None:
    print(f"| {keys} keys for {seconds} s, {native.kernels()} | Times real time | At first | Beside piano |")
    peer = speeds("piano", keys, seconds)
    for name, (whole, first) in [("piano", peer), *((name, speeds(name, keys, seconds)) for name in names)]:
        print(f"| {name} | {whole:.1f} | {first:.1f} | {whole / peer[0]:.1f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:] or ("grand", "solo-cello", "bells"))
