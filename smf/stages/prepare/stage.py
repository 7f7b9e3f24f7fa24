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
from smf.run.settings import Config, DatasetSettings, parse_range
from smf.sounds.hits.hit_kind import Hits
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
from smf.stages.prepare.labels.kits import are_hits, name_hits
from smf.stages.prepare.labels.named_controls import Labelling, read_controls
from smf.stages.prepare.placing import Placing
from smf.support.console import say, track, warn
from smf.support.files import write_text
from smf.support.parallel import thread_map

_MOST_LISTED = 6


def prepare(run: Run, config: Config) -> dict[str, Any]:
    settings = config.dataset
    found = find(settings.sources)
    labels = read_labels(found, settings)
    _check_kind(settings)
    listen = settings.pitch != "off" and settings.kind in ("auto", "notes")
    may_be_hits = settings.contour and settings.kind in ("auto", "hits") and not parse_range(settings.pitch)

    def first_listen(name: str) -> Survey:  # the labels' pitches are held against the sound afterwards
        label = replace(labels[name], pitch=None)
        return survey(
            name, found.sounds[label.cut_from or name], label, listen, settings.channel, may_be_hits
        )

    surveys = list(track(thread_map(first_listen, labels), "Reading", len(labels)))
    for heard in surveys:
        if heard.problem and not os.path.lexists(heard.path):
            raise lost(heard.path)
    usable = [heard for heard in surveys if not heard.problem]
    why_hits = are_hits(usable, labels) if usable and may_be_hits and settings.kind == "auto" else ""
    if not (is_hits := bool(why_hits) or settings.kind == "hits"):
        for heard in surveys:
            if not heard.problem or heard.problem.startswith("too short"):
                heard.check_length()
        usable = [heard for heard in usable if not heard.problem]
    if not usable:
        manifest.write(run, surveys, found.others, [])
        raise SmfError(
            f"No recording can be used ({surveys[0].name}: {surveys[0].problem}). See {run.manifest}."
        )

    if is_hits:
        name_hits(usable, labels)
    elif listen:
        apply_labels(usable, labels)
    kind, reason = (
        (Hits({}, False), why_hits and f"{why_hits} --kind sets it.")
        if is_hits
        else choose_kind(settings, usable)
    )
    if reason:
        say(reason)
    uses = kind.find(usable, settings)
    manifest.write_notes(run, estimate_velocities(usable))
    usable = [heard for heard in usable if heard.name in uses]
    take_apart, remarks = partial(kind.take_apart, settings=settings), []
    takes = {heard.name: heard.take for heard in usable}
    labelling = read_controls(settings.controls, found, takes) if settings.controls else Labelling((), {})
    curves = {name: dict(zip(labelling.controls, own, strict=True)) for name, own in labelling.curves.items()}
    kind.listen(usable, curves, settings)
    if settings.controls:
        placing = Placing(labelling, usable, kind, settings)
        kind.places, take_apart, remarks = placing.places, partial(placing.take_apart), placing.remarks
    cutting = track(
        thread_map(lambda heard: take_apart(heard, uses[heard.name]), usable), "Cutting", len(usable)
    )
    clips = write_sounds(run, kind.gathered(chain.from_iterable(cutting)), kind)
    write_text(run.credits, gather_credits(settings.sources, [heard.path for heard in usable]))
    manifest.write(run, surveys, found.others, clips)
    unreadable = [(name, reason) for name, reason in found.others.items() if reason != NOT_SOUND]
    _summarise(run, surveys, unreadable, clips, kind)
    if kind.places:
        say(f"Controls: {', '.join(map(str, kind.places.controls))}, at {len(kind.places.learned)} places.")
    for remark in remarks:
        say(f"  {remark}")
    return {"used": len(usable), "skipped": len(surveys) - len(usable), "clips": len(clips)} | kind.record()


def _check_kind(settings: DatasetSettings) -> None:
    is_pitched = bool(parse_range(settings.pitch))
    if settings.kind != "auto" and settings.pitch != "auto" and is_pitched != (settings.kind == "notes"):
        raise SmfError(
            f"--kind {settings.kind} and --pitch {settings.pitch} disagree. Set one of them to auto."
        )
    if settings.kind == "hits" and not settings.contour:
        raise SmfError(
            "--kind hits needs dataset.contour, which the paper's presets turn off. Use --preset quick."
        )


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
    """A line for each kind of reason, whatever the numbers in it; and for each cycle."""
    kinds = defaultdict(list)
    for name, reason in reasons:
        kinds[name + reason if reason.startswith("has a cycle") else re.sub(r"[\d.]+", "", reason)].append(
            (name, reason)
        )
    for (name, reason), *more in kinds.values():
        say(f"  {verb} {name}{f' and {len(more)} more' if more else ''}: {reason}")
