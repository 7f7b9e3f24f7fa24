"""The latent space of textures, which is laid out by the recordings before training starts.

A recording is described by its contour and its carrier's profile. The latents are the descriptions' principal
components, so the contour is linear in the latent: halfway between two latents lies the contour halfway
between theirs, however few recordings there are.
"""

import numpy as np
import torch
from torch import Tensor, nn

from smf.audio.bands import band_filters
from smf.sounds.textures import contour
from smf.stages.gan.batches import clip_profiles

SPARE = 3  # the last dimensions only recolour a sound, so that even one recording has variations
_RECOLOURING_DB = 4
_PROFILE_WEIGHT = 15  # a profile's unit is 40 dB
_FURTHEST = 1.5  # times as far out as any recording, for one that was not among them


def describe(clips: np.ndarray, packed_contour: np.ndarray) -> np.ndarray:
    """One recording's description, from its (clips, samples) carriers."""
    filters = band_filters()
    profile = clip_profiles(clips).mean(0) @ (filters / filters.sum(0))
    return np.concatenate([packed_contour, _PROFILE_WEIGHT * profile.ravel()]).astype(np.float32)


class LatentSpace(nn.Module):
    mean: Tensor  # (description,)
    encoding: Tensor  # (description, latents)
    decoding: Tensor  # (latents, contour)
    reach: Tensor  # (latents,): the largest of each among the recordings
    mixing: Tensor  # (latents, latents): spreads the few dimensions in use over all of the network's inputs

    def __init__(self, latents: int) -> None:
        super().__init__()
        size = contour.SIZE + 2 * band_filters().shape[1]
        self.spare = min(SPARE, latents // 4)
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("encoding", torch.zeros(size, latents))
        self.register_buffer("decoding", torch.zeros(latents, contour.SIZE))
        self.register_buffer("reach", torch.zeros(latents))
        self.register_buffer("mixing", torch.randn(latents, latents) / latents**0.5)

    def lay_out(self, descriptions: np.ndarray) -> None:
        """From (recordings, description)."""
        latents, mean = len(self.reach), descriptions.mean(0, dtype=np.float64)
        _, sizes, directions = np.linalg.svd(descriptions - mean, full_matrices=False)
        count = min(latents - self.spare, int(np.sum(sizes > 1e-3 * sizes[0] + 1e-4)))
        # Half whitened: small differences become learnable, and like sounds still lie together.
        gains = sizes[:count] ** -0.5 * np.sqrt(latents * len(descriptions) / max(sizes[:count].sum(), 1e-9))
        self.mean[:] = torch.from_numpy(mean)
        self.encoding[:, :count] = torch.from_numpy(directions[:count].T * gains)
        self.decoding[:count] = torch.from_numpy(directions[:count, : contour.SIZE] / gains[:, None])
        self.decoding[latents - self.spare :] = torch.from_numpy(
            contour.recolourings(self.spare, _RECOLOURING_DB)
        )
        self.reach[:] = ((torch.from_numpy(descriptions) - self.mean) @ self.encoding).abs().amax(0)
        self.mixing[count:] = 0

    def encode(self, descriptions: Tensor) -> Tensor:
        """(n, latents) from (n, description)."""
        return ((descriptions - self.mean) @ self.encoding).clamp(
            -_FURTHEST * self.reach, _FURTHEST * self.reach
        )

    def contours(self, latents: Tensor) -> Tensor:
        """(n, contour), packed, from (n, latents)."""
        return self.mean[: contour.SIZE] + latents @ self.decoding
