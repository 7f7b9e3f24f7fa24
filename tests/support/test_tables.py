import pytest

from smf import SmfError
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
