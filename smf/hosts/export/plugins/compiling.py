"""Compiles a plug-in's library for a system. All but its description suits every model, and is cached."""

import hashlib
import os
import platform
import shutil
import struct
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from smf.errors import SmfError
from smf.hosts.export.origin import engine_and_templates
from smf.hosts.export.plugins import dpf
from smf.support.console import say
from smf.support.files import atomic

CACHE_VARIABLE = "SMF_CACHE"
_ZIG = 'pip install "ziglang>=0.17,<0.18"'  # as sh, cmd and PowerShell all read it
# With these, runtime.cpp can stand in for the C++ library. DPF catches exceptions, but never throws one.
_WITHOUT_LIBRARY = ["-fno-exceptions", "-Dtry=if(true)", "-Dcatch(x)=else", "-fno-rtti"]
_WITHOUT_LIBRARY += ["-fno-threadsafe-statics", "-D_LIBCPP_VERBOSE_ABORT(...)=__builtin_trap()"]
_WITHOUT_LIBRARY += ["-fvisibility-global-new-delete=force-hidden"]
_FLAGS = ["-fPIC", "-fvisibility=hidden", "-ffunction-sections", "-fdata-sections", "-g0", "-w"]
_FLAGS += ["-I.", "-Iengine", "-Idpf", "-DNDEBUG"]
_ENGINE_FLAGS = ["-O3", "-ffp-contract=fast"]  # as in setup.py
_CPP_FLAGS = ["-O2", "-std=gnu++14", "-fvisibility-inlines-hidden"]
# As patterns, since a linker may refuse a plain name that this format lacks.
_ENTRIES = b"{ global: GetPluginFactory*; Module*; clap_entry*; lv2_descriptor*; local: *; };"
_LINK_FLAGS = {
    "linux": ["-Wl,--gc-sections,-z,defs,--version-script=entries", "-lm", "-ldl"],
    "macos": ["-Wl,-dead_strip", "-Wl,-headerpad,0x1000"],  # room for a signature's load command
    "windows": [],
}
_MAC_PAGE_BITS = 14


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


def choose_target(name: str | None) -> Target:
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


def library(format: str, target: Target, dpf_folder: Path, description: str) -> bytes:
    """`description` is the C that sets this plug-in apart."""
    sources = engine_and_templates("plugin")
    sources |= {f"dpf/{name}": data for name, data in dpf.sources(dpf_folder).items()}
    with tempfile.TemporaryDirectory(prefix="smf-") as scratch:
        folder = Path(scratch)
        for name, data in (sources | {"description.c": description.encode(), "entries": _ENTRIES}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        built = []
        for compiler in compilers(target):
            objects = _shared_objects(compiler, format, sources, folder)
            _run([*compiler.c, *_FLAGS, "-c", "description.c", "-o", "description.o"], folder)
            flags = ["-shared", "-s", *_LINK_FLAGS[target.system], "-o", "plugin"]
            _run([*compiler.linker, "description.o", *objects, *flags], folder)
            built.append((folder / "plugin").read_bytes())
    return built[0] if len(built) == 1 else _universal(built)


def _shared_objects(compiler: Compiler, format: str, sources: dict[str, bytes], folder: Path) -> list[str]:
    engine = {Path(name).stem: name for name in sources if name.endswith(".c") and name.startswith("engine/")}
    commands = {f"engine-{stem}": [*compiler.c, *_ENGINE_FLAGS, name] for stem, name in engine.items()}
    wrapper = f"-DDISTRHO_PLUGIN_TARGET_{format.upper()}", "dpf/DistrhoPluginMain.cpp"
    commands = {format: [*compiler.cpp, *_CPP_FLAGS, *wrapper], **commands}
    commands |= {name: [*compiler.cpp, *_CPP_FLAGS, f"{name}.cpp"] for name in ("plugin", "runtime")}
    recipe = _run([*compiler.cpp, "--version"], folder), compiler, _FLAGS, _ENGINE_FLAGS, _CPP_FLAGS, sources
    cache = _cache() / hashlib.sha256(repr(recipe).encode()).hexdigest()[:16]
    paths = {name: cache / f"{name}.o" for name in commands}

    def build(name: str) -> None:
        _run([*commands[name], *_FLAGS, "-c", "-o", f"{name}.o"], folder)
        with atomic(paths[name]) as scratch:
            scratch.write_bytes((folder / f"{name}.o").read_bytes())

    with FileLock(cache / "lock"), ThreadPoolExecutor(os.cpu_count()) as pool:
        if missing := [name for name, path in paths.items() if not path.is_file()]:
            say("Compiling the parts that all plug-ins share. Later exports will be faster.")
        list(pool.map(build, missing))
    return list(map(str, paths.values()))


def _cache() -> Path:
    named = os.environ.get(CACHE_VARIABLE)
    folder = Path(named).expanduser().resolve() if named else user_cache_path("smf", appauthor=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cure = f"Set {CACHE_VARIABLE} to another folder."
        raise SmfError(f"Cannot keep compiled code in {folder}: {error.strerror}. {cure}") from error
    return folder


def _run(command: list[str], folder: Path) -> str:
    caches = {"ZIG_GLOBAL_CACHE_DIR": str(_cache() / "zig"), "ZIG_LOCAL_CACHE_DIR": str(folder / "zig")}
    done = subprocess.run(
        command, cwd=folder, env=caches | dict(os.environ), capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        lines = done.stderr.strip().splitlines() or [f"it ended with status {done.returncode}"]
        cause = next((line for line in lines if "error" in line or "cannot" in line), lines[-1]).rstrip(".")
        raise SmfError(
            f"The plug-in did not compile: {cause}. It needs DPF 1.6, and g++ with its static library, or "
            f"else --target. The cache, {_cache()}, is safe to delete."
        )
    return done.stdout


def _universal(libraries: list[bytes]) -> bytes:
    """One Mach-O file for several processors, each on its own page, with its signature untouched."""
    page, body = 1 << _MAC_PAGE_BITS, b""
    head = struct.pack(">2I", 0xCAFEBABE, len(libraries))
    for binary in libraries:
        body += bytes(-len(body) % page)
        processor = struct.unpack_from("<2I", binary, 4)
        head += struct.pack(">5I", *processor, page + len(body), len(binary), _MAC_PAGE_BITS)
        body += binary
    return head.ljust(page, b"\0") + body
