from pathlib import Path

import pytest

import smf


def test_a_model_is_copied_out_of_a_run(pitched_run, tmp_path):
    assert (
        smf.export_model(pitched_run.root, tmp_path / "a.smf").read_bytes() == pitched_run.model.read_bytes()
    )


def test_a_file_is_replaced_only_by_force(tmp_path):
    (tmp_path / "a.html").write_text("mine")
    with pytest.raises(smf.SmfError, match="--force"):
        smf.export_model("trumpinet", tmp_path / "a.html")
    assert (tmp_path / "a.html").read_text() == "mine"
    assert "<canvas" in smf.export_model("trumpinet", tmp_path / "a.html", force=True).read_text(
        encoding="utf-8"
    )


def test_force_keeps_the_users_other_files_in_a_folder(tmp_path):
    (tmp_path / "mine.c").write_text("mine")
    with pytest.raises(smf.SmfError, match="--force"):
        smf.export_model("trumpinet", tmp_path, format="c")
    smf.export_model("trumpinet", tmp_path, format="c", force=True)
    assert (tmp_path / "mine.c").read_text() == "mine" and (tmp_path / "engine" / "smf.h").is_file()
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(
    ("name", "kind", "message"),
    [("a", None, "web, c, pd, js"), ("a", "vst", "not 'vst'"), (".", "web", "is a folder")],
)
def test_a_bad_request_writes_nothing(tmp_path, name, kind, message):
    with pytest.raises(smf.SmfError, match=message):
        smf.export_model("trumpinet", tmp_path / name, format=kind, force=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "credit"), [("sax", "Music Technology Group"), ("weather", "sagetyrtle")])
def test_every_export_carries_the_credits(tmp_path, monkeypatch, name, credit):
    """Those of a shipped model of format 2 are on its card."""
    monkeypatch.setenv("PATH", "")  # so that no external is compiled
    for kind in "c", "pd", "js", "supercollider", "web", "onnx":
        path = smf.export_model(name, tmp_path / kind, format=kind)
        assert credit.encode() in (path / "CREDITS.txt" if path.is_dir() else path).read_bytes()


@pytest.mark.parametrize("kind", ["c", "pd", "supercollider", "web"])
def test_the_engine_goes_with_the_projects_licence(tmp_path, monkeypatch, kind):
    monkeypatch.setenv("PATH", "")
    licence = (Path(__file__).parents[3] / "LICENSE").read_text(encoding="utf-8")
    path = smf.export_model("trumpinet", tmp_path / kind, format=kind)
    for file in [path / "CREDITS.txt", path / "engine" / "LICENSE"] if path.is_dir() else [path]:
        assert licence in file.read_text(encoding="utf-8")


def test_the_reports_warnings_are_repeated(run_copy, tmp_path, capsys):
    for report, said in [
        ('{"warnings": ["It clicks.", "It is flat."]}', "Warning: It clicks.\nWarning: It is flat.\n"),
        ('{"warnings": []}', ""),
        ("[", f"Warning: {run_copy.report} is damaged, so its warnings are not known.\n"),
    ]:
        run_copy.report.write_text(report)
        for source in run_copy.root, run_copy.model:
            smf.export_model(source, tmp_path / "a.smf", force=True)
            assert capsys.readouterr().err == said
