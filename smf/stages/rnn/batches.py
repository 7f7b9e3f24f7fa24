"""The GRU's training batches: runs of consecutive chunks from the mesh's takes, or from its corners."""

from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from smf.audio import mulaw, tensors
from smf.audio.framing import NARROW
from smf.audio.pitch import hertz
from smf.audio.ringing import ZONES, sharpen
from smf.engine.model_file import OUTPUT_FEEDBACK_GAIN, Coding, event_section
from smf.run.folder import Run
from smf.run.settings import RnnSettings
from smf.sounds.kind import Sections
from smf.sounds.space import even_grid
from smf.sounds.textures.cues import cues_of, event_node
from smf.stages.mesh.mesh import Mesh, read_takes
from smf.stages.prepare.dataset import Dataset
from smf.stages.rnn.carriers import CornerCarriers
from smf.support.parallel import thread_map

_LEAD_SAMPLES = 64  # before each sequence, for the de-emphasis to settle
_SURVEYED_TAKES = 256
_CLIPPED_SHARE = 1e-5
_EVENT_SIDE, _EVENT_CLIPS = 5, 12  # nodes along each of two controls; and clips for each step between them


def emphasise(audio: np.ndarray, emphasis: float) -> np.ndarray:
    """One sample shorter along the last axis. The engine undoes it, and so dulls the sampling hiss."""
    return tensors.on_array(tensors.functional().preemphasis, audio, emphasis)[..., 1:]


def feedback_of(companded: np.ndarray, coding: Coding) -> np.ndarray:
    """(..., 3): what the network is fed of each sample: companded, expanded, and as it leaves the engine."""
    expanded = mulaw.expand(companded)
    output = lfilter([coding.scale * OUTPUT_FEEDBACK_GAIN], [1, -coding.emphasis], expanded)
    return np.stack([companded, expanded, output], axis=-1, dtype=np.float32)


class SequenceBatches:
    def __init__(self, run: Run, settings: RnnSettings, corners: CornerCarriers | None = None) -> None:
        """Without `corners`, the sequences are the takes' own."""
        self._run, self._settings, self.corners = run, settings, corners
        self.mesh, self._takes, kind = Mesh.load(run.mesh), read_takes(run), Dataset(run).kind
        self.clock, self.space = kind.clock, kind.space(self.mesh.axes)
        self.depths = np.zeros((len(self.space.corners), ZONES))  # of sharpening, at each corner
        self.phased = bool(self.mesh.locked and settings.phase_harmonics)
        at_an_end = self.mesh.take_settings[:, -1] % 1 == 0
        self._usable = np.flatnonzero(at_an_end | (not settings.ends_only))
        random = np.random.default_rng(0)
        surveyed = random.permutation(self._usable)[:_SURVEYED_TAKES]
        sample = self._takes[surveyed].astype(np.float32)
        if corners:
            corners.swap_in(sample, self.mesh.take_settings[surveyed], random)
        # The best one-sample predictor's weight for the brightest takes, which more would fill with rumble.
        likeness = np.quantile((sample[:, 1:] * sample[:, :-1]).sum(1) / np.square(sample).sum(1), 0.02)
        emphasis = float(np.clip(likeness, 0, settings.note_emphasis if self.phased else settings.emphasis))
        scale = np.quantile(np.abs(emphasise(sample, emphasis)), 1 - _CLIPPED_SHARE)
        self.coding = Coding(emphasis, float(scale), settings.note_tail if self.phased else settings.tail)
        self._held: tuple[int, int, bytes] | None = None

    def __reduce__(self) -> tuple[type, tuple[Run, RnnSettings, CornerCarriers | None]]:
        # Another process maps the takes for itself.
        return SequenceBatches, (self._run, self._settings, self.corners)

    def takes_near(self, position: np.ndarray, count: int = 2) -> np.ndarray:
        """The sounds to be matched at a position of the controls: the recordings', or the nearest takes."""
        if self.corners and self.corners.share:
            positions, random = np.tile(position, (count, 1)), np.random.default_rng(0)
            return self.corners.mix(positions, NARROW.clip_samples, random)
        return self._takes[self.mesh.nearest_takes(position, count, self._usable)].astype(np.float32)

    @cached_property
    def events(self) -> Sections:
        """The engine's table of them, from the sounds that are taught."""
        side = min(max(self._settings.scatter_grid, 2), _EVENT_SIDE)
        positions = even_grid([max(self.space.affordable(side), min(side, 3))] * self.space.axes)
        nodes = thread_map(
            lambda position: event_node(self.takes_near(position, _EVENT_CLIPS * (side - 1))),
            positions.reshape(-1, self.space.axes),
        )
        return event_section(np.reshape(list(nodes), (*positions.shape[:-1], -1)))

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        """The steps from one multiple of `chunks` to the next continue the same sequences.

        `feedback` is (batch, steps, 3 + cues), `positions` (batch, 1, axes), and `phase` and `targets`
        (batch, steps).
        """
        group, chunk = divmod(step, self._settings.chunks)
        if self._held != (wanted := (group, rank, self.depths.tobytes())):
            self._held = wanted
            random = np.random.default_rng([self._settings.seed, rank, group])
            self._positions, self._sequences = self._draw(random)
        span = slice(chunk * self._settings.chunk_samples, (chunk + 1) * self._settings.chunk_samples)
        return {"positions": self._positions} | {
            name: rows[:, span] for name, rows in self._sequences.items()
        }

    def _draw(self, random: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        batch, length = self._settings.batch, self._settings.chunks * self._settings.chunk_samples
        chosen = random.choice(self._usable, batch)
        starts = random.integers(_LEAD_SAMPLES + 1, NARROW.clip_samples - length + 1, size=batch)
        times = starts[:, None] + np.arange(-_LEAD_SAMPLES - 1, length)
        if self.corners or self._settings.cues:
            audio, cues = self._carriers(chosen, times.shape[1], random)
        else:
            audio, cues = self._takes[chosen[:, None], times].astype(np.float32), np.zeros((*times.shape, 0))
        levels = mulaw.encode(emphasise(audio, self.coding.emphasis) / np.float32(self.coding.scale))

        positions = self.mesh.take_settings[chosen]
        heard, phase = mulaw.companded(levels), np.zeros((batch, length))
        if self.phased:
            low, high = self.mesh.pitches
            phase = times[:, -length:] * hertz(low + (high - low) * positions[:, :1]) / NARROW.rate % 1
            # With a blurred past and clean targets, the GRU learns to trust the phase over its own slips.
            deviation = random.uniform(0, self._settings.input_noise, (batch, 1)).astype(np.float32)
            heard = np.clip(heard + deviation * random.standard_normal(heard.shape, dtype=np.float32), -1, 1)
        taps = feedback_of(heard, self.coding)[:, -length - 1 : -1]
        return positions[:, None].astype(np.float32), {
            "feedback": np.concatenate([taps, cues[:, -length:]], -1, dtype=np.float32),
            "phase": phase.astype(np.float32),
            "targets": levels[:, -length:],
        }

    def _carriers(
        self, chosen: np.ndarray, length: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """(batch, length) from the chosen takes, or from the corners' mix at their positions, and sharpened;
        and its cues."""
        framing, positions = NARROW, self.mesh.take_settings[chosen]
        padded = min(-(-length // framing.hop) * framing.hop + 2 * framing.fft_size, framing.clip_samples)
        starts = random.integers(framing.clip_samples - padded + 1, size=(len(chosen), 1))
        audio = self._takes[chosen[:, None], starts + np.arange(padded)].astype(np.float32)
        if corners := self.corners:
            corners.swap_in(audio, positions, random)
        cues = cues_of(audio) if self._settings.cues else np.zeros((*audio.shape, 0))
        if corners and self.depths.any():
            places = corners.places(positions)
            depths = self.space.corner_weights(places) @ self.depths
            audio = sharpen(audio, depths, self.space.weights(places) @ corners.steady_peaks)
        middle = slice((padded - length) // 2, (padded - length) // 2 + length)
        return audio[:, middle], cues[:, middle]
