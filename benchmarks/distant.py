"""What 64 textures cost near, distant and at gain 0, and what distant ones lose: python benchmarks/distant.py

Costs are the process's CPU time. The losses are the report's differences, beside those of another seed.
"""

import time
from functools import cache
from itertools import product

import numpy as np

import smf
from smf.engine import native
from smf.engine.player import Keys, Player
from smf.sounds.textures.statistics import TextureComparison
from smf.stages.report.hearing import differences, hear, loudness

COUNT, BLOCK, RATE = 64, 512, 48_000
MODES = {"near": {}, "distant": {"distant": 1}, "gain 0": {"gain": 0}}
PLACES = [{"x": x, "y": y} for x, y in (*product((0, 1), repeat=2), (0.25, 0.25), (0.75, 0.5))]


@cache
def load(name: str) -> smf.Model:
    model = smf.load(name)
    native.core().smf_model_prepare_distant(model._handle)
    return model


def held(name: str, rate: int, channels: int, seed: int, **settings: float) -> Player:
    player, core = Player(load(name), rate, Keys(voices=1), seed, channels=channels), native.core()
    for setting, value in (settings | {"hold": 1}).items():
        core.smf_player_set(
            player.handle, core.smf_model_find_parameter(load(name)._handle, setting.encode()), value
        )
    return player


def share_of_a_core(players: list[Player], seconds: float, is_moving: bool) -> float:
    """In turns of a block each, as a game's mixer would ask."""
    core, audio = native.core(), np.empty(2 * BLOCK, np.float32)
    blocks, address, started = (
        round(seconds * players[0].rate / BLOCK),
        audio.ctypes.data,
        time.process_time(),
    )
    for block in range(blocks):
        value = players[0].model.controls[0].value(block / blocks)
        for player in players:
            if is_moving:
                core.smf_player_post(player.handle, 0, value)
            core.smf_player_render(player.handle, None, BLOCK, address)
    return (time.process_time() - started) * players[0].rate / (blocks * BLOCK)


def cost(name: str, rate: int, channels: int, is_moving: bool = False) -> str:
    crowds = [[held(name, rate, channels, seed, **mode) for seed in range(COUNT)] for mode in MODES.values()]
    turns = list(zip(crowds, (0.03, 0.5, 0.5), strict=True))  # near ones are slow, so they play less
    shares = np.array([[share_of_a_core(*turn, is_moving) for turn in turns] for _ in range(5)])
    cells = [f"{np.median(share):.1%} ({share.max():.1%})" for share in shares.T]
    what = f"`{name}`, {rate} Hz, {'stereo' if channels > 1 else 'mono'}" + ", a control moving" * is_moving
    return f"| {what} | {' | '.join(cells)} | {np.median(shares[:, 0] / shares[:, 1]):.1f}× |"


def losses(seconds: int = 20) -> list[str]:
    comparison, found = TextureComparison(), {"Distant": [], "Near, another seed": []}
    for place in PLACES:
        near, *others = (
            held("outdoors", RATE, 2, seed, distant=distant, **place).render(seconds * RATE)
            for seed, distant in ((0, 0), (1, 1), (1, 0))
        )
        heard = hear(near, comparison)
        for rows, other in zip(found.values(), others, strict=True):
            level = abs(20 * np.log10(loudness(other) / loudness(near)))
            rows.append(differences(heard, hear(other, comparison), comparison) | {"level_db": level})
    names = list(found["Distant"][0])
    lines = [f"| From near | {' | '.join(names)} |", "| --- " * (len(names) + 1) + "|"]
    for title, rows in found.items():
        columns = ([row[name] for row in rows] for name in names)
        lines.append(f"| {title} | {' | '.join(f'{np.median(c):.2f} ({max(c):.2f})' for c in columns)} |")
    return lines


if __name__ == "__main__":
    started = time.process_time()
    load("outdoors")
    print(f"Loading and preparing `outdoors` takes {time.process_time() - started:.1f} s.")
    print(f"Kernels: {native.kernels()}. Medians, with the worst in brackets.\n")
    print(f"| {COUNT} of | {' | '.join(MODES)} | Near over distant |\n| --- | --- | --- | --- | --- |")
    for case in (
        ("outdoors", RATE, 2),
        ("outdoors", RATE, 2, True),
        ("outdoors", RATE, 1),
        ("outdoors", 44_100, 2),
        ("outdoors", 44_100, 1),
        ("engine", RATE, 1),
        ("footsteps", RATE, 1),
    ):
        print(cost(*case), flush=True)
    print("", *losses(), sep="\n")
