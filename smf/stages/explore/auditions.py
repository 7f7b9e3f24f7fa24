"""What a designer hears of a candidate. Each has noise of its own, so one can be made without the rest."""

import numpy as np

from smf.run.folder import Run
from smf.stages.explore.candidates import Candidates
from smf.stages.gan.sampler import Sampler
from smf.stages.prepare.dataset import Dataset
from smf.support.console import say, track
from smf.support.files import write_bytes
from smf.support.parallel import thread_map


def audition(
    sampler: Sampler, dataset: Dataset, latent: np.ndarray, pitch_class: int, seed: int = 0
) -> bytes:
    """A WAV file."""
    latents, classes, clock = latent[None], np.array([pitch_class]), dataset.kind.clock
    count = clock.auditioned_clips
    # One clip each shares its noise with the rest, so that only the sounds differ. Several cannot.
    noise = np.random.default_rng(seed) if count > 1 else None
    clips = sampler.clips(latents.repeat(count, 0), classes.repeat(count), noise)
    return clock.audition(
        clips, sampler.contours(latents, classes)[0], seed, *sampler.blends(dataset, latents)
    )


def candidate_sound(sampler: Sampler, dataset: Dataset, candidates: Candidates, number: int) -> bytes:
    return audition(sampler, dataset, candidates.latents[number], candidates.classes[number], number)


def write_sounds(run: Run, sampler: Sampler, candidates: Candidates, numbers: list[int]) -> None:
    dataset = Dataset(run)
    sounds = thread_map(lambda number: candidate_sound(sampler, dataset, candidates, number), numbers)
    for number, wav in zip(numbers, track(sounds, "Rendering candidates", len(numbers)), strict=True):
        write_bytes(run.candidate_sound(number), wav)
    count, folder = len(candidates.latents), run.candidate_sound(0).parent
    say(f"{count} candidates: hear them in {folder}, and see {run.candidate_map}")
