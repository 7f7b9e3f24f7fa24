"""The GRU's training batches: runs of consecutive chunks from the mesh's takes."""

import numpy as np
from scipy.signal import lfilter

from smf.audio import mulaw, tensors
from smf.audio.pitch import hertz
from smf.engine.model_file import OUTPUT_FEEDBACK_GAIN, Coding
from smf.run.folder import Run
from smf.run.settings import RnnSettings
from smf.stages.mesh.store import Mesh, read_takes
from smf.stages.prepare.store import Dataset

_LEAD_SAMPLES = 64  # before each sequence, for the de-emphasis to settle
_SURVEYED_TAKES = 256
_CLIPPED_SHARE = 1e-5


def emphasise(audio: np.ndarray, emphasis: float) -> np.ndarray:
    """One sample shorter along the last axis. The engine undoes it, and so dulls the sampling hiss."""
    return tensors.on_array(tensors.functional().preemphasis, audio, emphasis)[..., 1:]


def feedback_of(companded: np.ndarray, coding: Coding) -> np.ndarray:
    """(..., 3): what the network is fed of each sample: companded, expanded, and as it leaves the engine."""
    expanded = mulaw.expand(companded)
    output = lfilter([coding.scale * OUTPUT_FEEDBACK_GAIN], [1, -coding.emphasis], expanded)
    return np.stack([companded, expanded, output], axis=-1, dtype=np.float32)


def swap_feedback(feedback: np.ndarray, levels: np.ndarray, coding: Coding) -> np.ndarray:
    """(n, 3) feedback as they would be had `levels` been drawn instead, after the same past."""
    companded = mulaw.companded(levels)
    expanded = mulaw.expand(companded)
    return np.stack(
        [
            companded,
            expanded,
            feedback[:, 2] + coding.scale * OUTPUT_FEEDBACK_GAIN * (expanded - feedback[:, 1]),
        ],
        1,
    )


class SequenceBatches:
    def __init__(self, run: Run, settings: RnnSettings) -> None:
        self._run, self._settings, self.kind = run, settings, Dataset(run).kind
        self.mesh, self._takes = Mesh.load(run.mesh), read_takes(run)
        self.phased = bool(self.mesh.locked and settings.phase_harmonics)
        at_an_end = self.mesh.take_settings[:, 1] % 1 == 0
        self._usable = np.flatnonzero(at_an_end | (not settings.ends_only))
        sample = self._takes[np.random.default_rng(0).permutation(self._usable)[:_SURVEYED_TAKES]].astype(
            np.float32
        )
        # The best one-sample predictor's weight for the brightest takes, which more would fill with rumble.
        likeness = np.quantile((sample[:, 1:] * sample[:, :-1]).sum(1) / np.square(sample).sum(1), 0.02)
        emphasis = float(np.clip(likeness, 0, settings.note_emphasis if self.phased else settings.emphasis))
        scale = np.quantile(np.abs(emphasise(sample, emphasis)), 1 - _CLIPPED_SHARE)
        self.coding = Coding(emphasis, float(scale), settings.note_tail if self.phased else settings.tail)
        self._held: tuple[int, int] | None = None

    def __reduce__(self) -> tuple[type, tuple[Run, RnnSettings]]:
        return SequenceBatches, (self._run, self._settings)  # another process maps the takes for itself

    def takes_near(self, position: np.ndarray, count: int = 2) -> np.ndarray:
        """The takes nearest to a position of the controls."""
        apart = np.square(self.mesh.take_settings[self._usable] - position).sum(1)
        return self._takes[self._usable[np.argsort(apart, kind="stable")[:count]]].astype(np.float32)

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        """The steps from one multiple of `chunks` to the next continue the same sequences.

        `feedback` is (batch, steps, 3), `positions` (batch, 1, 2), and `phase` and `targets` (batch, steps).
        """
        group, chunk = divmod(step, self._settings.chunks)
        if self._held != (group, rank):
            self._held = group, rank
            self._positions, self._sequences = self._draw(
                np.random.default_rng([self._settings.seed, rank, group])
            )
        span = slice(chunk * self._settings.chunk_samples, (chunk + 1) * self._settings.chunk_samples)
        return {name: array[:, span] for name, array in self._sequences.items()} | {
            "positions": self._positions
        }

    def _draw(self, random: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        batch, length = self._settings.batch, self._settings.chunks * self._settings.chunk_samples
        chosen = random.choice(self._usable, batch)
        starts = random.integers(_LEAD_SAMPLES + 1, self.kind.framing.clip_samples - length + 1, size=batch)
        times = starts[:, None] + np.arange(-_LEAD_SAMPLES - 1, length)
        audio = self._takes[chosen[:, None], times].astype(np.float32)
        levels = mulaw.encode(emphasise(audio, self.coding.emphasis) / np.float32(self.coding.scale))

        positions = self.mesh.take_settings[chosen]
        heard, phase = mulaw.companded(levels), np.zeros((batch, length))
        if self.phased:
            low, high = self.mesh.pitches
            phase = (
                times[:, -length:] * hertz(low + (high - low) * positions[:, :1]) / self.kind.framing.rate % 1
            )
            # With a blurred past and clean targets, the GRU learns to trust the phase over its own slips.
            deviation = random.uniform(0, self._settings.input_noise, (batch, 1)).astype(np.float32)
            heard = np.clip(heard + deviation * random.standard_normal(heard.shape, dtype=np.float32), -1, 1)
        return positions[:, None].astype(np.float32), {
            "feedback": feedback_of(heard, self.coding)[:, -length - 1 : -1],
            "phase": phase.astype(np.float32),
            "targets": levels[:, -length:],
        }
