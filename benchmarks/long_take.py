"""`prepare` on a take of 88 keys at four velocities, and on ten of them: python benchmarks/long_take.py"""

import csv
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from timing import cost

RATE, SECONDS_A_NOTE = 48_000, 5.1
PLAYED = [(key, velocity) for key in range(21, 109) for velocity in (30, 60, 90, 120)]


def string(key: int, velocity: int, random: np.random.Generator) -> np.ndarray:
    """A stiff string that is struck, held for 1 to 4 s and damped, over the recorder's hiss."""
    time, held = np.arange(round(SECONDS_A_NOTE * RATE), dtype=np.float32) / RATE, random.uniform(1, 4)
    audio = 0.2 * random.standard_normal(len(time)) * np.exp(-time / 0.01)
    for k in range(1, 25):
        if (hertz := 440 * 2 ** ((key - 69) / 12) * k * (1 + 5e-5 * k * k)) < 18_000:
            decay = 2 ** ((key - 60) / 20) * (1 + k / 5)
            audio += np.sin(2 * np.pi * hertz * time) * np.exp(-decay * time) * k ** (velocity / 120 - 2)
    audio *= 0.2 * (velocity / 127) ** 2 * np.exp(-30 * np.maximum(time - held, 0))
    return audio + 3e-5 * random.standard_normal(len(time))


def measure(scratch: Path, rounds: int) -> tuple[float, float]:
    take, run, random = scratch / f"{rounds}.flac", scratch / f"run{rounds}", np.random.default_rng(0)
    with soundfile.SoundFile(take, "w", RATE, 1, "PCM_24") as file:
        if rounds == 1:
            for key, velocity in PLAYED:
                file.write(string(key, velocity, random))
        else:
            for _ in range(rounds):
                for block in soundfile.blocks(scratch / "1.flac", 1 << 20):
                    file.write(block)
    decoding, _ = cost("-c", f"import soundfile\nfor _ in soundfile.blocks({str(take)!r}, 1 << 16): pass")
    seconds, megabytes = cost("-m", "smf", "prepare", take, run)
    rows = list(csv.DictReader((run / "dataset" / "notes.csv").read_text().splitlines()))
    found = {(round(float(row["start"]) / SECONDS_A_NOTE), round(float(row["pitch"]))) for row in rows}
    right = found & {(index, key) for index, (key, _) in enumerate(PLAYED * rounds)}
    count = rounds * len(PLAYED)
    print(
        f"{count * SECONDS_A_NOTE / 60:.0f} min: {len(right)} of {count} notes, "
        f"and {len(rows) - len(right)} false, in {seconds:.0f} s "
        f"({seconds / decoding:.0f}× decoding) and {megabytes:.0f} MB"
    )
    return seconds, megabytes


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        times, memory = np.divide(*reversed([measure(Path(name), rounds) for rounds in (1, 10)]))
        print(f"Ten times the length: {times:.1f}× the time, {memory:.2f}× the memory")
