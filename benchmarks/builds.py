"""A default build as this machine makes it, beside the same with only AVX2, or less, and no bfloat16.

python benchmarks/builds.py SOURCE [OPTIONS OF smf build]
"""

import json
import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

from timing import cost

import smf

# Ours, torch's own, and those of its two libraries.
_AVX2 = {"SMF_KERNELS": "avx2", "ATEN_CPU_CAPABILITY": "avx2"}
_AVX2 |= {"MKL_ENABLE_INSTRUCTIONS": "AVX2", "ONEDNN_MAX_CPU_ISA": "AVX2"}


def build(source: str, *options: str) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder, "run")
        seconds, megabytes = cost("-m", "smf", "build", source, run, *options)
        likeness = json.loads((run / "report.json").read_text(encoding="utf-8"))["likeness"]
        stages = ", ".join(
            f"{name} {each['seconds']:.0f} s" for name, each in smf.info(run)["stages"].items()
        )
    verdict = f"`{likeness['verdict']}`, {likeness['distance']['model']:.2f}"
    return seconds, f"{seconds / 60:.1f} min | {megabytes / 1024:.1f} GB | {verdict} | {stages}"


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    best, row = build(*sys.argv[1:])
    print(f"| This machine | {row} |", flush=True)
    with mock.patch.dict(os.environ, _AVX2):
        seconds, row = build(*sys.argv[1:])
    print(f"| AVX2: {seconds / best:.2f}× that | {row} |")
