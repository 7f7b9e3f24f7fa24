"""The recordings' own sound: from their files where those are unchanged, or else from what the run holds."""

import io
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from itertools import groupby
from pathlib import Path

import numpy as np
import soundfile

from smf.audio.framing import WIDE
from smf.audio.reading import scan
from smf.audio.regions import WHOLE, Region
from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.settings import DatasetSettings
from smf.run.stages import Stage
from smf.sounds.comparison import Original, Part, resampled
from smf.sounds.survey import Label, survey
from smf.stages.mesh.naming import locate
from smf.stages.prepare.discovery import find
from smf.stages.prepare.labels import played_parts
from smf.stages.prepare.store import Dataset
from smf.support.arrays import load_array

_MOST_STRANGER_CLIPS = 32


class Recordings:
    """Sounds are (samples, channels) at the wide rate."""

    def __init__(
        self, run: Run, settings: DatasetSettings, checked: Callable[[Path], Path] = lambda path: path
    ) -> None:
        """With no sources, nothing outside the run is read. `checked` is given each path inside it."""
        self._settings, self._checked, self._inputs = settings, checked, run.records()[Stage.DATASET].inputs
        for path in run.clips.index, run.clips.audio, run.contours:
            checked(path)
        dataset = Dataset(run)
        self.kind, self.comparison = dataset.kind, dataset.kind.comparison()
        self._excerpts: dict[Part, Path | bytes] = {}
        self._strangers: dict[str, tuple[Path, Region]] = {}
        for clip, group in groupby(range(len(dataset.clips)), dataset.clips.__getitem__):
            rows = list(group)
            number = dataset.recordings[rows[0]]
            part = Part(
                clip, partial(_rows, run.clips.audio, rows[0], rows[-1] + 1), dataset.contours[number]
            )
            self._excerpts[part] = run.recording_sound(number)
        self.parts = [part for part in self._excerpts if not part.clip.transposed] or list(self._excerpts)

    def stranger(self, name: str, pitch: int | None) -> list[Part]:
        """The parts of a corner's recording that is not in the dataset, or none if it cannot be read."""
        if not self._settings.sources:
            return []
        try:
            path = locate(name, self._settings.sources)
            heard = survey(name, path, Label(group=name), pitch is not None, self._settings.channel)
            if heard.problem:
                return []
            pieces = self.kind.cut_stranger(heard, pitch, _MOST_STRANGER_CLIPS)
        except SmfError:
            return []
        parts, self._strangers[name] = [], (path, WHOLE)
        for clip, group in groupby(pieces.clips, lambda each: each[0]):
            contour = pieces.contours[clip.part] if pieces.contours else np.zeros(0, np.float32)
            parts.append(Part(clip, np.stack([audio for _, audio in group]).copy, contour))
            self._excerpts[parts[-1]] = pieces.excerpts[clip.part] if pieces.excerpts else b""
        return parts

    def best(self, part: Part) -> tuple[np.ndarray, str]:
        """The truest sound of a part, and what that is: `unheard` or `original`, or else as in `kept`."""
        if original := self._original(part):
            # A run from before this setting chose other passages of a long file.
            unheard = original.unheard and "channel" in self._inputs
            return original.audio, "unheard" if unheard else "original"
        return self.kept(part)

    def kept(self, part: Part) -> tuple[np.ndarray, str]:
        """The run's `excerpt` of a part, or else its `clips`, put together."""
        excerpt = self._excerpts[part]
        if isinstance(excerpt, Path):
            excerpt = self._checked(excerpt).read_bytes() if excerpt.is_file() else b""
        with suppress(soundfile.LibsndfileError):
            audio, rate = soundfile.read(io.BytesIO(excerpt), dtype="float32")
            if len(audio) >= WIDE.fft_size:
                return resampled(audio, rate, part.clip.transposed), "excerpt"
        restored = self.comparison.restore(part, 0)
        return self.comparison.beside(restored, restored), "clips"

    def _original(self, part: Part) -> Original | None:
        name = part.clip.file
        if part.clip.transposed or not (place := self._strangers.get(name) or self._files.get(name)):
            return None
        parts = [each for each in self._excerpts if each.clip.file == name]
        with suppress(SmfError):
            return self.comparison.original(partial(scan, place[0], self._settings.channel, place[1]), parts)
        return None

    @cached_property
    def _files(self) -> dict[str, tuple[Path, Region]]:
        with suppress(SmfError, OSError):
            found, recorded = find(self._settings.sources), self._inputs.get("files", "")
            if found.digest(recorded) == recorded:
                return played_parts(found)
        return {}


def _rows(path: Path, start: int, stop: int) -> np.ndarray:
    return load_array(path, mapped=True)[start:stop]
