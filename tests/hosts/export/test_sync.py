"""Hits and machines as plug-ins, and how they keep to a host's tempo."""

import daws
import numpy as np
import pytest
from pattern_hearing import cycle_of, drums_in, strike_times
from pattern_models import kit, machine

import smf
from smf.hosts.export.plugins.description import NOTE_VALUES

RATE = 48_000
SYNCS = list(NOTE_VALUES)
OF_HITS = ["x", "y", "gain", "life", "repeat", "variation", "rate", "sync"]
HOLD, SPEED, SYNC = 8, 12, 13  # of a machine


@pytest.fixture(scope="module")
def exported(compiles, shared):
    def export(data, format):
        return shared(f"{data.__name__}.{format}", lambda path: smf.export_model(smf.Model(data()), path))

    return export


@pytest.fixture
def drums(host, exported):
    """The kit, with the hat at its controls."""

    def heard(*lines, **values):
        settings = (f"set 0 {OF_HITS.index(name)} {x}" for name, x in ({"x": 0, "y": 100} | values).items())
        audio, answers = host(f"load {exported(kit, 'clap')}", f"start {RATE}", *settings, *lines)
        return audio[:, 0], answers

    return heard


def test_a_kit_has_only_the_parameters_that_act_and_plays_its_keys(drums):
    audio, answers = drums("midi 9 153 38 100", "midi 9 137 38 0", "run 12000 512", "describe", sync=5)
    assert drums_in(audio, RATE) == {"snare"}
    assert ", ".join(" ".join(answer[1:]) for answer in answers[3:]) == (
        "X 0.00 %, Y 100.00 %, Gain 0.00 dB, Life 100.00 %, Repeat Off, Variation 0, Rate 2.00 Hz, "
        "Sync 1/4 triplet"
    )


def test_keys_play_over_repeating_hits_and_do_not_move_them(drums):
    audio, _ = drums(
        "midi 5000 153 36 100", "midi 15000 185 120 0", "run 43000 512", repeat=1, rate=4, life=0
    )
    assert drums_in(audio, RATE) == {"kick", "hat"}
    assert strike_times(audio, RATE, 1600) == pytest.approx([0, 0.25, 0.5, 0.75], abs=0.004)


@pytest.mark.parametrize(
    ("sync", "meter", "start", "quarters"),
    [
        ("1/4", "4 4", 0, [0, 1, 2, 3]),
        ("1/4 triplet", "4 4", 0.5, [2 / 3, 4 / 3, 2, 8 / 3, 10 / 3, 4]),
        ("1 bar", "3 8", 1, [1.5, 3, 4.5]),
        ("1/2", "3 4", 0, [0, 2, 3]),  # it starts again at the bar line
    ],
)
def test_hits_fall_on_the_host_s_beats(drums, sync, meter, start, quarters):
    transport = f"meter {meter}", f"tempo 150 {start}", "play 1"
    audio, _ = drums(*transport, "run 72000 4096", repeat=1, sync=SYNCS.index(sync))
    assert strike_times(audio, RATE, 1600) == pytest.approx((np.array(quarters) - start) * 0.4, abs=0.004)


def test_a_stopped_host_still_gives_its_tempo(drums):
    audio, _ = drums("meter 4 4", "tempo 100 0.3", "run 36000 512", repeat=1, sync=SYNCS.index("1/8"))
    assert strike_times(audio, RATE, 1600) == pytest.approx([0, 0.3, 0.6], abs=0.004)


def test_a_machine_has_its_speed_until_it_is_synced_and_again_afterwards(host, exported):
    lines = [f"load {exported(machine, 'clap')}", f"start {RATE}", "meter 4 4", "tempo 90 0.25", "play 1"]
    lines += ["set 0 0 0", f"set 0 {HOLD} 1", f"set 0 {SPEED} 2"]
    for sync in "Off", "1/8", "Off":
        lines += [f"set 0 {SYNC} {SYNCS.index(sync)}", f"run {RATE} 512"]
    parts = np.split(host(*lines)[0][:, 0], 3)
    assert [cycle_of(part, RATE) for part in parts] == pytest.approx([10, 3, 10], abs=0.1)
    swell = np.fft.rfft(np.square(parts[1]))[3]  # which peaks on each eighth note, and this starts half way
    assert abs(np.angle(-swell)) < 0.25


@pytest.mark.parametrize(("format", "times"), [("vst3", [0.2, 0.6, 1]), ("lv2", [0, 0.4, 0.8, 1.2])])
def test_the_other_formats_follow_what_a_host_gives(apart, exported, format, times):
    """This one tells an LV2 the tempo, but not the place in the bar."""
    shares = {"X": 0, "Y": 1, "Repeat": 1, "Sync": SYNCS.index("1/4") / (len(SYNCS) - 1)}
    audio = apart(daws.at_tempo_in_minihost, exported(kit, format), shares, 150, 0.5, 60_000, RATE)
    assert strike_times(audio[:, 0], RATE, 1600) == pytest.approx(times, abs=0.004)
