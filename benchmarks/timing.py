"""What the benchmarks share."""

import json
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np

import smf
from smf.engine import model_file
from smf.engine.controls import Control

Row = tuple[str, str]  # the work, and the result beside its peer

# A child starts with its parent's peak memory, so a small process has to launch it.
_LAUNCHER = """import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
megabytes = usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)
print([status, time.perf_counter() - started, megabytes])
"""


def median_seconds(*contenders: Callable[[], object], rounds: int = 9) -> list[float]:
    """Contenders take turns, so that a busy moment hits them alike. The first round only warms up."""
    times = np.zeros((rounds + 1, len(contenders)))
    for turn, index in np.ndindex(times.shape):
        started = time.perf_counter()
        contenders[index]()
        times[turn, index] = time.perf_counter() - started
    return np.median(times[1:], axis=0).tolist()


def cost(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of Python with these arguments."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    status, seconds, megabytes = json.loads(done.stdout)
    if status:
        sys.exit(done.stderr)
    return seconds, megabytes


def pitched_shape(hidden: int) -> model_file.Architecture:
    return model_file.Architecture(
        hidden, layers=3, controls=2, taps=3, control_harmonics=6, phase_harmonics=8
    )


def size_of(hidden: int, density: float) -> str:
    return f"3×{hidden}" + f" at density {density}" * (density < 1)


def untrained(hidden: int, density: float = 1) -> smf.Model:
    """A pitched model with random weights, which take as long as any others."""
    shape, random = pitched_shape(hidden), np.random.default_rng(0)
    weights = [random.normal(0, hidden**-0.5, (inputs + 1, outputs)) for inputs, outputs in shape.matrices]
    side, block = hidden // model_file.BLOCK, np.ones((model_file.BLOCK, model_file.BLOCK))
    for matrix in weights[1:-1]:
        kept = random.random((side, 3 * side)).argsort(0) < round(side * density)
        matrix[:-1] *= np.kron(kept, block)
    coding = model_file.Coding(0.5, 0.1, 0.002)
    controls = Control("pitch", 64, 76, 70), Control("timbre", 0, 1, 0.5)
    return smf.Model(
        model_file.encode(16_000, shape, coding, controls, weights, {}, np.eye(21), is_pruned=density < 1)
    )
