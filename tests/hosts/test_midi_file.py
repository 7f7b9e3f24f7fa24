"""MIDI files byte by byte: sloppy ones are read whole, and any loss is said."""

import io
import struct
import tracemalloc
from contextlib import suppress

import mido
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import smf
from smf.hosts.midi_file import read_file

h = bytes.fromhex
FIRST, SECOND, END = h("00 903c64 8360 803c00"), h("00 904064 8360 804000"), h("00 ff2f00")
TUNE, LATER = FIRST + SECOND, h("8360 904064 8360 804000")
NOTES = [(0, 60, True), (0.5, 60, False), (0.5, 64, True), (1, 64, False)]
seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)


def header(tracks=1, kind=1, division=480):
    return b"MThd" + struct.pack(">IHHH", 6, kind, tracks, division)


def chunk(body, off_by=0, name=b"MTrk"):
    return name + struct.pack(">I", len(body) + off_by) + body


def between(events):
    return header() + chunk(FIRST + h(events) + SECOND + END)


PLAIN = between("")


@pytest.fixture
def read(tmp_path):
    def from_bytes(data):
        (tmp_path / "a.mid").write_bytes(data)
        return read_file(tmp_path / "a.mid")

    return from_bytes


def notes(file):
    timed = zip(file.times.round(6).tolist(), file.messages.tolist(), strict=True)
    return [
        (time, key, status >= 0x90 and value > 0) for time, (status, key, value) in timed if status < 0xA0
    ]


SLOPPY = {
    "unknown meta event": header() + chunk(h("00 903c64 8360 ff08024142 00 803c00") + SECOND + END),
    "odd signatures": between("00 ff58020402 00 ff590209ff 00 ff5400"),
    "empty or zero tempo": between("00 ff5100 00 ff5103000000"),
    "chunk names in text": between("00 ff0108" + b"MTrkMThd".hex()),
    "system messages": between("00 f8 00 f20102 00 f301 00 fe 00 f7020102 00 c005 00 06"),
    "running status after sysex": header()
    + chunk(h("00 903c64 00 f0057e7f0901f7 8360 3c00 00 ff0100 00 4064 8360 4000") + END),
    "a velocity over 127": PLAIN.replace(h("3c64"), h("3cc8")),
    "an early end of track": between("00 ff2f00"),
    "vendor chunks": header() + chunk(PLAIN, name=b"XFIH") + PLAIN[14:] + chunk(FIRST + END, name=b"XFKM"),
    "a long header": b"MThd" + struct.pack(">IHHHH", 8, 0, 1, 480, 0) + PLAIN[14:],
    "too few tracks listed": header(1) + chunk(FIRST + END) + chunk(LATER + END),
    "format 0 with two tracks": header(2, 0) + chunk(FIRST + END) + chunk(LATER + END),
    "format 2": header(2, 2) + chunk(FIRST + h("00 ff5103010000") + END) + chunk(SECOND + END),
    "25 frames a second": header(division=0xE728)
    + chunk(h("00 ff5103010000") + TUNE.replace(h("8360"), h("8374")) + END),
    "no end of track": header(2) + chunk(FIRST) + chunk(LATER),
    "no end of track, and padding": header() + chunk(TUNE) + b"\x1a" * 30,
    "half an end of track": header() + chunk(TUNE + END[:-1]),
    "padding in a track": header() + chunk(TUNE + END + b"\x1a" * 7),
    "an empty track": header(2) + chunk(b"") + PLAIN[14:],
    "junk around": b"\0\5tune." + bytes(121) + PLAIN + b"Made with a trial copy\r\n",
    "junk between": header(2) + chunk(FIRST + END) + b"\0\0\0" + chunk(LATER + END),
    "RIFF": b"RIFF\0\0\0\0RMIDdata" + struct.pack("<I", len(PLAIN)) + PLAIN + b"LIST\4\0\0\0INFO",
} | {
    f"lengths off by {by}": header(2) + chunk(FIRST + END, by) + chunk(LATER + END, by)
    for by in (-13, -9, -4, -1, 1, 4, 22, 2**31)
}


@pytest.mark.parametrize("name", SLOPPY)
def test_a_sloppy_file_is_read_whole(read, name):
    file = read(SLOPPY[name])
    assert (notes(file), file.seconds, file.losses) == (NOTES, 1, [])


@pytest.mark.parametrize(
    ("data", "loss"),
    [
        (header(2) + PLAIN[14:], "1 of the 2 tracks"),
        (PLAIN + PLAIN, "another MIDI file"),
        (header(2) + chunk(h("00 3c64") + END) + PLAIN[14:], "track 1 is cut short or damaged at byte 22"),
        (header() + chunk(TUNE + h("00 ff017f") + END), "damaged at byte 40"),
        (header() + chunk(TUNE + FIRST, -9), "damaged at byte 40"),
    ],
)
def test_what_cannot_be_read_is_said_and_the_rest_is_kept(read, data, loss):
    file = read(data)
    assert notes(file) == NOTES and len(file.losses) == 1 and loss in file.losses[0]


def test_a_file_cut_anywhere_says_so(read, tmp_path, capsys):
    whole = header(2) + chunk(FIRST + END) + chunk(LATER + END)
    for length in range(4, len(whole) - 1):  # the last byte only says that the end of track has no data
        try:
            assert "cut short" in read(whole[:length]).losses[0]
        except smf.SmfError as error:
            assert "cut short" in str(error)
    read(whole[:-6])
    assert smf.render("winds", tmp_path / "a.wav", midi=tmp_path / "a.mid") == pytest.approx(0.56)
    assert "track 2 is cut short" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "no MThd"), (header(division=0) + PLAIN[14:], "tick"), (header(division=0xE700), "tick")],
)
def test_what_is_no_midi_file_is_refused(read, data, cause):
    with pytest.raises(smf.SmfError, match=cause):
        read(data)


def test_a_file_too_long_to_render_is_refused_without_an_object_for_each_event(tmp_path):
    (tmp_path / "a.mid").write_bytes(header() + chunk(h("00 903c64") + h("7f3c00 7f3c64") * 200_000 + END))
    tracemalloc.start()
    with pytest.raises(smf.SmfError, match="at most 43750 s"):
        smf.render("winds", tmp_path / "a.wav", midi=tmp_path / "a.mid")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 120 * 400_000


seven, ticks = st.integers(0, 127), st.integers(0, 40_000)
messages = st.one_of(
    st.builds(mido.Message, st.just("note_on"), note=seven, channel=st.integers(0, 1), time=ticks),
    st.builds(mido.Message, st.just("aftertouch"), value=seven, time=ticks),
    st.builds(mido.Message, st.just("sysex"), data=st.lists(seven, max_size=3), time=ticks),
    st.builds(mido.MetaMessage, st.just("set_tempo"), tempo=st.integers(1, 2**24 - 1), time=ticks),
)


@seeded
@given(st.lists(st.lists(messages, max_size=6), min_size=1, max_size=3))
def test_a_correct_file_is_read_as_mido_reads_it(read, tracks):
    theirs = mido.MidiFile(tracks=[mido.MidiTrack(track) for track in tracks])
    theirs.save(file=(saved := io.BytesIO()))
    ours, time = read(saved.getvalue()), 0
    timed = [(time := time + message.time, message.bytes()) for message in theirs]
    timed = [(at, [*data, 0][:3]) for at, data in timed if data[0] < 0xF0]
    assert ours.messages.tolist() == [data for _, data in timed] and not ours.losses
    assert [*ours.times, ours.seconds] == pytest.approx([*(at for at, _ in timed), time])


@seeded
@given(st.lists(st.sampled_from([b"MTrk", b"MThd", END, FIRST, PLAIN[14:22]]) | st.binary(max_size=5)))
def test_any_jumble_gives_messages_in_order_or_an_error(read, pieces):
    with suppress(smf.SmfError):
        file = read(header() + b"".join(pieces))
        assert [0, *file.times, file.seconds] == sorted([0, *file.times, file.seconds])
        assert all(0x80 <= status < 0xF0 and max(data) < 128 for status, *data in file.messages)
