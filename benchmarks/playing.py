"""The engine beside ONNX Runtime, and int8 beside float32."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
from timing import Row, median_seconds, size_of, untrained

import smf
from smf.audio import mulaw
from smf.audio.bands import band_levels
from smf.audio.framing import NARROW
from smf.audio.stft import inner_stft
from smf.engine import model_file
from smf.engine.controls import at_position
from smf.engine.player import Keys, Player
from smf.hosts.export.onnx import file
from smf.run.folder import Run
from smf.stages.mesh.mesh import Mesh, read_takes
from smf.stages.rnn.batches import emphasise
from smf.support.parallel import thread_map

_SAMPLES = 4000
_GLIDE = {"pitch": np.linspace(64, 76, _SAMPLES), "timbre": np.linspace(0, 1, _SAMPLES)}


def onnx_steps(graph: onnx.ModelProto, steps: int) -> Callable[[], None]:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(graph.SerializeToString(), options)
    inputs = {each.name: np.zeros(each.shape, np.float32) for each in session.get_inputs()}

    def run() -> None:
        for _ in range(steps):
            inputs["state"] = session.run(None, inputs)[1]

    return run


def one_voice(hidden: int, density: float = 1) -> Row:
    """Both controls move at every sample. The peer is dense and draws no sample, and its bare step makes no
    features."""
    model, steps = untrained(hidden, density), _SAMPLES // 8
    whole = onnx.shape_inference.infer_shapes(onnx.load_from_string(file(untrained(hidden), "step", "")))
    bare = onnx.utils.Extractor(whole).extract_model(["features", "state"], ["logits", "next_state"])
    ours = [partial(smf.load(model, each).voice().render, _SAMPLES, **_GLIDE) for each in ("int8", "float32")]
    times = median_seconds(*ours, onnx_steps(bare, steps), onnx_steps(whole, steps), rounds=61)
    int8, float32, least, exported = np.array(times) / (_SAMPLES, _SAMPLES, steps, steps) * 1e6
    return f"Playing {size_of(hidden, density)}", (
        f"{int8:.2f} µs, {1e6 / NARROW.rate / int8:.1f}× real time; {least / int8:.1f}× ONNX Runtime's bare "
        f"step ({least:.0f} µs), {exported / int8:.1f}× its exported step; {float32 / int8:.1f}× our float32"
    )


def chord(model: smf.Model, keys: int) -> Player:
    player = Player(model, NARROW.rate, Keys())
    for key in range(64, 64 + keys):
        player.midi(0x90, key, 127)
    return player


def eight_voices(density: float) -> Row:
    model = untrained(256, density)
    one, eight = chord(model, 1), chord(model, 8)
    alone, together = median_seconds(lambda: one.render(_SAMPLES), lambda: eight.render(_SAMPLES), rounds=15)
    return (
        f"Eight voices of {size_of(256, density)}",
        f"{together / alone:.1f}× the time of one, {_SAMPLES / NARROW.rate / together:.1f}× real time",
    )


def steadiness(hidden: int) -> Row:
    player, times = chord(untrained(hidden), 1), []
    for _ in range(1000):
        started = time.perf_counter()
        player.render(128)
        times.append(time.perf_counter() - started)
    return (
        f"99th percentile of 1,000 blocks, 3×{hidden}",
        f"{np.percentile(times, 99) / np.median(times):.2f}× the median",
    )


def int8_cost(folder: Path, seconds: int) -> Row:
    """Nats on 25 of the mesh's takes, and band levels of so many seconds at nine settings."""
    run = Run(folder)
    models, settings = (
        [smf.load(folder, each) for each in ("int8", "float32")],
        Mesh.load(run.mesh).take_settings,
    )
    contents, takes = model_file.decode(models[0].file_bytes), read_takes(run)

    def nats(model: smf.Model, row: int) -> float:
        emphasised = emphasise(np.r_[0, takes[row, :4000]], contents.coding.emphasis)
        levels = mulaw.encode(emphasised / contents.coding.scale)
        logits = model.voice()._follow(levels, **at_position(model.controls, settings[row])).astype(float)
        return (np.logaddexp.reduce(logits, axis=1) - logits[np.arange(len(levels)), levels])[200:].mean()

    def bands(model: smf.Model, seed: int) -> np.ndarray:
        cells = (at_position(model.controls, np.array(cell) / 2) for cell in np.ndindex(3, 3))
        sounds = thread_map(lambda cell: model.voice(seed).render(seconds * NARROW.rate, **cell), cells)
        return np.array([band_levels(np.abs(inner_stft(audio))) for audio in sounds])

    rows = np.linspace(0, len(takes) - 1, 25).astype(int)
    lost = np.mean([nats(models[0], row) - nats(models[1], row) for row in rows])
    apart, chance = np.abs([bands(models[0], 0), bands(models[1], 1)] - bands(models[1], 0)).mean(-1)
    size = f"{contents.architecture.layers}×{contents.architecture.hidden}"
    return (
        f"Cost of int8, {folder.name} ({size})",
        f"{lost:.4f} nats; {apart.mean():.2f} dB, {apart.max():.2f} at worst; "
        f"float32 with another seed, {chance.mean():.2f} and {chance.max():.2f}",
    )


def rows(runs: list[Path], seconds: int) -> Iterator[Row]:
    yield from map(one_voice, (256, 256, 64), (0.25, 1, 1))
    yield from map(eight_voices, (0.25, 1))
    yield from map(steadiness, (256, 64))
    yield from (int8_cost(run, seconds) for run in runs)
