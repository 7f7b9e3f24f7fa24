"""The `gram` method: a log spectrogram is optimised, then inverted by PGHI and Griffin-Lim."""

import numpy as np
import torch
from scipy import fft

from smf.audio import pghi
from smf.audio.level import rms
from smf.audio.movement import band_envelopes
from smf.audio.stft import BINS, Gabor
from smf.texture.arithmetic import Arithmetic
from smf.texture.descent import minimise
from smf.texture.gram_loss import GramLoss, draw_weights
from smf.texture.job import Job, shaped_noise

HOP_SAMPLES = 64
TRANSFORM = Gabor.hann(HOP_SAMPLES)

_LAG_SECONDS = 0.2, 2.0
_DIVERSITY_ITERATIONS = 100
_RMS = 0.5  # log(1 + magnitude) depends on the level: here the knee is about 20 dB below white noise
_RHYTHM_WEIGHT = 30.0


def synthesise(job: Job, arithmetic: Arithmetic) -> np.ndarray:
    settings, random = job.settings, np.random.default_rng(job.seed)
    gain = _RMS / rms(job.source[0])
    source = _to_rows(TRANSFORM.inner_stft(gain * job.source)).to(arithmetic.device)
    start = _to_rows(TRANSFORM.stft(shaped_noise(gain * job.source, job.samples, random))).to(
        arithmetic.device
    )

    shortest, longest = (round(seconds * job.rate / HOP_SAMPLES) for seconds in _LAG_SECONDS)
    lags = range(shortest, max(shortest, min(longest, len(source) * 2 // 3 - 42, len(start) * 2 // 3) + 1))
    weights = draw_weights(
        source.shape[1], settings.filters, torch.Generator().manual_seed(int(random.integers(2**63)))
    )
    loss = GramLoss(source, weights, len(start), lags, job.loop, arithmetic)
    rhythm = settings.autocorrelation_weight
    if rhythm == "auto":
        rhythm = _RHYTHM_WEIGHT * rhythm_strength(job.source[0], lags)

    def objective(spectrogram: torch.Tensor, iteration: int) -> torch.Tensor:
        diversity = settings.diversity_weight if iteration < _DIVERSITY_ITERATIONS else 0
        return loss(spectrogram, settings.gram_weight, rhythm, diversity)

    bounds = 0.0, float(source.max()) + 1
    rows = minimise(objective, start, settings, job.on_iteration, bounds, changes_at=_DIVERSITY_ITERATIONS)
    magnitudes = np.expm1(rows.cpu().numpy()).reshape(len(rows), -1, BINS).swapaxes(0, 1)
    return np.stack(
        [
            TRANSFORM.griffin_lim(each, pghi.invert(each, TRANSFORM), settings.griffin_lim)
            for each in magnitudes
        ]
    )


def rhythm_strength(audio: np.ndarray, lags: range) -> float:
    """0 for a steady or random sound, up to 1 for a clear beat: how well its onsets repeat at any lag.

    A sound with no beat gets no autocorrelation loss, which could only teach it the source's accidents.
    """
    if not lags:
        return 0.0
    envelopes = band_envelopes(np.abs(TRANSFORM.inner_stft(audio)))
    onsets = np.maximum(envelopes[8:] - envelopes[:-8], 0)
    spectra = fft.rfft(onsets - onsets.mean(0), 2 * len(onsets), axis=0)
    correlation = fft.irfft(np.square(np.abs(spectra)).sum(1))
    return float(np.interp(correlation[lags].max() / (correlation[0] + 1e-20), (0.12, 0.25), (0, 1)))


def _to_rows(spectrograms: np.ndarray) -> torch.Tensor:
    """Channels side by side, so that they share their events."""
    return torch.from_numpy(np.log1p(np.abs(np.concatenate(spectrograms, axis=1)))).float()
