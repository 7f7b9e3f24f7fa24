"""Text, numbers and large JSON objects, as Windows saves them and people type them."""

import codecs
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from smf.errors import SmfError
from smf.support.files import read_bytes

USUAL_CODE_PAGE = "cp1252"
CODE_PAGES = (
    USUAL_CODE_PAGE,
    "utf-8",
    "mac_roman",
    "cp850",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
    *(f"cp125{n}" for n in (0, 1, 3, 4, 5, 6, 7)),
)
_NOTE_NAME = re.compile(r"([a-g])([#♯b♭]?)(-?\d)", re.IGNORECASE)
_SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11, "": 0}

_HEADING = re.compile(r"(.+?)[\s_]*[(\[\uff08](.*)[)\]\uff09]")

_LARGEST_MEMBER_MB = 1
_SPACE = re.compile(r"\s*")


def read_text(path: Path, largest_mb: int, code_page: str = USUAL_CODE_PAGE) -> str:
    """UTF-8, UTF-16 or UTF-32, and `code_page` where it is none of them."""
    data = read_bytes(path, largest_mb)
    if data.startswith(b"PK\3\4"):
        raise SmfError(f"{path} is a spreadsheet's own file, not text. Save it as CSV.")
    return data.decode(_unicode_encoding(data) or code_page, errors="replace")


def open_text(path: Path) -> TextIO:
    """For a file too large to hold. It is taken for UTF-8, unless its start shows another encoding."""
    with path.open("rb") as file:
        encoding = _unicode_encoding(file.read(4)) or "utf-8-sig"
    return path.open(encoding=encoding, errors="replace")


def is_unicode(data: bytes) -> bool:
    """If not, `read_text` has to guess."""
    return _unicode_encoding(data) is not None


def _unicode_encoding(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8-sig"


def parse_number(text: str, *, note_names: bool = False) -> float:
    """A finite number with a decimal point or comma, or a note name (C4 is 60). Raises ValueError."""
    text = text.strip().replace("−", "-")
    if note_names and (note := _NOTE_NAME.fullmatch(text)):
        letter, accidental, octave = note.groups()
        shift = 0 if not accidental else 1 if accidental in "#♯" else -1
        return 12.0 * (int(octave) + 1) + _SEMITONES[letter.lower()] + shift
    if "_" in text:  # which Python would take for a separator
        raise ValueError(text)
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit: 'Wind speed (km/h)' gives wind_speed and km/h."""
    name, unit = found.groups() if (found := _HEADING.fullmatch(heading.strip())) else (heading, "")
    return "_".join(name.lower().replace("-", " ").split()), unit.strip()


def read_members(path: Path) -> Iterator[tuple[str, Any]]:
    """Of a JSON object, one at a time."""
    try:
        with open_text(path) as file:
            text = _Window(file)
            if text.mark() != "{":
                raise SmfError(f"{path} should hold a JSON object. Mend or remove it.")
            mark = text.mark() if text.peek() == "}" else ","
            while mark == ",":
                if not isinstance(name := text.value(), str) or text.mark() != ":":
                    raise ValueError("Expecting a name and a colon")
                yield name, text.value()
                mark = text.mark()
            if mark != "}" or text.peek():
                raise ValueError("Expecting a comma, or its end")
    except OSError as error:
        raise SmfError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        why = getattr(error, "msg", error)
        raise SmfError(
            f"{path} is not valid JSON, or has an entry of over {_LARGEST_MEMBER_MB} MB: {why}, "
            f"near character {text.place:,}. Mend or remove it."
        ) from error


class _Window:
    """Holds enough of the file, from the place reached, for any one value."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._text, self._index, self._dropped = file, "", 0, 0
        self._decoder = json.JSONDecoder()

    @property
    def place(self) -> int:
        return self._dropped + self._index

    def peek(self) -> str:
        """The next character that is not a space, or nothing at the end."""
        size = _LARGEST_MEMBER_MB << 20
        while True:
            self._index = match.end() if (match := _SPACE.match(self._text, self._index)) else self._index
            if len(self._text) - self._index >= size or not (more := self._file.read(size)):
                return self._text[self._index : self._index + 1]
            self._text, self._dropped, self._index = self._text[self._index :] + more, self.place, 0

    def mark(self) -> str:
        mark = self.peek()
        self._index += len(mark)
        return mark

    def value(self) -> Any:
        self.peek()
        value, self._index = self._decoder.raw_decode(self._text, self._index)
        return value
