"""Models whose GRU has been pruned in blocks."""

import struct

import numpy as np
import pytest
from helpers import PITCHED, random_model, resealed

import smf
from smf.engine import model_file
from smf.engine.player import Keys, Player


def twins(hidden):
    """One pruned network, stored with its blocks of zeros left out, and whole."""
    network, coding, pruned = random_model(hidden=hidden, kept=2)
    return pruned, model_file.encode(16_000, network.architecture, coding, PITCHED, network.weights(), {})


@pytest.mark.parametrize("kernels", ["", "avx2", "portable"])
@pytest.mark.parametrize("precision", ["int8", "float32"])
def test_skipping_the_blocks_changes_no_sample(monkeypatch, kernels, precision):
    monkeypatch.setenv("SMF_KERNELS", kernels)

    def chord(data):
        player = Player(smf.Model(data, precision=precision), 16_000, Keys())
        for key in range(60, 67):  # seven voices go through tiles of four, two and one
            player.midi(0x90, key, 100)
        return player.render(300)

    pruned, whole = map(chord, twins(80))
    assert whole.std() > 0.01
    np.testing.assert_array_equal(pruned, whole)


def test_the_file_holds_only_the_kept_blocks_and_gives_back_the_network():
    pruned, whole = twins(128)
    assert len(pruned) < 0.35 * len(whole) and smf.Model(pruned).file_bytes == pruned
    for ours, theirs in zip(*(model_file.decode(each).layers for each in (pruned, whole)), strict=True):
        np.testing.assert_array_equal(np.vstack(ours), np.vstack(theirs))


def test_a_list_of_blocks_that_does_not_fit_the_weights_is_refused():
    data = twins(48)[0]
    start, kept = data.index(b"KEPT"), bytes(model_file.read_sections(data)[b"KEPT"])
    shorter = data[:start] + b"KEPT" + struct.pack("<I", len(kept) - 1) + data[start + 9 :]
    for changed in (
        resealed(data, start + 8 + kept.index(0), b"\1"),
        resealed(data, start + 8 + kept.index(1), b"\2"),
        resealed(shorter, 8, struct.pack("<I", len(shorter))),
    ):
        with pytest.raises(smf.SmfError, match="inconsistent"):
            smf.Model(changed)
