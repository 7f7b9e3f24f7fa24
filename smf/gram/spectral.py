"""The `gram` method: a log spectrogram is optimised, then inverted by PGHI and Griffin-Lim."""

import numpy as np
import torch
from scipy import fft

from smf.audio import pghi
from smf.audio.framing import NARROW
from smf.audio.movement import band_envelopes
from smf.audio.stft import Gabor
from smf.gram.descent import minimise
from smf.gram.gram_loss import WIDTHS, GramLoss, draw_weights
from smf.gram.job import Job

HOP_SAMPLES = 64
TRANSFORM = Gabor.hann(NARROW.fft_size, HOP_SAMPLES)

_LAG_SECONDS = 0.2, 2.0
_DIVERSITY_ITERATIONS = 100
_RMS = 0.5  # log(1 + magnitude) depends on the level: here the knee is about 20 dB below white noise
_RHYTHM_WEIGHT = 30.0


def synthesise(job: Job) -> np.ndarray:
    settings, device = job.settings, job.arithmetic.device
    source = _to_rows(TRANSFORM.inner_stft(_RMS * job.source)).to(device)
    start = _to_rows(TRANSFORM.stft(_RMS * job.start)).to(device)

    lags = _lags(min(len(source) - max(WIDTHS), len(start)), job.rate)
    weights = draw_weights(source.shape[1], settings.filters, job.generator)
    loss = GramLoss(source, weights, len(start), lags, job.loop, job.arithmetic)
    rhythm = (
        _RHYTHM_WEIGHT * job.beat
        if settings.autocorrelation_weight == "auto"
        else settings.autocorrelation_weight
    )

    def objective(spectrogram: torch.Tensor, iteration: int) -> torch.Tensor:
        diversity = settings.diversity_weight if iteration < _DIVERSITY_ITERATIONS else 0
        return loss(spectrogram, settings.gram_weight, rhythm, diversity)

    bounds = 0.0, float(source.max()) + 1
    rows = minimise(objective, start, settings, job.on_iteration, bounds, changes_at=_DIVERSITY_ITERATIONS)
    magnitudes = np.expm1(rows.cpu().numpy()).reshape(len(rows), -1, NARROW.bins).swapaxes(0, 1)
    return np.stack(
        [
            TRANSFORM.griffin_lim(each, pghi.invert(each, TRANSFORM), settings.griffin_lim)
            for each in magnitudes
        ]
    )


def rhythm_strength(audio: np.ndarray, rate: int) -> float:
    """0 for a steady or random sound, up to 1 for a clear beat: how well its onsets repeat at any lag.

    A sound with no beat gets no autocorrelation loss, which could only teach it the source's accidents.
    """
    envelopes = band_envelopes(np.abs(TRANSFORM.inner_stft(audio)))
    if not (lags := _lags(len(envelopes), rate)):
        return 0.0
    onsets = np.maximum(envelopes[8:] - envelopes[:-8], 0)
    spectra = fft.rfft(onsets - onsets.mean(0), 2 * len(onsets), axis=0)
    correlation = fft.irfft(np.square(np.abs(spectra)).sum(1))
    return float(np.interp(correlation[lags].max() / (correlation[0] + 1e-20), (0.15, 0.3), (0, 1)))


def _lags(frames: int, rate: int) -> range:
    """From 0.2 to 2 s, as far as leaves a third of the frames overlapping."""
    shortest, longest = (round(seconds * rate / HOP_SAMPLES) for seconds in _LAG_SECONDS)
    return range(shortest, max(shortest, min(longest, frames * 2 // 3) + 1))


def _to_rows(spectrograms: np.ndarray) -> torch.Tensor:
    """Channels side by side, so that they share their events."""
    return torch.from_numpy(np.log1p(np.abs(np.concatenate(spectrograms, axis=1)))).float()
