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
from smf.sounds.comparison import Original, resampled
from smf.sounds.kinds import take_apart_stranger
from smf.sounds.sound import Sound
from smf.stages.mesh.naming import locate
from smf.stages.prepare.dataset import Dataset
from smf.stages.prepare.discovery import find
from smf.stages.prepare.labels import played_parts
from smf.support.arrays import load_array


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
        self.kind, self.comparison = dataset.kind, dataset.kind.clock.comparison
        self._sounds: list[Sound] = []
        self._strangers: dict[str, tuple[Path, Region]] = {}
        for clip, group in groupby(range(len(dataset.clips)), dataset.clips.__getitem__):
            rows = list(group)
            number = dataset.recordings[rows[0]]
            carrier = partial(_rows, run.clips.audio, rows[0], rows[-1] + 1)
            self._sounds.append(
                Sound(
                    clip,
                    carrier,
                    dataset.contours[number],
                    run.recording_sound(number),
                    dataset.patterns[number],
                )
            )
        self.parts = [part for part in self._sounds if not part.clip.transposed] or list(self._sounds)

    def stranger(self, name: str, pitch: int | None) -> list[Sound]:
        """The parts of a corner's recording that is not in the dataset, or none if it cannot be read."""
        if not self._settings.sources:
            return []
        try:
            path = locate(name, self._settings.sources)
            parts = take_apart_stranger(self.kind, name, path, pitch, self._settings)
        except SmfError:
            return []
        self._strangers[name] = path, WHOLE
        self._sounds += parts
        return parts

    def best(self, part: Sound) -> tuple[np.ndarray, str]:
        """The truest sound of a part, and what that is: `unheard` or `original`, or else as in `kept`."""
        if original := self._original(part):
            # A run from before this setting chose other passages of a long file.
            unheard = original.unheard and "channel" in self._inputs
            return original.audio, "unheard" if unheard else "original"
        return self.kept(part)

    def kept(self, part: Sound) -> tuple[np.ndarray, str]:
        """The run's `excerpt` of a part, or else its `clips`, put together."""
        excerpt = part.excerpt
        if isinstance(excerpt, Path):
            excerpt = self._checked(excerpt).read_bytes() if excerpt.is_file() else b""
        with suppress(soundfile.LibsndfileError):
            audio, rate = soundfile.read(io.BytesIO(excerpt), dtype="float32")
            if len(audio) >= WIDE.fft_size:
                return resampled(audio, rate, part.clip.transposed), "excerpt"
        restored = self.comparison.restore(part, 0)
        return self.comparison.beside(restored, restored), "clips"

    def _original(self, part: Sound) -> Original | None:
        name = part.clip.file
        if part.clip.transposed or not (place := self._strangers.get(name) or self._files.get(name)):
            return None
        parts = [sound for sound in self._sounds if sound.clip.file == name]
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
