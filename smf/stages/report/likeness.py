"""The report's `likeness`: does the model sound like its recordings?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smf.audio.framing import NARROW
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.folder import Run
from smf.run.settings import Config
from smf.run.stages import Stage
from smf.sounds.clips import spread
from smf.sounds.comparison import resampled
from smf.sounds.kind import Kind
from smf.sounds.space import interpolate
from smf.stages.gan.stage import portable_sampler
from smf.stages.mesh.mesh import Mesh, read_takes
from smf.stages.report import verdict
from smf.stages.report.character import losses
from smf.stages.report.faults import Adviser, Fault
from smf.stages.report.hearing import differences, hear
from smf.stages.report.matching import Matcher
from smf.stages.report.pairs import Figures, Pair, make_pairs, scales
from smf.stages.rnn.carriers import corner_carriers
from smf.support.parallel import thread_map

_MOST_FITTED_CLIPS = 32


@dataclass(frozen=True)
class Likeness:
    figures: dict[str, Any]
    pairs: list[Pair]  # as in the figures
    furthest: Pair  # of those that are judged
    traced: dict[str, np.ndarray]  # its sound after each stage


def measure_likeness(
    run: Run, config: Config, model: Model, mesh: Mesh, matcher: Matcher, faults: Sequence[Fault] = ()
) -> Likeness:
    """`faults` are those that the rest of the report has found."""
    recordings, comparison, pairs = matcher.recordings, matcher.recordings.comparison, make_pairs(matcher)
    rows = list(thread_map(lambda pair: {"model": pair.figures} | scales(pair, recordings), pairs))
    judged = [pair for pair in pairs if pair.judged]
    overall = {
        who: _overall([row[who] for pair, row in zip(pairs, rows, strict=True) if pair.judged])
        for who in rows[0]
    }

    tracer = Tracer(run, config, recordings.kind, mesh)
    traced = dict(zip(judged, thread_map(tracer.sounds, judged), strict=True))

    def after(stage: str) -> float:
        apart = (
            differences(hear(traced[pair][stage], comparison), pair.heard, comparison) for pair in judged
        )
        return _rms([figures["distance"] for figures in apart])

    figures = _by_aspect(overall)
    stages = dict(zip(verdict.STAGES, thread_map(after, verdict.STAGES[:-1]), strict=False))
    stages["gru"] = figures["distance"]["model"]
    furthest = max(judged, key=lambda pair: pair.figures["distance"])
    adviser, distance = Adviser(run, config, recordings.kind), figures["distance"]
    if not recordings.kind.pitches:
        faults = [*faults, *_lost(judged, traced, recordings.kind, adviser)]
    ruling = verdict.judge(distance, stages, faults, matcher, adviser)
    figures = {
        **ruling,
        "summary": verdict.summary(ruling["verdict"], ruling["reasons"], distance, furthest, comparison),
        "trial": bool(adviser.real_build),
        "remarks": [
            verdict.on_corners(matcher, pairs, not config.mesh.corners),
            *verdict.on_trial(adviser, ruling["advice"]),
        ],
        "limits": {"good": verdict.GOOD, "poor": verdict.POOR},
        **figures,
        "stages": stages,
        "pairs": [_describe(pair, model, _by_aspect(row)) for pair, row in zip(pairs, rows, strict=True)],
    }
    return Likeness(figures, pairs, furthest, traced[furthest] | {"gru": furthest.played})


def _lost(
    pairs: list[Pair], traced: dict[Pair, dict[str, np.ndarray]], kind: Kind, adviser: Adviser
) -> Iterator[Fault]:
    """A beat, tones or an attack. It is the GRU's fault if the recording had them when put together again."""
    for pair in pairs:
        for what, evidence, cap in losses(pair.played, pair.recording, kind.clock.has_hits):
            earlier = losses(traced[pair]["recordings"], pair.recording, kind.clock.has_hits)
            is_early = any(loss[0] == what for loss in earlier)
            advice = adviser.for_character() if is_early else adviser.more_training(Stage.RNN)
            lost = f"it has lost the {what} of {pair.part.clip.file} ({evidence})"
            yield Fault(lost, "", advice, "recordings" if is_early else "gru", cap)


def _describe(pair: Pair, model: Model, figures: dict[str, Any]) -> dict[str, Any]:
    return {
        "recording": pair.part.clip.file,
        "stretch": pair.stretch,
        "seconds": pair.seconds,
        "controls": at_position(model.controls, pair.position),
        "velocity": pair.part.clip.velocity,
        "verdict": verdict.grade(figures["distance"]) if pair.judged else None,
        **figures,
    }


def _overall(rows: list[Figures | None]) -> Figures | None:
    known = [row for row in rows if row]
    return {name: _rms([row[name] for row in known]) for name in known[0]} if known else None


def _rms(values: list[float]) -> float:
    """Unlike the mean, it does not let three good corners hide a bad one."""
    return float(np.sqrt(np.mean(np.square(values))))


def _by_aspect(rows: dict[str, Any]) -> dict[str, Any]:
    return {name: {who: row and row[name] for who, row in rows.items()} for name in rows["model"]}


class Tracer:
    def __init__(self, run: Run, config: Config, kind: Kind, mesh: Mesh) -> None:
        self._space, self._comparison = kind.space(mesh.axes), kind.clock.comparison
        self._mesh, self._takes, self._seed = mesh, read_takes(run), config.report.seed
        self._sampler = portable_sampler(run, config)
        self._corners = corner_carriers(run, config, self._sampler)
        # Only a GAN with no encoder has to search for a recording's latent.
        self._fit_steps = 0 if config.gan.reconstruction else config.mesh.fit_steps

    def sounds(self, pair: Pair) -> dict[str, np.ndarray]:
        """By stage, up to the GRU."""
        sounds = {
            "recordings": self._comparison.restore(pair.part, self._seed),
            "gan": self._generated(pair),
            "mesh": self._taught(pair),
        }
        return {stage: self._comparison.beside(sound, pair.recording) for stage, sound in sounds.items()}

    def _generated(self, pair: Pair) -> np.ndarray:
        """The GAN's nearest to this recording, whichever corner was chosen."""
        sampler, part, count = self._sampler, pair.part, self._comparison.clips
        classes = self._space.classes_at(np.array(pair.position)).round().astype(int)
        clips = np.stack(spread(list(part.clips), _MOST_FITTED_CLIPS))
        latent = sampler.fit(clips, part.contour[None], int(classes[0]), self._fit_steps)[None]
        sounds = sampler.clips(
            latent.repeat(count, 0), classes.repeat(count), np.random.default_rng(self._seed)
        )
        return self._comparison.assemble(sounds, sampler.contours(latent, classes)[0], part, self._seed)

    def _taught(self, pair: Pair) -> np.ndarray:
        """The sounds that the GRU was given around the pair's position, under the mesh's contour there."""
        mesh, position, space = self._mesh, np.array(pair.position, float), self._space
        rows = mesh.nearest_takes(position, self._comparison.clips)
        semitones = space.classes_at(position) - space.classes_at(mesh.take_settings[rows])
        takes = self._takes[rows].astype(np.float32)
        if self._corners:
            self._corners.swap_in(takes, mesh.take_settings[rows], np.random.default_rng(self._seed))
        clips = [
            resampled(take, NARROW.rate, shift, NARROW)[:, 0]
            for take, shift in zip(takes, semitones, strict=True)
            if take.size
        ]
        contour = interpolate(mesh.contours, interpolate(mesh.places, position))
        return self._comparison.assemble(clips, contour, pair.part, self._seed)
