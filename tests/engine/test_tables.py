"""Tables over one to four controls, and controls with units."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import PITCHED, fundamental, random_model
from scipy.interpolate import interpn

import smf
from smf.engine import model_file
from smf.engine.controls import Control, at_position
from smf.engine.native import core
from smf.engine.player import Keys, Player

FIXTURES = Path(__file__).parents[1] / "fixtures"
RPM, LOAD = Control("rpm", 974, 5200, 2000, "rpm", True), Control("load", 0, 100, 50, "%")
NAMED = RPM, LOAD, Control("gap", 0.001, 0.01, 0.005, "µm"), Control("wet", -1, 1, 0)
CARRIER = 0.02 * np.random.default_rng(0).standard_normal(1500)


def texture(controls, levels):
    """Flat in colour and still, at these levels in dB."""
    nodes = np.zeros((*levels.shape, 161))
    nodes[..., :32] = levels[..., None]
    nodes[..., 160] = 20
    sections = model_file.texture_sections(nodes, np.zeros((0, 2)))
    return smf.Model(model_file.without_network(16_000, controls, sections))


def earlier_notes(traits, shapes, velocities, ages, places, harmonics):
    sections = model_file.age_sections(velocities, ages, places, TRAI=traits, SHAP=shapes.astype("u1"))
    return sections | {b"HARM": struct.pack("<I", harmonics)}


def note(controls, levels, places):
    """Harmonics with no noise, at these levels in dB."""
    traits = np.broadcast_to([0, 100, 0, 5, 0, 8000, 1e9], (*levels.shape, 1, 7))
    shapes = np.zeros((*levels.shape, 1, 67, 32))
    shapes[..., :66:2, :] = (levels[..., None, None, None] + 140) / 0.625
    sections = earlier_notes(
        traits.reshape(*levels.shape, -1),
        shapes.reshape(*levels.shape, -1),
        [100],
        np.linspace(0, 3, 32),
        places,
        0,
    )
    return smf.Model(model_file.without_network(16_000, controls, sections))


def blended(nodes, position):
    doubled = np.broadcast_to(nodes, np.maximum(nodes.shape, 2))
    return interpn([np.linspace(0, 1, side) for side in doubled.shape], doubled, position)[0]


def level(model, position):
    return 20 * np.log10(model.voice().shape(CARRIER, **at_position(model.controls, position)).std())


@pytest.mark.parametrize("sides", [(1,), (5,), (3, 1), (2, 1, 4), (3, 2, 4, 2)])
def test_a_contour_and_the_scatter_are_blended_over_every_control(sides):
    random, controls = np.random.default_rng(1), NAMED[: len(sides)]
    levels, shares = random.integers(-20, 0, sides), random.random(sides)
    model, flat = texture(controls, levels), texture(controls, 0 * levels)
    assert model.controls == controls and model.facts()["format_version"] == 4
    mapped = random_model(controls, phase_harmonics=0, scatter_map=shares)[2]
    np.testing.assert_allclose(model_file.decode(mapped).scatter_map, shares, atol=1e-7)
    for position in random.random((3, len(sides))):
        gain = level(model, position) - level(flat, position)
        assert gain == pytest.approx(blended(levels, position), abs=0.01)
        plain = random_model(controls, phase_harmonics=0, scatter=blended(shares, position))[2]
        values = at_position(controls, position)
        sounds = (smf.Model(data).voice().render(200, **values) for data in (mapped, plain))
        np.testing.assert_allclose(*sounds, atol=1e-6)


@pytest.mark.parametrize("sides", [(3,), (3, 2), (1, 2, 1), (3, 2, 2, 2)])
def test_a_note_is_read_at_its_mesh_s_places_for_every_control_but_pitch(sides):
    random, controls = np.random.default_rng(1), (PITCHED[0], *NAMED[: len(sides) - 1])
    levels, places = 5 * random.integers(-12, -8, sides), random.random((*[3] * len(sides), len(sides)))
    model, flat = note(controls, levels, places), note(controls, np.full(sides, -50), places)
    for position in random.random((3, len(sides))):
        place = [position[0], *(blended(places[..., axis], position) for axis in range(1, len(sides)))]
        gain = level(model, position) - level(flat, position)
        assert gain == pytest.approx(blended(levels, place) + 50, abs=0.01)


def test_a_model_with_only_pitch_has_no_timbre():
    player = Player(note(PITCHED[:1], np.full(2, -40), np.zeros((2, 1))), 16_000, Keys())
    player.set("hold", 1)
    player.set("mpe", 1)
    player.midi(0xB0, 1, 127)
    player.midi(0xB0, 74, 127)
    assert fundamental(player.render(4000)) == pytest.approx(66, abs=0.05)
    core().smf_player_note_on(player.handle, 0, 62, 70, 100)
    assert fundamental(player.render(8000)[4000:]) == pytest.approx(62, abs=0.05)


@pytest.mark.parametrize(
    "messages", [[(0xB0, 1, 127)], [(0xE0, 127, 127)], [(0x91, 60, 127), (0xB1, 74, 127)]]
)
def test_the_wheels_and_slide_take_a_lone_logarithmic_control_to_its_end(messages):
    def played(position, messages):
        player = Player(texture([RPM], np.array([-20, 0])), 16_000, Keys())
        player.set("mpe", 1)
        player.set("rpm", RPM.value(position))
        for message in [(0x91, 60, 127), *messages]:
            player.midi(*message)
        return player.render(1000)

    np.testing.assert_allclose(played(0.5, messages), played(1, []), atol=1e-4)


def test_a_logarithmic_control_is_a_linear_one_at_the_same_position():
    linear = replace(RPM, logarithmic=False)
    models = [
        smf.Model(random_model([rpm], phase_harmonics=0)[2], precision="float32") for rpm in (RPM, linear)
    ]
    logits = (model.voice()._follow(np.arange(9), rpm=model.controls[0].value(0.3)) for model in models)
    np.testing.assert_allclose(*logits, atol=1e-5)
    player = Player(models[0], 16_000, Keys())
    player.midi(0xB0, 1, 40)
    assert RPM.position(core().smf_player_get(player.handle, 0)) == pytest.approx(40 / 127, abs=1e-6)
    assert (str(RPM), str(NAMED[3])) == ("rpm (974 to 5200 rpm)", "wet (-1 to 1)")


def test_controls_and_tables_that_cannot_be_played_are_refused():
    five = [Control(name, 0, 1, 0) for name in "abcde"]
    for controls, sides in ([replace(LOAD, logarithmic=True)], [2]), (five, [2] * 5), (NAMED, [2, 2]):
        with pytest.raises(smf.SmfError, match="inconsistent"):
            texture(controls, np.zeros(sides))
    with pytest.raises(smf.SmfError, match="shorten it"):
        texture([replace(LOAD, unit="µ" * 14)], np.zeros(2))


def test_a_model_with_no_output_stage_is_in_the_earliest_format_that_holds_it():
    def version(**options):
        return smf.Model(random_model(**options)[2]).facts()["format_version"]

    assert version(scatter_map=np.eye(3)) == 2
    assert version(sections=model_file.feedback_section(np.eye(3))) == version(kept=1) == 3
    assert version(scatter_map=np.ones((3, 1))) == version(controls=(PITCHED[0], LOAD)) == 4


def in_format_4(model):
    """The twin of a model of format 3."""
    old, contents = model_file.read_sections(model.file_bytes), model_file.decode(model.file_bytes)
    sections = model_file.feedback_section(contents.feedback_map) if contents.feedback_map.size else {}
    if knees := old.get(b"knee"):
        sections |= model_file.knee_section(
            np.frombuffer(knees, "<f4").reshape(-1, int(len(knees) ** 0.5 / 2))
        )
    if body := old.get(b"SWEL"):
        side, swells = struct.unpack_from("<2I", body)
        nodes = np.frombuffer(body, "<i2", offset=8 + 8 * swells).reshape(side, side, -1) / 256
        sections |= model_file.texture_sections(nodes, np.frombuffer(body, "<f4", 2 * swells, 8))
    if body := old.get(b"AGES"):
        pitches, layers, harmonics, side = struct.unpack_from("<4I", body)
        ends = np.cumsum([layers, 32, side**2, pitches * 2 * layers * 7])
        velocities, ages, warp, traits = np.split(np.frombuffer(body, "<f4", ends[-1], 16), ends[:-1])
        shapes = np.frombuffer(body, "u1", offset=16 + 4 * ends[-1])
        tables = (table.reshape(pitches, 2, -1) for table in (traits, shapes))
        places = warp.reshape(side, side, 1).repeat(2, axis=2)
        sections |= earlier_notes(*tables, velocities, ages, places, harmonics)
    weights = [array for layer in contents.layers for array in layer]
    network = contents.architecture, contents.coding, model.controls, weights
    return smf.Model(model_file.encode(model.sample_rate, *network, {}, contents.scatter_map, sections))


def swept(model):
    voice, ramp = model.voice(2, rate=48_000, channels=2), np.linspace(0, 1, 3000)
    voice.note_on(90)
    return voice.render(
        len(ramp), **at_position(model.controls, [ramp, 1 - ramp, ramp**2][: len(model.controls)])
    )


@pytest.mark.parametrize("name", ["outdoors", "piano", "sax", "cello"])
def test_a_model_of_format_4_equals_its_twin_of_format_3(name):
    model = smf.load(name)
    twin = in_format_4(model)
    assert (model.facts()["format_version"], twin.facts()["format_version"]) == (3, 4)
    np.testing.assert_array_equal(swept(twin), swept(model))


def test_a_version_4_model_sounds_as_it_did():
    model = smf.load(FIXTURES / "model-v4.smf", "float32")
    assert model.controls == NAMED[:3] and model.corners == tuple("abcdefgh")
    ramp = np.linspace(0, 1, 500)
    controls = at_position(model.controls, [ramp, 1 - ramp, ramp**2])
    with np.load(FIXTURES / "model-v4-sound.npz") as stored:
        audio = model.voice(2, channels=2).shape(stored["carriers"], **controls)
        np.testing.assert_allclose(audio, stored["audio"], atol=1e-4)
        np.testing.assert_allclose(
            model.voice()._follow(np.arange(500) % 256, **controls)[::50], stored["logits"], atol=1e-4
        )
