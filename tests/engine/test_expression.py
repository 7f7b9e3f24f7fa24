"""What a musician does with a note once it sounds: dynamics, vibrato, slurs, pedals and pan; and many
voices."""

import mido
import numpy as np
import pytest
import soundfile
from helpers import command, note_level
from note_models import played
from recordings import DECAY_DB, RATE, cents_off, levels, share_above

import smf
from smf.engine.native import core
from smf.engine.player import Keys, Player

ON, OFF, CONTROL, KEY_PRESSURE, PRESSURE = 0x90, 0x80, 0xB0, 0xA0, 0xD0


def player(model, channels=1, **keys):
    made = Player(
        played(model) if model in ("bowed", "struck") else smf.load(model),
        RATE,
        Keys(**keys),
        channels=channels,
    )
    made.set("life", 0)
    return made


def after(made, seconds, *messages):
    for message in messages:
        made.midi(*message)
    return made.render(round(seconds * RATE))


def heard(audio):
    """The level and the brightness of its end."""
    return levels(audio, 0.1)[-1], share_above(audio[-9600:], 2000)


@pytest.mark.parametrize(
    ("struck", "message", "like"),
    [(40, (PRESSURE, 117, 0), 120), (40, (KEY_PRESSURE, 60, 117), 120), (120, (CONTROL, 11, 42), 40)],
)
def test_a_held_note_moves_to_another_layer(struck, message, like):
    made = player("bowed")
    after(made, 0.5, (ON, 60, struck))
    moved, wanted = after(made, 0.5, message), after(player("bowed"), 1, (ON, 60, like))
    assert heard(moved) == pytest.approx(heard(wanted), abs=0.7)
    assert np.abs(np.diff(levels(moved, 0.023))).max() < 10


@pytest.mark.parametrize("name", ["bowed", "sax"])
def test_dynamics_goes_through_the_layers_in_a_voice_and_in_a_player(name):
    made = player(name)
    voice = made.model.voice(rate=RATE)
    voice.note_on(80)
    made.assign(2, "dynamics")
    after(made, 3.5, (ON, 60, 80)), voice.render(round(3.5 * RATE), pitch=60, life=0)
    steps = [heard(after(made, 0.4, (CONTROL, 2, value))) for value in (0, 32, 64, 127)]
    assert (np.diff(steps, axis=0) > 0.2).all()
    ends = [heard(voice.render(RATE // 2, dynamics=value)) for value in (0, 2)]
    np.testing.assert_allclose(ends, steps[::3], atol=1.5)


@pytest.mark.parametrize("name", ["struck", "piano"])
@pytest.mark.parametrize("is_struck", [False, True])
def test_vibrato_is_added_in_cents(name, is_struck):
    voice = player(name).model.voice(rate=RATE)
    voice.note_on(100) if is_struck else None
    cents = cents_off(voice.render(2 * RATE, pitch=60, vibrato=30, life=0), 60)
    assert np.sqrt(2) * cents.std() == pytest.approx(30, rel=0.1) and abs(cents.mean()) < 2


def test_a_model_without_whole_notes_has_neither():
    for name in "dynamics", "vibrato":
        with pytest.raises(smf.SmfError, match=f"no control '{name}'"):
            smf.load("winds").voice().render(10, **{name: 1})


@pytest.mark.parametrize("message", [(PRESSURE, 127, 0), (KEY_PRESSURE, 60, 127), (CONTROL, 10, 0)])
def test_a_released_model_ignores_what_it_did(message):
    plain, sent = (after(player("cello", 2), 0.1, (ON, 60, 40), *more) for more in ([], [message]))
    np.testing.assert_array_equal(plain, sent)


def test_expression_only_fades_a_note_that_decays_and_aftertouch_leaves_it():
    plain = after(player("struck"), 0.3, (ON, 60, 40))
    sent = after(player("struck"), 0.3, (CONTROL, 11, 64), (ON, 60, 40), (PRESSURE, 127, 0))
    np.testing.assert_allclose(sent, (64 / 127) ** 2 * plain, atol=1e-6)


def test_a_wider_slur_is_slower_and_dips_further():
    dips, lengths = [], []
    for key in 61, 67:
        made = player("bowed", voices=1)
        held, slurred = after(made, 1, (ON, 60, 120)), after(made, 0.3, (ON, key, 120), (OFF, 60, 0))
        under = levels(held, 0.1)[-1] - levels(slurred, 0.008)
        dips.append(under.max()), lengths.append(0.008 * (under > 2).sum())
        assert (
            abs(under[-5:].mean()) < 1.5
            and note_level(slurred[4800:], key, RATE) > note_level(slurred[4800:], 60, RATE) + 20
        )
    assert 4 < dips[0] < 8 and 11 < dips[1] < 17 and 0.03 < lengths[0] < lengths[1] < 0.12


def test_two_keys_at_once_do_not_slur():
    both, one = (
        after(player("bowed", voices=1), 0.2, *[(ON, key, 120) for key in keys]) for keys in ([60, 67], [67])
    )
    np.testing.assert_array_equal(both, one)


def test_half_a_pedal_half_damps():
    rates = []
    for value in 127, 64, 48, 0:
        made = player("struck")
        after(made, 0.3, (CONTROL, 64, value), (ON, 60, 120))
        course = levels(after(made, 0.15, (OFF, 60, 0)), 0.05)
        rates.append((course[0] - course[2]) / 0.1)
    assert rates[0] == pytest.approx(DECAY_DB, abs=4) and (np.diff(rates) > 12).all() and rates[-1] > 250


def test_the_pedal_catches_what_is_left_of_a_note():
    made = player("struck")
    held = after(made, 0.3, (ON, 60, 120))
    after(made, 0.06, (OFF, 60, 0))
    caught = levels(after(made, 0.6, (CONTROL, 64, 127)), 0.1)
    assert 12 < levels(held, 0.1)[-1] - caught[0] < 26 and (caught[0] - caught[5]) / 0.5 == pytest.approx(
        DECAY_DB, abs=3
    )
    assert not after(made, 0.5, (CONTROL, 64, 0))[-4800:].any()


def test_a_soft_strike_does_not_damp_a_loud_one():
    alone, again = (player("struck") for _ in range(2))
    for made in alone, again:
        after(made, 0.2, (CONTROL, 64, 127), (ON, 60, 127))
    rung = after(again, 0.5, (OFF, 60, 0), (ON, 60, 15))
    np.testing.assert_allclose(levels(rung, 0.05), levels(after(alone, 0.5), 0.05), atol=1)


@pytest.mark.parametrize("name", ["struck", "piano"])
def test_pan_keeps_the_power_and_does_not_click(name):
    middle, made = after(player(name, 2), 0.2, (ON, 60, 100)), player(name, 2)
    first = after(made, 0.1, (ON, 60, 100))
    made.midi(CONTROL, 10, 0) if name == "struck" else made.set("pan", -1)
    moved = np.r_[first, after(made, 0.1)]
    assert not moved[-2400:, 1].any()
    np.testing.assert_allclose(moved[-2400:, 0], np.sqrt(2) * middle[-2400:, 0], atol=1e-6)
    assert (
        np.abs(np.diff(moved[2400:], 2, axis=0)).max() < 1.5 * np.abs(np.diff(middle[2400:], 2, axis=0)).max()
    )


def sounding(audio, keys):
    return [key for key in keys if note_level(audio, key, RATE) > -62]


def test_render_has_a_voice_for_every_key_of_a_pedalled_run_and_takes_aftertouch_by_name(tmp_path):
    keys = range(100, 30, -1)  # the highest has no harmonic of another at it while they are so soft
    notes = [mido.Message("note_on", note=key, velocity=120 if key == 100 else 1, time=1) for key in keys]
    mido.MidiFile(tracks=[mido.MidiTrack([*notes, mido.Message("aftertouch", value=0, time=200)])]).save(
        midi := tmp_path / "run.mid"
    )
    (model := tmp_path / "model.smf").write_bytes(played("struck").file_bytes)

    def rendered(**options):
        smf.render(
            model,
            out := tmp_path / "out.wav",
            midi=midi,
            rate=RATE,
            seconds=0.5,
            bits=32,
            force=True,
            **options,
        )
        return soundfile.read(out)[0]

    np.testing.assert_array_equal(usual := rendered(), rendered(voices=128))
    assert np.abs(usual - rendered(voices=64)).max() > 0
    assert (
        command(
            "render", model, "--midi", midi, "--cc", "aftertouch=gain", "-o", tmp_path / "cut.wav"
        ).returncode
        == 0
    )
    assert not soundfile.read(tmp_path / "cut.wav")[0][6000:].any()
    with pytest.raises(smf.SmfError, match="1 to 128"):
        rendered(voices=129)


@pytest.mark.parametrize("by", ["limit", "load"])
def test_the_quietest_voices_are_shed_and_not_the_newest(by):
    keys, made = [62, 63, 64, 65, 66, 67, 68, 69, 70, 71, 72, 73], player("struck")
    loud = keys[:4] + keys[-4:]
    after(
        made,
        0.1,
        (CONTROL, 64, 127),
        *[(ON, key, 120 if key in loud else 60) for key in keys],
        (CONTROL, 123, 0),
    )
    core().smf_player_took(made.handle, 1, 128)  # one late block
    assert sounding(after(made, 0.3), keys) == keys
    for _ in range(100 * (by == "load")):
        core().smf_player_took(made.handle, 128 / RATE, 128)
    made.set("voices", 8 if by == "limit" else 64)
    assert sounding(after(made, 0.35)[2400:], keys) == loud
    for _ in range(300):
        core().smf_player_took(made.handle, 0, 128)
    made.set("voices", 64)
    assert sounding(after(made, 0.3, *[(ON, key, 120) for key in keys]), keys) == keys
