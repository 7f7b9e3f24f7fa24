"""The systems that a plug-in can be built for, and their compilers and folders."""

import os
import platform
import shutil
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from smf.errors import SmfError

_ZIG = 'pip install "ziglang>=0.17,<0.18"'  # as sh, cmd and PowerShell all read it
# With these, runtime.cpp can stand in for the C++ library. DPF catches exceptions, but never throws one.
_WITHOUT_LIBRARY = ["-fno-exceptions", "-Dtry=if(true)", "-Dcatch(x)=else", "-fno-rtti"]
_WITHOUT_LIBRARY += ["-fno-threadsafe-statics", "-D_LIBCPP_VERBOSE_ABORT(...)=__builtin_trap()"]
_WITHOUT_LIBRARY += ["-fvisibility-global-new-delete=force-hidden"]


@dataclass(frozen=True)
class Target:
    system: str  # linux, windows or macos
    triples: tuple[str, ...]  # zig's, one for each processor; or none, for this machine's own compiler
    machine: str = "x86_64"


@dataclass(frozen=True)
class Compiler:
    c: list[str]
    cpp: list[str]
    linker: list[str]


_ARM_MAC, _INTEL_MAC = "aarch64-macos.11.0", "x86_64-macos.10.13"
TARGETS = {
    "windows-x64": Target("windows", ("x86_64-windows-gnu",)),
    "macos": Target("macos", (_ARM_MAC, _INTEL_MAC)),
    "macos-arm64": Target("macos", (_ARM_MAC,)),
    "macos-x64": Target("macos", (_INTEL_MAC,)),
    "linux-x64": Target("linux", ("x86_64-linux-gnu.2.17",)),
}


def this_system() -> str:
    return {"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux")


def choose(name: str | None) -> Target:
    """None is this machine. A Mac gets both processors, since a DAW may run under Rosetta."""
    if name is None:
        if this_system() != "linux":
            return TARGETS["macos" if this_system() == "macos" else "windows-x64"]
        if platform.machine() == "x86_64" and not _has_own_compiler() and find_spec("ziglang"):
            return TARGETS["linux-x64"]
        return Target("linux", (), platform.machine())
    if name.lower() not in TARGETS:
        raise SmfError(f"--target should be one of {', '.join(TARGETS)}, not {name!r}.")
    return TARGETS[name.lower()]


def compilers(target: Target) -> list[Compiler]:
    """One for each processor. None leaves the plug-in in need of a C++ library."""
    if not target.triples:
        if not _has_own_compiler():
            cure = _ZIG if target.machine == "x86_64" else "sudo apt install g++"
            raise SmfError(f"A plug-in needs a C++ compiler, and there is none. Run: {cure}")
        return [Compiler(["cc"], ["c++"], ["c++", "-static-libstdc++", "-static-libgcc"])]
    if not find_spec("ziglang"):
        raise SmfError(f"A plug-in for this target is compiled by zig, which is not installed. Run: {_ZIG}")
    return list(map(_zig, target.triples))


def _zig(triple: str) -> Compiler:
    c, cpp = ([sys.executable, "-m", "ziglang", tool, f"--target={triple}"] for tool in ("cc", "c++"))
    return Compiler(c, [*cpp, *_WITHOUT_LIBRARY], c)


def _has_own_compiler() -> bool:
    return all(map(shutil.which, ("cc", "c++")))


def install_folder(format: str, target: Target) -> Path:
    """The user's own, as each format's specification names it."""
    if target.system != this_system():
        raise SmfError(f"--install is for this machine, and a plug-in for {target.system} cannot run on it.")
    if target.system == "linux":
        return Path.home() / f".{format}"
    if target.system == "macos":
        return Path.home() / "Library" / "Audio" / "Plug-Ins" / format.upper()
    if format == "lv2":
        return Path(os.environ["APPDATA"], "LV2")
    return Path(os.environ["LOCALAPPDATA"], "Programs", "Common", format.upper())
