"""Resolves settings from what a run remembers, a preset, a YAML file and single overrides, in that order."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from smf.errors import SmfError, suggestion
from smf.run.earlier import EARLIER
from smf.run.settings import MOST_HIDDEN, Config, complaint
from smf.run.settings_text import as_typed, parse_yaml
from smf.support.console import in_words
from smf.support.files import shipped, write_text
from smf.support.text import read_text

_LARGEST_MB = 1
# What the user chose about the sound, as opposed to the size of the job, outlives a change of preset.
_CHOICES = ".seed", "dataset.sources", "dataset.pitch", "augment.takes", "mesh.corners", ".title", ".credits"


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """{'gan': {'steps': 5}} becomes {'gan.steps': 5}."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        name = f"{prefix}{str(key).strip().lower()}"
        flat |= flatten(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def resolve(
    remembered: Config | None = None,
    preset: str | None = None,
    file: Path | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Config:
    changes = _unhurried(_read(file) if file else {}) | _unhurried(flatten(overrides or {}))
    named_in_changes = changes.pop("preset", None)
    values = flatten(remembered.model_dump()) if remembered else {}
    preset = str(preset or named_in_changes or values.get("preset", "quick")).lower()
    if preset != values.get("preset"):
        kept = {key: value for key, value in values.items() if key.endswith(_CHOICES)}
        if remembered and not remembered.dataset.contour and _learns_contours(remembered):
            kept["dataset.contour"] = False  # by choice or by age, so the run keeps its kind of model
        values = _read_preset(preset) | kept | {"preset": preset}
    config = _validate(values | changes)
    if config.dataset.contour and not _learns_contours(config):
        if "dataset.contour" in changes:
            raise SmfError("dataset.contour needs gan.kind=band, and gan.reconstruction above 0.")
        config = _validate(values | changes | {"dataset.contour": False})
    return config


def load(path: Path, known: Mapping[str, Any] | None = None) -> Config:
    """A run's settings. `known` values override the file's."""
    return _validate(EARLIER | _read(path) | dict(known or {}))


def is_cut_short(path: Path) -> bool:
    """Whether a run's settings are missing, or end before their last stage's, which every release wrote."""
    text = _text(path) if path.exists() else ""
    sections = re.findall(r"^(\w+):", text, re.MULTILINE)
    is_as_saved = sections == list(Config.model_fields)[: len(sections)] and (
        sections or "preset:".startswith(text)
    )
    return bool(is_as_saved) and not re.search(r"^report:\s+\S.*:[ \t]+\S", text, re.MULTILINE)


def salvage(path: Path, recorded: Mapping[str, Any]) -> Config:
    """Settings that are cut short. What is lost is as the stages have `recorded` it, or else the preset's."""
    lines, kept = (_text(path) if path.exists() else "").split("\n")[:-1], dict[str, Any]()
    with suppress(SmfError):
        kept = flatten(parse_yaml("\n".join(lines), str(path)) or {})
    if len(kept) > 1:
        kept.popitem()  # a list may have had more
    known = {key: value for key, value in recorded.items() if key != "dataset.files"}
    return _validate(_read_preset(kept.get("preset", "quick")) | known | kept)


def save(path: Path, config: Config) -> None:
    write_text(path, yaml.safe_dump(config.model_dump(), sort_keys=False))


def update(path: Path, config: Config) -> None:
    """Saves, unless the file says the same already, in whatever form the user gave it."""
    if is_cut_short(path) or load(path) != config:
        save(path, config)


def _learns_contours(config: Config) -> bool:
    return config.gan.kind == "band" and config.gan.reconstruction > 0


def _unhurried(layer: dict[str, Any]) -> dict[str, Any]:
    """Whoever names the steps, the units or the rate gets just that, unless they name a limit on it too."""
    implied = {
        "gan.steps": {"gan.minutes": 0, "gan.converge": False, "gan.contour_share": 1},
        "rnn.steps": {"rnn.minutes": 0, "rnn.converge": False, "rnn.texture_share": 1, "rnn.note_share": 1},
        "rnn.hidden": {"rnn.note_hidden": MOST_HIDDEN},
        "rnn.learning_rate": {"rnn.rate_hidden": MOST_HIDDEN},
    }
    return {key: value for name in implied if name in layer for key, value in implied[name].items()} | layer


def _text(path: Path) -> str:
    return read_text(path, _LARGEST_MB).rstrip("\x1a\0").replace("\N{NO-BREAK SPACE}", " ")


def _read(path: Path) -> dict[str, Any]:
    tree = parse_yaml(_text(path), str(path)) or {}
    if not isinstance(tree, dict):
        raise SmfError(f"{path} should hold settings by section, such as 'gan: {{steps: 2000}}'.")
    return flatten(tree)


def _read_preset(name: str) -> dict[str, Any]:
    """A preset that names another starts from that one."""
    presets = {path.stem: path for path in shipped("configs").glob("*.yaml")}
    if name not in presets:
        raise SmfError(f"There is no preset '{name}'. Choose from {', '.join(sorted(presets))}.")
    values = _read(presets[name])
    return _read_preset(values.pop("preset")) | values if "preset" in values else values


def _validate(values: dict[str, Any]) -> Config:
    known = flatten(Config().model_dump())
    tree: dict[str, Any] = {}
    for key, value in values.items():
        if key not in known:
            hint = suggestion(key, known) or " Settings are named like gan.steps and rnn.hidden."
            raise SmfError(f"There is no setting '{key}'.{hint}")
        section, _, name = key.rpartition(".")
        (tree.setdefault(section, {}) if section else tree)[name] = as_typed(key, value, known[key])
    try:
        return Config.model_validate(tree)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"][:2]))
        raise SmfError(f"{key} cannot be '{in_words(values[key]):.100}': {complaint(error)}.") from error
