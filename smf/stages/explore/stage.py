"""The `explore` stage."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from smf.audio.bands import brightness
from smf.audio.stft import from_log
from smf.run.folder import Run
from smf.run.settings import Config, Hardware
from smf.sounds.kind import Kind
from smf.stages.explore.candidates import draw_candidates, pick_corners
from smf.stages.explore.kohonen import draw_map, lay_out
from smf.stages.explore.store import Candidates
from smf.stages.gan.families import load_sampler
from smf.stages.gan.sampling import Sampler
from smf.stages.prepare.store import Dataset
from smf.support.console import say, track
from smf.support.files import write_bytes
from smf.support.parallel import thread_map
from smf.support.tables import write_table

Material = tuple[list[np.ndarray], np.ndarray, int]  # a candidate's spectrograms, contour and number


def explore(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    dataset, count = Dataset(run), config.explore.candidates
    sampler = load_sampler(run.gan, config.gan, dataset.kind, hardware.accelerator)
    candidates = draw_candidates(sampler, dataset, count, np.random.default_rng(config.explore.seed))
    auditions = thread_map(
        partial(_audition, sampler, dataset.kind), _material(sampler, dataset.kind, candidates)
    )
    for number, wav in enumerate(track(auditions, "Rendering candidates", count)):
        write_bytes(run.candidate_sound(number), wav)

    places = lay_out(candidates.levels, config.explore.seed)
    picked = pick_corners(sampler, candidates, dataset)
    shades = brightness(candidates.levels)
    draw_map(run.candidate_map, places, shades, picked)
    rows = [
        [
            number,
            *places[number],
            dataset.kind.pitch_of(candidates.classes[number]),
            f"{shades[number]:.3f}",
            dataset.clips[candidates.nearest[number]].file,
            f"{candidates.strangeness[number]:.1f}",
        ]
        for number in range(count)
    ]
    headings = "candidate", "row", "column", "pitch", "brightness", "nearest_recording", "distance_db"
    write_table(run.candidate_table, headings, rows)
    candidates.save(run.candidates)
    say(f"{count} candidates: hear them in {run.candidate_sound(0).parent}, and see {run.candidate_map}")
    return {"candidates": count, "picked": picked}


def _material(sampler: Sampler, kind: Kind, candidates: Candidates) -> Iterator[Material]:
    """One clip each shares its noise with the rest, so that only the sounds differ. Several cannot."""
    count = kind.auditioned_clips
    made = sampler.spectrograms(
        candidates.latents.repeat(count, 0),
        candidates.classes.repeat(count),
        np.random.default_rng(0) if count > 1 else None,
    )
    for number, contour in enumerate(sampler.contours(candidates.latents, candidates.classes)):
        yield list(islice(made, count)), contour, number


def _audition(sampler: Sampler, kind: Kind, material: Material) -> bytes:
    spectrograms, contour, seed = material
    return kind.audition([sampler.invert(from_log(each)) for each in spectrograms], contour, seed)
