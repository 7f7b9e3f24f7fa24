"""The `explore` stage."""

from typing import Any

import numpy as np

from smf.audio.bands import brightness
from smf.audio.stft import from_log
from smf.audio.writing import write_clip
from smf.run.folder import Run
from smf.run.settings import Config
from smf.stages.explore.candidates import draw_candidates, pick_corners
from smf.stages.explore.kohonen import draw_map, lay_out
from smf.stages.gan.sampler import Sampler
from smf.stages.prepare.store import Dataset
from smf.support.console import say, track
from smf.support.parallel import thread_map
from smf.support.tables import write_table


def explore(run: Run, config: Config) -> dict[str, Any]:
    dataset, count = Dataset(run), config.explore.candidates
    sampler = Sampler.load(run.gan, config.gan, dataset.kind)
    candidates = draw_candidates(sampler, dataset, count, np.random.default_rng(config.explore.seed))
    sounds = thread_map(
        sampler.invert, map(from_log, sampler.spectrograms(candidates.latents, candidates.classes))
    )
    for number, sound in enumerate(track(sounds, "Rendering candidates", count)):
        write_clip(run.candidate_sound(number), sound)

    places = lay_out(candidates.levels, config.explore.seed)
    picked = pick_corners(sampler, candidates, dataset.kind)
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
