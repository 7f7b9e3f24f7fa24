"""Builds the C core. Everything else about the package is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import Extension, setup

NATIVE = Path("smf/native")
WINDOWS = sys.platform == "win32"

setup(
    ext_modules=[
        Extension(
            "smf.native._core",
            sources=sorted(path.as_posix() for path in NATIVE.glob("*.c")),
            depends=sorted(path.as_posix() for path in NATIVE.glob("*.h")),
            # No -march: each kernel file names its own instructions, and one is chosen at run time.
            extra_compile_args=["/O2", "/std:c11"] if WINDOWS else ["-O3", "-ffp-contract=fast"],
            libraries=[] if WINDOWS else ["m"],
            define_macros=[("Py_LIMITED_API", "0x030B0000"), ("SMF_SHARED", None)],
            py_limited_api=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
