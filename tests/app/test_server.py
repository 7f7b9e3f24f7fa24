import json
import re
import signal
import subprocess
import time
from http.client import HTTPConnection

import pytest
from helpers import SMF, command


def ask(port, path, body=None, **headers):
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    headers = {"Content-Type": "application/json"} | {
        name.replace("_", "-"): value for name, value in headers.items()
    }
    connection.request("GET" if body is None else "POST", path, body, headers)
    reply = connection.getresponse()
    return reply.status, reply.read()


def test_the_command_serves_a_shipped_model_until_ctrl_c():
    arguments = [*SMF, "audition", "trumpinet", "--port", "0", "--no-browser"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        try:
            port = int(re.search(r"http://127.0.0.1:(\d+)/", process.stderr.readline())[1])
            assert json.loads(ask(port, "/state")[1])["model"]["controls"][0]["name"] == "pitch"
            assert "another --port" in command("audition", "trumpinet", "--port", port, "--no-browser").stderr
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait() == 0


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
    port = serve(run_copy.root).server_port
    assert [ask(port, f"/sound/candidate/{number}")[0] for number in (0, 1, 999)] == [200, 403, 404]
    for path in (
        "/../private",
        "/static/../server.py",
        "/static/%2e%2e/job.py",
        "/config.yaml",
        "/sound/clip/99999",
    ):
        assert ask(port, path)[0] == 404


@pytest.mark.parametrize(
    "body",
    [
        "[",
        "[]",
        '{"stage": "dataset"}',
        '{"stage": "mesh", "corners": ["0", "1", "2", "../private.wav"]}',
        " " * 20_000,
    ],
    ids=range(5),
)
def test_a_bad_request_starts_nothing(serve, pitched_run, body):
    port = serve(pitched_run.root).server_port
    assert ask(port, "/start", body)[0] == 400
    assert json.loads(ask(port, "/state")[1])["job"] is None


def test_one_stage_runs_at_a_time_and_stopping_it_puts_the_old_work_back(serve, run_copy):
    before = run_copy.records()
    port, request = serve(run_copy.root).server_port, '{"stage": "mesh", "corners": ["0", "1", "2", "3"]}'
    assert [ask(port, "/start", request)[0] for _ in range(2)] == [200, 400]
    while json.loads(ask(port, "/state")[1])["job"]["running"] and run_copy.rnn.checkpoint.exists():
        time.sleep(0.02)
    job = json.loads(ask(port, "/stop", "{}")[1])["job"]
    assert not job["running"] and not job["error"]
    assert run_copy.records() == before and run_copy.rnn.checkpoint.is_file()
