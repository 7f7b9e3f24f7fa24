"""Commands as the user would type them, for messages that give one to paste."""

import re
import shlex
import sys
from pathlib import Path


def quoted(*words: str | Path) -> str:
    """The words, joined by spaces, each quoted if this system's shell needs that."""
    quote = _for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _for_windows(word: str) -> str:
    """Double quotes are the only ones that both cmd and PowerShell read."""
    if re.fullmatch(r"[\w\-./\\:=+]+", word):
        return word
    # The program itself reads a backslash before a quote as an escape.
    return '"' + re.sub(r'(\\+)("|\Z)', r"\1\1\2", word).replace('"', '""') + '"'
