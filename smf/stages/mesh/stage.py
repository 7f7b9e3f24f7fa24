"""The `mesh` stage."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from smf.audio.writing import write_clip
from smf.run.folder import Run
from smf.run.settings import Config, Hardware, MeshSettings
from smf.run.stages import Stage
from smf.sounds.patterns import Pattern
from smf.sounds.space import SIDES, Space, axes_of, interpolate
from smf.stages.gan.sampler import Corner, Renderer, Surface
from smf.stages.gan.stage import load_sampler
from smf.stages.mesh.corners import pad_names, resolve_corners
from smf.stages.mesh.mesh import Mesh
from smf.stages.mesh.smoothing import generated, roughness, smooth, unevenness
from smf.stages.prepare.dataset import Dataset
from smf.support.arrays import write_rows
from smf.support.console import say, track
from smf.support.parallel import one_torch_thread

_EVEN_ENOUGH = 0.1


@one_torch_thread()
def make_mesh(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    settings, kind = config.mesh, Dataset(run).kind
    sampler = load_sampler(run.gan, config.gan, Dataset(run), hardware.accelerator)
    picked = [str(number) for number in run.records()[Stage.EXPLORE].results["picked"]]
    corners = [] if kind.places else settings.corners or picked
    names, space = pad_names(corners, sampler, run, config), kind.space(axes_of(corners))
    meaning = f" ({', '.join(names)})" if any(map(str.isdecimal, corners)) else ""
    if corners:
        say(f"Corners{'' if settings.corners else ', picked automatically'}: {' '.join(corners)}{meaning}")
    resolved = resolve_corners(corners, sampler, run, config)
    latents = np.stack([corner.latent for corner in resolved])
    contours, space = sampler.span(space, resolved), replace(space, gliding=sampler.gliding(space, resolved))
    surface = Surface(sampler, space, kind.clock, latents, contours, settings.space == "spectrum")

    before, rough = _measure(surface, space.regular)
    started = time.monotonic()
    places = smooth(generated(surface), space, settings)
    after, smoothed = _measure(surface, places) if space.free_axes else (before, rough)
    if settings.space == "auto" and settings.rule == "even" and sampler.may_jump and after > _EVEN_ENOUGH:
        # A GAN that has heard only a few sounds jumps between them, and no mesh can even out a jump.
        say("The GAN jumps between these corners, so their spectra are blended in place of their latents.")
        surface = replace(surface, blends_spectra=True)
        places = smooth(generated(surface), space, settings)
        after, smoothed = _measure(surface, places)
    smoothing_seconds = time.monotonic() - started
    if space.free_axes:
        say(f"Unevenness by the GAN's own measure: {before:.2f} before smoothing, {after:.2f} after.")

    locked, positions = _render(run, surface, places, resolved, settings)
    pitches, distances = np.array([*kind.pitches[:1], *kind.pitches[-1:]], int), np.stack([rough, smoothed])
    patterns = _patterns(resolved, Dataset(run))
    Mesh(latents, pitches, places, distances, np.array(locked), positions, contours, *patterns).save(run.mesh)
    return {
        "corners": corners,
        "names": names,
        "space": "spectrum" if surface.blends_spectra else "latent",
        "unevenness_before": round(before, 4),
        "unevenness_after": round(after, 4),
        "smoothing_seconds": round(smoothing_seconds, 1),
    }


@one_torch_thread()
def restore_sounds(run: Run, config: Config, hardware: Hardware) -> None:
    """Renders a finished mesh's sounds again. They are large, so runs are passed around without them."""
    kind, results, mesh = Dataset(run).kind, run.records()[Stage.MESH].results, Mesh.load(run.mesh)
    sampler, space = (
        load_sampler(run.gan, config.gan, Dataset(run), hardware.accelerator),
        kind.space(mesh.axes),
    )
    unfitted = config.model_copy(update={"mesh": config.mesh.model_copy(update={"fit_steps": 0})})
    surface = Surface(sampler, space, kind.clock, mesh.corners, mesh.contours, results["space"] == "spectrum")
    _render(
        run, surface, mesh.places, resolve_corners(results["corners"], sampler, run, unfitted), config.mesh
    )


def _patterns(corners: list[Corner], dataset: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """With their owners, as `Mesh` has them."""
    owned = {anchor: corner.patterns for anchor, corner in enumerate(corners) if corner.patterns.size}
    if dataset.kind.clock.has_hits:
        owned[-1] = dataset.patterns[Pattern.unpack(dataset.patterns).key[:, 0] > 0]
    rows = np.concatenate([*owned.values()] or [np.zeros((0, 0), np.float32)])
    return rows, np.repeat(np.array([*owned], int), [*map(len, owned.values())])


def _render(
    run: Run, surface: Surface, places: np.ndarray, corners: list[Corner], settings: MeshSettings
) -> tuple[bool, np.ndarray]:
    """Writes the nodes' sounds and the takes. Returns whether those are locked, and their positions."""
    space, random = surface.space, np.random.default_rng(settings.seed)
    recordings, regular = [corner.clips for corner in corners], space.regular.reshape(-1, space.axes)
    renderer = surface.sampler.renderer(surface, recordings, settings)
    if not surface.clock.has_contour:  # sounds with one are large, so they are made when they are asked for
        unsmoothed = replace(surface, blends_spectra=settings.space == "spectrum")
        for smoothed, title, sounds in (
            (True, "the mesh", renderer.sounds(places.reshape(regular.shape), regular, None)),
            (
                False,
                "it unsmoothed",
                surface.sampler.renderer(unsmoothed, recordings, settings).sounds(regular, regular, None),
            ),
        ):
            sounds = track(sounds, f"Rendering {title}", len(regular))
            for sound, node in zip(sounds, np.ndindex(space.sides), strict=True):
                write_clip(run.mesh_sound(node, smoothed), sound)
    positions = _take_positions(space, renderer, settings.takes, random)
    takes = renderer.sounds(interpolate(places, positions), positions, random)
    # In float16, which is still finer than mu-law.
    write_rows(run.takes, track(takes, "Rendering takes", len(positions)), renderer.samples, "<f2")
    return renderer.locked, positions


def _measure(surface: Surface, places: np.ndarray) -> tuple[float, np.ndarray]:
    """A mesh's unevenness and roughness, from the generator itself."""
    sounds, axes = generated(surface)(torch.from_numpy(places)), surface.space.free_axes
    return unevenness(sounds, axes).item(), roughness(sounds, axes)


def _take_positions(space: Space, renderer: Renderer, takes: int, random: np.random.Generator) -> np.ndarray:
    """(count, axes): about as many as two controls have. Each node's first is on it, and the rest lie around
    it, to teach glides."""
    count = math.ceil(takes * SIDES[2] ** 2 / math.prod(space.sides))
    jitter = random.uniform(-0.5, 0.5, (count, *space.sides, space.axes)) / (space.sides[0] - 1)
    positions = ((1 + 2 * renderer.margin) * (space.regular + jitter) - renderer.margin).clip(0, 1)
    positions[0] = space.regular
    positions = positions.reshape(-1, space.axes)
    if renderer.whole_pitches:
        positions[:, 0] = space.classes_at(positions).round() / (len(space.pitches) - 1)
    return positions
