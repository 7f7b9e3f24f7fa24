"""Reads a large JSON object a member at a time."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from smf.errors import SmfError
from smf.support.text import open_text

_LARGEST_MEMBER_MB = 1
_SPACE = re.compile(r"\s*")


def read_members(path: Path) -> Iterator[tuple[str, Any]]:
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
