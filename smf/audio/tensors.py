"""torchaudio, for the training side. It is imported on first use, so that playing never loads torch."""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from smf.errors import SmfError


@cache
def functional() -> ModuleType:
    """`torchaudio.functional`."""
    import torch

    try:
        import torchaudio.functional
    except (ImportError, OSError, RuntimeError) as error:
        # PyPI's build links against CUDA's libraries, which a CPU-only torch does not bring.
        cure = (
            "--no-deps torchaudio --index-url https://download.pytorch.org/whl/cpu"
            if torch.version.cuda is None
            else "torch torchaudio"
        )
        raise SmfError(
            f"torchaudio does not load beside torch {torch.__version__}. "
            f"Get a matching one with: pip install --force-reinstall {cure}"
        ) from error
    return torchaudio.functional


def on_array(function: Callable[..., Any], array: np.ndarray, *arguments: Any) -> np.ndarray:
    """One of its functions, from an array to an array."""
    import torch

    return function(torch.from_numpy(np.require(array, requirements=["C", "W"])), *arguments).numpy()
