"""Finds the packages, and builds the C core and its WebAssembly. Everything else is in pyproject.toml."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

ENGINE = Path("smf/engine")
# Not -mrelaxed-simd, for which zig would build its C library again.
RELAXED = ["-Xclang", "-target-feature", "-Xclang", "+relaxed-simd", "-ffp-contract=fast"]
# A browser refuses a whole module for one instruction that it lacks, so there are two.
WASM_FLAGS = {"engine.wasm": [], "engine-relaxed.wasm": RELAXED}
BESIDE = {f"smf.{name}": name for name in ("checkpoints", "configs", "data")}  # installed inside the package
WINDOWS = sys.platform == "win32"


def files(folder: Path, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in folder.rglob(pattern))


class BuildWithWasm(build_ext):
    def run(self) -> None:
        super().run()
        folder = ENGINE if self.inplace else Path(self.build_lib) / ENGINE
        command = [sys.executable, "-m", "ziglang", "cc", "--target=wasm32-wasi", "-mexec-model=reactor"]
        command += ["-O3", "-msimd128", "-s", "-fvisibility=hidden", "-Wl,--export-dynamic"]
        command += ["-mllvm", "-disable-lsr"]  # that pass keeps constant offsets out of the loads
        command += ["-Wl,--export=malloc,--export=free", *files(ENGINE / "c", "*.c")]
        with tempfile.TemporaryDirectory() as cache:  # zig's default needs a home to write to
            environment = {"ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache} | dict(os.environ)
            for name, flags in WASM_FLAGS.items():
                if self.force or newer_group([__file__, *files(ENGINE / "c", "*.[ch]")], folder / name):
                    subprocess.run([*command, *flags, "-o", str(folder / name)], check=True, env=environment)


def library(folder: Path) -> Extension:
    """All the C below a package's folder, as its `_core`."""
    return Extension(
        ".".join([*folder.parts, "_core"]),
        sources=[*files(folder, "*.c"), "smf/support/module.c"],
        depends=files(folder, "*.h"),
        # No -march: each kernel file names its own instructions, and one is chosen at run time.
        extra_compile_args=["/O2", "/std:c11", "/utf-8"] if WINDOWS else ["-O3", "-ffp-contract=fast"],
        libraries=[] if WINDOWS else ["m"],
        define_macros=[("Py_LIMITED_API", "0x030B0000"), ("SMF_SHARED", None)],
        py_limited_api=True,
    )


setup(
    packages=[*find_packages(include=["smf", "smf.*"]), *BESIDE],
    package_dir={"smf": "smf"} | BESIDE,
    ext_modules=[library(ENGINE), library(Path("smf/audio"))],
    cmdclass={"build_ext": BuildWithWasm},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
