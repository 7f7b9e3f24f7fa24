"""LTFAT is the reference for our own transform and PGHI."""

import numpy as np
import pytest
from helpers import noise, tone

import smf
from smf.audio import pghi
from smf.audio.backend import get_backend
from smf.audio.stft import gaussian, stft

ltfatpy = pytest.importorskip("ltfatpy")
LTFAT = get_backend("ltfat")
AUDIO = (tone(67.3)[:16384] + 0.1 * noise()[:16384]) * np.hanning(16384).astype(np.float32)


def test_the_transforms_agree():
    np.testing.assert_allclose(gaussian().inner_stft(AUDIO), LTFAT.inner_stft(AUDIO), atol=1e-5)
    np.testing.assert_allclose(
        gaussian().inner_stft(AUDIO[None, :4480]), LTFAT.inner_stft(AUDIO[None, :4480]), atol=1e-5
    )


def test_the_inverses_agree_even_where_no_sound_has_that_spectrogram():
    spectrogram = np.abs(stft(AUDIO)).astype(complex)
    np.testing.assert_allclose(gaussian().istft(spectrogram), LTFAT.istft(spectrogram), atol=1e-6)


def test_the_phase_gradients_agree():
    magnitude = np.abs(stft(AUDIO))
    level = np.log(np.maximum(magnitude, 1e-4 * magnitude.max()))
    np.testing.assert_allclose(gaussian().phase_gradients(level), LTFAT.phase_gradients(level), atol=1e-4)


def test_pghi_finds_the_frequencies_that_ltfat_reads_from_the_sound_itself():
    magnitude = np.abs(stft(AUDIO))
    loud = magnitude > 0.1 * magnitude.max()

    def frequencies(audio):
        return ltfatpy.gabphasegrad("dgt", audio.astype(float), "gauss", 128, 512)[0][:257].T[loud]

    for backend in gaussian(), LTFAT:
        assert (
            np.median(np.abs(frequencies(pghi.invert(magnitude, backend)) - frequencies(AUDIO))) < 0.5
        )  # Hz


def test_a_gan_trains_and_sounds_through_ltfat(run_copy):
    smf.explore(run_copy.root, settings={"gan.transform": "ltfat", "gan.steps": 5})
    assert run_copy.gan.read_progress()["step"] == 5 and run_copy.candidate_sound(23).exists()
