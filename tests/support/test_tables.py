import pytest

from smf import SmfError
from smf.support import tables
from smf.support.tables import read_table


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "file,pitch\né.wav,60.5\n",
        "My notes\r\n\r\n FILE ;Pitch;\r\n;;\r\né.wav;60,5;\r\n",
        'file\tpitch\r"é.wav"\t60.5',
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, encoding, text):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    (row,) = read_table(tmp_path / "t.csv", "file")
    assert (row.cells["file"], row.number("pitch")) == ("é.wav", 60.5)


@pytest.mark.parametrize(
    ("text", "message"), [("time,x\n0,5,1\n", "line 2 has more cells"), ("time,x,X\n", "two columns")]
)
def test_an_ambiguous_table_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(SmfError, match=message):
        read_table(tmp_path / "t.csv", "time")


@pytest.mark.parametrize("rest", ["\n1,up\n2,down\n", '\n1,"up"\n', '\n1,"up\n', ""])
def test_an_unclosed_quote_is_refused_with_its_line(tmp_path, rest):
    (tmp_path / "t.csv").write_text(f'time,comment\n0,fine\n0.5,"soft{rest}')
    with pytest.raises(SmfError, match="line 3 opens a quote"):
        read_table(tmp_path / "t.csv", "time")


def test_quotes_that_lose_nothing_are_read(tmp_path):
    (tmp_path / "t.csv").write_text('time,comment\n0,"two\nlines"\n1,12" cymbal\n2,"so" soft')
    comments = [row.cells["comment"] for row in read_table(tmp_path / "t.csv", "time")]
    assert comments == ["two\nlines", '12" cymbal', "so soft"]


def test_a_table_is_refused_by_the_cells_that_it_would_take_to_hold(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_MOST_CELLS", 12)
    (tmp_path / "t.csv").write_text("file,a,b,c\n" + "x\n" * 3)
    assert read_table(tmp_path / "t.csv", "file")[2].cells == {"file": "x", "a": "", "b": "", "c": ""}
    (tmp_path / "t.csv").write_text("file,a,b,c\n" + "x\n" * 4)
    with pytest.raises(SmfError, match="over 3 rows, the limit for a table of 4 column"):
        read_table(tmp_path / "t.csv", "file")


@pytest.mark.parametrize("piece", ["," * 8, '"\nabcd",'])
def test_an_endless_row_is_refused(tmp_path, piece):
    (tmp_path / "t.csv").write_text("time,x\n" + piece * 140_000)
    with pytest.raises(SmfError, match="row on line 2 is over 1 MB"):
        read_table(tmp_path / "t.csv", "time")
