"""The `explore` stage."""

from itertools import islice
from typing import Any

import numpy as np

from smf.audio.bands import brightness
from smf.audio.stft import from_log
from smf.run.folder import Run
from smf.run.settings import Config, Hardware
from smf.stages.explore.candidates import draw_candidates, pick_corners
from smf.stages.explore.kohonen import draw_map, lay_out
from smf.stages.gan.stage import load_sampler
from smf.stages.prepare.dataset import Dataset
from smf.support.console import say, track
from smf.support.files import write_bytes
from smf.support.parallel import thread_map
from smf.support.tables import write_table


def explore(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    dataset, count = Dataset(run), config.explore.candidates
    sampler = load_sampler(run.gan, config.gan, dataset, hardware.accelerator)
    candidates = draw_candidates(sampler, dataset, count, np.random.default_rng(config.explore.seed))
    clock, random = dataset.kind.clock, np.random.default_rng(0)
    repeats = clock.auditioned_clips
    # One clip each shares its noise with the rest, so that only the sounds differ. Several cannot.
    made = sampler.spectrograms(
        candidates.latents.repeat(repeats, 0),
        candidates.classes.repeat(repeats),
        random if repeats > 1 else None,
    )
    contours = sampler.contours(candidates.latents, candidates.classes)
    blends = sampler.blends(dataset, candidates.latents)

    def audition(job: tuple[int, list[np.ndarray]]) -> bytes:
        number, spectrograms = job
        return clock.audition(
            [sampler.invert(from_log(clip)) for clip in spectrograms],
            contours[number],
            number,
            blends[number],
        )

    auditions = thread_map(audition, ((number, list(islice(made, repeats))) for number in range(count)))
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
    say(f"{count} candidates: hear them in {run.candidate_sound(0).parent}, and see {run.candidate_map}")
    return {"candidates": count, "picked": picked}
