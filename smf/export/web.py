"""One HTML file that holds the player's page, the engine and a model."""

from smf.audition.page import standalone_page
from smf.runtime.model import Model


def file(model: Model, name: str) -> bytes:
    return standalone_page(model, name).encode(errors="replace")
