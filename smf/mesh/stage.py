"""The `mesh` stage."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from smf.audio.writing import write_clip
from smf.console import say, track
from smf.dataset.store import Dataset
from smf.gan.sampler import Sampler
from smf.mesh import SIZE
from smf.mesh.corners import resolve_corners
from smf.mesh.field import generated, roughness, unevenness
from smf.mesh.rendering import Renderer
from smf.mesh.smoothing import smooth
from smf.mesh.store import Mesh, write_takes
from smf.mesh.surface import REGULAR, Surface, places_at
from smf.run import Run
from smf.settings import Config

_EVEN_ENOUGH = 0.1


def make_mesh(run: Run, config: Config) -> dict[str, Any]:
    settings, dataset = config.mesh, Dataset(run)
    sampler = Sampler.load(run.gan, config.gan, len(dataset.pitches))
    corners = settings.corners or [str(number) for number in run.records()["explore"].results["picked"]]
    say(f"Corners{'' if settings.corners else ', picked automatically'}: {' '.join(corners)}")
    latents, recordings = resolve_corners(corners, sampler, run, config)
    surface = Surface(sampler, latents, dataset.pitches, blends_spectra=settings.space == "spectrum")
    pitched = bool(dataset.pitches)

    unsmoothed = surface
    before, rough = _measure(surface, REGULAR)
    started = time.monotonic()
    places = smooth(generated(surface), pitched, settings)
    after, smoothed = _measure(surface, places)
    if settings.space == "auto" and settings.rule == "even" and after > _EVEN_ENOUGH:
        # A GAN that has heard only a few sounds jumps between them, and no mesh can even out a jump.
        say("The GAN jumps between these corners, so their spectra are blended in place of their latents.")
        surface = replace(surface, blends_spectra=True)
        places = smooth(generated(surface), pitched, settings)
        after, smoothed = _measure(surface, places)
    smoothing_seconds = time.monotonic() - started
    say(f"Unevenness: {before:.2f} before smoothing, {after:.2f} after.")

    renderer = Renderer(surface, recordings, settings)
    _write_nodes(run, renderer.sounds(places, REGULAR), smoothed=True)
    _write_nodes(run, Renderer(unsmoothed, recordings, settings).sounds(REGULAR, REGULAR), smoothed=False)
    random = np.random.default_rng(settings.seed)
    take_settings = _take_settings(settings.takes, random)
    if pitched and not renderer.locked:  # without phase locking there are whole pitches only
        take_settings[:, 0] = surface.semitones(take_settings).round() / (len(dataset.pitches) - 1)
    takes = renderer.sounds(places_at(places, take_settings), take_settings, random)
    write_takes(run, track(takes, "Rendering takes", len(take_settings)))

    pitches = np.array([*dataset.pitches[:1], *dataset.pitches[-1:]], int)
    contours = np.stack([rough, smoothed])
    Mesh(latents, pitches, places, contours, np.array(renderer.locked), take_settings).save(run.mesh)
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
    sounds, pitched = generated(surface)(torch.from_numpy(places)), bool(surface.pitches)
    return unevenness(sounds, pitched).item(), roughness(sounds, pitched)


def _take_settings(takes: int, random: np.random.Generator) -> np.ndarray:
    """Each node's first take is on it. The rest are scattered around it, so that the GRU learns glides."""
    scatter = random.uniform(-0.5, 0.5, (takes, SIZE, SIZE, 2)) / (SIZE - 1)
    scatter[0] = 0
    return np.clip(REGULAR + scatter, 0, 1).reshape(-1, 2)
