"""Opens the package's compiled C through ctypes, which releases the GIL for every call."""

import ctypes
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from smf.errors import SmfError

UNBUILT = "The C core has not been built. With a C compiler installed, run: pip install -e ."

Signatures = Mapping[str, tuple[Any, list[Any]]]  # by function, its result type and argument types


def open_library(package: str, signatures: Signatures) -> ctypes.CDLL:
    """The library that setup.py builds into `package`."""
    spec = find_spec(f"{package}._core")
    if spec is None or spec.origin is None:
        raise SmfError(UNBUILT)
    library = ctypes.CDLL(spec.origin)
    for name, (result, arguments) in signatures.items():
        if not hasattr(library, name):  # built from an older checkout
            raise SmfError(UNBUILT)
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library
