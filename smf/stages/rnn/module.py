"""The GRU's training step: teacher forcing, with the state carried from chunk to chunk."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from smf.engine import model_file
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.settings import RnnSettings
from smf.stages.rnn.batches import SequenceBatches, swap_feedback
from smf.stages.rnn.feedback_gain import TRIED, fit_feedback_gains
from smf.stages.rnn.fused import FusedPass
from smf.stages.rnn.network import Network
from smf.stages.rnn.sampling_noise import fit_scatter
from smf.stages.training.module import StepModule
from smf.version import __version__

_WARM_UP_SHARE = 0.02
_CLIP_NORM = 1.0
_PREVIEW_SECONDS = 4


class RnnModule(StepModule):
    restart_progress = 0.3  # where the learning rate starts to fall

    def __init__(self, settings: RnnSettings, batches: SequenceBatches) -> None:
        super().__init__(batches, settings.steps, settings.minutes, batches.kind.framing)
        self.settings, self.checkpoint_multiple = settings, settings.chunks
        self.controls, self.coding = batches.kind.controls, batches.coding
        self.network = Network(
            model_file.Architecture(
                hidden=settings.hidden,
                layers=settings.layers,
                controls=len(self.controls),
                taps=settings.taps,
                control_harmonics=settings.control_harmonics,
                phase_harmonics=settings.phase_harmonics if batches.phased else 0,
            ),
            settings.smooth_start,
        )
        self._takes_near, self._kind = batches.takes_near, batches.kind
        self._mesh = batches.mesh
        self._state: Tensor | None = None
        self._fused: FusedPass | None = None

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return self.adam(self.parameters(), (0.9, 0.99))

    def on_train_start(self) -> None:
        if self.device.type == "cpu":
            # The C pass takes over torch's threads, whose idle spinning would otherwise hold the cores.
            self._fused = FusedPass(self.network, torch.get_num_threads(), self.settings.bfloat16)
            torch.set_num_threads(1)

    def training_step(self, batch: dict[str, Tensor], *_: Any) -> Tensor:
        settings = self.settings
        factor = np.interp(self.progress, [0, _WARM_UP_SHARE, self.restart_progress, 1], [0.02, 1, 1, 0])
        self.set_learning_rate(settings.learning_rate * (float(factor) if settings.rate_decay else 1))
        features = self.network.features(batch["feedback"], batch["positions"], batch["phase"])
        carried = self._state if self.step % settings.chunks else None
        if settings.teacher_forcing < 1:
            feedback = self._with_own_samples(batch["feedback"], features, carried)
            features = self.network.features(feedback, batch["positions"], batch["phase"])
        loss, state = (self._fused or self.network).loss(features, batch["targets"], carried)
        self._state, self.figures = state.detach(), {"loss": loss.detach()}
        return loss

    def _with_own_samples(self, feedback: Tensor, features: Tensor, state: Tensor | None) -> Tensor:
        """Scheduled sampling in two passes, which keeps it parallel in time: some inputs become what the
        network would have drawn there, given the true past."""
        random = np.random.default_rng([self.settings.seed, self.global_rank, self.step, 1])
        swapped = random.random((len(feedback), feedback.shape[1] - 1)) >= self.settings.teacher_forcing
        # Autocast would keep this pass's weights, which carry no gradient, and give them to the next.
        with torch.no_grad(), torch.autocast(self.device.type, enabled=False):
            states = (self._fused or self.network).recur(features, state)[0][:, :-1]
            cumulative = (
                self.network.output(states[torch.from_numpy(swapped)]).softmax(1).cumsum(1).cpu().numpy()
            )
        levels = (cumulative[:, :-1] < random.random((len(cumulative), 1))).sum(1)
        mixed = feedback.cpu().numpy().copy()
        mixed[:, 1:][swapped] = swap_feedback(mixed[:, 1:][swapped], levels, self.coding)
        return torch.from_numpy(mixed).to(self.device)

    @torch.no_grad()
    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        # Left alone, the GRU's weights grow until, in a long run, its training collapses.
        for weight, _ in self.network.dense_layers()[1:-1]:
            weight.mul_(1 - optimizer.param_groups[0]["lr"] * self.settings.weight_decay)
        torch.nn.utils.clip_grad_norm_(self.parameters(), _CLIP_NORM, foreach=self.device.type != "mps")

    def model_bytes(self, grid: int, titles: model_file.Titles | None = None) -> bytes:
        """The network as it stands, as a model file that is fitted to its mesh at grid × grid positions.

        Without `titles` or a contour, the file is of format 2.
        """
        notes, network = {"smf_version": __version__, "steps": self.step}, self.network

        def encode(
            scatter: float, shares: np.ndarray | None = None, sections: dict[bytes, bytes] | None = None
        ) -> bytes:
            coding, weights = replace(self.coding, scatter=scatter), network.weights()
            return model_file.encode(
                self.framing.rate,
                network.architecture,
                coding,
                self.controls,
                weights,
                notes,
                shares,
                sections,
            )

        scatter, shares = 1.0, None
        if self.settings.scatter != "auto":
            scatter = self.settings.scatter
        elif (
            network.architecture.phase_harmonics
        ):  # without a phase, the draws are all that the sound is made of
            scatter, shares = fit_scatter(Model(encode(0)), Model(encode(1)), self._takes_near, grid)
        sections: dict[bytes, bytes] = {}
        if self._kind.contour_size and not network.architecture.phase_harmonics:
            tried = [
                Model(encode(scatter, None, model_file.feedback_section(np.full((2, 2), gain))))
                for gain in TRIED
            ]
            sections = model_file.feedback_section(
                fit_feedback_gains(tried, self._takes_near, grid, self.framing)
            )
        bare = Model(encode(scatter, shares, sections))
        sections |= self._kind.output_stage(self._mesh.contours, self._mesh.places, bare, grid)
        return encode(scatter, shares, sections | (titles.sections() if titles else {}) or None)

    def preview(self) -> np.ndarray:
        """Both controls swept from low to high."""
        ramp = np.linspace(0, 1, _PREVIEW_SECONDS * self.framing.rate)
        return (
            Model(self.model_bytes(grid=2))
            .voice()
            .render(len(ramp), **at_position(self.controls, (ramp, ramp)))
        )
