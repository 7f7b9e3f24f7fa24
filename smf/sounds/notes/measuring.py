"""Takes one recorded note apart, into partials and noise. A bow or a breath drives harmonics, which follow
one pitch. Any other note rings, with partials wherever they lie."""

import math
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d

from smf.audio.framing import WIDE
from smf.audio.pitch import hertz
from smf.engine.bank import BANDS, band_hertz, band_position, triangles_at
from smf.engine.model_file import PARTIALS
from smf.sounds.notes import wavering
from smf.sounds.notes.basebands import HOP, Basebands
from smf.sounds.notes.partials import choose_slots, find_partials, find_resonances, take_out, tuned
from smf.sounds.notes.shape import (
    AGES,
    HARMONICS,
    MEASURED_AGES,
    RATE,
    RELEASE_SECONDS,
    SILENT_DB,
    SIZE,
    STRAYS,
    USUAL_RATIOS,
    Shape,
    by_age,
    in_time,
    level_and_roots,
)

_SUSTAINS_DB = 7  # the most that the middle of a sustained note lies under its start
_USUAL_FADES = 250.0, 130.0  # dB a second where no release was recorded: under a damper, and after a sustain
_UNDAMPED_FADE = 30.0  # of a bar or a bell
_STRING_DB = 40  # a string has its first three harmonics within this of its strongest partial
_STRUCK_MS, _SLOWEST_RING_DB, _EVEN_DB = 60, 1.0, 0.7  # the second is for each second
_HARMONIC_SHARE = 0.7  # of a driven note's power, that lies at its harmonics
_WAVERS = 1.5  # how much sharper a note's peaks are once steadied, if its pitch moves
_WIDTH, _WIDEST_HZ = 0.33, 400  # of the pitch, on either side of a harmonic. A room smears a vibrato so far
_SKIRT_HZ, _SKIRT_SHARE, _LEAST_VALLEY = 20, 0.005, 0.001  # likewise, of a partial that rings
_SETTLED_MS = 300
_LEAST_TONAL = 0.03  # of a partial's power, that is left when its noise has been taken off
_MOST_RESONANT = 0.75  # of a band's noise
_NOISE_DEPTH = 0.52  # the deviation of a narrow noise's amplitude, over its mean
_NOISE_RANGE_DB = 70  # which the equaliser can follow
_SHORTEST_MS = 250


class Course(NamedTuple):
    seconds: float  # to the end of its sound
    held_seconds: float  # to where it starts to fade, if it sustains
    sustains: bool
    fade: float  # dB a second of its release


@dataclass(frozen=True)
class Recorded:
    """A note as it was measured. Its shape is true only for `seconds`; instruments.py carries it on."""

    shape: np.ndarray  # packed
    take: np.ndarray  # flat. All zeros unless it is driven
    pitch: float
    velocity: float
    seconds: float
    held_seconds: float
    sustains: float  # 1 or 0

    def pack(self) -> np.ndarray:
        return np.r_[self.shape, self.take, list(vars(self).values())[2:]].astype(np.float32)

    @classmethod
    def unpack(cls, packed: np.ndarray, size: int = SIZE) -> "Recorded":
        return cls(packed[:size], packed[size:-5], *packed[-5:].tolist())


RECORDED_SIZE = SIZE + math.prod(wavering.TAKE_SHAPE) + 5


def measure_note(
    audio: np.ndarray, pitch: float, velocity: float, highest_hz: float, release: np.ndarray | None = None
) -> Recorded:
    """`audio` is (samples,) or (samples, channels) at the wide rate, from the onset on. The recording has
    nothing above `highest_hz`. `release` is from `measure_release`."""
    audio, top = _by_channel(audio), min(highest_hz, 21_000.0)
    power = np.square(audio).mean(0).reshape(-1, HOP).mean(1)
    course = course_of(level := 10 * np.log10(gaussian_filter1d(power, 0.02 * RATE) + 1e-20))
    if course.sustains and _rings_long(level[: round(course.held_seconds * RATE)]):
        course = course._replace(sustains=False, fade=_USUAL_FADES[0])
    audio = audio[:, : round(1.1 * AGES[MEASURED_AGES - 1] * RATE) * HOP]
    end = round(RATE * (course.held_seconds if course.sustains else course.seconds))
    sustain = slice(min(_SETTLED_MS, end // 3), max(min(end, audio.shape[1] // HOP - 50), _SHORTEST_MS // 2))
    cents = _driven_track(audio, pitch, sustain, course.sustains)
    shape, take = _ringing(audio, pitch, top) if cents is None else _driven(audio, pitch, top, cents, sustain)
    is_free = cents is None and not course.sustains and not _is_string(shape)
    shape = replace(shape, log_fade=np.log([_UNDAMPED_FADE if is_free else course.fade]), top=np.array([top]))
    shape = shape if release is None else replace(shape, release=release)
    return Recorded(shape.pack(), take.ravel(), round(pitch), velocity, *course[:2], float(course.sustains))


def measure_release(audio: np.ndarray) -> np.ndarray:
    """A `Shape.release`, from a noise that is given as a note is."""
    power, widths = Basebands(_by_channel(audio, round(1.2 * RELEASE_SECONDS[-1] * RATE))).bands()
    return _noise_db(by_age(power, RELEASE_SECONDS) / widths, WIDE.rate)


def course_of(level: np.ndarray) -> Course:
    """From dB for each millisecond."""
    end = int(np.flatnonzero(level > level.max() - 65)[-1]) + 1
    loud = int(np.flatnonzero(level > level.max() - 25)[-1]) + 1
    middle = float(np.median(level[loud * 3 // 10 : loud * 7 // 10 + 1]))
    sustains = bool(middle > level[: loud // 5 + 1].max() - _SUSTAINS_DB)
    held = int(np.flatnonzero(level >= middle - 3)[-1]) + 1
    # The release is the steep end, from 10 dB under the sustain to 30.
    first, last = (int(np.flatnonzero(level >= middle - fall)[-1]) for fall in (10, 30))
    fade = _USUAL_FADES[sustains]
    if sustains and last < len(level) - 1:
        fade = 20 * RATE / max(last - first, 1)
    return Course(end / RATE, held / RATE, sustains, float(np.clip(fade, 40, 600)))


def _rings_long(level: np.ndarray) -> bool:
    """Whether it is at its loudest at once and then falls evenly, however slowly. No player holds a note
    so."""
    if len(level) < _SETTLED_MS or level[:_STRUCK_MS].max() < level.max() - 1:
        return False
    late = level[_STRUCK_MS:]
    line = np.polyfit(times := np.arange(len(late)) / RATE, late, 1)
    return bool(line[0] < -_SLOWEST_RING_DB and (late - np.polyval(line, times)).std() < _EVEN_DB)


def _by_channel(audio: np.ndarray, shortest_ms: int = _SHORTEST_MS) -> np.ndarray:
    """(channels, samples), in whole milliseconds."""
    audio = np.asarray(audio, np.float32).reshape(len(audio), -1).T[:, : len(audio) // HOP * HOP]
    return np.pad(audio, ((0, 0), (0, max(0, shortest_ms * HOP - audio.shape[1]))))


def _driven_track(audio: np.ndarray, pitch: float, sustain: slice, sustains: bool) -> np.ndarray | None:
    """Its cents from `pitch` if it is harmonic, and sustains or wavers."""
    mono, span = audio[np.square(audio).sum(1).argmax()], slice(sustain.start * HOP, sustain.stop * HOP)
    cents = wavering.refined(mono, pitch, gaussian_filter1d(wavering.pitch_track(mono, pitch), 10))
    plain, steady = (
        Basebands(sound[:, span]) for sound in (mono[None], wavering.steadied(mono[None], cents))
    )
    before, after = (np.square(np.abs(note.spectrum[0]), dtype=float) + 1e-30 for note in (plain, steady))
    numbers = steady.hertz / hertz(pitch)
    is_harmonic = np.abs(numbers - np.maximum(np.rint(numbers), 1)) < 0.06 + 0.01 * numbers
    if after @ is_harmonic < _HARMONIC_SHARE * after[numbers > 0.5].sum():
        return None
    # The high harmonics show a movement most, so amplitudes count and not powers.
    spreads = [
        np.sqrt(power[power > 1e-5 * power.max()]).sum() ** 2 / power.sum() for power in (before, after)
    ]
    return wavering.refined(mono, pitch, cents) if sustains or spreads[0] > _WAVERS * spreads[1] else None


def _driven(
    audio: np.ndarray, pitch: float, top: float, cents: np.ndarray, sustain: slice
) -> tuple[Shape, np.ndarray]:
    tuning = float(np.median(cents[sustain]))
    note, pitch_hz = Basebands(wavering.steadied(audio, cents - tuning)), hertz(pitch + tuning / 100)
    ratios = np.arange(1.0, max(1, min(HARMONICS, int(top / pitch_hz))) + 1)
    width = min(_WIDTH * pitch_hz, _WIDEST_HZ)
    sustain = slice(sustain.start, min(sustain.stop, note.milliseconds))

    def tonal(offsets: np.ndarray) -> np.ndarray:
        return np.clip((1.15 - np.abs(offsets) / width) / 0.3, 0, 1, dtype=np.float32)

    amplitudes = np.stack([note.around(ratio * pitch_hz, np.sqrt(tonal(note.offsets))) for ratio in ratios])
    valleys = 1 - tonal(note.hertz - np.rint(note.hertz / pitch_hz).clip(1, len(ratios)) * pitch_hz)
    density, power = _density(note, valleys), np.square(np.abs(amplitudes)).mean(1) / 2 + 1e-20
    course = _settled(power, uniform_filter1d(uniform_filter1d(power.astype(float), 240), 240))
    sizes = np.sqrt(gaussian_filter1d(power, 1) / np.exp(in_time(np.log(course), power.shape[1])))
    moved, take = wavering.movement(cents - tuning, sizes, sustain)
    floor = 2 * width * density @ triangles_at(ratios * pitch_hz).T
    course = np.maximum(course - floor, _LEAST_TONAL * course)

    held = audio[:, sustain.start * HOP : sustain.stop * HOP]
    resonances, strengths = find_resonances(held, pitch_hz, 0.7 * width)
    strays, density = _taken_from(density, resonances, strengths, sustain)
    harmonics, count = STRAYS + np.arange(len(ratios)), len(resonances)
    # A stray has no phase or place of its own, so it borrows a harmonic's.
    amplitudes = amplitudes[np.r_[:count, : len(ratios)] % len(ratios), :, sustain]
    slots, ratios = np.r_[:count, harmonics], np.r_[resonances / pitch_hz, ratios]
    shape = _shape(slots, ratios, np.c_[strays, course], amplitudes, density, top, _place(note, valleys))
    by_slot = {name: _in_slots(moved[name], harmonics) for name in ("depths", "sways")}
    by_slot["depths"][:STRAYS] = _NOISE_DEPTH
    return replace(shape, driven=np.ones(1), **moved | by_slot), take


def _settled(power: np.ndarray, smoothed: np.ndarray) -> np.ndarray:
    """(AGES, rows) of (rows, milliseconds): the attack as it is, and then the other."""
    share = np.clip(AGES * RATE / _SETTLED_MS * 1.5 - 0.75, 0, 1)[:, None]
    return by_age(power).clip(1e-30) ** (1 - share) * by_age(smoothed).clip(1e-30) ** share


def _density(note: Basebands, valleys: np.ndarray) -> np.ndarray:
    """(AGES, BANDS) power in each hertz. A click is left out, or every note would have it at the same age."""
    noise, widths = note.bands(valleys)
    measured = np.flatnonzero(widths > 0.15 * np.gradient(band_hertz()))  # a band may lie within one harmonic
    usual = median_filter(uniform_filter1d(noise.astype(float), 100)[:, ::20], (1, 31)).repeat(20, 1)
    logs = np.log(_settled(noise[measured].astype(float), usual[measured]) / widths[measured])
    return np.exp([np.interp(np.arange(BANDS), measured, row) for row in logs])


def _taken_from(
    density: np.ndarray, frequencies: np.ndarray, strengths: np.ndarray, sustain: slice
) -> tuple[np.ndarray, np.ndarray]:
    """The (AGES, resonances) power of those that are so strong in the sustain, and the noise that is left."""
    bands, band_hz = triangles_at(frequencies), np.gradient(band_hertz())
    taken_hz = strengths / (bands @ in_time(density, sustain.stop)[:, sustain].mean(1) + 1e-30)
    taken_hz /= bands @ np.maximum(taken_hz @ bands / band_hz / _MOST_RESONANT, 1)
    left = np.maximum(1 - taken_hz @ bands / band_hz, 1 - _MOST_RESONANT)
    return taken_hz * (density @ bands.T), density * left


def _ringing(audio: np.ndarray, pitch: float, top: float) -> tuple[Shape, np.ndarray]:
    frequencies, strengths = find_partials(audio, top)
    pitch_hz, note = tuned(frequencies, strengths, hertz(pitch)), Basebands(audio)
    if not len(frequencies):
        frequencies, strengths = np.array([pitch_hz]), np.ones(1)
    # The ear makes less of a low partial, which the noise can stand in for.
    weights = (strengths / strengths.max() * frequencies / (frequencies + 1000)) ** 0.15
    kept, slots = choose_slots(frequencies / pitch_hz, weights)
    frequencies, bands = frequencies[kept], triangles_at(frequencies[kept])
    amplitudes, taken_hz = take_out(note, frequencies, pitch_hz)
    # What is left right beside a partial is its own wavering, and as noise it would hiss.
    reach = np.minimum(_SKIRT_HZ + _SKIRT_SHARE * frequencies, _WIDTH / 2 * pitch_hz)
    valleys = np.ones(len(note.hertz), np.float32)
    for middle, width in zip(frequencies, reach, strict=True):  # smooth, or the attack would ring on in them
        near = slice(*np.searchsorted(note.hertz, (middle - 4 * width, middle + 4 * width)))
        valleys[near] *= np.square(1 - np.exp(-np.square((note.hertz[near] - middle) / width)))
    valleys += _LEAST_VALLEY
    noise, widths = note.bands(valleys)
    lost_hz = np.maximum(taken_hz[:, None] - 2 * reach, 0) @ bands
    density = by_age(noise) / np.maximum(widths - lost_hz, 0.4 * widths)

    power = np.square(np.abs(amplitudes)).mean(1) / 2 + 1e-20
    floor = taken_hz[:, None] * density @ bands.T
    is_clear = power > 10 * in_time(floor.astype(np.float32), power.shape[1])
    rates, sways, beating = wavering.beats(10 * np.log10(power), is_clear)
    course = by_age(power) / by_age(np.square(beating)).clip(0.1)
    course = np.maximum(course - floor, _LEAST_TONAL * course)
    shape = _shape(
        slots, frequencies / pitch_hz, course, amplitudes[..., :60], density, top, _place(note, valleys)
    )
    shape = replace(shape, beats=_in_slots(rates, slots), sways=_in_slots(sways, slots))
    return shape, np.zeros(wavering.TAKE_SHAPE)


def _shape(
    slots: np.ndarray,
    ratios: np.ndarray,
    power: np.ndarray,
    amplitudes: np.ndarray,
    density: np.ndarray,
    top: float,
    noise_place: np.ndarray,
) -> Shape:
    """One that stands still. Its phases and places are those of (partials, channels, times) `amplitudes`."""
    blank = {part.name: np.zeros(part.metadata["shape"]) for part in fields(Shape)}
    left, right = amplitudes[:, 0], amplitudes[:, -1]
    phases, leads = np.angle(left.sum(1)), np.angle((right * left.conj()).sum(1))
    sides = np.square(np.abs([left, right])).sum(2) + 1e-30
    places = _in_slots(
        np.stack([(sides[1] - sides[0]) / sides.sum(0), np.cos(leads) - 1, np.sin(leads)]), slots
    )
    known = {
        "noise": _noise_db(density, top),
        "release": blank["release"] + SILENT_DB,
        "log_ratios": np.log(USUAL_RATIOS) + _in_slots(np.log(ratios / USUAL_RATIOS[slots]), slots),
        "phases": _in_slots(np.stack([np.cos(phases), np.sin(phases)]), slots),
        "places": places + np.c_[[0, 1, 0]],
        "vibrato_hz": np.array([np.mean(wavering.VIBRATO_HZ)]),
        "noise_place": noise_place,
    }
    return Shape(**blank | known | level_and_roots(_in_slots(power, slots)))


def _in_slots(values: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """(..., PARTIALS), with zeros in the other slots."""
    return values @ np.eye(PARTIALS)[slots]


def _noise_db(density: np.ndarray, top: float) -> np.ndarray:
    """From (ages, BANDS) power in each hertz. Bands above the recording's top stand for the last under it."""
    last = max(0, int(band_position(np.array(top)) - 0.5))
    levels = 10 * np.log10(density[:, np.minimum(np.arange(BANDS), last)] * WIDE.rate / 2 + 1e-30)
    return np.maximum(levels, np.maximum(levels.max(1, keepdims=True) - _NOISE_RANGE_DB, SILENT_DB))


def _place(note: Basebands, kept: np.ndarray) -> np.ndarray:
    """`Shape.noise_place`, from those shares of its bins. Loud ones count for little more than soft ones."""
    left, right = note.spectrum[0], note.spectrum[-1]
    weights = kept / (np.abs(left) + np.abs(right) + 1e-12) / (note.hertz + 200)
    first, second = (np.square(np.abs(side)) @ weights + 1e-30 for side in (left, right))
    alike = (left * right.conj()).real @ weights / np.sqrt(first * second)
    return np.array([(second - first) / (first + second), (1 - alike) / 2 * (len(note.spectrum) > 1)])


def _is_string(shape: Shape) -> bool:
    power, ratios = shape.power[(AGES > 0.1) & (AGES < 0.5)].mean(0), np.exp(shape.log_ratios)
    strong = ratios[power > power.max() * 10 ** (-_STRING_DB / 10)]
    return all((np.abs(strong / number - 1) < 0.03).any() for number in (1, 2, 3))
