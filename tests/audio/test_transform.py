import sys

import numpy as np
import pytest
from helpers import noise, tone

from smf import SmfError
from smf.audio import mulaw, pghi, tensors
from smf.audio.stft import from_log, gaussian, stft, to_log


def convergence_db(audio):
    magnitude = np.abs(stft(audio))
    return 20 * np.log10(
        np.linalg.norm(np.abs(stft(pghi.invert(magnitude, gaussian()))) - magnitude)
        / np.linalg.norm(magnitude)
    )


def test_the_transform_inverts_exactly():
    audio = noise()[:16384]
    assert stft(audio).shape == (128, 257)
    np.testing.assert_allclose(gaussian().istft(stft(audio)), audio, atol=1e-6)


def test_the_log_scale_covers_80_db_below_a_standard_sine():
    sine = 0.1 * np.sqrt(2) * np.sin(2 * np.pi * 1000 * np.arange(16384) / 16000)
    scaled = to_log(stft(sine))
    assert scaled.max() == pytest.approx(1, abs=1e-3)
    assert scaled.min() == pytest.approx(-1)
    assert from_log(scaled).max() == pytest.approx(np.abs(stft(sine)).max(), rel=1e-4)


def test_pghi_rebuilds_notes_sweeps_clicks_and_noise():
    time, fade = np.arange(16384) / 16000, np.hanning(16384)
    clicks = np.zeros(16384)
    clicks[[3000, 7777, 12345]] = 1
    assert convergence_db(tone(67.3)[:16384] * fade) < -35
    assert convergence_db(np.sin(2 * np.pi * (300 * time + 2000 * time**2)) * fade) < -30
    assert convergence_db(clicks) < -30
    assert convergence_db(noise()[:16384]) < -12


def test_pghi_keeps_silence_silent():
    assert not pghi.invert(np.zeros((128, 257), np.float32), gaussian()).any()


def test_mu_law_round_trips_its_levels():
    levels = np.arange(256)
    assert (mulaw.encode(mulaw.expand(mulaw.companded(levels))) == levels).all()
    assert mulaw.encode(np.array([-5.0, -1, 0, 1, 5])).tolist() == [0, 0, 128, 255, 255]


def test_a_torchaudio_that_cannot_load_gets_one_line_with_the_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "torchaudio.functional", None)
    monkeypatch.setattr("torch.version.cuda", None)
    with pytest.raises(SmfError, match=r"^torchaudio does not load .*: pip install .*/whl/cpu$"):
        tensors.functional.__wrapped__()
