"""Time and peak memory of big jobs beside small ones: python benchmarks/scaling.py SOURCE MODEL"""

import shutil
import sys
import tempfile
from pathlib import Path

from timing import cost


def compare(title: str, small: tuple[float, float], big: tuple[float, float]) -> None:
    print(
        f"{title}: {big[0] / small[0]:.1f}× the time ({small[0]:.1f} s to {big[0]:.1f} s), "
        f"{big[1] / small[1]:.2f}× the memory ({small[1]:.0f} MB to {big[1]:.0f} MB)"
    )


def main(source: str, model: str, seconds: float = 60) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for copy in range(10):
            shutil.copytree(source, scratch / "ten" / str(copy))
        sources = source, scratch / "ten"
        compare(
            "Preparing 10× the recordings",
            *(cost("-m", "smf", "prepare", each, scratch / f"run{i}") for i, each in enumerate(sources)),
        )
        renders = (
            cost("-m", "smf", "render", model, "-o", scratch / f"{each}.wav", "--seconds", each)
            for each in (seconds, 10 * seconds)
        )
        compare(f"Rendering 10× {seconds} s", *renders)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 3 else sys.exit(__doc__)
