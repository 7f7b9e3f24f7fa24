"""Every speed figure beside its peer, in one run, as a Markdown table. It needs the extra `benchmarks`."""

import argparse
import tempfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import browser
import numpy as np
import output_stage
import playing
import training
from timing import Row, cost

from smf.engine import native


def starting(rounds: int = 7) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        render = "-m", "smf", "render", "trumpinet", "--seconds", 1, "--force", "-o", Path(folder) / "a.wav"
        commands = ("-c", "import numpy"), ("-m", "smf", "--help"), render
        peer, *ours = np.median([[cost(*each) for each in commands] for _ in range(rounds)], axis=0)
    for name, (seconds, megabytes) in zip(("`smf --help`", "`smf render` of 1 s"), ours, strict=True):
        yield (
            name,
            f"{seconds:.2f} s and {megabytes:.0f} MB; {seconds / peer[0]:.1f}× the time to import NumPy",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--runs", nargs="*", type=Path, default=[], help="finished runs, for the cost of int8"
    )
    parser.add_argument("--seconds", type=int, default=30, help="of each sound, for the cost of int8")
    parser.add_argument("--sounds", nargs="*", type=Path, default=[], help="folders of recordings, for PGHI")
    given = parser.parse_args()
    if given.sounds:
        import inversion  # whose peer is slow to load
    print(f"Kernels: {native.kernels()}\n\n| Work | Result |\n| --- | --- |")
    for row in chain(
        playing.rows(given.runs, given.seconds),
        output_stage.rows(),
        training.rows(),
        (inversion.row(folder) for folder in given.sounds),
        starting(),
        browser.rows(),
    ):
        print("| {} | {} |".format(*row), flush=True)
