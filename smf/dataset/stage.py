"""The `prepare` stage."""

import re
from collections import defaultdict
from itertools import chain
from typing import Any

import numpy as np

from smf.audio.reading import read
from smf.console import say, track, warn
from smf.dataset import manifest
from smf.dataset.clips import note_clips, spread, texture_clips
from smf.dataset.coverage import assign_notes, choose_range
from smf.dataset.finding import NOT_SOUND, find
from smf.dataset.labels import read_labels
from smf.dataset.notes import Note
from smf.dataset.store import Clip, write_clips
from smf.dataset.survey import Survey, survey
from smf.errors import SmfError
from smf.parallel import thread_map
from smf.run import Run
from smf.settings import Config, DatasetSettings


def prepare(run: Run, config: Config) -> dict[str, Any]:
    settings = config.dataset
    found = find(settings.sources)
    labels = read_labels(found, settings)
    listen = settings.pitch != "off"
    reading = thread_map(lambda name: survey(name, found.sounds[name], labels[name], listen), found.sounds)
    surveys = list(track(reading, "Reading", len(found.sounds)))
    usable = [each for each in surveys if not each.problem]
    if not usable:
        manifest.write(run, surveys, found.others, [])
        raise SmfError(
            f"No recording can be used ({surveys[0].name}: {surveys[0].problem}). See {run.manifest}."
        )

    pitch_range = choose_range(settings.pitch, usable)
    uses = assign_notes(usable, pitch_range, settings.recordings_per_pitch) if pitch_range else {}
    if pitch_range:
        outside = "outside the pitch range {}:{}".format(*pitch_range)
        for each in usable:
            if each.name not in uses:
                each.problem = outside if each.notes else "no steady pitch (--pitch off would use it)"
        usable = [each for each in usable if not each.problem]

    pitches = range(pitch_range[0], pitch_range[1] + 1) if pitch_range else range(0)
    cutting = thread_map(lambda each: _cut(each, uses.get(each.name), settings), usable)
    clips = write_clips(run.clips, chain.from_iterable(track(cutting, "Cutting", len(usable))), pitches)
    manifest.write(run, surveys, found.others, clips)
    unreadable = [(name, reason) for name, reason in found.others.items() if reason != NOT_SOUND]
    _summarise(run, surveys, unreadable, clips, pitch_range)
    return {
        "used": len(usable),
        "skipped": len(surveys) - len(usable),
        "clips": len(clips),
        "pitch": pitch_range,
    }


def _cut(
    recording: Survey, uses: list[tuple[Note, int]] | None, settings: DatasetSettings
) -> list[tuple[Clip, np.ndarray]]:
    excerpts, most = read(recording.path).excerpts, settings.clips_per_file
    if uses is None:
        return [(Clip(recording.name, recording.group), audio) for audio in texture_clips(excerpts, most)]
    pitches = sorted({pitch for _, pitch in uses})
    clips = []
    for pitch in pitches:
        allowance = max(1, most // len(pitches))
        notes = spread([note for note, target in uses if target == pitch], allowance)
        for note in notes:
            clip = Clip(recording.name, recording.group, pitch, pitch - round(note.pitch))
            semitones = pitch - note.pitch if settings.retune else clip.transposed
            clips += [
                (clip, audio) for audio in note_clips(excerpts, note, semitones, allowance // len(notes))
            ]
    return clips


def _summarise(
    run: Run,
    surveys: list[Survey],
    unreadable: list[tuple[str, str]],
    clips: list[Clip],
    pitch_range: tuple[int, int] | None,
) -> None:
    kind = "pitched, MIDI {} to {}".format(*pitch_range) if pitch_range else "unpitched"
    used = sum(not each.problem for each in surveys)
    say(f"Used {used} of {len(surveys)} recordings: {len(clips)} clips, {kind}. Details: {run.manifest}")
    _list("Skipped", [(each.name, each.problem) for each in surveys if each.problem] + unreadable)
    _list("Used", [(each.name, remark) for each in surveys if not each.problem for remark in each.remarks])
    if pitch_range:
        played = {clip.pitch for clip in clips if not clip.transposed}
        if missing := [
            str(pitch) for pitch in range(pitch_range[0], pitch_range[1] + 1) if pitch not in played
        ]:
            say(f"  No recording of pitch {', '.join(missing)}: filled by transposing the nearest ones.")
    if disputed := [each for each in surveys if each.dispute and not each.problem]:
        example = f"{disputed[0].name} is {disputed[0].dispute}"
        warn(f"{len(disputed)} label(s) disagree with the pitch heard, and were kept: {example}.")


def _list(verb: str, reasons: list[tuple[str, str]]) -> None:
    """A line for each kind of reason, whatever the numbers in it."""
    kinds = defaultdict(list)
    for name, reason in reasons:
        kinds[re.sub(r"[\d.]+", "", reason)].append((name, reason))
    for (name, reason), *more in kinds.values():
        say(f"  {verb} {name}{f' and {len(more)} more' if more else ''}: {reason}")
