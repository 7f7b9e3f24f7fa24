import json
import socket
from urllib.parse import quote

import pytest
from asking import ask

from smf.app.uploads import LIMITS


@pytest.fixture
def upload(serve, tmp_path):
    """Sends a file to a new run, and gives the status and the reply."""
    port = serve().server_port
    key = json.loads(ask(port, "/new", '{"name": "../../a b", "files": 1, "bytes": 1}')[1])["key"]

    def send(name, body=b"sound", **headers):
        return ask(port, send.address + quote(name, safe=""), body, "PUT", **headers)

    send.port, send.address, send.folder = port, f"/open/{key}/upload/", tmp_path / "a-b-run" / "recordings"
    return send


def files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_folders_and_odd_names_are_kept(upload):
    names = ["kit/Samples/C#4 50%.wav", "kit/kit.sfz", "kit/ピアノ <b>&?.dspreset", "labels.csv", "x" * 255]
    assert [upload(name, name.encode())[0] for name in names] == [200] * 5
    assert files(upload.folder) == names
    assert all((upload.folder / name).read_bytes() == name.encode() for name in names)


def test_nothing_is_written_outside_the_runs_recordings(upload, tmp_path):
    (tmp_path / "private").mkdir()
    (upload.folder / "link").symlink_to(tmp_path / "private")
    (upload.folder / "up").symlink_to(upload.folder.parent)
    upload("a/b.wav")
    before = files(tmp_path)
    bad = (
        "../x",
        "a/../../x",
        str(tmp_path / "x"),
        "",
        "a//x",
        "a/",
        ".",
        "x\0",
        "x" * 256,
        "a/" * 40 + "x",
        "a",
        "a/b.wav/x",
    )
    assert {upload(name)[0] for name in bad} == {400}
    assert (
        upload("link/x")[0] == upload("up/run.json")[0] == upload("x", Origin="http://example.test")[0] == 403
    )
    assert files(tmp_path) == before


def test_the_limits_hold_for_the_whole_run(upload, monkeypatch):
    status, reply = ask(
        upload.port, "/new", json.dumps({"name": "a", "files": 1, "bytes": LIMITS["bytes"] + 1})
    )
    assert status == 400 and b"20,000 dropped files and 4 GB" in reply
    assert upload("a", b"", Content_Length=str(LIMITS["bytes"] + 1))[0] == 400
    monkeypatch.setitem(LIMITS, "bytes", 12)
    monkeypatch.setitem(LIMITS, "files", 3)
    sent = [("a", 5), ("b", 5), ("a", 6), ("c", 2), ("c", 1), ("d", 0)]
    assert [upload(name, bytes(size))[0] for name, size in sent] == [200, 200, 200, 400, 200, 400]
    assert files(upload.folder) == ["a", "b", "c"]


def test_a_file_that_is_cut_short_leaves_nothing(upload):
    with socket.create_connection(("127.0.0.1", upload.port)) as connection:
        head = f"PUT {upload.address}a.wav HTTP/1.0\r\nHost: 127.0.0.1:{upload.port}\r\nContent-Length: 100"
        connection.sendall(head.encode() + b"\r\n\r\n" + bytes(40))
        connection.shutdown(socket.SHUT_WR)
        assert b"Only part of a.wav" in connection.makefile("rb").read()
    assert files(upload.folder) == []


def test_a_run_of_the_users_own_folder_takes_no_uploads(serve, run_copy):
    assert ask(serve(run_copy.root).server_port, "/upload/a.wav", b"", "PUT")[0] == 400
    assert not run_copy.uploads.exists()


def test_a_file_that_is_replaced_or_removed_is_kept_and_no_other_can_be_named(upload, tmp_path):
    def correct(route, file):
        return ask(upload.port, upload.address.replace("upload/", route), json.dumps({"file": file}))[0]

    for body in b"first", b"first", b"second":
        upload("a.wav", body)
    (tmp_path / "private").write_text("private")
    assert correct("remove", "a.wav") == 200 and files(upload.folder) == []
    kept = upload.folder.with_name("removed-recordings")
    assert {name: (kept / name).read_bytes() for name in files(kept)} == {
        "a.wav": b"first",
        "a (2).wav": b"second",
    }
    for name in "../../private", str(tmp_path / "private"), "../run.json", "b.wav", "":
        assert correct("remove", name) == correct("put-back", name) == 400
    assert correct("put-back", "a.wav") == 200 and (upload.folder / "a.wav").read_bytes() == b"first"


def test_a_label_is_written_where_its_row_is_and_as_its_table_was_saved(upload):
    def label(**request):
        return ask(upload.port, upload.address.replace("upload/", "label"), json.dumps(request))[0]

    for name in "in/a.wav", "in/deep/b.wav", "in/deep/c.wav":
        upload(name)
    upload("in/deep/labels.csv", "Sample;Load (%)\nb;1,5\ngone;2\n".encode("utf-16"))
    assert label(file="deep/b.wav", column="Heat (°C)", value="-3") == 200
    assert label(file="a.wav", column="load", value="7") == 200
    tables = [(upload.folder / "in" / folder / "labels.csv").read_text("utf-8") for folder in ("", "deep")]
    assert tables == ["file,load\na.wav,7\n", "Sample;Load (%);Heat (°C)\nb;1,5;-3\ngone;2;\n"]
    assert {label(file="../x", column="a"), label(column="file"), label(column=" "), label(column=1)} == {400}
