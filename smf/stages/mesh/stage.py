"""The `mesh` stage."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from smf.audio.writing import write_clip
from smf.run.folder import Run
from smf.run.settings import Config, Hardware, MeshSettings
from smf.run.stages import Stage
from smf.sounds.grid import REGULAR, SIZE, interpolate
from smf.sounds.kind import Kind
from smf.stages.gan.families import load_sampler
from smf.stages.mesh.corners import resolve_corners
from smf.stages.mesh.field import generated, roughness, unevenness
from smf.stages.mesh.pad_names import pad_names
from smf.stages.mesh.smoothing import smooth
from smf.stages.mesh.store import Mesh, write_takes
from smf.stages.mesh.surface import Surface
from smf.stages.prepare.store import Dataset
from smf.support.console import say, track

_EVEN_ENOUGH = 0.1


def make_mesh(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    settings, kind = config.mesh, Dataset(run).kind
    sampler = load_sampler(run.gan, config.gan, kind, hardware.accelerator)
    corners = settings.corners or [str(number) for number in run.records()[Stage.EXPLORE].results["picked"]]
    names = pad_names(corners, sampler, run, config)
    meaning = f" ({', '.join(names)})" if any(map(str.isdecimal, corners)) else ""
    say(f"Corners{'' if settings.corners else ', picked automatically'}: {' '.join(corners)}{meaning}")
    resolved = resolve_corners(corners, sampler, run, config)
    latents = np.stack([each.latent for each in resolved])
    contours = sampler.edge_contours(latents, [each.contours for each in resolved])
    recordings = [each.clips for each in resolved]
    surface = Surface(sampler, latents, contours, kind, blends_spectra=settings.space == "spectrum")

    unsmoothed = surface
    before, rough = _measure(surface, REGULAR)
    started = time.monotonic()
    places = smooth(generated(surface), kind.free_axes, settings)
    after, smoothed = _measure(surface, places)
    if settings.space == "auto" and settings.rule == "even" and sampler.may_jump and after > _EVEN_ENOUGH:
        # A GAN that has heard only a few sounds jumps between them, and no mesh can even out a jump.
        say("The GAN jumps between these corners, so their spectra are blended in place of their latents.")
        surface = replace(surface, blends_spectra=True)
        places = smooth(generated(surface), kind.free_axes, settings)
        after, smoothed = _measure(surface, places)
    smoothing_seconds = time.monotonic() - started
    say(f"Unevenness by the GAN's own measure: {before:.2f} before smoothing, {after:.2f} after.")

    locked, positions = _render(run, surface, unsmoothed, places, recordings, settings)
    pitches = np.array([*kind.pitches[:1], *kind.pitches[-1:]], int)
    distances = np.stack([rough, smoothed])
    Mesh(latents, pitches, places, distances, np.array(locked), positions, contours).save(run.mesh)
    return {
        "corners": corners,
        "names": names,
        "space": "spectrum" if surface.blends_spectra else "latent",
        "unevenness_before": round(before, 4),
        "unevenness_after": round(after, 4),
        "smoothing_seconds": round(smoothing_seconds, 1),
    }


def restore_sounds(run: Run, config: Config, hardware: Hardware) -> None:
    """Renders a finished mesh's sounds again. They are large, so a run is often passed around without
    them."""
    settings, kind, results = config.mesh, Dataset(run).kind, run.records()[Stage.MESH].results
    sampler, mesh = load_sampler(run.gan, config.gan, kind, hardware.accelerator), Mesh.load(run.mesh)
    unfitted = config.model_copy(update={"mesh": settings.model_copy(update={"fit_steps": 0})})
    recordings = [each.clips for each in resolve_corners(results["corners"], sampler, run, unfitted)]
    unsmoothed = Surface(
        sampler, mesh.corners, mesh.contours, kind, blends_spectra=settings.space == "spectrum"
    )
    surface = replace(unsmoothed, blends_spectra=results["space"] == "spectrum")
    _render(run, surface, unsmoothed, mesh.places, recordings, settings)


def _render(
    run: Run,
    surface: Surface,
    unsmoothed: Surface,
    places: np.ndarray,
    recordings: list[np.ndarray | None],
    settings: MeshSettings,
) -> tuple[bool, np.ndarray]:
    """Writes the nodes' sounds and the takes. Returns whether their phases are locked, and the takes'
    positions."""
    kind, random = surface.kind, np.random.default_rng(settings.seed)
    renderer = kind.renderer(surface, recordings, settings)
    if not kind.contour_size:  # sounds with a contour are large, so they are made when they are asked for
        _write_nodes(run, renderer.sounds(places, REGULAR), smoothed=True)
        plain = kind.renderer(unsmoothed, recordings, settings)
        _write_nodes(run, plain.sounds(REGULAR, REGULAR), smoothed=False)
    positions = renderer.reachable(_take_positions(kind, settings.takes, random))
    takes = renderer.sounds(interpolate(places, positions), positions, random)
    write_takes(run, track(takes, "Rendering takes", len(positions)), kind.framing)
    return renderer.locked, positions


def _write_nodes(run: Run, sounds: Iterator[np.ndarray], smoothed: bool) -> None:
    title = "Rendering the mesh" if smoothed else "Rendering it unsmoothed"
    for node, sound in enumerate(track(sounds, title, SIZE * SIZE)):
        write_clip(run.mesh_sound(*divmod(node, SIZE), smoothed), sound)


def _measure(surface: Surface, places: np.ndarray) -> tuple[float, np.ndarray]:
    """A mesh's unevenness and roughness, from the generator itself."""
    sounds, axes = generated(surface)(torch.from_numpy(places)), surface.kind.free_axes
    return unevenness(sounds, axes).item(), roughness(sounds, axes)


def _take_positions(kind: Kind, takes: int, random: np.random.Generator) -> np.ndarray:
    """(takes × SIZE², 2). Each node's first take is on it. The rest lie around it, to teach glides."""
    jitter = random.uniform(-0.5, 0.5, (takes, SIZE, SIZE, 2)) / (SIZE - 1)
    jitter[0] = 0
    positions = np.clip(REGULAR + jitter, 0, 1)
    return np.concatenate([positions[:1], kind.take_positions(positions[1:])]).reshape(-1, 2)
