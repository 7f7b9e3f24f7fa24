"""A source and its new take, side by side."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from smf.audio.framing import NARROW
from smf.audio.level import normalise
from smf.audio.picture import draw_spectrogram
from smf.support.files import atomic


def draw_comparison(path: Path, source: np.ndarray, take: np.ndarray, rate: int) -> None:
    """A row for each channel of (channels, samples) sounds."""
    figure = Figure(figsize=(12, 1 + 3 * len(source)), layout="constrained")
    panels = figure.subplots(len(source), 2, sharey=True, squeeze=False)
    for column, title, sound in zip(panels.T, ("Source", "New take"), (source, take), strict=True):
        for axes, channel in zip(column, normalise(sound.ravel()).reshape(sound.shape), strict=True):
            image = draw_spectrogram(axes, channel, replace(NARROW, rate=rate))
        column[0].set_title(title)
        column[-1].set_xlabel("seconds")
    figure.supylabel("kHz")
    figure.colorbar(image, ax=panels, label="dB")
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=100)
