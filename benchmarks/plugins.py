"""Plays the plug-ins in every host, beside `smf render`. docs/plugins.md has the results.

python benchmarks/plugins.py [hosts] [windows] [macos] [linux] [costs]

They need the extras `hosts` and `plugins`, and Debian's qtractor, wine, wine64 and llvm.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import daws
import numpy as np
import soundfile
from scipy.signal import welch
from timing import Row

import smf
from smf.hosts.export.plugins import compiling

RATES, BLOCKS, SECONDS = (44_100, 48_000, 96_000), (1, 64, 333, 4096), 4
CHORDS = (48, 55, 64), (50, 57, 65), (43, 59, 67), (48, 64, 72)


def phrase(name: str, rate: int) -> list[daws.Event]:
    """Broken chords under the pedal; or one key that opens a texture."""
    if name == "outdoors":
        return [(0, 0x90, 60, 127)]
    timed = [(0.0, 0xB0, 64, 127), (3.4, 0xB0, 64, 0)]
    for index, key in enumerate(np.ravel(CHORDS).tolist()):
        timed += [(0.01 + 0.25 * index, 0x90, key, 47 + 7 * index), (0.2 + 0.25 * index, 0x80, key, 0)]
    return [(round(seconds * rate), *message) for seconds, *message in sorted(timed)]


def colour_distance(first: np.ndarray, second: np.ndarray, rate: int) -> float:
    """The mean difference in dB over 24 bands to 17.5 kHz and both channels, at their own levels."""

    def levels(audio: np.ndarray) -> np.ndarray:
        hertz, power = welch(audio.T, rate, nperseg=rate // 10)
        bands = [np.histogram(hertz, np.geomspace(60, 17_500, 25), weights=each)[0] for each in power]
        return 10 * np.log10(np.array(bands) + 1e-12)

    return np.abs(levels(first) - levels(second)).mean()


def compared(pairs: list[tuple[np.ndarray, np.ndarray, int]]) -> str:
    colour, sample = max(colour_distance(*each) for each in pairs), max(abs(a - b).max() for a, b, _ in pairs)
    return f"{colour:.3f} dB in colour and {sample:.0e} in any sample, at worst of {len(pairs)}"


def hosts(folder: Path) -> Iterator[Row]:
    ours = partial(daws.in_clap_host, [daws.build_clap_host(folder / "host")])
    players = {"VST3 in minihost": daws.in_minihost, "VST3 in dawdreamer": daws.in_dawdreamer}
    players |= {"LV2 in minihost": daws.in_minihost, "CLAP in clap_host.c": ours}
    for name in "piano", "outdoors":
        scores = {rate: (phrase(name, rate), SECONDS * rate, rate) for rate in RATES}
        rendered = {rate: daws.by_smf_render(name, *score) for rate, score in scores.items()}
        for label, play in players.items():
            path = smf.export_model(name, folder / name, format=label.split()[0], force=True)
            pairs = [(play(path, *scores[r], block), rendered[r], r) for r, block in product(RATES, BLOCKS)]
            yield f"`{name}`, {label}", compared(pairs)
        yield f"`{name}`, CLAP in qtractor's scanner", " ".join(daws.in_qtractor(path).split("|")[:5])


def windows(folder: Path) -> Iterator[Row]:
    os.environ |= {"WINEPREFIX": str(folder / "wine"), "WINEDEBUG": "-all"}
    zig = [*compiling.compilers(compiling.TARGETS["windows-x64"])[0].c, "-s"]
    host = ["wine", daws.build_clap_host(folder / "host.exe", zig)]
    try:
        for name in "piano", "outdoors":
            source, sounds = smf.export_model(name, folder / name, format="c"), []
            files = [*source.glob("*.c"), *source.glob("engine/*.c")]
            for compiler, program in (zig, ["wine", "a.exe"]), (["cc"], ["./a.out"]):
                build = [*compiler, "-O3", "-ffp-contract=fast", *files, "-lm", "-o", program[-1]]
                subprocess.run(build, cwd=source, check=True)
                subprocess.run([*program, "a.wav", "seconds=20", "rate=48000"], cwd=source, check=True)
                sounds.append(soundfile.read(source / "a.wav", always_2d=True)[0])
            yield f"`{name}`, the engine under Wine beside Linux", compared([(*sounds, 48_000)])
            path = smf.export_model(name, folder / f"{name}.clap", target="windows-x64")
            score = phrase(name, 48_000), (20 if name == "outdoors" else SECONDS) * 48_000, 48_000
            pair = daws.in_clap_host(host, path, *score, 333), daws.by_smf_render(name, *score), 48_000
            yield f"`{name}`, the CLAP under Wine", compared([pair])
    finally:
        subprocess.run(["wineserver", "-k"])  # the server of this prefix alone
    for format in "vst3", "clap", "lv2":
        path = smf.export_model("piano", folder / "windows", format=format, target="windows-x64")
        yield f"{format.upper()} for Windows", _linkage(path, r"DLL Name: (\S+)", "--private-headers")


def macos(folder: Path) -> Iterator[Row]:
    for format in "vst3", "clap", "lv2":
        path = smf.export_model("piano", folder / "mac", format=format, target="macos")
        listing = "--macho", "--arch=all", "--dylibs-used", "--exports-trie"
        yield (
            f"{format.upper()} for macOS",
            _linkage(path, r"(?:architecture |/usr/lib/|0x\w+ +)([\w.]+)", *listing),
        )


def linux(folder: Path) -> Iterator[Row]:
    """As zig builds them, for any distribution."""
    score = phrase("piano", 48_000), SECONDS * 48_000, 48_000
    ours = partial(daws.in_clap_host, [daws.build_clap_host(folder / "host")])
    for format, play in ("vst3", daws.in_minihost), ("clap", ours), ("lv2", daws.in_minihost):
        path = smf.export_model("piano", folder / "linux", format=format, target="linux-x64")
        pair = play(path, *score, 333), daws.by_smf_render("piano", *score), 48_000
        needs = _linkage(path, r"(?:NEEDED +|GLIBC_)(\S+)", "--private-headers")
        yield f"{format.upper()} for linux-x64", f"{compared([pair])}; {needs}"


def _linkage(bundle: Path, pattern: str, *options: str) -> str:
    library = max([bundle, *bundle.rglob("*")], key=lambda path: path.stat().st_size)
    listing = subprocess.check_output(["llvm-objdump", *options, library], text=True)
    return ", ".join(dict.fromkeys(re.findall(pattern, listing)))


def costs(folder: Path) -> Iterator[Row]:
    def seconds(work: partial) -> float:
        before = sum(os.times()[:4])
        work()
        return sum(os.times()[:4]) - before

    os.environ["SMF_CACHE"] = str(folder / "cache")
    for label, name in ("The first export", "piano"), ("A later one", "outdoors"):
        command = [sys.executable, "-m", "smf", "export", name, "-o", folder / f"{name}.clap"]
        yield label, f"{seconds(partial(subprocess.run, command, check=True)):.1f} s"
    host, chord = [daws.build_clap_host(folder / "host")], [(0, 0x90, 48 + 3 * n, 100) for n in range(8)]
    smf.export_model("cello", folder / "cello.clap")
    for label, name, keys in ("Silence", "cello", 0), ("8 keys", "cello", 8), ("A texture", "outdoors", 1):
        play = partial(daws.in_clap_host, host, folder / f"{name}.clap", chord[:keys])
        spent = seconds(partial(play, 60 * 48_000, 48_000, 128)) - seconds(partial(play, 0, 48_000, 128))
        yield f"{label}, `{name}`", f"{spent / 60:.2%} of a core"


if __name__ == "__main__":
    for part in sys.argv[1:] or ["hosts", "windows", "macos", "linux", "costs"]:
        with tempfile.TemporaryDirectory() as scratch:
            for row in globals()[part](Path(scratch)):
                print("| {} | {} |".format(*row), flush=True)
