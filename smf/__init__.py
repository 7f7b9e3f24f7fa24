"""Sound Model Factory: from a folder of recordings to an instrument that plays without end.

The names in `__all__` are the public interface. Everything in the submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from smf.errors import SmfError
from smf.version import __version__

if TYPE_CHECKING:
    from smf.api import augment, build, demo, evaluate, explore, make_mesh, prepare, train_gan, train_rnn
    from smf.audition.command import serve_audition
    from smf.export.command import export_model
    from smf.runtime.live.command import play
    from smf.runtime.model import Model, Voice, load
    from smf.runtime.rendering import render
    from smf.summary import info
    from smf.texture.command import make_texture

__all__ = [
    "Model",
    "SmfError",
    "Voice",
    "__version__",
    "augment",
    "build",
    "demo",
    "evaluate",
    "explore",
    "export_model",
    "info",
    "load",
    "make_mesh",
    "make_texture",
    "play",
    "prepare",
    "render",
    "serve_audition",
    "train_gan",
    "train_rnn",
]

_HOMES = dict.fromkeys(("Model", "Voice", "load"), "runtime.model") | {
    "render": "runtime.rendering",
    "play": "runtime.live.command",
    "export_model": "export.command",
    "serve_audition": "audition.command",
    "info": "summary",
    "make_texture": "texture.command",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that playing a model never loads what trains one."""
    if name not in __all__:
        raise AttributeError(f"module 'smf' has no attribute '{name}'")
    return getattr(import_module(f"smf.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
