"""Properties of everything that reads a stranger's file: it gives a sound result or an SmfError."""

import csv
import io
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from helpers import noise, random_model, resealed
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import smf
from smf.audio.reading import read
from smf.engine.controls import Control
from smf.hosts.curve_files import read_curves
from smf.hosts.midi import read_midi
from smf.run import config
from smf.stages.prepare.discovery import Found
from smf.stages.prepare.labels import maps
from smf.support.files import shipped
from smf.support.tables import read_table, write_table

seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck)
)


def damaged(data, reach=None):
    """`data` with a few stretches of its first `reach` bytes overwritten, and perhaps cut short."""
    change = st.tuples(st.integers(0, (reach or len(data)) - 1), st.binary(min_size=1, max_size=4))

    def apply(changes, length):
        result = bytearray(data)
        for offset, value in changes:
            result[offset : offset + len(value)] = value
        return bytes(result[:length])

    return st.builds(apply, st.lists(change, max_size=4), st.just(len(data)) | st.integers(0, len(data)))


def encoded(kind):
    soundfile.write(file := io.BytesIO(), noise(seconds=0.5), 16000, format=kind)
    return file.getvalue()


@pytest.mark.parametrize("kind", ["wav", "aiff", "flac", "ogg", "mp3"])
@seeded
@given(st.data())
def test_a_damaged_recording(tmp_path, kind, data):
    (path := tmp_path / f"a.{kind}").write_bytes(data.draw(damaged(encoded(kind), 200)))
    with suppress(smf.SmfError):
        assert all(np.isfinite(each).all() and each.dtype == np.float32 for each in read(path).excerpts)


MODEL = random_model(hidden=16, scatter_map=np.eye(2))[2]


@seeded
@given(damaged(MODEL))
def test_any_change_to_a_model_is_refused(data):
    if data != MODEL:
        with pytest.raises(smf.SmfError):
            smf.Model(data)


@seeded
@given(st.integers(16, 160), st.binary(min_size=1, max_size=4))
def test_a_model_with_a_forged_checksum(tmp_path, offset, value):
    (tmp_path / "a.smf").write_bytes(resealed(MODEL, offset, value))
    with suppress(smf.SmfError):
        assert np.isfinite(smf.load(tmp_path / "a.smf").voice().render(50)).all()
        assert smf.info(tmp_path / "a.smf")["hidden"] == 16


@seeded
@given(damaged((shipped("data") / "phrase.mid").read_bytes()))
def test_a_damaged_midi_file(tmp_path, data):
    (tmp_path / "a.mid").write_bytes(data)
    with suppress(smf.SmfError):
        times = [time for time, *_ in read_midi(tmp_path / "a.mid", Control("pitch", 0, 127, 60))]
        assert times == sorted(times) and times[0] >= 0


@seeded
@given(damaged((shipped("data") / "glide.csv").read_bytes()))
def test_a_damaged_curve(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    with suppress(smf.SmfError):
        assert all(
            np.isfinite(each.at(np.arange(5.0))).all() for each in read_curves(tmp_path / "a.csv").values()
        )


@seeded
@given(damaged((shipped("configs") / "smoke.yaml").read_bytes()))
def test_damaged_settings(tmp_path, data):
    (tmp_path / "a.yaml").write_bytes(data)
    with suppress(smf.SmfError):
        assert config.resolve(file=tmp_path / "a.yaml").rnn.hidden % 16 == 0


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.sfz",
            b'#define $K 60\n<group> lovel=9 <region> sample=a.wav key=$K tune=9 #include "b.sfz" /* c */',
        ),
        (
            "a.dspreset",
            b'<![x]><groups><group tuning="1"><sample path="a.wav" rootNote="60" hiVel="9"/></group>',
        ),
    ],
)
@seeded
@given(st.data())
def test_a_damaged_sampler_map(tmp_path, name, text, data):
    (tmp_path / "b.sfz").write_text("hivel=99")
    (tmp_path / name).write_bytes(data.draw(damaged(text)))
    for label in maps.read_maps(Found({"a": tmp_path / "a.wav"}, maps=[tmp_path / name])).values():
        assert 0 <= (label.pitch or 0) <= 127 and 1 <= (label.velocity or 1) <= 127


@seeded
@given(st.text("=+-@'\",; \taé\\", min_size=1).filter(lambda text: text == text.strip()))
def test_any_name_comes_back_from_a_table(tmp_path, name):
    write_table(tmp_path / "a.csv", ["file", "clips"], [[name, 1]])
    assert read_table(tmp_path / "a.csv", "file")[0].cells == {"file": name, "clips": "1"}
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["file"][0] not in "=+-@"


def test_an_oversized_model_is_refused_unread(tmp_path):
    with (tmp_path / "a.smf").open("wb") as file:
        file.truncate(1 << 30)
    with pytest.raises(smf.SmfError, match="over 256 MB"):
        smf.load(tmp_path / "a.smf")
