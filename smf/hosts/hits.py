"""What the hosts need to know of a model of hits."""

from smf.engine.controls import RATE
from smf.engine.model import Model
from smf.errors import SmfError

MORPH_KEY = 0  # no sound lies on it, so it always strikes the one at the controls


def has_hits(model: Model) -> bool:
    return model.pace == RATE


def is_kit(model: Model) -> bool:
    """Only a kit has silent keys: the General MIDI drums that it lacks."""
    return has_hits(model) and not all(map(model._sounds, range(128)))


def named_keys(model: Model) -> str:
    """As in "36 kick, 38 snare". A stranger's model must not be able to send the terminal commands."""
    listing = ", ".join(f"{key} {name}" for name, key in model.keys.items())
    return "".join(letter if letter.isprintable() else "?" for letter in listing)


def check_not_pace(model: Model, sample_rate: int | None) -> None:
    if sample_rate is not None and RATE in model._settable() and RATE.min <= sample_rate <= RATE.max:
        raise SmfError(
            f"--rate is the sample rate. For {sample_rate} hits a second, use --at rate={sample_rate}."
        )
