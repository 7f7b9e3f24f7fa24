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

from smf.audio import SAMPLE_RATE
from smf.audio.level import normalise
from smf.audio.reading import read
from smf.console import say, track
from smf.dataset import manifest
from smf.dataset.clips import loudest_window, note_clips, texture_clips
from smf.dataset.finding import find
from smf.dataset.labels.label import Label
from smf.dataset.notes import Note
from smf.dataset.store import Clip, Dataset, write_clips
from smf.dataset.survey import survey
from smf.errors import SmfError
from smf.files import atomic
from smf.parallel import exit_with_parent, usable_cores
from smf.run import Run
from smf.settings import Config, Hardware
from smf.texture.settings import TextureSettings, texture_settings

_SOURCE_SECONDS = 15


@dataclass(frozen=True)
class _Order:
    """One take to be made."""

    original: Clip
    number: int
    recording: Path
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
    samples = round(chosen.seconds * SAMPLE_RATE)
    orders = list(_orders(run, config, dataset, settings)) if chosen.takes else []
    if missing := [order for order in orders if not order.cached.exists()]:
        _fulfil(missing, samples, settings, hardware)
    clips = write_clips(
        run.synthetic, (each for order in orders for each in _cut(order, config)), dataset.pitches
    )
    manifest.set_synthetic(run, {order.name: order.original for order in orders}, clips)
    if orders:
        say(
            f"Added {len(orders)} synthetic takes ({len(orders) - len(missing)} from the cache): "
            f"{len(clips)} clips."
        )
    return {"takes": len(orders), "clips": len(clips)}


def _orders(run: Run, config: Config, dataset: Dataset, settings: TextureSettings) -> Iterator[_Order]:
    sounds, pitches = find(config.dataset.sources).sounds, manifest.read_pitches(run)
    least_transposed = sorted(dataset.clips, key=lambda clip: -abs(clip.transposed))
    for name, original in sorted({clip.file: clip for clip in least_transposed}.items()):
        if name not in sounds:
            raise SmfError(f"{name} is no longer among the recordings. First run: {run.command('dataset')}")
        note = None
        if original.pitch:
            notes = survey(name, sounds[name], Label(pitches.get(name)), listen_for_pitch=True).notes
            played = original.pitch - original.transposed
            note = max(notes, key=lambda each: (round(each.pitch) == played, each.stop - each.start))
        recipe = f"{settings.model_dump_json()}{config.augment.seconds}".encode()
        digest = hashlib.sha256(recipe + _source(sounds[name], note).tobytes()).hexdigest()[:16]
        for number in range(1, config.augment.takes + 1):
            cached = run.cached_take(f"{digest}-{config.augment.seed}-{number}")
            yield _Order(
                original, number, sounds[name], note, cached, (config.augment.seed, int(digest, 16), number)
            )


def _source(recording: Path, note: Note | None) -> np.ndarray:
    excerpts = read(recording).excerpts
    if note:
        excerpts = [excerpts[note.excerpt][note.start : note.stop]]
    return loudest_window(excerpts, _SOURCE_SECONDS * SAMPLE_RATE)


def _fulfil(orders: list[_Order], samples: int, settings: TextureSettings, hardware: Hardware) -> None:
    """Each device has a process of its own, and each take is cached as soon as it is made."""
    from smf.texture.arithmetic import choose_devices

    devices = choose_devices(hardware.accelerator, hardware.devices)
    if len(devices) == 1:
        for order in track(orders, "Synthesising takes", len(orders)):
            _make(order, samples, settings, devices[0], threads=None)
        return
    threads, context = max(1, usable_cores() // len(devices)), multiprocessing.get_context("spawn")
    with ExitStack() as stack:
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

    from smf.texture.takes import make_take

    if threads:
        torch.set_num_threads(threads)
    blocks = make_take(
        _source(order.recording, order.note)[None], SAMPLE_RATE, samples, settings, order.seed, device
    )
    take = normalise(np.concatenate(list(blocks), axis=1)[0])
    with atomic(order.cached) as scratch:
        np.save(scratch, take)


def _cut(order: _Order, config: Config) -> list[tuple[Clip, np.ndarray]]:
    take, most, pitch = np.load(order.cached), config.dataset.clips_per_file, order.original.pitch
    if order.note and pitch:
        semitones = pitch - order.note.pitch if config.dataset.retune else order.original.transposed
        clips = note_clips([take], Note(0, 0, len(take), order.note.pitch), semitones, most)
    else:
        clips = texture_clips([take], most)
    return [(replace(order.original, file=order.name), audio) for audio in clips]
