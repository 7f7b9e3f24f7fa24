import pytest

from smf.stages.prepare.credits import gather_credits


@pytest.mark.parametrize(("encoding", "warns"), [("utf-8-sig", False), ("utf-16", False), ("cp1252", True)])
def test_used_files_are_credited_once_and_a_guessed_encoding_is_named(tmp_path, capsys, encoding, warns):
    table = "File;Author;License\na.wav;Zoë;CC0\nB.wav;Zoë;CC0\nc.wav;Unused;CC0\n"
    (tmp_path / "credits.csv").write_text(table, encoding=encoding)
    assert gather_credits([str(tmp_path)], [tmp_path / "a.wav", tmp_path / "b.wav"]) == "Zoë (CC0)"
    assert ("not UTF-8" in capsys.readouterr().err) == warns
