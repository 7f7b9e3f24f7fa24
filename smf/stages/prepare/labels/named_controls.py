"""Named controls: their ranges and units, and where each recording lies among them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from smf.audio.reading import Take
from smf.engine.controls import Control
from smf.engine.curves import Curve
from smf.engine.model_file import MOST_UNIT_BYTES
from smf.errors import SmfError, suggestion
from smf.run.settings import MOST_CONTROLS, name_fault
from smf.stages.prepare.discovery import Found
from smf.stages.prepare.labels import measured
from smf.stages.prepare.labels.label_tables import NOTE_COLUMNS
from smf.stages.prepare.labels.tracks import Track, read_tracks
from smf.support.console import warn
from smf.support.parallel import thread_map

_LARGEST, _SMALLEST = 1e6, 1e-8  # of the ends and the ranges that the engine takes
_LOGARITHMIC_RATIO = 3
_BOOKKEEPING = {"id", "instid", "index", "take", "duration", "length", "samplerate", "year"}
_THIN_SHARE = 0.34  # of a range. Four evenly spread labels leave no gap so wide
_THIN_SECONDS = 2


@dataclass(frozen=True)
class Labelling:
    controls: tuple[Control, ...]
    curves: dict[str, tuple[Curve, ...]]  # by recording, one for each control, in its units

    def positions(self, recording: str, seconds: np.ndarray) -> np.ndarray:
        """(times, controls), each from 0 to 1, at so many seconds into the recording."""
        times, pairs = np.asarray(seconds, float), zip(self.controls, self.curves[recording], strict=True)
        shares = [
            control.position(curve.at(times).clip(control.min, control.max)) for control, curve in pairs
        ]
        return np.stack(shares, axis=1).clip(0, 1)


def read_controls(names: Sequence[str], found: Found, takes: Mapping[str, Take]) -> Labelling:
    """The controls that `dataset.controls` names, over the `takes` of the recordings that are used."""
    tracks, faults = read_tracks(found)
    for fault in faults[:1]:
        warn(f"{len(faults)} file(s) beside the recordings cannot be read as curves. {fault}")
    for name in names:
        if name not in tracks and name not in measured.UNITS:
            given = f"The labels are {', '.join(tracks):.300}" if tracks else "The recordings have no labels"
            raise SmfError(
                f"No label is called '{name}'.{suggestion(name, [*tracks, *measured.UNITS])} {given}, and "
                "loudness and brightness can be measured. To add one, give labels.csv a column of that name."
            )
    needs_sound = any(name not in tracks for name in names)
    heard = list(thread_map(measured.measure, takes.values())) if needs_sound else []
    controls, columns = [], []
    for name in names:
        if name in tracks:
            own = _checked(name, tracks[name], takes)
        else:
            own = [measures[name] for measures in heard]
        curves = [Curve(np.array(track.times, float), np.array(track.values)) for track in own]
        lengths = [take.seconds for take in takes.values()]
        controls.append(_control(name, _unit(name, own), curves, lengths, is_measured=name not in tracks))
        columns.append(curves)
    return Labelling(tuple(controls), dict(zip(takes, zip(*columns, strict=True), strict=True)))


def _checked(name: str, tracks: dict[Path, Track], takes: Mapping[str, Take]) -> list[Track]:
    """A track for each take, which covers it."""
    own = {recording: tracks.get(take.path, Track("")) for recording, take in takes.items()}
    if fault := next((track.fault for track in own.values() if track.fault), ""):
        raise SmfError(fault)
    if missing := [recording for recording, track in own.items() if not track.values]:
        more = f", nor do {len(missing) - 1} more" if len(missing) > 1 else ""
        place = own[missing[0]].place
        cure = f"Fill it in at {place}" if place else "Give it a row in labels.csv or a curve beside it"
        raise SmfError(f"{missing[0]} has no '{name}'{more}. {cure}, or move it out of the folder.")
    for recording, track in own.items():
        if track.end == np.inf:
            continue
        seconds, step = takes[recording].seconds, np.median(np.diff([0, *track.times]))
        lengths = f"{track.place} ends at {track.end:g} s, but {recording} lasts {seconds:.1f} s"
        if takes[recording].region.start:
            raise SmfError(f"A map cuts {recording}, so it cannot follow {track.place}. Remove one of them.")
        if track.end < seconds - max(0.25, min(1.5 * step, seconds / 20)):
            raise SmfError(f"{lengths}. Give '{name}' up to the end, or trim the recording.")
        if track.end > 2 * seconds + 1:
            warn(f"{lengths}, so the rest is not used. Its times should be in seconds.")
    return list(own.values())


def _unit(name: str, tracks: list[Track]) -> str:
    spelled: dict[str, tuple[str, str]] = {}
    for track in tracks:
        for unit, place in track.units.items():
            spelled.setdefault(unit.casefold(), (unit, place))
    _, bare = spelled.pop("", ("", ""))
    (unit, place), *others = list(spelled.values()) or [("", "")]
    if bare and unit == "%":  # 0.5 may be a half
        others.append(("no unit", bare))
    if others:
        raise SmfError(
            f"'{name}' has mixed units: {unit} at {place}, and {others[0][0]} at {others[0][1]}. "
            "Give every value in the same unit."
        )
    if len(unit.encode()) > MOST_UNIT_BYTES:
        raise SmfError(f"{place}: the unit '{unit:.60}' is too long for hosts to show. Shorten it.")
    if bare and unit.casefold() not in ("", name):
        warn(f"{bare} gives '{name}' no unit, so it is taken to be in {unit}.")
    return unit


def _control(name: str, unit: str, curves: list[Curve], lengths: list[float], is_measured: bool) -> Control:
    """Over the values that are reached while the recordings last."""
    pairs = list(zip(curves, lengths, strict=True))
    spread = np.unique([curve.at(np.linspace(0, seconds, 64)) for curve, seconds in pairs])
    reached = np.concatenate([spread, *(curve.values[curve.times <= seconds] for curve, seconds in pairs)])
    low, high = float(reached.min()), float(reached.max())
    if max(-low, high) > _LARGEST:
        raise SmfError(f"'{name}' goes beyond a million, which no control can. Give it in a larger unit.")
    in_decibels = unit.lower().startswith(("db", "lufs")) or "db" in name.split("_")
    least = max(_SMALLEST, 1e-5 * abs(high))
    if is_measured:
        least = measured.LEAST_RANGE_DB if in_decibels else low * (10 ** (measured.LEAST_RANGE_DB / 20) - 1)
    if high - low < least:
        value = f"{'about ' * (low < high)}{low:g} {unit}".rstrip()
        raise SmfError(
            f"'{name}' is {value} in every recording, so it would control nothing. "
            "Add recordings at other values, or leave it out of --controls."
        )
    control = Control(name, low, high, low, unit)
    if low >= _SMALLEST and high / low >= _LOGARITHMIC_RATIO and not in_decibels:
        by_ratio, even = replace(control, logarithmic=True), np.linspace(0, 1, len(spread))
        linear, logarithmic = (np.abs(scale.position(spread) - even).mean() for scale in (control, by_ratio))
        control = control if 2 * linear + 0.01 < logarithmic else by_ratio
    return replace(control, default=float(f"{control.value(0.5):.7g}"))


def possible_controls(found: Found) -> list[str]:
    """The labels that are numbers, that vary, and that mean nothing else."""
    return [
        name
        for name, tracks in read_tracks(found)[0].items()
        if not name_fault(name)
        and name.replace("_", "") not in NOTE_COLUMNS | _BOOKKEEPING
        and len({value for track in tracks.values() if not track.fault for value in track.values}) > 1
    ]


def suggest_controls(found: Found) -> str:
    """A line that says which labels could be controls, if any could."""
    if not (names := possible_controls(found)):
        return ""
    role = "controls" if len(names) > 1 else "a control"
    return f"{_listed(names)} could be {role}: --controls {','.join(names[:MOST_CONTROLS])}"


def thin_spots(controls: Sequence[Control], positions: np.ndarray, seconds: np.ndarray) -> list[str]:
    """Sentences on where little was recorded, given so many `seconds` of sound at each of the `positions`."""
    sentences, little = [], min(_THIN_SECONDS, float(np.sum(seconds)) / 20)
    for control, shares in zip(controls, positions.T, strict=True):
        places, indexes = np.unique(np.r_[0, shares, 1], return_inverse=True)
        sums = np.cumsum(np.bincount(indexes, np.r_[0, seconds, 0]))
        # From each place, the furthest one with only a little sound between the two.
        ends = np.searchsorted(sums, sums + little).clip(max=len(places) - 1)
        widths = places[ends] - places
        while widths[start := int(widths.argmax())] > _THIN_SHARE:
            widths[(places < places[ends[start]]) & (ends > start)] = 0
            held = sums[ends[start] - 1] - sums[start]
            low, high = (_worded(control, places[index]) for index in (start, ends[start]))
            subject = f"Only {held:.2g} s of sound" if held else "No recording"
            sentences.append(f"{subject} has {control.name} between {low} and {high}.")
    corners = np.array(list(product((0, 1), repeat=len(controls))))
    distances = np.array([np.abs(positions - corner).max(1).min() for corner in corners])
    if len(controls) > 1 and (empty := int((distances > _THIN_SHARE).sum())):
        ends = corners[distances.argmax()]
        values = [
            f"{control.name} {_worded(control, end)}" for control, end in zip(controls, ends, strict=True)
        ]
        more = f", or near {empty - 1} other corner(s)" if empty > 1 else ""
        sentences.append(f"No recording is near {_listed(values)}{more}.")
    return sentences


def _worded(control: Control, position: float) -> str:
    unit = "" if control.unit.casefold() == control.name else control.unit
    return f"{float(f'{control.value(position):.4g}'):g} {unit}".rstrip()


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
