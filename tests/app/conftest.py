import os
import re
import signal
import subprocess
from contextlib import ExitStack

import pytest
from helpers import SMF, serving


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Starts a server for a run, a model or nothing. New runs go in the test's folder."""
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        yield lambda source=None: stack.enter_context(serving(source))


@pytest.fixture
def audition(tmp_path):
    """Starts the command, and gives its process, with the `port` that it has taken."""

    def end(process):
        process.terminate()
        try:
            process.communicate(timeout=60)
        finally:
            process.kill()

    def start(*arguments):
        process = subprocess.Popen(
            [*SMF, "audition", *map(str, arguments), "--port", "0", "--no-browser"],
            cwd=tmp_path,
            env=os.environ | dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "APPDATA"), str(tmp_path / "home")),
            stderr=subprocess.PIPE,
            text=True,
            # A shell's background job ignores SIGINT, and so would its children.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        stack.callback(end, process)
        process.port = int(re.search(r"http://127.0.0.1:(\d+)/", process.stderr.readline())[1])
        return process

    with ExitStack() as stack:
        yield start


@pytest.fixture
def page(page):
    """Here any error in the console fails the test too."""
    errors = []
    page.on(
        "console", lambda message: message.type == "error" and errors.append((message.text, message.location))
    )
    yield page
    assert not errors
