import os
import time
from types import SimpleNamespace

from smf.run import status
from smf.run.folder import Run
from smf.support import console
from smf.support.files import write_bytes, write_json


def test_the_status_follows_the_work_and_goes_with_it(tmp_path, monkeypatch):
    run, clock = Run(tmp_path), SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(console, "time", clock)
    monkeypatch.setattr(status, "_INTERVAL_SECONDS", 0.001)

    def once(key, value):
        for _ in range(10_000):
            if (facts := status.read_status(run))[key] == value:
                return facts
            time.sleep(0.001)
        raise AssertionError(facts)

    with status.reporting(run, ["gan", "mesh"]) as reporter:
        reporter.begin("gan")
        unknown = dict.fromkeys(["share", "seconds_left", "sound"])
        assert (
            status.read_status(run)
            == {"stage": "gan", "stages": ["gan", "mesh"], "title": "Training the GAN"} | unknown
        )
        for step in 900, 1000:
            write_bytes(run.gan.sound(step), b"")
        write_json(run.gan.progress, {"share": 0.5})  # as processes on several devices leave it
        assert once("share", 0.5)["sound"] == "gan/sounds/step_0001000.wav"

        reporter.begin("mesh")
        progress, clock.now = console.Progress("Smoothing", 100), 10
        progress.update(10, total=40)
        facts = once("share", 0.25)
        assert (facts["stage"], facts["title"], facts["seconds_left"]) == ("mesh", "Smoothing", 30)
        progress.close()
    assert not run.status.exists()


def test_a_status_is_believed_only_while_its_command_has_the_lock(tmp_path):
    run = Run(tmp_path)
    write_json(run.status, {"stage": "gan"})
    with run.locked():
        assert status.read_status(run) == {"stage": "gan"}
    run.lock.touch()  # as a kill leaves it
    assert status.read_status(run) is None and not run.status.exists()


def test_a_killed_commands_status_is_not_believed_for_long(tmp_path):
    run = Run(tmp_path)
    write_json(run.status, {"stage": "gan"})
    os.utime(run.status, (time.time() - 60,) * 2)
    assert status.read_status(run) is None
