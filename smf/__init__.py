"""Sound Model Factory: from a folder of recordings to an instrument that plays without end.

The names in `__all__` are the public interface. Everything in the submodules may change.
"""

from typing import TYPE_CHECKING, Any

from smf.errors import NEEDS_FULL_INSTALL, SmfError, is_light_player
from smf.version import __version__

if TYPE_CHECKING:
    from smf.api import (
        augment,
        build,
        demo,
        evaluate,
        explore,
        make_mesh,
        prepare,
        restore,
        train_gan,
        train_rnn,
    )
    from smf.app.server import serve_audition
    from smf.engine.model import Model, Voice
    from smf.gram.making import make_texture
    from smf.hosts.export.exporting import export_model
    from smf.hosts.live import play
    from smf.hosts.rendering import render
    from smf.pipeline.summary import info
    from smf.run.models import load
    from smf.stages.gan.trained import load_gan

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
    "load_gan",
    "make_mesh",
    "make_texture",
    "play",
    "prepare",
    "render",
    "restore",
    "serve_audition",
    "train_gan",
    "train_rnn",
]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that playing a model never loads what trains one."""
    home: Any
    match name:
        case "Model" | "Voice":
            from smf.engine import model as home
        case "load":
            from smf.run import models as home
        case "render":
            from smf.hosts import rendering as home
        case "play":
            from smf.hosts import live as home
        case "export_model":
            from smf.hosts.export import exporting as home
        case "serve_audition":
            from smf.app import server as home
        case "info":
            from smf.pipeline import summary as home
        case _ if name in __all__ and is_light_player():
            return _needs_full_install
        case "load_gan":
            from smf.stages.gan import trained as home
        case "make_texture":
            from smf.gram import making as home
        case _ if name in __all__:
            from smf import api as home
        case _:
            raise AttributeError(f"module 'smf' has no attribute '{name}'")
    return getattr(home, name)


def _needs_full_install(*_: Any, **__: Any) -> None:
    raise SmfError(NEEDS_FULL_INSTALL)


def __dir__() -> list[str]:
    return list(__all__)
