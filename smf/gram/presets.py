"""The options of texture synthesis, and its presets. docs/textures.md explains them."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError

from smf.errors import SmfError, suggestion
from smf.run.settings import Count, Section, Weight, complaint

_PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "quick": {"gram": {"filters": 512, "iterations": 500}, "ri": {"filters": 32, "iterations": 600}},
    "paper": {
        "gram": {
            "filters": 512,
            "iterations": 2000,
            "griffin_lim": 500,
            "autocorrelation_weight": 1e3,
            "diversity_weight": 1e-4,
            "shaping": False,
        },
        "ri": {"filters": 128, "iterations": 5000, "shaping": False},
    },
    "lamadrid": {
        "ri": {
            "filters": 32,
            "iterations": 5000,
            "shapes": "square",
            "optimizer": "adam",
            "plateau": 0.0005,
            "shaping": False,
        }
    },
}
_ONLY_FOR = {
    "gram": ("gram_weight", "autocorrelation_weight", "diversity_weight", "griffin_lim"),
    "ri": ("shapes",),
}


class TextureSettings(Section):
    method: Literal["gram", "ri"]
    filters: Annotated[int, Field(ge=1, le=2048)]
    iterations: Count
    optimizer: Literal["lbfgs", "adam"] = "lbfgs"
    plateau: Weight = 0
    shaping: bool = True
    gram_weight: Weight = 1
    autocorrelation_weight: Literal["auto"] | Weight = "auto"
    diversity_weight: Weight = 1e-5
    griffin_lim: Annotated[int, Field(ge=0, le=10_000)] = 100
    shapes: Literal["paper", "square"] = "paper"


def texture_settings(method: str | None, preset: str, options: dict[str, Any]) -> TextureSettings:
    """A preset's settings for a method, under the options that are not None."""
    if preset not in _PRESETS:
        raise SmfError(f"There is no texture preset '{preset}'. Choose from {', '.join(_PRESETS)}.")
    method = method or next(iter(_PRESETS[preset]))
    if method not in _PRESETS[preset]:
        raise SmfError(
            f"The {preset} preset has no method '{method}'. Choose {' or '.join(_PRESETS[preset])}."
        )
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in TextureSettings.model_fields:
            raise TypeError(f"There is no option '{name}'.{suggestion(name, TextureSettings.model_fields)}")
        if owner := next(
            (other for other, names in _ONLY_FOR.items() if name in names and other != method), None
        ):
            raise SmfError(f"--{name.replace('_', '-')} belongs to --method {owner}, not {method}.")
    try:
        return TextureSettings(method=method, **_PRESETS[preset][method] | given)  # type: ignore[arg-type]
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        raise SmfError(
            f"--{name.replace('_', '-')} cannot be '{given[name]}': {complaint(error)}."
        ) from error
