"""The weights that a texture's GRU starts from. They have learnt how events ring on and die away, which takes
most of a training from nothing. tools/start_weights.py makes them."""

import io

import numpy as np
import torch

from smf.engine.model_file import Contents
from smf.stages.rnn.network import Network
from smf.support.files import shipped

START = shipped("data") / "start.npz"


def start_bytes(model: Contents) -> bytes:
    """Of a trained model's layers, without the weights of its controls, which mean nothing to another."""
    (matrix, bias), *rest = model.layers
    layers = (matrix[: model.architecture.taps + model.architecture.cues], bias), *rest
    np.savez(stream := io.BytesIO(), *(array.astype(np.float16) for layer in layers for array in layer))
    return stream.getvalue()


@torch.no_grad()
def load_start(network: Network) -> None:
    """The controls keep their random weights."""
    tensors = (tensor for layer in network.dense_layers() for tensor in layer)
    with np.load(START) as stored:
        for tensor, array in zip(tensors, stored.values(), strict=True):
            tensor[..., : len(array)] = torch.from_numpy(array.T)
