"""The `prepare` stage."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from smf.audio.reading import lost
from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.settings import Config
from smf.sounds.kind import Kind
from smf.sounds.kinds import choose_kind
from smf.sounds.notes.velocities import estimate_velocities
from smf.sounds.sound import Clip
from smf.sounds.survey import Survey, survey
from smf.stages.prepare import manifest
from smf.stages.prepare.credits import gather_credits
from smf.stages.prepare.dataset import write_sounds
from smf.stages.prepare.discovery import NOT_SOUND, find
from smf.stages.prepare.labels import apply_labels, read_labels
from smf.stages.prepare.labels.named_controls import read_controls
from smf.stages.prepare.placing import Placing
from smf.support.console import say, track, warn
from smf.support.files import write_text
from smf.support.parallel import thread_map

_MOST_LISTED = 6


def prepare(run: Run, config: Config) -> dict[str, Any]:
    settings = config.dataset
    found = find(settings.sources)
    labels = read_labels(found, settings)
    listen = settings.pitch != "off"

    def first_listen(name: str) -> Survey:  # the labels' pitches are held against the sound afterwards
        label = replace(labels[name], pitch=None)
        return survey(name, found.sounds[label.cut_from or name], label, listen, settings.channel)

    surveys = list(track(thread_map(first_listen, labels), "Reading", len(labels)))
    for heard in surveys:
        if heard.problem and not os.path.lexists(heard.path):
            raise lost(heard.path)
    usable = [heard for heard in surveys if not heard.problem]
    if not usable:
        manifest.write(run, surveys, found.others, [])
        raise SmfError(
            f"No recording can be used ({surveys[0].name}: {surveys[0].problem}). See {run.manifest}."
        )

    if listen:
        apply_labels(usable, labels)
    kind, reason = choose_kind(settings, usable)
    if reason:
        say(reason)
    uses = kind.find(usable, settings)
    manifest.write_notes(run, estimate_velocities(usable))
    usable = [heard for heard in usable if heard.name in uses]
    take_apart, remarks = partial(kind.take_apart, settings=settings), []
    if settings.controls:
        labelling = read_controls(settings.controls, found, {heard.name: heard.take for heard in usable})
        placing = Placing(labelling, usable, kind, settings)
        kind.places, take_apart, remarks = placing.places, partial(placing.take_apart), placing.remarks
    cutting = thread_map(lambda heard: take_apart(heard, uses[heard.name]), usable)
    clips = write_sounds(run, chain.from_iterable(track(cutting, "Cutting", len(usable))), kind)
    write_text(run.credits, gather_credits(settings.sources, [heard.path for heard in usable]))
    manifest.write(run, surveys, found.others, clips)
    unreadable = [(name, reason) for name, reason in found.others.items() if reason != NOT_SOUND]
    _summarise(run, surveys, unreadable, clips, kind)
    if kind.places:
        say(f"Controls: {', '.join(map(str, kind.places.controls))}, at {len(kind.places.learned)} places.")
    for remark in remarks:
        say(f"  {remark}")
    return {"used": len(usable), "skipped": len(surveys) - len(usable), "clips": len(clips)} | kind.record()


def _summarise(
    run: Run, surveys: list[Survey], unreadable: list[tuple[str, str]], clips: list[Clip], kind: Kind
) -> None:
    used = sum(not heard.problem for heard in surveys)
    say(f"Used {used} of {len(surveys)} recordings: {len(clips)} clips, {kind}. Details: {run.manifest}")
    _list("Skipped", [(heard.name, heard.problem) for heard in surveys if heard.problem] + unreadable)
    _list(
        "Used", [(heard.name, remark) for heard in surveys if not heard.problem for remark in heard.remarks]
    )
    played = {clip.pitch for clip in clips if not clip.transposed}
    if missing := [str(pitch) for pitch in kind.pitches if pitch not in played]:
        more = f" or {len(missing) - _MOST_LISTED} more" * (len(missing) > _MOST_LISTED)
        listed = ", ".join(missing[:_MOST_LISTED])
        say(f"  No recording of pitch {listed}{more}: filled from the nearest ones.")
    if disputed := [heard for heard in surveys if heard.dispute and not heard.problem]:
        example = f"{disputed[0].name} is {disputed[0].dispute}"
        warn(f"{len(disputed)} label(s) disagree with the pitch heard, and were kept: {example}.")


def _list(verb: str, reasons: list[tuple[str, str]]) -> None:
    """A line for each kind of reason, whatever the numbers in it."""
    kinds = defaultdict(list)
    for name, reason in reasons:
        kinds[re.sub(r"[\d.]+", "", reason)].append((name, reason))
    for (name, reason), *more in kinds.values():
        say(f"  {verb} {name}{f' and {len(more)} more' if more else ''}: {reason}")
