"""Compiles a plug-in's library. All but its description is the same for every model, and is cached."""

import hashlib
import os
import struct
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from smf.errors import SmfError
from smf.hosts.export.plugins import dpf
from smf.hosts.export.plugins.targets import Compiler, Target, compilers
from smf.hosts.export.sources import engine_and_templates
from smf.support.console import say
from smf.support.files import atomic

CACHE_VARIABLE = "SMF_CACHE"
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
    for each in libraries:
        body += bytes(-len(body) % page)
        processor = struct.unpack_from("<2I", each, 4)
        head += struct.pack(">5I", *processor, page + len(body), len(each), _MAC_PAGE_BITS)
        body += each
    return head.ljust(page, b"\0") + body
