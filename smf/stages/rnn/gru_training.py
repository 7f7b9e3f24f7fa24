"""The GRU's training (the paper's section 2.2): teacher forcing, with the state carried between chunks."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from smf.audio import mulaw
from smf.audio.framing import NARROW
from smf.audio.mulaw import LEVELS
from smf.engine import model_file
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.settings import RnnSettings
from smf.sounds.kind import Fitting, Sections
from smf.sounds.space import even_grid, interpolate
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.fused import FusedPass
from smf.stages.rnn.network import Network
from smf.stages.rnn.pruning import Pruner, blocks_kept
from smf.stages.rnn.sampling_noise import fit_scatter
from smf.stages.rnn.sharpening import Sharpening
from smf.stages.rnn.start import load_start
from smf.stages.training.muon import RATE_GAIN, Muon
from smf.stages.training.step import StepModule
from smf.stages.training.transfer import sent
from smf.version import __version__

_WARM_UP_SHARE = 0.02
_CLIP_NORM = 1.0
_PREVIEW_SECONDS = 4

_PROBED_GROUPS = 4
_SETTLING_STEPS = 100  # by which any network does better than a guess
_MOST_FORGETFUL_UNITS = 64  # none this narrow has been seen to run away


class RnnModule(StepModule):
    batches: SequenceBatches
    restart_progress = 0.3  # where the learning rate starts to fall

    def __init__(self, settings: RnnSettings, batches: SequenceBatches) -> None:
        super().__init__(batches, settings.steps, settings.minutes)
        self.settings, self.checkpoint_multiple = settings, settings.chunks
        self.controls, self.coding = batches.space.controls, batches.coding
        self.network = Network(
            model_file.Architecture(
                hidden=settings.hidden,
                layers=settings.layers,
                controls=len(self.controls),
                taps=settings.taps,
                control_harmonics=settings.control_harmonics,
                phase_harmonics=settings.phase_harmonics if batches.phased else 0,
                cues=model_file.CUES * settings.cues,
            ),
            settings.smooth_start,
        )
        if settings.has_start():
            load_start(self.network)
        self.muon = Muon(2 * settings.layers, settings.hidden) if settings.muon else None
        self.sharpening = None
        if batches.corners and settings.sharpen:
            self.sharpening = Sharpening(batches.corners, settings)
        self.tolerance = batches.clock.rnn_tolerance * settings.converge
        self._fused: FusedPass | None = None
        self._pruner: Pruner | None = None

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return self.adam(self.parameters(), (0.9, 0.99))

    def on_train_start(self) -> None:
        settings = self.settings
        self._pruner = Pruner(self.network.gru_matrices()) if settings.density < 1 else None
        self._hand_depths_on()
        if self.device.type == "cpu":
            # The C pass takes over torch's threads, whose idle spinning would otherwise hold the cores.
            self._fused = FusedPass(self.network, torch.get_num_threads(), settings.bfloat16, settings.int16)
            self._fused.is_pruned = self._pruner is not None
            torch.set_num_threads(1)

    def training_step(self, batch: dict[str, Tensor], *_: Any) -> Tensor:
        settings = self.settings
        factor = np.interp(self.progress, [0, _WARM_UP_SHARE, self.restart_progress, 1], [0.02, 1, 1, 0])
        self.set_learning_rate(settings.peak_rate() * (float(factor) if settings.rate_decay else 1))
        group, chunk = divmod(self.step, settings.chunks)
        # In a group's last step, since the next batch starts new sequences.
        if self.sharpening and chunk == settings.chunks - 1 and self.sharpening.is_due(group, self.progress):
            self.require_finite(self.parameters())
            self.sharpening.adjust(Model(self._encode(1)), group, self.progress)
            self._hand_depths_on()
        features = self.network.features(batch["feedback"], batch["positions"], batch["phase"])
        carried = self._first_state()
        if settings.teacher_forcing < 1:
            feedback = self._with_own_samples(batch["feedback"], features, carried)
            features = self.network.features(feedback, batch["positions"], batch["phase"])
        loss, state = (self._fused or self.network).loss(features, batch["targets"], carried)
        self.carried, self.figures = state.detach(), {"loss": loss.detach()}
        return loss

    def _hand_depths_on(self) -> None:
        if self.sharpening:
            self.drop_coming_batches()
            self.batches.depths = self.sharpening.depths.cpu().numpy().copy()

    def _first_state(self) -> Tensor | None:
        """From 0, a wide GRU learns to count how long a sequence has run. Played for longer than any, it runs
        away. So a new sequence may go on from the last one's state."""
        if self.carried is None:
            return None
        settings, state = self.settings, self.carried.to(self.device)
        if self.step % settings.chunks:
            return state
        if not settings.carry or settings.hidden <= _MOST_FORGETFUL_UNITS:
            return None
        kept = np.random.default_rng([settings.seed, self.global_rank, self.step, 2]).random(settings.batch)
        return state * sent(kept < settings.carry, self.device)[:, None]

    def error(self) -> float:
        """Nats a sample."""
        losses, state, chunks = [], None, self.settings.chunks
        for index, batch in enumerate(self.probes(_PROBED_GROUPS * chunks)):
            features = self.network.features(batch["feedback"], batch["positions"], batch["phase"])
            states, state = (self._fused or self.network).recur(features, state if index % chunks else None)
            logits = self.network.output(states).flatten(0, 1).float()
            losses.append(functional.cross_entropy(logits, batch["targets"].flatten()).item())
        return float(np.mean(losses))

    def warning(self, means: dict[str, float]) -> str:
        if not self._is_collapse(means["loss"]):
            return ""
        return (
            f"The GRU has collapsed by step {self.step:,}: its loss of {means['loss']:.1f} is worse than a "
            "guess. Unless it recovers, the model will be noise. Train it with a lower rnn.learning_rate."
        )

    @torch.no_grad()
    def has_collapsed(self) -> bool:
        return self._is_collapse(self.error())

    def _is_collapse(self, loss: float) -> bool:
        return self.step >= _SETTLING_STEPS and loss >= math.log(LEVELS)

    def may_converge(self) -> bool:
        return not (self.sharpening and self.sharpening.is_needed())

    def _with_own_samples(self, feedback: Tensor, features: Tensor, state: Tensor | None) -> Tensor:
        """Scheduled sampling in two passes, which keeps it parallel in time: some inputs become what the
        network would have drawn there, given the true past."""
        random = np.random.default_rng([self.settings.seed, self.global_rank, self.step, 1])
        swapped = random.random((len(feedback), feedback.shape[1] - 1)) >= self.settings.teacher_forcing
        rows, times = (sent(indices, self.device) for indices in np.nonzero(swapped))
        # Autocast would keep this pass's weights, which carry no gradient, and give them to the next.
        with torch.no_grad(), torch.autocast(self.device.type, enabled=False):
            states = (self._fused or self.network).recur(features, state)[0]
            cumulative = self.network.output(states[rows, times]).softmax(1).cumsum(1)
        draws = sent(random.random((len(rows), 1)).astype(np.float32), self.device)
        companded = mulaw.companded(np.arange(LEVELS))
        table = sent(np.c_[companded, mulaw.expand(companded)], self.device)
        drawn, mixed = table[(cumulative[:, :-1] < draws).sum(1)], feedback.clone()
        # The output is as it would be had these been drawn instead, after the same past.
        gain = self.coding.scale * model_file.OUTPUT_FEEDBACK_GAIN
        mixed[rows, times + 1, 2] += gain * (drawn[:, 1] - feedback[rows, times + 1, 1])
        mixed[rows, times + 1, :2] = drawn
        return mixed

    @torch.no_grad()
    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        matrices, rate = self.network.gru_matrices(), optimizer.param_groups[0]["lr"]
        if self._pruner:
            self._pruner.clear_gradients()
        norm = torch.nn.utils.clip_grad_norm_(
            self.parameters(), _CLIP_NORM, foreach=self.device.type != "mps"
        )
        rate *= RATE_GAIN if self.muon else 1
        # Left alone, the GRU's weights grow until, in a long run, its training collapses.
        for matrix in matrices:
            matrix.mul_(1 - rate * self.settings.weight_decay)
        # In float16, a step that overflows is skipped.
        if self.muon and (self.trainer.precision != "16-mixed" or norm.isfinite()):
            self.muon.step(matrices, rate)

    def optimizer_step(self, *arguments: Any, **options: Any) -> None:
        super().optimizer_step(*arguments, **options)
        if self._pruner:
            self._pruner.prune(blocks_kept(self.settings.hidden, self.settings.density, self.progress))

    def model_bytes(self, titles: model_file.Titles | None = None, rough: bool = False) -> bytes:
        """The network as it stands, as a model file that is fitted to its mesh. Without `titles`, a contour
        or pruning, it is of format 2. A `rough` one takes far less fitting, and shows no progress."""
        batches, encode, shares = self.batches, self._encode, None
        scatter = 1.0 if self.settings.scatter == "auto" else self.settings.scatter

        def model(sections: Sections) -> Model:
            return Model(encode(scatter, shares, sections))

        blend, kit = (
            partial(batches.mesh.blend, batches.space),
            batches.mesh.patterns[batches.mesh.owners < 0],
        )
        fitting = Fitting(batches.space, self.settings, model, batches.takes_near, blend, kit, rough)
        if self.settings.scatter == "auto" and batches.phased:  # or else the draws are the whole sound
            scatter, shares = fit_scatter(Model(encode(0)), Model(encode(1)), fitting)
        places = (
            interpolate(batches.mesh.places, even_grid([3] * batches.space.axes))
            if rough
            else batches.mesh.places
        )
        sections = batches.clock.output_stage(batches.mesh.contours, places, fitting)
        return encode(
            scatter, shares, sections | (titles.sections() if titles else {}) or None, earliest=not rough
        )

    def _encode(
        self,
        scatter: float,
        shares: np.ndarray | None = None,
        sections: dict[bytes, bytes] | None = None,
        earliest: bool = False,
    ) -> bytes:
        return model_file.encode(
            NARROW.rate,
            self.network.architecture,
            replace(self.coding, scatter=scatter),
            self.controls,
            self.network.weights(),
            {"smf_version": __version__, "steps": self.step},
            shares,
            self.batches.events | (sections or {}) if self.settings.cues else sections,
            is_pruned=self.settings.density < 1,
            earliest=earliest,
        )

    def preview(self) -> np.ndarray:
        """Every control swept from low to high."""
        ramp, voice = (
            np.linspace(0, 1, _PREVIEW_SECONDS * NARROW.rate),
            Model(self.model_bytes(rough=True)).voice(),
        )
        return voice.render(len(ramp), **at_position(self.controls, [ramp] * len(self.controls)))
