"""Trains the clicks out of a pitched model of format 2: python tools/declick.py IN.smf OUT.smf

Cross-entropy hardly minds a second peak of probability far from the right level, if it is rare. Where such a
peak wins, at one narrow phase of one note, the model plays a single wrong sample. This teaches the network
its own sound, made exactly periodic, under a loss that also counts how far away each level is.
"""

import sys
from pathlib import Path

import numpy as np
import torch

import smf
from smf.audio import mulaw
from smf.audio.pitch import hertz
from smf.engine import model_file
from smf.engine.controls import at_position
from smf.stages.rnn.batches import emphasise, feedback_of
from smf.stages.rnn.network import Network
from smf.support.files import write_bytes

SOUNDS, SAMPLES, STEPS, BATCH, LENGTH, LEAD = 600, 2048, 900, 24, 192, 48
SETTLED_SAMPLES = 799  # that a new voice has played unheard
RATE, DISTANCE_WEIGHT, INPUT_NOISE = 1e-4, 300, 0.15


def harmonics_of(
    model: smf.Model, coding: model_file.Coding, position: np.ndarray
) -> tuple[float, np.ndarray]:
    """Cycles a sample, and the complex amplitudes of what the network predicts there."""
    controls = at_position(model.controls, position)
    speed = hertz(controls["pitch"]) / model.sample_rate
    audio = emphasise(model.voice().render(SAMPLES, **controls), coding.emphasis)[200:] / coding.scale
    cycles = speed * (SETTLED_SAMPLES + 201 + np.arange(len(audio)))
    window = np.hanning(len(audio))
    waves = np.exp(-2j * np.pi * np.outer(cycles, np.arange(1, int(0.495 / speed) + 1)))
    return speed, 2 * (audio * window) @ waves / window.sum()


def declick(model: smf.Model) -> bytes:
    contents, random = model_file.decode(model.file_bytes), np.random.default_rng(0)
    network = Network(contents.architecture)
    with torch.no_grad():
        for (weight, bias), (matrix, vector) in zip(network.dense_layers(), contents.layers, strict=True):
            weight.copy_(torch.tensor(matrix.T))
            bias.copy_(torch.tensor(vector))
    positions = random.uniform(-0.15, 1.15, (SOUNDS, 2)).clip(0, 1)
    sounds = [harmonics_of(model, contents.coding, each) for each in positions]
    expanded = torch.from_numpy(mulaw.expand(mulaw.companded(np.arange(mulaw.LEVELS))))
    optimizer = torch.optim.Adam(network.parameters(), RATE)
    for step in range(STEPS):
        optimizer.param_groups[0]["lr"] = RATE * min(step / 30, 1 - step / STEPS)
        chosen = random.integers(SOUNDS, size=BATCH)
        cycles = random.random((BATCH, 1)) + np.outer([sounds[i][0] for i in chosen], np.arange(LENGTH + 1))
        clean = np.stack(
            [
                (np.exp(2j * np.pi * np.outer(each, np.arange(1, len(sounds[i][1]) + 1))) @ sounds[i][1]).real
                for i, each in zip(chosen, cycles, strict=True)
            ]
        )
        levels = mulaw.encode(clean + 0.003 * random.standard_normal(clean.shape))
        blur = random.uniform(0, INPUT_NOISE, (BATCH, 1)) * random.standard_normal(clean.shape)
        feedback = feedback_of(
            np.clip(mulaw.companded(levels) + blur, -1, 1).astype(np.float32), contents.coding
        )
        inputs = (feedback[:, :-1], positions[chosen, None], cycles[:, 1:] % 1, clean[:, 1 + LEAD :, None])
        *given, wanted = (torch.tensor(each, dtype=torch.float32) for each in inputs)
        logits = network(network.features(*given))[0][:, LEAD:]
        loss = torch.nn.functional.cross_entropy(
            logits.flatten(0, 1), torch.tensor(levels[:, 1 + LEAD :]).flatten()
        )
        loss = loss + DISTANCE_WEIGHT * (logits.softmax(2) * (expanded - wanted).square()).sum(2).mean()
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimizer.step()
    notes = model.facts()["notes"] | {"declicked": True}
    return model_file.encode(
        model.sample_rate,
        contents.architecture,
        contents.coding,
        model.controls,
        network.weights(),
        notes,
        contents.scatter_map,
    )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    write_bytes(Path(sys.argv[2]), declick(smf.load(sys.argv[1], "float32")))
