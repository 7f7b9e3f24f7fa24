"""Plays a sound file through whichever player the system has."""

import shutil
import subprocess
import sys
from pathlib import Path

from smf.support.console import say

_PLAYERS = ["afplay"], ["pw-play"], ["paplay"], ["aplay"], ["ffplay", "-nodisp", "-autoexit"], ["play"]


def play_file(path: Path) -> None:
    if sys.platform == "win32":
        import winsound

        winsound.PlaySound(str(path), winsound.SND_FILENAME)
        return
    for player in _PLAYERS:
        command = [*player, str(path.resolve())]
        if shutil.which(player[0]) and subprocess.run(command, capture_output=True).returncode == 0:
            return
    say(f"No player or sound device answered, so open {path} yourself.")
