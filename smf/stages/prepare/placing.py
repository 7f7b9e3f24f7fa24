"""Gathers labelled recordings into places. One that follows a curve is cut into a part for each place."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from smf.audio.framing import NARROW
from smf.engine.controls import Control, at_position
from smf.run.settings import DatasetSettings
from smf.sounds.clips import spread
from smf.sounds.kind import Kind, Uses
from smf.sounds.places import Places, surrounded
from smf.sounds.sound import Sound
from smf.sounds.space import NOTE_SIDES, SIDES
from smf.sounds.survey import Survey
from smf.stages.prepare.labels.named_controls import Labelling, thin_spots

_WINDOW_SECONDS = 1.1  # a little more than a clip
_MOST_LEFT_OUT, _PLACES_FOR_ONE = 3, 6


@dataclass(frozen=True)
class _Stretch:
    recording: str
    span: tuple[float, float]  # in seconds
    position: np.ndarray
    cell: tuple[int, ...]  # the mesh's nearest node

    @property
    def seconds(self) -> float:
        return self.span[1] - self.span[0]


class Placing:
    def __init__(
        self, labelling: Labelling, recordings: list[Survey], kind: Kind, settings: DatasetSettings
    ) -> None:
        self._kind, self._settings, controls = kind, settings, labelling.controls
        cells = defaultdict(list)
        for recording in recordings:
            for stretch in _stretches(recording, labelling, bool(kind.pitches)):
                cells[stretch.cell].append(stretch)
        positions, seconds = {}, defaultdict[str, float](float)
        self._spans = {
            recording.name: defaultdict[str, list[tuple[float, float]]](list) for recording in recordings
        }
        for _, stretches in sorted(cells.items()):
            lengths = [stretch.seconds for stretch in stretches]
            position = np.average([stretch.position for stretch in stretches], 0, lengths)
            name = _name(controls, position)
            positions[name] = tuple(position.round(6).tolist())
            seconds[name] += sum(lengths)
            for stretch in stretches:
                self._spans[stretch.recording][name].append(stretch.span)
        self.remarks = thin_spots(controls, np.array([*positions.values()]), np.array([*seconds.values()]))
        left_out = {}
        if (
            settings.leave_out
            and not kind.pitches
            and not kind.clock.has_hits
            and len(positions) > 3 * 2 ** len(controls)
        ):
            count = min(_MOST_LEFT_OUT, len(positions) // _PLACES_FOR_ONE)
            left_out = {name: positions.pop(name) for name in spread(surrounded(positions), count)}
        if left_out:
            self.remarks.append(
                f"Left out, for the report to judge the model by: {'; '.join(left_out)}. "
                "To learn from everything: --set dataset.leave_out=false"
            )
        self.places = Places(controls, positions, left_out)

    def take_apart(self, recording: Survey, uses: Uses) -> list[Sound]:
        sounds = []
        for number, (place, spans) in enumerate(self._spans[recording.name].items()):
            part = replace(recording, group=place, _take=replace(recording.take, spans=spans))
            for sound in self._kind.take_apart(part, uses, self._settings):
                sounds.append(replace(sound, clip=replace(sound.clip, part=sound.clip.part + number)))
        return sounds


def _stretches(recording: Survey, labelling: Labelling, is_notes: bool) -> Iterator[_Stretch]:
    """Notes have one position, and so has a recording whose labels stand still."""
    name, take, axes = recording.name, recording.take, len(labelling.controls)
    steps = (NOTE_SIDES if is_notes else SIDES)[axes] - 1

    def position(start: float, stop: float) -> np.ndarray:
        return labelling.positions(name, np.linspace(start, stop, 32)).mean(0)

    if is_notes or all(np.ptp(curve.values) == 0 for curve in labelling.curves[name]):
        whole = position(0, take.seconds)
        yield from (_Stretch(name, span, whole, tuple(np.rint(whole * steps))) for span in take.spans)
        return

    for (start, stop), audio in zip(take.spans, take.excerpts(NARROW), strict=False):
        count = max(1, int((stop - start) / _WINDOW_SECONDS))
        windows = pairwise(np.linspace(start, stop, count + 1).tolist())
        peaks = (np.abs(window).max() for window in np.array_split(audio, count))
        # At every other node, since a longer part gives a steadier contour.
        cells = (
            (window, tuple(2 * np.rint(position(*window) * steps / 2)) if peak > take.silence else ())
            for window, peak in zip(windows, peaks, strict=True)
        )
        for cell, run in groupby(cells, lambda pair: pair[1]):
            times = [time for window, _ in run for time in window]
            if cell:
                yield _Stretch(name, (times[0], times[-1]), position(times[0], times[-1]), cell)


def _name(controls: tuple[Control, ...], position: np.ndarray) -> str:
    return ", ".join(f"{name} {value:.5g}" for name, value in at_position(controls, position).items())
