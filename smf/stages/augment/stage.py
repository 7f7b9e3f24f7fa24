"""The `augment` stage: new takes of each recording join the GAN's dataset."""

import hashlib
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from smf.errors import SmfError
from smf.gram.presets import TextureSettings, texture_settings
from smf.run.folder import Run
from smf.run.settings import Config, Hardware
from smf.run.stages import Stage
from smf.sounds.clips import Clip
from smf.sounds.kind import Kind
from smf.sounds.notes.finding import Note
from smf.sounds.survey import Label, Survey, survey
from smf.stages.prepare import manifest
from smf.stages.prepare.discovery import find
from smf.stages.prepare.labels import played_parts
from smf.stages.prepare.store import Dataset, write_clips
from smf.support.arrays import is_whole, load_array
from smf.support.console import say, track
from smf.support.files import atomic
from smf.support.parallel import exit_with_parent, script_hidden, usable_cores


@dataclass(frozen=True)
class _Order:
    """One take to be made."""

    original: Clip
    number: int
    kind: Kind
    recording: Survey
    note: Note | None
    cached: Path
    seed: tuple[int, ...]

    @property
    def name(self) -> str:
        return f"{self.original.file}#take{self.number}"


def augment(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    chosen, dataset = config.augment, Dataset(run)
    settings = texture_settings(
        chosen.method, "quick", {"iterations": chosen.iterations, "filters": chosen.filters}
    )
    samples = round(chosen.seconds * dataset.kind.framing.rate)
    if chosen.takes and not dataset.kind.takes_synthetic:
        say(
            "A texture's synthetic take has no attack or decay, so whole notes get none. See dataset.contour."
        )
    orders = (
        list(_orders(run, config, dataset, settings)) if chosen.takes and dataset.kind.takes_synthetic else []
    )
    if missing := [order for order in orders if not is_whole(order.cached)]:
        _fulfil(missing, samples, settings, hardware)
    clips = write_clips(
        run.synthetic, (each for order in orders for each in _cut(order, config)), dataset.kind
    )
    manifest.set_synthetic(run, {order.name: order.original for order in orders}, clips)
    if orders:
        say(
            f"Added {len(orders)} synthetic takes ({len(orders) - len(missing)} from the cache): "
            f"{len(clips)} clips."
        )
    return {"takes": len(orders), "clips": len(clips)}


def _orders(run: Run, config: Config, dataset: Dataset, settings: TextureSettings) -> Iterator[_Order]:
    sounds, pitches = played_parts(find(config.dataset.sources)), manifest.read_pitches(run)
    least_transposed = sorted(dataset.clips, key=lambda clip: -abs(clip.transposed))
    for name, original in sorted({clip.file: clip for clip in least_transposed}.items()):
        if name not in sounds:
            raise SmfError(
                f"{name} is no longer among the recordings. First run: {run.command(Stage.DATASET)}"
            )
        path, region = sounds[name]
        label = Label(pitches.get(name), region=region)
        recording = survey(name, path, label, bool(original.pitch), config.dataset.channel)
        source, note = dataset.kind.synthesis_source(recording, original)
        recipe = f"{settings.model_dump_json()}{config.augment.seconds}".encode()
        digest = hashlib.sha256(recipe + source.tobytes()).hexdigest()[:16]
        for number in range(1, config.augment.takes + 1):
            cached = run.cached_take(f"{digest}-{config.augment.seed}-{number}")
            yield _Order(
                original,
                number,
                dataset.kind,
                recording,
                note,
                cached,
                (config.augment.seed, int(digest, 16), number),
            )


def _fulfil(orders: list[_Order], samples: int, settings: TextureSettings, hardware: Hardware) -> None:
    """Each device has a process of its own, and each take is cached as soon as it is made."""
    from smf.gram.arithmetic import choose_devices

    devices = choose_devices(hardware.accelerator, hardware.devices)
    if len(devices) == 1:
        for order in track(orders, "Synthesising takes", len(orders)):
            _make(order, samples, settings, devices[0], threads=None)
        return
    threads, context = max(1, usable_cores() // len(devices)), multiprocessing.get_context("spawn")
    with script_hidden(), ExitStack() as stack:
        workers = [ProcessPoolExecutor(1, context, exit_with_parent) for _ in devices]
        for worker in workers:
            stack.callback(worker.shutdown, cancel_futures=True)
        pending = [
            workers[i % len(devices)].submit(
                _make, order, samples, settings, devices[i % len(devices)], threads
            )
            for i, order in enumerate(orders)
        ]
        for each in track(pending, "Synthesising takes", len(pending)):
            each.result()


def _make(order: _Order, samples: int, settings: TextureSettings, device: str, threads: int | None) -> None:
    import torch

    from smf.gram.takes import make_take

    if threads:
        torch.set_num_threads(threads)
    source, _ = order.kind.synthesis_source(order.recording, order.original)
    blocks = make_take(source[None], order.kind.framing.rate, samples, settings, order.seed, device)
    take = np.concatenate(list(blocks), axis=1)[0].astype(np.float32)  # at the source's level
    with atomic(order.cached) as scratch:
        np.save(scratch, take)


def _cut(order: _Order, config: Config) -> list[tuple[Clip, np.ndarray]]:
    clips = order.kind.synthetic_clips(load_array(order.cached), order.note, order.original, config.dataset)
    return [(replace(order.original, file=order.name), audio) for audio in clips]
