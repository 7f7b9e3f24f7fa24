"""The sections of model formats 3 and 4."""

import struct
from pathlib import Path

import numpy as np
import pytest
from helpers import UNPITCHED, resealed, sectioned_models

import smf
from smf.engine import model_file

FIXTURES = Path(__file__).parents[1] / "fixtures"


def with_sections(**sections):
    return model_file.without_network(
        16_000, UNPITCHED, {tag.encode(): body for tag, body in sections.items()}
    )


def test_an_unknown_optional_section_is_skipped_and_a_required_one_refused():
    assert smf.Model(with_sections(late=b"abc", name=b"Sea")).title == "Sea"
    with pytest.raises(smf.SmfError, match="needs a newer smf"):
        smf.Model(with_sections(LATE=b"abc"))


def test_any_text_is_safe_to_read():
    model = smf.Model(with_sections(name=b"\xff\x1b[2J", corn=b"a\0b"))
    assert (model.title, model.corners, model.credits) == ("\ufffd\x1b[2J", ("a", "b", "", ""), "")


@pytest.mark.parametrize(
    ("kind", "tag"),
    [("textures", tag) for tag in (b"SWEL", b"BAND", b"RATE", b"knee", b"FMAP", b"EVNT")]
    + [("notes", tag) for tag in (b"AGES", b"SHAP", b"TRAI", b"WARP", b"VELO", b"HARM")],
)
def test_a_section_that_is_cut_short_doubled_or_absurd_is_refused(kind, tag):
    data = sectioned_models()[kind]
    if tag in (b"SWEL", b"AGES"):
        data = (FIXTURES / f"run-v2-{kind}" / "model.smf").read_bytes()
    body = model_file.read_sections(data)[tag]
    start, whole = data.index(tag), tag + struct.pack("<I", len(body)) + bytes(body)
    shorter = tag + struct.pack("<I", len(body) - 2) + bytes(body[:-2])
    for changed in (
        data.replace(whole, shorter),
        data + whole,
        resealed(data, start + 8, struct.pack("<I", 1 << 31)),
    ):
        with pytest.raises(smf.SmfError, match="inconsistent"):
            smf.Model(resealed(changed, 8, struct.pack("<I", len(changed))))
    assert np.isfinite(smf.Model(data).voice(rate=44_100, channels=2).render(999)).all()


def test_a_model_with_no_contour_gives_both_channels_its_one_sound():
    model = smf.load("weather")
    both = model.voice(3, channels=2).render(2000)
    np.testing.assert_array_equal(both.T, [model.voice(3).render(2000)] * 2)
    for options in {"channels": 3}, {"rate": 100}, {"rate": "fast"}:
        with pytest.raises(smf.SmfError, match="should be"):
            model.voice(**options)
