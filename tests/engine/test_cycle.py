"""A machine in the engine: its cycle, its tones, and `speed`."""

import numpy as np
import pytest
from pattern_models import HUM_HZ, ORDER, kit, machine
from scipy.signal import find_peaks

import smf
from smf.engine.native import core
from smf.engine.player import Keys, Player

RATE = 48_000


def played(**controls):
    return smf.Model(machine()).voice(rate=RATE).render(2 * RATE, **controls)


def tones_of(audio):
    spectrum = np.abs(np.fft.rfft(audio * np.hanning(len(audio))))
    return find_peaks(spectrum, spectrum.max() / 2)[0] * RATE / len(audio)


def rate_of(audio):
    return (1 + np.abs(np.fft.rfft(np.square(audio)))[1:100].argmax()) * RATE / len(audio)


@pytest.mark.parametrize(
    ("x", "speed", "hertz"), [(0, 1, 5), (1, 1, 20), (0.5, 1, 12.5), (0, 2, 10), (1, 0.25, 5)]
)
def test_the_cycle_and_its_order_move_and_the_hum_stays(x, speed, hertz):
    audio = played(x=x, speed=speed)
    assert smf.Model(machine()).cycle(x=x) * speed == pytest.approx(hertz, rel=1e-4)
    assert rate_of(audio) == hertz
    assert tones_of(audio) == pytest.approx([ORDER * hertz, HUM_HZ], abs=0.6)


def test_the_sound_does_not_depend_on_its_blocks():
    speeds, voice = np.linspace(0.5, 3, 2 * RATE), smf.Model(machine()).voice(rate=RATE)
    pieces = [voice.render(len(part), speed=part) for part in np.split(speeds, [1, 50, 77, 5000])]
    np.testing.assert_array_equal(np.concatenate(pieces), played(speed=speeds))


def test_only_a_model_with_a_pace_takes_it():
    assert [smf.Model(data).pace.name for data in (machine(), kit())] == ["speed", "rate"]
    with pytest.raises(smf.SmfError, match=r"no control 'rate'.*speed \(0.25 to 4\)"):
        played(rate=2)
    assert smf.load("outdoors").pace is None and smf.load("outdoors").cycle() == 0


@pytest.mark.parametrize("data", [machine, kit])
def test_a_player_keeps_to_a_host_s_time(data):
    player, blocks = Player(smf.Model(data()), RATE, Keys()), []
    player.set("x", 0), player.set("y", 1), player.set("hold", 1)
    for start in range(0, 2 * RATE, 500):
        core().smf_player_sync(player.handle, 3, start * 3 / RATE % 1)
        blocks.append(player.render(500))
    beats = np.square(np.concatenate(blocks)).reshape(6, 20, -1).mean(2)
    assert set(beats.argmax(1)) <= {0, 19} and beats.max(1).min() > 4 * beats.min(1).max()
