import os
import re
import signal
import subprocess
from contextlib import AbstractContextManager, ExitStack

import pytest
from helpers import SMF, serving

from smf.app import workshop
from smf.cli import app
from smf.errors import SmfError
from smf.support.console import noting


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


class _InProcess(AbstractContextManager):
    """Stands in for a command's process, which would spend seconds on its imports. It cannot be stopped."""

    def __init__(self, arguments):
        self._arguments, self.returncode = arguments, 0

    @property
    def stderr(self):
        with noting() as lines:
            try:
                app(self._arguments, standalone_mode=False)
            except SmfError as error:
                self.returncode, _ = 1, lines.append(f"Error: {error}")
        return lines

    def terminate(self):
        pass

    def __exit__(self, *_):
        pass


@pytest.fixture
def quick_jobs(monkeypatch):
    """A server that the test starts runs its commands in the test's own process."""
    monkeypatch.setattr(workshop, "_launch", _InProcess)


@pytest.fixture(scope="session")
def window(browser):
    """One for all the tests, since a new one takes seconds. Each server's port has its own storage."""
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(90_000)
    context.new_page()  # which keeps it open
    yield context
    context.close()


@pytest.fixture
def new_tab(window):
    """Opens a tab in which a script that throws, or any error in the console, fails the test.

    A test that causes errors names the ends of their addresses in the tab's `failing`."""
    errors, tabs = [], []

    def take(tab, message):
        if message.type == "error" and not message.location["url"].endswith(tuple(tab.failing)):
            errors.append((message.text, message.location))

    def open_tab():
        tabs.append(tab := window.new_page())
        tab.failing = []
        tab.on("pageerror", lambda error: errors.append(error))
        tab.on("console", lambda message: take(tab, message))
        return tab

    yield open_tab
    for tab in tabs:
        tab.close()
    assert not errors


@pytest.fixture
def page(new_tab):
    return new_tab()
