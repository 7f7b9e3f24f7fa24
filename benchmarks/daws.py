"""Hosts that play an exported plug-in, for plugins.py and the tests. Sound is (samples, 2)."""

import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import mido
import numpy as np
import soundfile

import smf
from smf.hosts.export.plugins import dpf

Event = tuple[int, int, int, int]  # its sample, and three bytes of MIDI

QTRACTOR_SCAN = next(Path("/usr/lib").glob("*/qtractor/qtractor_plugin_scan"), None)


def build_clap_host(output: Path, compiler: Sequence[str] = ("cc", "-rdynamic")) -> Path:
    source = Path(__file__).with_name("clap_host.c")
    subprocess.run([*compiler, "-I", dpf.find() / "distrho" / "src", source, "-o", output], check=True)
    return output


def build_vst3_host(output: Path) -> Path:
    source = Path(__file__).with_name("vst3_host.cpp")
    subprocess.run(
        ["c++", "-std=c++17", "-I", dpf.find() / "distrho" / "src", source, "-o", output], check=True
    )
    return output


def converse(host: Sequence[str | Path], lines: Iterable[str]) -> tuple[np.ndarray, list[list[str]]]:
    """The sound and the answers of clap_host.c or vst3_host.cpp."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(host, input="\n".join(lines), cwd=folder, capture_output=True, encoding="utf-8")
        if done.returncode or "assertion failure" in done.stderr:  # DPF logs one, and goes on
            raise RuntimeError(f"The host ended with {done.returncode}: {done.stderr}")
        audio = np.fromfile(Path(folder, "sound.raw"), np.float32).reshape(-1, 2)
    return audio, [line.split("\t") for line in done.stdout.splitlines()]


def midi_lines(events: Iterable[Event]) -> list[str]:
    return ["midi {} {} {} {}".format(*each) for each in events]


def in_clap_host(
    host: Sequence[str | Path], path: Path, events: list[Event], samples: int, rate: int, block: int
) -> np.ndarray:
    return converse(host, [f"load {path}", f"start {rate}", *midi_lines(events), f"run {samples} {block}"])[0]


def _open_in_minihost(path: Path, rate: int, block: int = 4096):
    import minihost

    return minihost.Plugin(str(path), rate, block, in_channels=0)


def _play_in_minihost(plugin, events: list[Event], samples: int, block: int) -> np.ndarray:
    parts, due = [], {}
    for at, *message in events:
        due.setdefault(at // block, []).append((at % block, *message))
    for start in range(0, samples, block):
        parts.append(np.zeros((2, min(block, samples - start)), np.float32))
        plugin.process_midi(parts[-1].copy(), parts[-1], due.get(start // block, []))
    return np.concatenate(parts, axis=1).T


def in_minihost(path: Path, events: list[Event], samples: int, rate: int, block: int) -> np.ndarray:
    with _open_in_minihost(path, rate, block) as plugin:
        return _play_in_minihost(plugin, events, samples, block)


def reopened_in_minihost(
    path: Path, values: dict[str, float], rate: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """The sound at these shares of the ranges; that of a new instance, from its state; and the latency."""
    with _open_in_minihost(path, rate) as first, _open_in_minihost(path, rate) as second:
        for name, share in values.items():
            first.set_param_by_name(name, share)
        sound = _play_in_minihost(first, [], 5000, 64)
        second.set_state(first.get_state())
        return sound, _play_in_minihost(second, [], 5000, 64), second.latency_samples


def at_tempo_in_minihost(
    path: Path, values: dict[str, float], bpm: float, quarters: float, samples: int, rate: int
) -> np.ndarray:
    """The sound at these shares of the ranges, from that place in a song in 4/4."""
    with _open_in_minihost(path, rate) as plugin:
        for name, share in values.items():
            plugin.set_param_by_name(name, share)
        parts = []
        for start in range(0, samples, 500):
            plugin.set_transport(
                bpm, position_samples=start, position_beats=quarters + start / rate * bpm / 60
            )
            parts.append(_play_in_minihost(plugin, [], 500, 500))
        return np.concatenate(parts)


def knobs_in_minihost(path: Path) -> list[str]:
    """The name and unit of each parameter that it offers to automate."""
    with _open_in_minihost(path, 48_000) as plugin:
        listed = map(plugin.get_param_info, range(plugin.num_params))
        return [f"{each['name']} {each['label']}".strip() for each in listed if each["is_automatable"]]


def name_in_minihost(path: Path) -> str:
    import minihost

    return minihost.probe(str(path))["name"]


def in_dawdreamer(path: Path, events: list[Event], samples: int, rate: int, block: int) -> np.ndarray:
    import dawdreamer

    engine = dawdreamer.RenderEngine(rate, block)
    plugin = engine.make_plugin_processor("plugin", str(path))
    with tempfile.TemporaryDirectory() as folder:
        plugin.load_midi(str(_midi_file(Path(folder, "a.mid"), events, samples, rate)), all_events=True)
    engine.load_graph([(plugin, [])])
    engine.render((samples + 1) / rate)
    return engine.get_audio().T[:samples]


def by_smf_render(model: str | Path, events: list[Event], samples: int, rate: int, **options) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        midi, sound = _midi_file(Path(folder, "a.mid"), events, samples, rate), Path(folder, "a.wav")
        smf.render(model, sound, midi=midi, seconds=samples / rate, rate=rate, channels=2, **options)
        return soundfile.read(sound, dtype="float32")[0]


def in_qtractor(path: Path) -> str:
    """What its scanner says of a CLAP."""
    line = f"CLAP:{path}\n"
    return subprocess.run(
        [QTRACTOR_SCAN], input=line, capture_output=True, encoding="utf-8", check=True
    ).stdout


def _midi_file(path: Path, events: list[Event], samples: int, rate: int) -> Path:
    """Four ticks to a sample. Each event is a tick late, so that a host may round or cut its time."""
    track, now = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=10_000)]), 0
    for at, status, *data in events:
        size = 1 if status & 0xF0 == 0xD0 else 2
        track.append(mido.Message.from_bytes([status, *data[:size]], time=4 * at + 1 - now))
        now = 4 * at + 1
    track.append(mido.MetaMessage("end_of_track", time=max(0, 4 * samples - now)))  # which lets go of keys
    mido.MidiFile(ticks_per_beat=4 * rate // 100, tracks=[track]).save(path)
    return path
