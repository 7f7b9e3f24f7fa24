"""The compiled engine (c/), with the parts that only Python uses (extras/)."""

import ctypes
import weakref
from collections.abc import Callable
from ctypes import POINTER, c_char, c_char_p, c_double, c_float, c_int, c_size_t, c_uint32, c_uint64, c_void_p
from functools import cache
from pathlib import Path

from smf.errors import SmfError
from smf.support.libraries import UNBUILT, Signatures, open_library

WIDTH_MULTIPLE = 16  # of every width that a kernel is given
ENGINE_SOURCES = Path(__file__).with_name("c")
WASM_BUILDS = "engine.wasm", "engine-relaxed.wasm"


class ControlStruct(ctypes.Structure):
    _fields_ = (("name", c_char * 32), ("min", c_float), ("max", c_float), ("initial", c_float))


class TrackStruct(ctypes.Structure):
    _fields_ = (("events", c_size_t), ("bytes", c_size_t), ("ticks", ctypes.c_int64), ("ending", c_int))


_SIGNATURES: Signatures = {
    "smf_kernels_name": (c_char_p, []),
    "smf_model_load_as": (c_void_p, [c_char_p, c_size_t, c_int, POINTER(c_char_p)]),
    "smf_model_prepare_distant": (c_int, [c_void_p]),
    "smf_model_free": (None, [c_void_p]),
    "smf_model_sample_rate": (c_int, [c_void_p]),
    "smf_model_control_count": (c_int, [c_void_p]),
    "smf_model_control": (POINTER(ControlStruct), [c_void_p, c_int]),
    "smf_model_find_parameter": (c_int, [c_void_p, c_char_p]),
    "smf_model_unit": (c_char_p, [c_void_p, c_int]),
    "smf_model_is_logarithmic": (c_int, [c_void_p, c_int]),
    "smf_model_corner_count": (c_int, [c_void_p]),
    "smf_model_notes": (c_char_p, [c_void_p]),
    "smf_model_full_rate": (c_int, [c_void_p]),
    "smf_model_voices": (c_int, [c_void_p]),
    "smf_model_channels": (c_int, [c_void_p]),
    "smf_model_title": (c_char_p, [c_void_p]),
    "smf_model_corner": (c_char_p, [c_void_p, c_int]),
    "smf_model_credits": (c_char_p, [c_void_p]),
    "smf_voice_new_at": (c_void_p, [c_void_p, c_int, c_int, c_uint64, c_float]),
    "smf_model_release": (c_float, [c_void_p]),
    "smf_model_pace": (c_int, [c_void_p]),
    "smf_model_cycle": (c_float, [c_void_p, c_void_p]),
    "smf_model_key_name": (c_char_p, [c_void_p, c_int]),
    "smf_model_key_sounds": (c_int, [c_void_p, c_int]),
    "smf_voice_key_on": (None, [c_void_p, c_int, c_float]),
    "smf_voice_note_off": (None, [c_void_p]),
    "smf_voice_free": (None, [c_void_p]),
    "smf_voice_render_paced": (None, [c_void_p, c_void_p, c_void_p, c_void_p, c_size_t, c_void_p]),
    "smf_voice_render_notes": (None, [c_void_p] * 5 + [c_size_t, c_void_p]),
    "smf_voice_shape": (None, [c_void_p, c_void_p, c_void_p, c_size_t, c_void_p]),
    "smf_voice_follow": (None, [c_void_p, c_void_p, c_void_p, c_size_t, c_void_p]),
    "smf_player_reset": (None, [c_void_p, c_uint64]),
    "smf_player_rewind": (None, [c_void_p, c_uint64]),
    "smf_player_latency": (c_int, [c_void_p]),
    "smf_player_new_channels": (c_void_p, [c_void_p, c_int, c_int, c_int, c_uint64, c_float]),
    "smf_player_free": (None, [c_void_p]),
    "smf_player_sync": (None, [c_void_p, c_float, c_float]),
    "smf_player_get": (c_float, [c_void_p, c_int]),
    "smf_player_set": (None, [c_void_p, c_int, c_float]),
    "smf_player_post": (None, [c_void_p, c_int, c_float]),
    "smf_player_post_midi": (c_int, [c_void_p, c_int, c_int, c_int]),
    "smf_player_midi": (None, [c_void_p, c_int, c_int, c_int]),
    "smf_player_note_on": (None, [c_void_p, c_int, c_float, c_float, c_float]),
    "smf_player_note_move": (None, [c_void_p, c_int, c_float, c_float, c_float]),
    "smf_player_note_off": (None, [c_void_p, c_int]),
    "smf_player_assign": (None, [c_void_p, c_int, c_int]),
    "smf_player_took": (None, [c_void_p, c_float, c_size_t]),
    "smf_player_bent_too_far": (c_int, [c_void_p]),
    "smf_player_has_ended": (c_int, [c_void_p]),
    "smf_player_render": (None, [c_void_p, c_void_p, c_size_t, c_void_p]),
    "smf_live_new": (c_void_p, [c_void_p]),
    "smf_live_free": (None, [c_void_p]),
    "smf_live_send": (c_int, [c_void_p, c_int, c_float, c_float]),
    "smf_live_dropouts": (c_uint32, [c_void_p]),
    "smf_read_track": (None, [c_char_p, c_size_t, c_size_t, c_int, c_void_p, POINTER(TrackStruct)]),
    "smf_bank_responses": (None, [c_void_p, c_void_p, c_size_t, c_void_p, c_size_t, c_void_p]),
    "smf_has_bfloat16": (c_int, []),
    "smf_has_int16": (c_int, []),
    "smf_pass_floats": (c_size_t, [c_void_p]),
    "smf_pass_run": (c_double, [c_void_p] * 8),
}


@cache
def core() -> ctypes.CDLL:
    return open_library("smf.engine", _SIGNATURES)


def owned(owner: object, handle: int | None, free: Callable[[int], None]) -> int:
    """Something that the core has just made, which is freed when `owner` is."""
    if not handle:
        raise MemoryError
    weakref.finalize(owner, free, handle).atexit = False  # at exit, another thread may still be playing it
    return handle


def kernels() -> str:
    """The vector instructions in use."""
    return core().smf_kernels_name().decode()


def has_bfloat16() -> bool:
    """Whether the processor multiplies bfloat16 itself."""
    return bool(core().smf_has_bfloat16())


def has_int16() -> bool:
    """Whether training is faster in 16-bit integers than in float32."""
    return bool(core().smf_has_int16())


def webassembly(name: str) -> bytes:
    """One of the WASM_BUILDS of the engine, for a browser."""
    path = Path(__file__).with_name(name)
    if not path.is_file():
        raise SmfError(UNBUILT)
    return path.read_bytes()
