"""The `mesh` stage."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from smf.audio.writing import write_clip
from smf.run.folder import Run
from smf.run.settings import Config
from smf.run.stages import Stage
from smf.sounds.grid import REGULAR, SIZE, interpolate
from smf.stages.gan.sampler import Sampler
from smf.stages.mesh.corners import resolve_corners
from smf.stages.mesh.field import generated, roughness, unevenness
from smf.stages.mesh.smoothing import smooth
from smf.stages.mesh.store import Mesh, write_takes
from smf.stages.mesh.surface import Surface
from smf.stages.prepare.store import Dataset
from smf.support.console import say, track

_EVEN_ENOUGH = 0.1


def make_mesh(run: Run, config: Config) -> dict[str, Any]:
    settings, kind = config.mesh, Dataset(run).kind
    sampler = Sampler.load(run.gan, config.gan, kind)
    corners = settings.corners or [str(number) for number in run.records()[Stage.EXPLORE].results["picked"]]
    say(f"Corners{'' if settings.corners else ', picked automatically'}: {' '.join(corners)}")
    latents, recordings = resolve_corners(corners, sampler, run, config)
    surface = Surface(sampler, latents, kind, blends_spectra=settings.space == "spectrum")

    unsmoothed = surface
    before, rough = _measure(surface, REGULAR)
    started = time.monotonic()
    places = smooth(generated(surface), kind.free_axes, settings)
    after, smoothed = _measure(surface, places)
    if settings.space == "auto" and settings.rule == "even" and after > _EVEN_ENOUGH:
        # A GAN that has heard only a few sounds jumps between them, and no mesh can even out a jump.
        say("The GAN jumps between these corners, so their spectra are blended in place of their latents.")
        surface = replace(surface, blends_spectra=True)
        places = smooth(generated(surface), kind.free_axes, settings)
        after, smoothed = _measure(surface, places)
    smoothing_seconds = time.monotonic() - started
    say(f"Unevenness: {before:.2f} before smoothing, {after:.2f} after.")

    renderer = kind.renderer(surface, recordings, settings)
    _write_nodes(run, renderer.sounds(places, REGULAR), smoothed=True)
    _write_nodes(
        run, kind.renderer(unsmoothed, recordings, settings).sounds(REGULAR, REGULAR), smoothed=False
    )
    random = np.random.default_rng(settings.seed)
    positions = renderer.reachable(_take_positions(settings.takes, random))
    takes = renderer.sounds(interpolate(places, positions), positions, random)
    write_takes(run, track(takes, "Rendering takes", len(positions)), kind.framing)

    pitches = np.array([*kind.pitches[:1], *kind.pitches[-1:]], int)
    distances = np.stack([rough, smoothed])
    Mesh(latents, pitches, places, distances, np.array(renderer.locked), positions).save(run.mesh)
    return {
        "corners": corners,
        "space": "spectrum" if surface.blends_spectra else "latent",
        "unevenness_before": round(before, 4),
        "unevenness_after": round(after, 4),
        "smoothing_seconds": round(smoothing_seconds, 1),
    }


def _write_nodes(run: Run, sounds: Iterator[np.ndarray], smoothed: bool) -> None:
    title = "Rendering the mesh" if smoothed else "Rendering it unsmoothed"
    for node, sound in enumerate(track(sounds, title, SIZE * SIZE)):
        write_clip(run.mesh_sound(*divmod(node, SIZE), smoothed), sound)


def _measure(surface: Surface, places: np.ndarray) -> tuple[float, np.ndarray]:
    """A mesh's unevenness and roughness, from the generator itself."""
    sounds, axes = generated(surface)(torch.from_numpy(places)), surface.kind.free_axes
    return unevenness(sounds, axes).item(), roughness(sounds, axes)


def _take_positions(takes: int, random: np.random.Generator) -> np.ndarray:
    """(takes × SIZE², 2). Each node's first take is on it. The rest lie around it, to teach glides."""
    jitter = random.uniform(-0.5, 0.5, (takes, SIZE, SIZE, 2)) / (SIZE - 1)
    jitter[0] = 0
    return np.clip(REGULAR + jitter, 0, 1).reshape(-1, 2)
