"""The zones of an SFZ map."""

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path

from smf.errors import SmfError
from smf.stages.prepare.labels.zones import CONTROLLER_NOISE, TRIGGERS, Zone, number
from smf.support.text import read_text

_LARGEST_MB = 32  # with all that it includes
_MOST_INCLUDES = 10_000
_LEVELS = "control", "global", "master", "group", "region"  # each passes its opcodes down
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_DIRECTIVE = re.compile(r'#define[ \t]+(\$\w+)[ \t]+([^\n<#]*)|#include[ \t]*"([^"\n]*)"')
# A value runs to the next opcode or the end of its line, since a path may hold spaces.
_START = re.compile(r"<(\w+)>|(?<![^\s>])(\w+)=|\n")


class Sfz:
    def __init__(self, path: Path) -> None:
        self.included: set[Path] = set()
        self._folder, self._defined, self._size, self._includes = path.parent, dict[str, str](), 0, 0
        self._text = "".join(self._expanded(path, ()))

    def zones(self) -> list[Zone]:
        return [_zone(each) for each in self._regions() if not each.get("sample", "*").startswith("*")]

    def _regions(self) -> list[Mapping[str, str]]:
        scopes: list[dict[str, str]] = [{} for _ in _LEVELS]
        regions: list[Mapping[str, str]] = []
        starts, current = list(_START.finditer(self._text + "\n")), dict[str, str]()
        for start, following in pairwise(starts):
            header, opcode = (each and each.lower() for each in start.groups())
            if opcode:
                value = self._text[start.end() : following.start()].strip()
                current |= dict.fromkeys(
                    ("lokey", "hikey", "pitch_keycenter") if opcode == "key" else [opcode], value
                )
            elif header in _LEVELS:
                level, current = _LEVELS.index(header), {}
                scopes[level] = current
                if header == "region":
                    regions.append(ChainMap(*scopes[::-1]))
                elif header != "control":
                    scopes[level + 1 :] = [{} for _ in _LEVELS[level + 1 :]]
            elif header:  # such as a curve or an effect
                current = {}
        return regions

    def _expanded(self, path: Path, within: tuple[Path, ...]) -> Iterator[str]:
        text, end = _COMMENT.sub(" ", read_text(path, _LARGEST_MB).replace("\r", "\n")), 0
        for directive in _DIRECTIVE.finditer(text):
            yield self._substituted(text[end : directive.start()])
            (name, value, file), end = directive.groups(), directive.end()
            if name:
                self._defined[name] = self._substituted(value).strip()
                continue
            other, self._includes = _find(self._folder, self._substituted(file)), self._includes + 1
            if other in (*within, path) or len(within) > 30 or self._includes > _MOST_INCLUDES:
                raise SmfError(f"{path} includes files without end.")
            self.included.add(other)
            yield from self._expanded(other, (*within, path))
        yield self._substituted(text[end:]) + "\n"

    def _substituted(self, text: str) -> str:
        def value(match: re.Match[str]) -> str:
            """Of the longest name that it starts with, as in $NOTE_v1.wav."""
            name = max(filter(match[0].startswith, self._defined), key=len, default="")
            return self._counted(self._defined.get(name, "")) + match[0][len(name) :]

        return re.sub(r"\$\w+", value, self._counted(text))

    def _counted(self, text: str) -> str:
        self._size += len(text)
        if self._size > _LARGEST_MB << 20:
            raise SmfError(f"with its includes and definitions it is over {_LARGEST_MB} MB.")
        return text


def _find(folder: Path, name: str) -> Path:
    """In any letter case."""
    for part in name.replace("\\", "/").split("/"):
        alike = (each for each in folder.iterdir() if each.name.casefold() == part.casefold())
        folder = (
            folder / part if (folder / part).exists() or not folder.is_dir() else next(alike, folder / part)
        )
    if not folder.is_file():
        raise SmfError(f"it includes '{name:.200}', which is missing.")
    return folder.resolve()


def _zone(opcodes: Mapping[str, str]) -> Zone:
    def value(name: str, default: float = 0) -> float:
        found = number(opcodes.get(name))
        return default if found is None else found

    only_key = number(opcodes.get("lokey")) if opcodes.get("lokey") == opcodes.get("hikey") else None
    if (pitch := number(opcodes.get("pitch_keycenter"), only_key)) is not None:
        pitch += (
            value("note_offset")
            + 12 * value("octave_offset")
            - value("transpose")
            - round(value("tune") / 100)
        )
    is_by_controller = value("hikey", 127) < 0 or any(
        name.startswith(("on_locc", "start_locc")) for name in opcodes
    )
    low, high = (
        max(value("lovel", 1), value("xfin_lovel")),
        min(value("hivel", 127), value("xfout_hivel", 127)),
    )
    return Zone(
        opcodes.get("default_path", "") + opcodes["sample"].strip('"'),
        pitch,
        (low, high),
        CONTROLLER_NOISE if is_by_controller else TRIGGERS.get(opcodes.get("trigger", "").lower(), ""),
        opcodes.get("sw_label") or opcodes.get("sw_last", ""),
    )
