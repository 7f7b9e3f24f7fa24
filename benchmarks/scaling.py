"""Time and peak memory of big jobs beside small ones: python benchmarks/scaling.py SOURCE MODEL"""

import argparse
import shutil
import tempfile
from pathlib import Path

from timing import cost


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
            *(cost("-m", "smf", "prepare", each, scratch / f"run{i}") for i, each in enumerate(sources)),
        )
        renders = (
            cost("-m", "smf", "render", given.model, "-o", scratch / f"{each}.wav", "--seconds", each)
            for each in (60, 600)
        )
        compare("Rendering 10 minutes, not 1", *renders)
