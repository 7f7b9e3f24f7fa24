"""PGHI beside pghipy, which has the same window, on a second from the middle of each recording."""

from pathlib import Path

import numpy as np
import pghipy
from timing import Row, median_seconds

from smf.audio import pghi
from smf.audio.framing import NARROW
from smf.audio.reading import read
from smf.audio.stft import gaussian, inner_stft, stft
from smf.sounds.clips import spread, texture_clips
from smf.stages.prepare.discovery import find

_SIZES = {"win_length": NARROW.fft_size, "hop_length": NARROW.hop}
_REFINEMENTS = 32


def convergence_db(audio: np.ndarray, original: np.ndarray) -> float:
    """Spectral convergence without the ends, which we wrap and the peer pads."""
    made, wanted = (
        np.abs(inner_stft(each[NARROW.fft_size : NARROW.clip_samples - NARROW.fft_size]))
        for each in (audio, original)
    )
    return 20 * np.log10(np.linalg.norm(made - wanted) / np.linalg.norm(wanted))


def row(folder: Path) -> Row:
    window, gamma = pghipy.get_default_window(NARROW.fft_size)
    synthesis = pghipy.calculate_synthesis_window(window=window, **_SIZES)

    def peer(magnitude: np.ndarray) -> np.ndarray:
        phase = pghipy.pghi(magnitude, gamma=gamma, **_SIZES)
        return pghipy.istft(magnitude * np.exp(1j * phase), synthesis_window=synthesis, **_SIZES)

    def measure(path: Path) -> list[float]:
        (clip,) = texture_clips(read(path).excerpts, 1)
        ours, theirs = np.abs(stft(clip)), np.abs(pghipy.stft(clip, **_SIZES))
        times = median_seconds(lambda: pghi.invert(ours, gaussian()), lambda: peer(theirs), rounds=3)
        sounds = (
            pghi.invert(ours, gaussian()),
            peer(theirs),
            gaussian().griffin_lim(ours, pghi.invert(ours, gaussian()), _REFINEMENTS),
        )
        return [times[1] / times[0], *(convergence_db(each, clip) for each in sounds)]

    paths = spread(list(find([str(folder)]).sounds.values()), 60)
    ratio, ours, theirs, refined = np.median([measure(path) for path in paths], axis=0)
    return f"PGHI, {folder.name}", (
        f"{ratio:.1f}× pghipy; converges to {ours:.1f} dB against {theirs:.1f}, and to {refined:.1f} after "
        f"{_REFINEMENTS} Griffin-Lim iterations"
    )
