"""The exception that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec
from numbers import Integral

NEEDS_FULL_INSTALL = (
    "This is the light player, which only plays and exports. "
    "For the full install, with PyTorch, run this in the project's folder: pip install ."
)


class SmfError(Exception):
    """Something the user can put right. The message names the cause and the cure."""


class TooLargeError(SmfError):
    """A file is past the limit for its kind."""


def is_light_player() -> bool:
    return find_spec("torch") is None


def check_seed(seed: object) -> None:
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**64:
        raise SmfError(f"The seed should be a whole number, 0 or more, not {seed!r}.")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, with a leading space, or nothing."""
    matches = get_close_matches(word, list(known), n=1)
    return f" Did you mean '{matches[0]}'?" if matches else ""
