"""The `explore` stage."""

from typing import Any

import numpy as np

from smf.audio.bands import brightness
from smf.run.folder import Run
from smf.run.settings import Config, Hardware
from smf.stages.explore.candidates import Candidates, draw_candidates, pick_corners
from smf.stages.explore.kohonen import draw_map, lay_out
from smf.stages.gan.sampler import Sampler
from smf.stages.gan.stage import load_sampler, portable_sampler
from smf.stages.prepare.dataset import Dataset
from smf.support.console import say, track
from smf.support.files import write_bytes
from smf.support.parallel import one_torch_thread, thread_map
from smf.support.tables import write_table


@one_torch_thread()
def explore(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    dataset, count = Dataset(run), config.explore.candidates
    sampler = load_sampler(run.gan, config.gan, dataset, hardware.accelerator)
    candidates = draw_candidates(sampler, dataset, count, np.random.default_rng(config.explore.seed))
    places = lay_out(candidates.levels, config.explore.seed)
    picked = pick_corners(sampler, candidates, dataset)
    shades = brightness(candidates.levels)
    draw_map(run.candidate_map, places, shades, picked)
    rows = [
        [
            number,
            *places[number],
            dataset.kind.pitches[candidates.classes[number]] if dataset.kind.pitches else None,
            f"{shades[number]:.3f}",
            dataset.clips[candidates.nearest[number]].file,
            f"{candidates.strangeness[number]:.1f}",
        ]
        for number in range(count)
    ]
    headings = "candidate", "row", "column", "pitch", "brightness", "nearest_recording", "distance_db"
    write_table(run.candidate_table, headings, rows)
    candidates.save(run.candidates)
    named = config.mesh.corners and not any(map(str.isdecimal, config.mesh.corners))
    if not named and not dataset.kind.places:  # else no one has to listen, and `complete_sounds` can wait
        _write_sounds(run, sampler, candidates, list(range(count)))
    return {"candidates": count, "picked": picked}


@one_torch_thread()
def complete_sounds(run: Run, config: Config) -> None:
    """Renders those of a finished stage's candidates that have no file."""
    candidates = Candidates.load(run.candidates)
    if missing := [n for n in range(len(candidates.latents)) if not run.candidate_sound(n).exists()]:
        _write_sounds(run, portable_sampler(run, config), candidates, missing)


def _write_sounds(run: Run, sampler: Sampler, candidates: Candidates, numbers: list[int]) -> None:
    dataset = Dataset(run)

    def sound(number: int) -> bytes:
        return sampler.audition(dataset, candidates.latents[number], candidates.classes[number], number)

    sounds = track(thread_map(sound, numbers), "Rendering candidates", len(numbers))
    for number, wav in zip(numbers, sounds, strict=True):
        write_bytes(run.candidate_sound(number), wav)
    count, folder = len(candidates.latents), run.candidate_sound(0).parent
    say(f"{count} candidates: hear them in {folder}, and see {run.candidate_map}")
