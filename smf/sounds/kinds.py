"""The kinds of sound, and the one place where one is chosen. The paper's two have no contour."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from smf.audio.framing import NARROW, WIDE
from smf.audio.level import STANDARD_RMS
from smf.audio.writing import clip_bytes
from smf.engine.controls import Control
from smf.errors import SmfError
from smf.run.settings import HIGHEST_PITCH, MOST_CONTROLS, DatasetSettings
from smf.sounds.clips import carrier_clips, loudest_window, note_clips, spread, texture_clips, trim
from smf.sounds.hits.hit_kind import Hits
from smf.sounds.kind import Clock, Curves, Kind, Uses
from smf.sounds.machines.motion import find_pace, listen
from smf.sounds.machines.separating import separate
from smf.sounds.notes.ages import Ages
from smf.sounds.notes.coverage import FILLING_SEMITONES, choose_lenders, choose_range
from smf.sounds.notes.finding import Note
from smf.sounds.notes.measuring import Recorded
from smf.sounds.notes.releases import Releases
from smf.sounds.notes.strikes import EXCERPT_SAMPLES, PlainNoteComparison, faded
from smf.sounds.notes.velocities import choose_layers, choose_notes, estimate_velocities
from smf.sounds.places import Places
from smf.sounds.sound import Clip, Sound
from smf.sounds.space import Space
from smf.sounds.survey import Label, Survey, survey
from smf.sounds.textures.contour import OUTPUT_RMS
from smf.sounds.textures.flattening import MOST_SECONDS, divide, flatten_texture, level_db
from smf.sounds.textures.statistics import PlainTextureComparison, TextureComparison
from smf.sounds.textures.swells import Swells
from smf.support.parallel import thread_map

_STRANGER_CLIPS = 32


def choose_kind(settings: DatasetSettings, surveys: list[Survey]) -> tuple[Kind, str]:
    """Between notes and textures. With the reason, where the sound decided."""
    for recording in surveys if settings.kind == "notes" else ():
        recording.is_notes = bool(recording.notes)
    voters = [recording for recording in surveys if recording.is_notes or settings.kind != "notes"]
    pitch, reason = choose_range(
        "off" if settings.kind == "textures" else settings.pitch, voters, whole=settings.contour
    )
    if settings.kind == "notes" and not pitch:
        raise SmfError(
            "--kind notes found no range of steady pitches. Label the pitches, or give --pitch LOW:HIGH."
        )
    if settings.controls and not settings.contour:
        raise SmfError(
            "--controls needs dataset.contour, which the paper's presets turn off. Use --preset quick."
        )
    if (
        settings.controls
        and pitch
        and settings.pitch == settings.kind == "auto"
        and not any(heard.is_named for heard in surveys)
    ):
        # A motor's tone is the work of its control, and no second one.
        pitch, reason = (
            None,
            "Unpitched, as no label or name gives a pitch. --pitch LOW:HIGH makes it pitched.",
        )
    if pitch and len(settings.controls) == MOST_CONTROLS:
        raise SmfError(f"Notes have pitch, and so at most {MOST_CONTROLS - 1} named controls. Leave one out.")
    layers: dict[str, Any] = {"velocities": [], "partials": settings.partials} if settings.contour else {}
    return stored_kind({"pitch": pitch, "contour": settings.contour} | layers), reason


def stored_kind(record: Mapping[str, Any]) -> Kind:
    """From `Kind.record`."""
    kind: Kind = Textures() if record.get("contour") else PlainTextures()
    if record["pitch"] and "velocities" in record:
        kind = Notes(record["pitch"][0], record["pitch"][1], _ages(record))
    elif record["pitch"]:
        kind = PlainNotes(*record["pitch"])
    elif "hits" in record:
        kind = Hits(dict(record["hits"]), record["kit"])
    kind.places = Places.stored(record["labelled"]) if "labelled" in record else None
    return kind


def _ages(record: Mapping[str, Any]) -> Ages:
    if record.get("partials"):
        return Ages(record["velocities"], record.get("recorded", ()), record.get("moves", False))
    from smf.sounds.notes.earlier.harmonic_notes import HarmonicAges

    return HarmonicAges(record["velocities"])


def take_apart_stranger(
    kind: Kind, name: str, path: Path, pitch: int | None, settings: DatasetSettings
) -> list[Sound]:
    """A corner's recording that is not in the dataset. Raises SmfError with the reason, if it will not do."""
    recording = survey(
        name, path, Label(group=name), pitch is not None, settings.channel, kind.clock.has_hits
    )
    if recording.problem or (pitch and not recording.notes):
        raise SmfError(recording.problem or "no steady pitch")
    settings = DatasetSettings(clips_per_file=_STRANGER_CLIPS, cycles=settings.cycles)
    kind.listen([recording], {}, settings)
    return list(kind.gathered(kind.take_apart(recording, kind.uses_at_corner(recording, pitch), settings)))


class PlainTextures(Kind):
    """Learned whole, at 16 kHz and in mono."""

    clock = Clock(PlainTextureComparison())
    most_seconds = np.inf  # of one recording

    def __str__(self) -> str:
        return "unpitched"

    def find(self, surveys: list[Survey], settings: DatasetSettings) -> dict[str, Uses]:
        for recording in surveys:
            recording.remarks += recording.take.excerpt_remarks(self.most_seconds)
            recording.notes = []
            recording.pitch = recording.pitch if recording.is_notes else None
        return {recording.name: [] for recording in surveys}

    def take_apart(self, recording: Survey, uses: Uses, settings: DatasetSettings) -> list[Sound]:
        clips = texture_clips(recording.take.excerpts(NARROW), settings.clips_per_file)
        return [Sound(Clip(recording.name, recording.group), np.stack(clips))]

    def imitation_source(self, recording: Survey, clip: Clip) -> np.ndarray:
        return loudest_window(recording.take.excerpts(NARROW))

    def cut_imitation(
        self, take: np.ndarray, recording: Survey, clip: Clip, settings: DatasetSettings
    ) -> list[np.ndarray]:
        return texture_clips([take], settings.clips_per_file)


class Textures(PlainTextures):
    clock = Swells(TextureComparison())
    most_seconds = MOST_SECONDS

    def __str__(self) -> str:
        return "unpitched, over the whole band"

    def record(self) -> dict[str, Any]:
        return super().record() | {"contour": True}

    def listen(self, recordings: list[Survey], curves: Curves, settings: DatasetSettings) -> None:
        if not settings.cycles:
            return
        labelled = [(recording.take, curves.get(recording.name, {})) for recording in recordings]
        pace = find_pace(labelled) if curves else None

        def hear(recording: Survey) -> None:
            own, whole = curves.get(recording.name, {}), recording.take.as_note()
            motion = listen(recording.take, own, pace)
            if not len(motion.marks) and whole.spans != recording.take.spans:
                slow = listen(whole, own, pace)  # what was left out as knocks may be a slow cycle's ticks
                if len(slow.marks):
                    motion = slow
                    recording.set_spans(whole.spans)
            if motion:
                recording.motion = motion
                recording.remarks.append(str(motion))

        list(thread_map(hear, recordings))

    def take_apart(self, recording: Survey, uses: Uses, settings: DatasetSettings) -> list[Sound]:
        passages, _ = divide(recording.take.excerpts(WIDE, stereo=True))
        rest, pattern = separate(recording.take, recording.motion) if recording.motion else (passages, None)
        carriers, contour = flatten_texture(rest, recording.take.highest_hz)
        if self.places:  # a light rain is then quieter than a downpour
            contour = replace(contour, colour=contour.colour + level_db(passages))
        clips = np.stack(carrier_clips(carriers, settings.clips_per_file))
        length = self.clock.auditioned_clips * WIDE.clip_samples
        middles = (passage[max(0, len(passage) - length) // 2 :][:length] for passage in passages)
        excerpt = max(middles, key=np.linalg.norm)
        wav = clip_bytes(excerpt * (OUTPUT_RMS / excerpt.std()), WIDE)
        sound = Sound(Clip(recording.name, recording.group), clips, contour.pack(), wav)
        return [replace(sound, pattern=pattern.pack()) if pattern else sound]

    def imitation_source(self, recording: Survey, clip: Clip) -> np.ndarray:
        passages, _ = divide(recording.take.excerpts(WIDE, stereo=True))
        passages = separate(recording.take, recording.motion)[0] if recording.motion else passages
        return loudest_window(flatten_texture(passages, recording.take.highest_hz)[0])

    def cut_imitation(
        self, take: np.ndarray, recording: Survey, clip: Clip, settings: DatasetSettings
    ) -> list[np.ndarray]:
        return carrier_clips([take], settings.clips_per_file)


class PlainNotes(Kind):
    """Their sustains alone, at 16 kHz."""

    clock = Clock(PlainNoteComparison())
    usual_timbre = 0.5

    def __init__(self, low: int, high: int) -> None:
        self.pitches = range(low, high + 1)

    def __str__(self) -> str:
        return f"pitched, MIDI {self.pitches[0]} to {self.pitches[-1]}"

    def record(self) -> dict[str, Any]:
        return super().record() | {"pitch": [self.pitches[0], self.pitches[-1]]}

    def space(self, axes: int) -> Space:
        low, high = self.pitches[0], self.pitches[-1]
        pitch = Control("pitch", low, high, (low + high) // 2)
        if self.places:
            return Space((pitch, *self.places.controls), self.pitches, tuple(self.places.learned.values()))
        timbres = [Control(name, 0, 1, self.usual_timbre) for name in ("timbre", "timbre2", "timbre3")]
        return Space((pitch, *timbres[: axes - 1]), self.pitches)

    def find(self, surveys: list[Survey], settings: DatasetSettings) -> dict[str, Uses]:
        return choose_lenders(surveys, self.pitches, settings.recordings_per_pitch, settings.pitch == "auto")

    def take_apart(self, recording: Survey, uses: Uses, settings: DatasetSettings) -> list[Sound]:
        pitches = sorted({pitch for _, pitch in uses})
        allowance = max(1, settings.clips_per_file // len(pitches))
        by_pitch = {pitch: spread([note for note, to in uses if to == pitch], allowance) for pitch in pitches}
        played = sorted({note for notes in by_pitch.values() for note in notes}, key=attrgetter("sustain"))
        sustains, sounds = recording.take.stretches([note.sustain for note in played], NARROW.rate), []
        for note, sustain in zip(played, sustains, strict=True):
            for pitch in (pitch for pitch in pitches if note in by_pitch[pitch]):
                clip = Clip(recording.name, recording.group, pitch, pitch - round(note.pitch))
                semitones = pitch - note.pitch if settings.retune else clip.transposed
                clips = note_clips(sustain, semitones, allowance // len(by_pitch[pitch]))
                sounds.append(Sound(clip, np.stack(clips)))
        return sounds

    def uses_at_corner(self, recording: Survey, pitch: int | None) -> Uses:
        return [(max(recording.notes, key=attrgetter("energy")), pitch or 0)]

    def imitation_source(self, recording: Survey, clip: Clip) -> np.ndarray:
        return loudest_window(
            list(recording.take.stretches([_note_of(recording, clip).sustain], NARROW.rate))
        )

    def cut_imitation(
        self, take: np.ndarray, recording: Survey, clip: Clip, settings: DatasetSettings
    ) -> list[np.ndarray]:
        semitones = (
            (clip.pitch or 0) - _note_of(recording, clip).pitch if settings.retune else clip.transposed
        )
        return note_clips(take, semitones, settings.clips_per_file)


class Notes(PlainNotes):
    """Whole notes, from the attack to the release."""

    clock: Ages
    usual_timbre = 0  # as recorded
    can_imitate = False

    def __init__(self, low: int, high: int, clock: Ages) -> None:
        """`find` chooses the clock's layers."""
        super().__init__(low, high)
        self.clock, self._releases = clock, Releases([])

    def __str__(self) -> str:
        return f"{super().__str__()}, whole notes at velocity {', '.join(map(str, self.clock.velocities))}"

    def record(self) -> dict[str, Any]:
        clock = self.clock
        later = {"partials": True, "recorded": clock.recorded, "moves": clock.moves}
        return super().record() | {"velocities": clock.velocities} | ({} if clock.has_carrier else later)

    def find(self, surveys: list[Survey], settings: DatasetSettings) -> dict[str, Uses]:
        # Notes beyond the range are borrowed for gaps at its ends.
        gaps = (abs(note.pitch - self._clipped(note)) for recording in surveys for note in recording.notes)
        is_near = min(gaps, default=0) <= FILLING_SEMITONES  # or else the range is likely a slip
        reach = HIGHEST_PITCH if is_near and not self.clock.has_carrier else FILLING_SEMITONES
        near = choose_lenders(surveys, self.pitches, 1, settings.pitch == "auto", reach)
        self._releases = Releases([] if self.clock.has_carrier else surveys)
        wanted, found = {note for uses in near.values() for note, _ in uses}, estimate_velocities(surveys)
        uses = {name: [use for use in found[name] if use[0] in wanted] for name in near}
        self.clock.velocities = choose_layers([velocity for notes in uses.values() for _, velocity in notes])
        self.clock.recorded = sorted({self._clipped(note) for notes in uses.values() for note, _ in notes})
        return uses

    def gathered(self, sounds: Iterable[Sound]) -> Iterator[Sound]:
        for sound in sounds:
            self.clock.moves |= bool(Recorded.unpack(sound.contour).take.any())
            yield sound

    def _clipped(self, note: Note) -> int:
        return int(np.clip(round(note.pitch), self.pitches[0], self.pitches[-1]))

    def take_apart(self, recording: Survey, uses: Uses, settings: DatasetSettings) -> list[Sound]:
        """Each note gives one clip of its sustain too, by which it is compared with other sounds."""
        kept, stride = choose_notes(uses, settings.clips_per_file), WIDE.rate // NARROW.rate
        if len(kept) < len(uses):
            recording.remarks.append(
                f"{len(kept)} of its {len(uses)} notes are used (dataset.clips_per_file)"
            )

        def one(part: int, channels: np.ndarray) -> Sound:
            (note, velocity), audio = kept[part], channels.mean(1)
            pitch, release = self._clipped(note), self._releases.near(recording.name, note.pitch)
            narrow = soxr.resample(trim(audio, WIDE), WIDE.rate, NARROW.rate)
            body = narrow[min(NARROW.rate // 20, len(narrow) // 4) :][: 2 * NARROW.clip_samples]
            return Sound(
                Clip(recording.name, recording.group, pitch, pitch - round(note.pitch), part, velocity),
                note_clips(body, pitch - note.pitch, 8)[0][None],
                self.clock.measure(
                    audio if self.clock.has_carrier else channels,
                    note.pitch,
                    velocity,
                    recording.take.highest_hz,
                    release,
                ).pack(),
                clip_bytes(faded(audio[:EXCERPT_SAMPLES]) * STANDARD_RMS / 10 ** (note.peak_db / 20), WIDE),
            )

        spans = [(stride * note.start, stride * note.stop) for note, _ in kept]
        stretches = recording.take.stretches(spans, WIDE.rate, stereo=not self.clock.has_carrier)
        return list(
            thread_map(lambda job: one(job[0], job[1].reshape(len(job[1]), -1)), enumerate(stretches))
        )

    def uses_at_corner(self, recording: Survey, pitch: int | None) -> Uses:
        return estimate_velocities([recording])[recording.name]


def _note_of(recording: Survey, clip: Clip) -> Note:
    played = (clip.pitch or 0) - clip.transposed
    return max(recording.notes, key=lambda note: (round(note.pitch) == played, note.energy))
