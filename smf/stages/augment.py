"""The `augment` stage: new takes of each recording join the GAN's dataset."""

import hashlib
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from smf.audio.framing import NARROW
from smf.errors import SmfError
from smf.gram.presets import TextureSettings, texture_settings
from smf.run.folder import Run
from smf.run.settings import Config, DatasetSettings, Hardware
from smf.run.stages import Stage
from smf.sounds.clips import loudest_window
from smf.sounds.kind import Kind
from smf.sounds.sound import Clip, Sound
from smf.sounds.survey import Label, Survey, survey
from smf.stages.prepare import manifest
from smf.stages.prepare.dataset import Dataset, write_sounds
from smf.stages.prepare.discovery import find
from smf.stages.prepare.labels import played_parts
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
    source: Callable[[], np.ndarray]
    cached: Path
    seed: tuple[int, ...]

    @property
    def name(self) -> str:
        return f"{self.original.file}#take{self.number}"

    def sound(self, settings: DatasetSettings) -> Sound:
        clips = self.kind.cut_imitation(load_array(self.cached), self.recording, self.original, settings)
        return Sound(replace(self.original, file=self.name), np.stack(clips))


def augment(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    chosen, dataset = config.augment, Dataset(run)
    changes = {"iterations": chosen.iterations, "filters": chosen.filters}
    settings, kind = texture_settings(chosen.method, "quick", changes), dataset.kind
    if chosen.takes and not kind.can_imitate:
        say(
            "A texture's synthetic take has no attack or decay, so whole notes and hits get none. "
            "See dataset.contour."
        )
    orders = list(_orders(run, config, dataset, settings)) if chosen.takes and kind.can_imitate else []
    if missing := [order for order in orders if not is_whole(order.cached)]:
        _fulfil(missing, round(chosen.seconds * NARROW.rate), settings, hardware)
    clips = write_sounds(run, (order.sound(config.dataset) for order in orders), kind, synthetic=True)
    manifest.set_synthetic(run, {order.name: order.original for order in orders}, clips)
    if orders:
        cached = len(orders) - len(missing)
        say(f"Added {len(orders)} synthetic takes ({cached} from the cache): {len(clips)} clips.")
    return {"takes": len(orders), "clips": len(clips)}


def _orders(run: Run, config: Config, dataset: Dataset, settings: TextureSettings) -> Iterator[_Order]:
    sounds, pitches = played_parts(find(config.dataset.sources)), manifest.read_pitches(run)
    least_transposed = sorted(dataset.clips, key=lambda clip: -abs(clip.transposed))
    originals = {(clip.file, clip.part): clip for clip in least_transposed}
    for (name, _), original in sorted(originals.items()):
        if name not in sounds:
            raise SmfError(
                f"{name} is no longer among the recordings. First run: {run.command(Stage.DATASET)}"
            )
        path, region = sounds[name]
        label = Label(pitches.get(name), region=region)
        recording = survey(name, path, label, bool(original.pitch), config.dataset.channel)
        dataset.kind.listen([recording], {}, config.dataset)
        source = partial(dataset.kind.imitation_source, recording, original)
        if (name, 1) in originals:  # it was cut along a curve
            source = partial(_own_clips, dataset, original)
        recipe = f"{settings.model_dump_json()}{config.augment.seconds}".encode()
        digest = hashlib.sha256(recipe + source().tobytes()).hexdigest()[:16]
        for number in range(1, config.augment.takes + 1):
            cached = run.cached_take(f"{digest}-{config.augment.seed}-{number}")
            seed = config.augment.seed, int(digest, 16), number
            yield _Order(original, number, dataset.kind, recording, source, cached, seed)


def _own_clips(dataset: Dataset, original: Clip) -> np.ndarray:
    """End to end. Each overlaps the next by half."""
    return loudest_window([dataset.audio[[clip == original for clip in dataset.clips]][::2].ravel()])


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
            worker.submit(_make, order, samples, settings, device, threads)
            for order, (worker, device) in zip(orders, cycle(zip(workers, devices, strict=True)))
        ]
        for future in track(pending, "Synthesising takes", len(pending)):
            future.result()


def _make(order: _Order, samples: int, settings: TextureSettings, device: str, threads: int | None) -> None:
    import torch

    from smf.gram.takes import make_take

    if threads:
        torch.set_num_threads(threads)
    blocks = make_take(order.source()[None], NARROW.rate, samples, settings, order.seed, device)
    take = np.concatenate(list(blocks), axis=1)[0].astype(np.float32)  # at the source's level
    with atomic(order.cached) as scratch:
        np.save(scratch, take)
