"""Arrays on their way to a device."""

import numpy as np
import torch


def sent(array: np.ndarray, device: torch.device) -> torch.Tensor:
    """A plain copy to a CUDA GPU would first wait for all its queued work. Apple's needs that wait."""
    return torch.from_numpy(array).to(device, non_blocking=device.type == "cuda")
