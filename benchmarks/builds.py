"""A default build beside the same one made in other ways, in one run.

python benchmarks/builds.py [--beside CHECKOUT] [--one-core] [--avx2] SOURCE [OPTIONS OF smf build]
"""

import argparse
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext
from pathlib import Path
from unittest import mock

from timing import cost

import smf

# Ours, torch's own, and those of its two libraries.
_AVX2 = {"SMF_KERNELS": "avx2", "ATEN_CPU_CAPABILITY": "avx2"}
_AVX2 |= {"MKL_ENABLE_INSTRUCTIONS": "AVX2", "ONEDNN_MAX_CPU_ISA": "AVX2"}


@contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def build(source: Path, run: Path, options: list[str]) -> tuple[float, str]:
    seconds, megabytes = cost("-m", "smf", "build", source, run, *options)
    likeness = json.loads((run / "report.json").read_text(encoding="utf-8"))["likeness"]
    stages = ", ".join(f"{name} {each['seconds']:.0f} s" for name, each in smf.info(run)["stages"].items())
    verdict = f"`{likeness['verdict']}`, {likeness['distance']['model']:.2f}"
    return seconds, f"{seconds / 60:.1f} min | {megabytes / 1024:.1f} GB | {verdict} | {stages}"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="another release, with its C core built in place")
    parser.add_argument("--one-core", action="store_true", help="on Linux")
    parser.add_argument("--avx2", action="store_true", help="with only AVX2, or less, and no bfloat16")
    parser.add_argument("--keep", type=Path, help="a new folder for the runs")
    parser.add_argument("source", type=Path)
    parser.add_argument("options", nargs=argparse.REMAINDER)
    given = parser.parse_args(arguments)
    ways: dict[str, AbstractContextManager[object] | None] = {
        "this": nullcontext(),
        "beside": given.beside and chdir(given.beside),
        "one-core": one_core() if given.one_core else None,
        "avx2": mock.patch.dict(os.environ, _AVX2) if given.avx2 else None,
    }
    with tempfile.TemporaryDirectory() as scratch:
        source, folder, times = given.source.resolve(), Path(given.keep or scratch).resolve(), []
        for name, way in ways.items():
            if way:
                with way:
                    seconds, row = build(source, folder / name, given.options)
                times.append(seconds)
                print(f"| {name}: {seconds / times[0]:.2f}× | {row} |", flush=True)


if __name__ == "__main__":
    main()
