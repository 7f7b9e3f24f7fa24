import io
import json
import signal
import zipfile

import pytest
from asking import ask, get, state_after_job
from helpers import command, noise, save

import smf
from smf.app.library import Library
from smf.hosts.export.exporting import FORMATS
from smf.run import config


def test_the_command_serves_a_shipped_model_until_ctrl_c(audition, tmp_path):
    (tmp_path / "trumpinet").mkdir()  # with no recordings, it does not hide the model
    process = audition("trumpinet")
    assert get(process.port, "/state")["model"]["controls"][0]["name"] == "pitch"
    assert "another --port" in command("audition", "trumpinet", "--port", process.port, "--no-browser").stderr
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0


def test_a_folder_is_prepared_and_its_run_is_recent_from_anywhere(audition, tmp_path):
    save(tmp_path / "piano" / "hiss.wav", noise())
    (tmp_path / "piano" / "broken.wav").write_text("text")
    port = audition("piano").port
    state, found = state_after_job(port), get(port, "/recordings")
    assert (state["name"], state["from_folder"], state["run"]["done"]) == ("piano-run", True, ["dataset"])
    assert [[row["file"] for row in found[status]["files"]] for status in ("used", "skipped")] == [
        ["hiss.wav"],
        ["broken.wav"],
    ]

    (memory,) = (tmp_path / "home").rglob("recent.json")
    (run,) = Library(tmp_path / "piano", memory).listing()["runs"]
    assert get(port, f"/open/{run['key']}/state")["name"] == "piano-run"
    assert ask(port, "/open/0123456789ab/state")[0] == 404


def test_an_export_is_a_file_or_a_zipped_folder(serve):
    port = serve("weather").server_port
    assert [format["name"] for format in get(port, "/formats/")] == list(FORMATS)
    assert ask(port, "/export", '{"format": "smf"}')[1] == smf.load("weather").file_bytes
    archive = zipfile.ZipFile(io.BytesIO(ask(port, "/export", '{"format": "c"}')[1]))
    assert "weather-c/Makefile" in archive.namelist()
    assert ask(port, "/export", '{"format": "../c"}')[0] == 400


def test_what_would_replace_training_asks_first(serve, run_copy):
    port = serve(run_copy.root).server_port
    for route, request in (
        ("/build", {"preset": "quick"}),
        ("/prepare", {"pitch": "off"}),
        ("/prepare", {"kind": "hits"}),
    ):
        question = json.loads(ask(port, route, json.dumps(request | {"ask": True}))[1])["question"]
        assert "the GAN" in question and "the model" in question
    assert ask(port, "/build", '{"preset": "--help"}')[0] == ask(port, "/prepare", '{"pitch": 0}')[0] == 400
    assert ask(port, "/prepare", '{"kind": "--help"}')[0] == 400
    assert get(port, "/state")["job"] is None


def test_a_removed_recording_is_neither_learned_nor_left_as_a_corner(serve, run_copy):
    def post(route, **request):
        return json.loads(ask(port, route, json.dumps(request))[1])

    corners = {"mesh.corners": ["dark/64.wav", "dark/", "bright/", "bright/"]}
    config.save(run_copy.config, config.resolve(run_copy.settings(), overrides=corners))
    port = serve(run_copy.root).server_port
    post("/adopt")
    post("/remove", file="dark/66.wav")
    assert "Read them again" in post("/start", stage="gan")["error"]
    assert "corner" not in post("/build", ask=True)["question"]
    post("/remove", file="dark/64.wav")
    assert "new corners will be picked" in post("/build", ask=True)["question"]


def test_only_the_apps_own_page_is_answered(serve, pitched_run):
    server = serve(pitched_run.root)
    port = server.server_port
    assert server.server_address[0] == "127.0.0.1"
    assert ask(port, "/state", Host=f"localhost:{port}", Origin=f"http://localhost:{port}")[0] == 200
    for headers in [
        {"Host": f"example.test:{port}"},
        {"Origin": "http://example.test"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Sec_Fetch_Site": "cross-site"},
    ]:
        assert ask(port, "/state", **headers)[0] == ask(port, "/stop", "{}", **headers)[0] == 403
    assert ask(port, "/start", '{"stage": "rnn"}', Content_Type="text/plain")[0] == 400


def test_nothing_outside_the_run_is_served(serve, run_copy, tmp_path):
    (tmp_path / "private").write_text("private")
    run_copy.candidate_sound(1).unlink()
    run_copy.candidate_sound(1).symlink_to(tmp_path / "private")
    run_copy.report_page.unlink()
    run_copy.report_page.symlink_to(tmp_path / "private")
    port = serve(run_copy.root).server_port
    assert ask(port, "/report.html")[0] == 403
    assert [ask(port, f"/sound/candidate/{number}")[0] for number in (0, 1, 999)] == [200, 403, 404]
    for path in (
        "/../private",
        "/static/../server.py",
        "/static/%2e%2e/workshop.py",
        "/config.yaml",
        "/sound/clip/99999",
        "/sound/after/1",
        "/sound/after/1/1/1",
        "/sound/nearest/100",
        "/recording/..%2Fprivate",
    ):
        assert ask(port, path)[0] == 404


@pytest.mark.parametrize(
    "body",
    [
        "[",
        "[]",
        '{"stage": "dataset"}',
        '{"stage": "gan", "settings": {"dataset.sources": "x"}}',
        '{"stage": "gan", "settings": {"gan.steps": "many"}}',
        '{"stage": "mesh", "corners": ["0", "1", "2", "../private.wav"]}',
        " " * 20_000,
    ],
    ids=range(7),
)
def test_a_bad_request_starts_nothing(serve, pitched_run, body):
    port = serve(pitched_run.root).server_port
    assert ask(port, "/start", body)[0] == 400
    assert get(port, "/state")["job"] is None


def test_no_run_falls_off_the_list_and_a_name_keeps_its_marks(tmp_path):
    memory, names = tmp_path / "recent.json", ["Flu\u0302te", "बांसुरी", *map(str, range(12))]
    for name in names:
        Library(tmp_path, memory).begin(name)
    listed = {run["name"] for run in Library(tmp_path / "elsewhere", memory).listing()["runs"]}
    assert listed == {f"{name}-run" for name in ("Flûte", *names[1:])}
