"""Settings as they are typed, in YAML or after `--set`."""

import re
from collections import Counter
from contextlib import suppress
from copy import deepcopy
from functools import lru_cache
from typing import Any

import yaml

from smf.errors import SmfError

_VERBATIM = "dataset.sources", "mesh.corners", "model.title", "model.credits"
_MOST_VALUES = 20_000


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and value of `--set KEY=VALUE`."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise SmfError(f"--set takes KEY=VALUE, such as gan.steps=2000, not '{text}'.")
    return key, parse_yaml(value, f"--set {key}") if value.startswith("[") else value


def parse_yaml(text: str, place: str) -> Any:
    # Scalars stay text for pydantic to convert: YAML 1.1 would read `off` as false and 40:52 as 2452.
    try:
        return deepcopy(_parsed(text.expandtabs(4)))
    except (yaml.YAMLError, RecursionError) as error:
        if line := _misleading_tab(text):
            raise SmfError(
                f"{place} is not valid YAML: line {line} is indented with a tab, and others with spaces. "
                "Use spaces throughout."
            ) from error
        cause = " ".join(str(error).replace('"<unicode string>", ', "").split())
        raise SmfError(f"{place} is not valid YAML: {cause:.300}") from error


@lru_cache(maxsize=4)
def _parsed(text: str) -> Any:
    """A run's settings are read again and again, and the parser is slow."""
    return yaml.load(text, Loader=_Loader)


def _misleading_tab(text: str) -> int | None:
    """The first line that is indented with a tab, if at another width of tab the text can be read."""
    tabbed = [number for number, line in enumerate(text.splitlines(), 1) if re.match(r" *\t\s*[^\s#]", line)]
    for width in (1, 2, 3, 8) if tabbed else ():
        with suppress(yaml.YAMLError, RecursionError):
            _parsed(text.expandtabs(width))
            return tabbed[0]
    return None


class _Loader(yaml.BaseLoader):
    _nodes = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._nodes += 1
        if self._nodes > _MOST_VALUES:  # each takes two kilobytes
            raise yaml.YAMLError(f"it has over {_MOST_VALUES:,} values, which is more than settings ever do")
        if self.check_event(yaml.AliasEvent):  # a few lines of them can stand for billions of values
            raise yaml.YAMLError("aliases (*name) are not read, so write the value out")
        return super().compose_node(parent, index)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        mapping = super().construct_mapping(node, deep)
        keys = Counter(str(key.value).strip().lower() for key, _ in node.value)
        for key in (key for key, count in keys.items() if count > 1):
            raise yaml.YAMLError(f"'{key}' is given twice, so join the two")
        return mapping


def as_typed(key: str, value: Any, default: Any) -> Any:
    """Words in any case, and decimal commas where a comma cannot be marking thousands."""
    if key in _VERBATIM:
        return value
    if isinstance(value, list):
        return [as_typed(key, each, 0.0) for each in value]
    if not isinstance(value, str):
        return value
    text = value.strip().lower().replace("−", "-")
    if not isinstance(default, int) and not re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        return re.sub(r"^(-?\d+),(\d+(e-?\d+)?)$", r"\1.\2", text)
    return text
