"""An input layer, a stack of GRU layers, and logits over the mu-law levels."""

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from smf.audio.mulaw import LEVELS
from smf.engine.model_file import Architecture


class Network(nn.Module):
    """Sequences are (batch, steps, ...), and a state is (layers, batch, hidden)."""

    def __init__(self, architecture: Architecture, smooth_start: bool = True) -> None:
        super().__init__()
        self.architecture, hidden = architecture, architecture.hidden
        self.input = nn.Linear(architecture.features, hidden)
        self.gru = nn.GRU(hidden, hidden, architecture.layers, batch_first=True)
        self.output = nn.Linear(hidden, LEVELS)
        if not smooth_start:
            return
        # Low cosines over the levels: any smooth bump is a sum of them, so training need not first find
        # out that neighbouring levels are alike.
        orders = torch.arange(1, hidden + 1)
        angles = torch.outer((torch.arange(LEVELS) + 0.5) / LEVELS, orders * math.pi)
        with torch.no_grad():
            self.output.weight.copy_(angles.cos() * 2 / orders.sqrt())
            self.output.bias.zero_()

    def features(self, feedback: Tensor, positions: Tensor, phase: Tensor) -> Tensor:
        """(batch, steps, features). The twin of write_features in the engine's C.

        `feedback` is (batch, steps, 3 + cues), the forms of the previous sample and then any cues;
        `positions` is (batch, steps or 1, controls), from 0 to 1; `phase` is (batch, steps), in cycles.
        """
        shape = self.architecture
        orders = torch.arange(2, shape.control_harmonics + 2, device=feedback.device)
        shares = positions[..., None]
        controls = torch.cat([2 * shares - 1, (math.pi * orders * shares).cos() / orders], dim=-1).flatten(2)
        angles = phase[..., None] * (
            2 * math.pi * torch.arange(1, shape.phase_harmonics + 1, device=feedback.device)
        )
        parts = (
            feedback[..., : shape.taps],
            feedback[..., 3:],
            controls.expand(-1, feedback.shape[1], -1),
            angles.sin(),
            angles.cos(),
        )
        return torch.cat(parts, dim=-1)

    def forward(self, features: Tensor, state: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """(batch, steps, 256) logits, and the last state."""
        x, state = self.recur(features, state)
        return self.output(x), state

    def recur(self, features: Tensor, state: Tensor | None) -> tuple[Tensor, Tensor]:
        """The last layer's (batch, steps, hidden) states, and the last state."""
        x, device = self.input(features).relu(), features.device.type
        # Autocast gives cuDNN's GRU float16 even when asked for bfloat16, and then there is no scaler to keep
        # the gradients from underflowing. So in bfloat16 the GRU keeps to float32.
        in_half = torch.is_autocast_enabled(device) and torch.get_autocast_dtype(device) == torch.float16
        with torch.autocast(device, enabled=in_half):
            return self.gru(x.float(), None if state is None else state.float())

    def loss(self, features: Tensor, targets: Tensor, state: Tensor | None) -> tuple[Tensor, Tensor]:
        """Nats a sample, and the last state."""
        logits, state = self(features, state)
        return functional.cross_entropy(logits.flatten(0, 1).float(), targets.flatten()), state

    def dense_layers(self) -> list[tuple[Tensor, Tensor]]:
        """Each (outputs, inputs) weight with its bias, in the model file's order."""
        layers: list[tuple[Tensor, Tensor]] = [(self.input.weight, self.input.bias)]
        for input_weight, state_weight, input_bias, state_bias in self.gru.all_weights:
            layers += [(input_weight, input_bias), (state_weight, state_bias)]
        return [*layers, (self.output.weight, self.output.bias)]

    def gru_matrices(self) -> list[Tensor]:
        return [weight for weight, _ in self.dense_layers()[1:-1]]

    def weights(self) -> list[np.ndarray]:
        """In the model file's order and layout."""
        return [tensor.detach().float().cpu().numpy().T for layer in self.dense_layers() for tensor in layer]
