"""The sustains of notes alone, at 16 kHz, as the paper learns them. The controls are `pitch` and `timbre`."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from smf.audio.stft import inner_stft
from smf.engine.controls import Control
from smf.engine.model import Model
from smf.errors import SmfError
from smf.run.settings import DatasetSettings, MeshSettings
from smf.sounds.clips import Clip, loudest_window, note_clips, spread
from smf.sounds.comparison import Comparison
from smf.sounds.kind import Kind, Pieces, Renderer, Sheet, Uses
from smf.sounds.notes.comparison import PlainNoteComparison
from smf.sounds.notes.coverage import assign_notes
from smf.sounds.notes.finding import Note
from smf.sounds.notes.harmonics import harmonic_levels
from smf.sounds.notes.picking import two_timbres
from smf.sounds.notes.rendering import InvertedNotes, LockedNotes
from smf.sounds.notes.tuning import measure_tuning
from smf.sounds.survey import Survey

_CLASSIFIED_HARMONICS = 20
_MOST_LISTED = 6


class PlainNotes(Kind):
    free_axes = (1,)  # pitch stays linear

    def __init__(self, low: int, high: int) -> None:
        self.pitches = range(low, high + 1)
        self.controls = Control("pitch", low, high, (low + high) // 2), Control("timbre", 0, 1, 0.5)

    def __str__(self) -> str:
        return f"pitched, MIDI {self.pitches[0]} to {self.pitches[-1]}"

    def record(self) -> dict[str, Any]:
        return {"pitch": [self.pitches[0], self.pitches[-1]]}

    def pitch_of(self, pitch_class: int) -> int:
        return self.pitches[pitch_class]

    def classes_at(self, places: np.ndarray) -> np.ndarray:
        return np.round(places.reshape(-1, 2)[:, 0] * (len(self.pitches) - 1), 9)

    def select(self, surveys: list[Survey], settings: DatasetSettings) -> dict[str, Uses]:
        low, high = self.pitches[0], self.pitches[-1]
        for each in surveys:
            if each.not_a_note:
                each.problem, each.notes = f"{each.not_a_note}, not a note (--pitch off would use it)", []
        uses = assign_notes(surveys, (low, high), settings.recordings_per_pitch)
        for each in surveys:
            left = set(each.notes) - {note for note, _ in uses.get(each.name, [])}
            outside = _outside([round(note.pitch) for note in left], low, high, settings.pitch == "auto")
            if each.name not in uses:
                each.problem = each.problem or (
                    outside if left else "no steady pitch (--pitch off would use it)"
                )
            elif left:
                each.remarks.append(f"{len(left)} of its {len(each.notes)} notes are {outside}")
        return uses

    def cut(self, recording: Survey, uses: Uses, settings: DatasetSettings) -> Pieces:
        pitches = sorted({pitch for _, pitch in uses})
        allowance, clips = max(1, settings.clips_per_file // len(pitches)), []
        by_pitch = {pitch: spread([note for note, to in uses if to == pitch], allowance) for pitch in pitches}
        played = sorted(
            {note for notes in by_pitch.values() for note in notes}, key=lambda note: note.sustain
        )
        for note, sustain in zip(played, self._sustains(recording, played), strict=True):
            for pitch in (pitch for pitch in pitches if note in by_pitch[pitch]):
                clip = Clip(recording.name, recording.group, pitch, pitch - round(note.pitch))
                semitones = pitch - note.pitch if settings.retune else clip.transposed
                sounds = note_clips(sustain, semitones, allowance // len(by_pitch[pitch]), self.framing)
                clips += [(clip, audio) for audio in sounds]
        return Pieces(clips)

    def remarks(self, clips: list[Clip]) -> list[str]:
        played = {clip.pitch for clip in clips if not clip.transposed}
        missing = [str(pitch) for pitch in self.pitches if pitch not in played]
        listed = ", ".join(missing[:_MOST_LISTED])
        more = f" or {len(missing) - _MOST_LISTED} more" * (len(missing) > _MOST_LISTED)
        return [f"No recording of pitch {listed}{more}: filled from the nearest ones."] * bool(missing)

    def corner_pitch(self, corner: int) -> int:
        return self.pitches[-(corner % 2)]

    def cut_stranger(self, recording: Survey, pitch: int | None, most: int) -> Pieces:
        if not recording.notes or pitch is None:
            raise SmfError("no steady pitch")
        note = max(recording.notes, key=lambda each: each.energy)
        (sustain,) = self._sustains(recording, [note])
        clip = Clip(recording.name, recording.group, pitch)
        return Pieces([(clip, each) for each in note_clips(sustain, pitch - note.pitch, most, self.framing)])

    def synthesis_source(self, recording: Survey, clip: Clip) -> tuple[np.ndarray, Note | None]:
        played = (clip.pitch or 0) - clip.transposed
        note = max(recording.notes, key=lambda each: (round(each.pitch) == played, each.energy))
        return loudest_window(list(self._sustains(recording, [note])), self.framing), note

    def synthetic_clips(
        self, take: np.ndarray, note: Note | None, clip: Clip, settings: DatasetSettings
    ) -> list[np.ndarray]:
        assert note and clip.pitch
        semitones = clip.pitch - note.pitch if settings.retune else clip.transposed
        return note_clips(take, semitones, settings.clips_per_file, self.framing)

    def faults(self, unsteadiness: np.ndarray, ringing: np.ndarray) -> list[np.ndarray]:
        return [unsteadiness]

    def arrange_corners(self, levels: np.ndarray, levels_at: Callable[[int], np.ndarray]) -> list[int]:
        return two_timbres(levels_at, len(self.pitches))

    def renderer(self, sheet: Sheet, recordings: list[np.ndarray | None], settings: MeshSettings) -> Renderer:
        return LockedNotes(self, sheet, settings) if settings.phase_lock else InvertedNotes(self, sheet)

    def features(self, sounds: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """The pitch and its harmonics' levels, which leave out the room."""
        rows = []
        for sound, pitch in zip(sounds, self.pitches.start + classes, strict=True):
            magnitude = np.abs(inner_stft(sound, self.framing))
            rows.append([pitch, *harmonic_levels(magnitude, pitch, _CLASSIFIED_HARMONICS, self.framing)])
        return np.array(rows)

    def comparison(self) -> Comparison:
        return PlainNoteComparison()

    def measure_tuning(
        self, model: Model, asked: np.ndarray, played: np.ndarray, seed: int
    ) -> dict[str, Any]:
        return measure_tuning(model, asked, played, seed, self.framing)

    def _sustains(self, recording: Survey, notes: list[Note]) -> Iterator[np.ndarray]:
        return recording.take.stretches([note.sustain for note in notes], self.framing.rate)


def _outside(heard: list[int], low: int, high: int, is_automatic: bool) -> str:
    """Why notes at these pitches are left out."""
    if not heard or not is_automatic:
        return f"outside the pitch range {low}:{high} (--pitch LOW:HIGH sets it)"
    where = f"{min(heard)}" + f" to {max(heard)}" * (max(heard) > min(heard))
    return (
        f"at MIDI {where}, too far from most of the notes, {low} to {high}, for one automatic range "
        "(--pitch LOW:HIGH sets another)"
    )
