"""Hits as a kind of sound. A group of recordings is one sound, whose takes are taken apart together."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from smf.audio.framing import NARROW, WIDE
from smf.audio.intrusions import Span
from smf.audio.writing import clip_bytes
from smf.engine.bank import triangles
from smf.run.settings import DatasetSettings
from smf.sounds.clips import spread
from smf.sounds.comparison import USUAL_VELOCITY
from smf.sounds.hits.decomposing import VELOCITIES, measure_takes, with_dynamics
from smf.sounds.hits.keys import MOST_KEYS, choose_keys
from smf.sounds.hits.splitting import find_takes, read_takes
from smf.sounds.hits.striking import Strikes, at_level
from smf.sounds.kind import Kind, Uses
from smf.sounds.notes.strikes import EXCERPT_SAMPLES
from smf.sounds.patterns import Pattern
from smf.sounds.sound import Clip, Sound
from smf.sounds.survey import LOOPED, Survey
from smf.support.console import track
from smf.support.parallel import thread_map

MOST_TAKES = 16  # of one sound

_BODY_BAND = 3
_CLIPS = 4  # of each take
_DYNAMIC_DB, _LOUDEST = 12, 115  # takes that span so much were played at different velocities, up to this one
_PEAK_DB = -2  # of the loudest sound, at full velocity
_LEAST_EXCERPT = round(0.6 * WIDE.rate)


class Hits(Kind):
    clock: Strikes
    can_imitate = False

    def __init__(self, keys: dict[str, int], is_kit: bool) -> None:
        """`find` chooses both."""
        self.clock = Strikes(keys, is_kit)
        self._takes: dict[str, list[tuple[Span, int]]] = {}  # by recording, with their velocities
        self._tops: dict[str, float] = {}

    def __str__(self) -> str:
        keys = ", ".join(f"{name} on {key}" for name, key in self.clock.keys.items())
        return f"hits{f', with {keys}' * bool(keys)}"

    def record(self) -> dict[str, Any]:
        return super().record() | {
            "hits": [[*pair] for pair in self.clock.keys.items()],
            "kit": self.clock.is_kit,
        }

    def find(self, surveys: list[Survey], settings: DatasetSettings) -> dict[str, Uses]:
        by_group = defaultdict[str, list[tuple[Survey, Span, float]]](list)
        for recording, takes in zip(surveys, thread_map(_takes_of, surveys), strict=True):
            by_group[recording.group] += [(recording, *take) for take in takes]
            recording.set_spans([(0, recording.take.seconds)])
            recording.notes, recording.dispute, self._tops[recording.name] = [], "", recording.take.highest_hz
            recording.remarks = [remark for remark in recording.remarks if remark != LOOPED]
            if len(takes) > 1:
                recording.remarks.append(f"holds {len(takes)} takes")
        if not settings.controls:
            most_first = sorted(by_group.items(), key=lambda pair: -len(pair[1]))
            self.clock = Strikes(
                *choose_keys({name: round(own[0][0].pitch or 0) for name, own in most_first})
            )
        for name, sound in by_group.items():
            if len(sound) > MOST_TAKES:
                sound[0][0].remarks.append(f"{MOST_TAKES} of the {len(sound)} takes of {name} are learned")
            if name not in self.clock.keys and not settings.controls:
                sound[0][0].remarks.append(f"is on no key, as {MOST_KEYS} sounds with more takes are")
            levels = np.array([level for *_, level in sound])
            heard = _LOUDEST * 10 ** ((levels - levels.max()) / 40)
            for (recording, span, _), velocity in zip(sound, heard, strict=True):
                velocity = recording.velocity or (
                    velocity if np.ptp(levels) >= _DYNAMIC_DB else USUAL_VELOCITY
                )
                self._takes.setdefault(recording.name, []).append((span, max(1, round(velocity))))
        return {recording.name: [] for recording in surveys}

    def take_apart(self, recording: Survey, uses: Uses, settings: DatasetSettings) -> list[Sound]:
        """Only as far as its takes, which `gathered` reads."""
        if recording.name not in self._takes:  # a corner that is not in the dataset
            self._takes[recording.name] = [(span, USUAL_VELOCITY) for span, _ in _takes_of(recording)]
            self._tops[recording.name] = recording.take.highest_hz
        return [
            Sound(
                Clip(recording.name, recording.group, part=1000 * number, velocity=velocity),
                partial(_read, recording, span),
            )
            for number, (span, velocity) in enumerate(self._takes[recording.name])
            if any(start <= span[0] < end for start, end in recording.take.spans)
            or len(self._takes[recording.name]) == 1
        ]

    def gathered(self, sounds: Iterable[Sound]) -> Iterable[Sound]:
        """A kit and labelled hits keep their recorded levels. Other sounds are made as loud as each other."""
        groups = defaultdict(list)
        for sound in sounds:
            groups[sound.clip.group].append(sound)
        measured = list(track(thread_map(self._measure, groups.values()), "Finding modes", len(groups)))
        peaks = np.array([takes[0][1].loudnesses[-1] for takes in measured])
        usual = np.array([_usual_db(takes[0][1]) for takes in measured]) * (
            not self.places and not self.clock.is_kit
        )
        for takes, gain in zip(measured, _PEAK_DB - usual - (peaks - usual).max(), strict=True):
            for sound, pattern in takes:
                key = np.array([self.clock.keys.get(sound.clip.group, 0)])
                yield replace(sound, pattern=replace(at_level(pattern, gain), key=key).pack())

    def _measure(self, sounds: list[Sound]) -> list[tuple[Sound, Pattern]]:
        sounds = spread(sorted(sounds, key=lambda sound: sound.clip.velocity or 0), MOST_TAKES)
        takes, velocities = [sound.clips for sound in sounds], [sound.clip.velocity or 1 for sound in sounds]
        patterns, carriers, contour = measure_takes(
            takes, velocities, max(self._tops[sound.clip.file] for sound in sounds)
        )
        random = np.random.default_rng(0)
        return [
            (
                Sound(sound.clip, _clips(carriers, random), contour.pack(), _excerpt(take)),
                with_dynamics(pattern, velocities),
            )
            for sound, take, pattern in zip(sounds, takes, patterns, strict=True)
        ]


def _takes_of(recording: Survey) -> list[tuple[Span, float]]:
    """Each with its energy in dB."""
    spans = find_takes(recording.take)
    energies = (np.square(take).mean(1).sum() for take in read_takes(recording.take, spans))
    return [
        (span, float(10 * np.log10(energy + 1e-20))) for span, energy in zip(spans, energies, strict=True)
    ]


def _read(recording: Survey, span: Span) -> np.ndarray:
    return read_takes(recording.take, [span])[0]


def _usual_db(pattern: Pattern) -> float:
    """Between its peak and its energy above the bass, as a short sound is heard."""
    powers = 10 ** (pattern.levels[:, _BODY_BAND:] / 10) @ triangles(WIDE.bins).mean(0)[_BODY_BAND:]
    modes = np.square(pattern.amplitudes).sum((0, 1)) / (4 * pattern.decays) @ (pattern.hertz > 100)
    energy = powers @ np.gradient(pattern.times) * pattern.seconds[0] + modes
    return float(np.interp(USUAL_VELOCITY, VELOCITIES, pattern.loudnesses) + 5 * np.log10(energy + 1e-12))


def _clips(carriers: list[np.ndarray], random: np.random.Generator) -> np.ndarray:
    """The sound's carriers end to end, each from a random start and either way up, so that none repeats."""
    pieces, needed = list[np.ndarray](), _CLIPS * NARROW.clip_samples
    while sum(map(len, pieces)) < needed:
        carrier = carriers[random.integers(len(carriers))]
        pieces.append(random.choice([-1, 1]) * carrier[random.integers(len(carrier) // 4 + 1) :])
    return np.concatenate(pieces)[:needed].reshape(_CLIPS, -1).astype(np.float32)


def _excerpt(take: np.ndarray) -> bytes:
    length = min(max(len(take) + WIDE.rate // 10, _LEAST_EXCERPT), EXCERPT_SAMPLES)
    return clip_bytes(
        np.pad(take, ((0, length), (0, 0)))[:length] * (0.7 / (np.abs(take).max() + 1e-20)), WIDE
    )
