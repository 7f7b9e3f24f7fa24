"""Drives the system's Firefox, which Playwright cannot give a dropped folder, by its Marionette protocol.

`Tab` has those of a Playwright page's methods that the journey needs, for plain CSS selectors."""

import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

import pytest

_PATIENCE_SECONDS = 400
_PREFERENCES = {
    "marionette.port": 0,
    "browser.download.folderList": 2,
    "browser.download.alwaysOpenPanel": False,
    "browser.newtab.preload": False,
    "dom.ipc.processPrelaunch.enabled": False,
    "fission.autostart": False,
    "dom.filesystem.pathcheck.disabled": True,  # these two give the leave to read that a real drop would
    "security.sandbox.content.level": 0,
}
# Only the browser's own code may make a file of a path. The page's then drops it.
_PICK_UP = """const file = Cc["@mozilla.org/file/local;1"].createInstance(Ci.nsIFile);
const held = new window.DataTransfer();
file.initWithPath(arguments[0]);
held.mozSetDataAt("application/x-moz-file", file, 0);
window.wrappedJSObject.dragged = held.files[0];"""
_DROP = """const dataTransfer = new DataTransfer();
dataTransfer.items.add(window.dragged);
document.querySelector(arguments[0]).dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));"""


def wait_for(found, what):
    end = time.monotonic() + _PATIENCE_SECONDS
    while not (value := found()):
        assert time.monotonic() < end, f"No {what}"
        time.sleep(0.1)
    return value


class Tab:
    def __init__(self, stream):
        self._stream = stream
        self._receive()
        self._call("NewSession")

    def _receive(self):
        length = b"".join(iter(lambda: self._stream.read(1) or pytest.fail("Firefox has gone"), b":"))
        return json.loads(self._stream.read(int(length)))

    def _call(self, command, **parameters):
        message = json.dumps([0, 0, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        if error:
            raise RuntimeError(f"{error['error']}: {error['message']}")
        return result.get("value")

    def _find(self, selector):
        """Its element, if that is shown. There is none while the page changes."""
        script = "return [...document.querySelectorAll(arguments[0])].find((one) => one.checkVisibility())"
        try:
            return self._call("ExecuteScript", script=script, args=[selector])
        except RuntimeError as error:
            if "unloaded" not in str(error):
                raise

    def goto(self, url):
        self._call("Navigate", url=url)

    def wait_for_selector(self, selector, timeout=None):
        (identity,) = wait_for(lambda: self._find(selector), selector).values()
        return identity

    def click(self, selector):
        self._call("ElementClick", id=self.wait_for_selector(f":is({selector}):not(:disabled)"))

    def inner_text(self, selector):
        return self._call("GetElementText", id=self.wait_for_selector(selector))

    def drop(self, selector, path):
        self._call("ExecuteScript", script=_PICK_UP, args=[str(path)], sandbox="system")
        self._call("ExecuteScript", script=_DROP, args=[selector])


@contextmanager
def firefox(folder):
    """A tab, whose downloads go to `folder`."""
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("needs Firefox")
    (profile := folder / "profile").mkdir(parents=True)
    preferences = _PREFERENCES | {"browser.download.dir": str(folder)}
    lines = (f"user_pref({json.dumps(key)}, {json.dumps(value)});" for key, value in preferences.items())
    (profile / "user.js").write_text("\n".join(lines))
    flags = "--headless", "--marionette", "--remote-allow-system-access", "--no-remote", "--profile", profile
    quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen([program, *flags], env=os.environ | {"HOME": str(profile)}, **quiet) as process:
        try:
            listed = profile / "MarionetteActivePort"
            port = wait_for(lambda: listed.exists() and listed.read_text(), "port")
            with socket.create_connection(("127.0.0.1", int(port))) as link, link.makefile("rwb") as stream:
                yield Tab(stream)
        finally:
            process.terminate()
