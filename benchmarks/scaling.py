"""Time and peak memory of big jobs beside small ones: python benchmarks/scaling.py SOURCE MODEL"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def cost(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of one smf command."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "smf", *map(str, arguments)], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"smf {arguments[0]} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def compare(title: str, small: tuple[float, float], big: tuple[float, float]) -> None:
    print(
        f"{title}: {big[0] / small[0]:.1f}× the time ({small[0]:.1f} s to {big[0]:.1f} s), "
        f"{big[1] / small[1]:.2f}× the memory ({small[1]:.0f} MB to {big[1]:.0f} MB)"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", help="a folder of recordings")
    parser.add_argument("model", help="a .smf file or a run")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for copy in range(10):
            shutil.copytree(given.source, scratch / "ten" / str(copy))
        sources = given.source, scratch / "ten"
        compare(
            "Preparing 10× the recordings",
            *(cost("prepare", each, scratch / f"run{i}") for i, each in enumerate(sources)),
        )
        renders = (
            cost("render", given.model, "-o", scratch / f"{each}.wav", "--seconds", each)
            for each in (60, 600)
        )
        compare("Rendering 10 minutes, not 1", *renders)
