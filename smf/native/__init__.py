"""The C core, through ctypes, which releases the GIL for every call."""

import ctypes
from ctypes import POINTER, c_char, c_char_p, c_double, c_float, c_int, c_size_t, c_uint64, c_void_p
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from smf.errors import SmfError


class ControlStruct(ctypes.Structure):
    _fields_ = (("name", c_char * 32), ("min", c_float), ("max", c_float), ("initial", c_float))


_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "smf_kernels_name": (c_char_p, []),
    "smf_model_load": (c_void_p, [c_char_p, c_size_t, POINTER(c_char_p)]),
    "smf_model_free": (None, [c_void_p]),
    "smf_model_sample_rate": (c_int, [c_void_p]),
    "smf_model_control_count": (c_int, [c_void_p]),
    "smf_model_control": (POINTER(ControlStruct), [c_void_p, c_int]),
    "smf_model_notes": (c_char_p, [c_void_p]),
    "smf_voice_new": (c_void_p, [c_void_p, c_uint64, c_float]),
    "smf_voice_free": (None, [c_void_p]),
    "smf_voice_render": (None, [c_void_p, c_void_p, c_size_t, c_void_p]),
    "smf_voice_follow": (None, [c_void_p, c_void_p, c_void_p, c_size_t, c_void_p]),
    "smf_train_scratch": (c_size_t, [c_size_t] * 2),
    "smf_gru_forward": (None, [c_size_t] * 3 + [c_void_p] * 8),
    "smf_gru_backward": (None, [c_size_t] * 3 + [c_void_p] * 10),
    "smf_output_loss": (c_double, [c_size_t] * 2 + [c_void_p] * 8),
    "smf_integrate_phase": (c_int, [c_size_t] * 2 + [c_void_p] * 3 + [c_float, c_void_p]),
}


@cache
def core() -> ctypes.CDLL:
    spec = find_spec("smf.native._core")
    if spec is None or spec.origin is None:
        raise SmfError("The C core has not been built. With a C compiler installed, run: pip install -e .")
    library = ctypes.CDLL(spec.origin)
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def kernels() -> str:
    """The vector instructions in use."""
    return core().smf_kernels_name().decode()


def integrate_phase(
    level: np.ndarray, along_time: np.ndarray, along_frequency: np.ndarray, floor: float, phase: np.ndarray
) -> None:
    """Overwrites `phase`, a contiguous (frames, bins) float64 array, wherever `level` is above `floor`."""
    arrays = [np.ascontiguousarray(level, np.float32)]
    arrays += [np.ascontiguousarray(gradient, np.float64) for gradient in (along_time, along_frequency)]
    if core().smf_integrate_phase(*level.shape, *(a.ctypes.data for a in arrays), floor, phase.ctypes.data):
        raise MemoryError
