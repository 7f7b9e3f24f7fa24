import shlex
import sys
from pathlib import PureWindowsPath

from smf.support.console import quoted


def test_a_posix_shell_reads_the_words_back(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    words = ["run", "Zoë's run", "$HOME", "", "a;b"]
    assert shlex.split(quoted(*words)) == words and quoted("smf", "a/b") == "smf a/b"


def test_windows_gets_double_quotes_and_only_where_it_needs_them(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted(PureWindowsPath("C:/Zoë/run"), "rnn.steps=5") == r"C:\Zoë\run rnn.steps=5"
    assert quoted("Zoë's run", "R&B", "a,b", "") == '''"Zoë's run" "R&B" "a,b" ""'''
    assert quoted("my sounds\\", '12" bell') == r'"my sounds\\" "12"" bell"'
