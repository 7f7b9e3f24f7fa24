"""Reads settings as they are typed, in YAML or after `--set`, and resolves them from what a run remembers,
a preset, a file and single overrides, in that order."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from smf.errors import SmfError, suggestion
from smf.run.settings import SETTINGS, Config, also_set_by, complaint
from smf.support.console import in_words
from smf.support.files import shipped, write_text
from smf.support.text import read_text

_LARGEST_MB = 1
# What the user chose about the sound, as opposed to the size of the job, outlives a change of preset.
_CHOICES = (
    ".seed",
    "dataset.sources",
    "dataset.kind",
    "dataset.pitch",
    "dataset.controls",
    "dataset.leave_out",
    "dataset.channel",
    "augment.takes",
    "mesh.corners",
    ".title",
    ".credits",
    "model.spread",
)

_VERBATIM = "dataset.sources", "dataset.controls", "mesh.corners", "model.title", "model.credits"
_MOST_VALUES = 20_000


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
    tell: Callable[[str], None] = lambda sentence: None,
) -> Config:
    """`tell` is given a sentence for each setting that switches others."""
    in_file, single = _read(file) if file else {}, flatten(overrides or {})
    changes = _with_implied(in_file) | _with_implied(single)
    named_in_changes = changes.pop("preset", None)
    values = flatten(remembered.model_dump()) if remembered else {}
    preset = str(preset or named_in_changes or values.get("preset", "quick")).lower()
    if preset != values.get("preset"):
        kept = {key: value for key, value in values.items() if key.endswith(_CHOICES)}
        if remembered and not remembered.dataset.contour and remembered.gan.learns_contours():
            kept["dataset.contour"] = False  # by choice or by age, so the run keeps its kind of model
        values = _read_preset(preset) | kept | {"preset": preset}
    config = _validate(values | changes)
    switches = list(_switches(config, values, in_file | single))
    if config.dataset.contour and not config.gan.learns_contours():
        if "dataset.contour" in changes:
            raise SmfError("dataset.contour needs gan.kind=band, and gan.reconstruction above 0.")
        config = _validate(values | changes | {"dataset.contour": False})
        switches.append(
            "dataset.contour is turned off: it needs gan.kind=band, and gan.reconstruction above 0."
        )
    for sentence in switches:
        tell(sentence)
    return config


def load(path: Path, known: Mapping[str, Any] | None = None) -> Config:
    """A run's settings. `known` values override the file's."""
    values = _read(path) | dict(known or {})
    return _validate(_earlier(SETTINGS.keys() - values.keys()) | values)


def unrecorded(stage: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """By name, the values of the settings that a stage's record is too old to hold."""
    keys = {key for key in SETTINGS if key.startswith(f"{stage}.")} - {"dataset.sources"}  # never recorded
    missing = keys - {f"{stage}.{name}" for name in inputs}
    return {key.partition(".")[2]: value for key, value in _earlier(missing).items()}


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
        kept = flatten(_parse_yaml("\n".join(lines), str(path)) or {})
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


def _with_implied(layer: dict[str, Any]) -> dict[str, Any]:
    return {key: value for name in layer for key, value in also_set_by(name).items()} | layer


def _switches(config: Config, values: dict[str, Any], named: dict[str, Any]) -> Iterator[str]:
    """A sentence for each of the `named` settings that has changed others from their `values`."""
    if not any(map(also_set_by, named)):
        return
    with suppress(SmfError):  # a bad value that another has replaced
        before, after = flatten(_validate(values | named).model_dump()), flatten(config.model_dump())
        for name in named:
            keys = [key for key in also_set_by(name) if before[key] != after[key]]
            if keys:
                yield f"Naming {name} also sets {', '.join(f'{key}={in_words(after[key])}' for key in keys)}."


def _earlier(missing: set[str]) -> dict[str, Any]:
    """What a run did in place of the settings that it lacks."""
    if not missing:
        return {}
    from smf.run.earlier import EARLIER

    return {key: value for key, value in EARLIER.items() if key in missing}


def _text(path: Path) -> str:
    return read_text(path, _LARGEST_MB).rstrip("\x1a\0").replace("\N{NO-BREAK SPACE}", " ")


def _read(path: Path) -> dict[str, Any]:
    tree = _parse_yaml(_text(path), str(path)) or {}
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
        (tree.setdefault(section, {}) if section else tree)[name] = _as_typed(key, value, known[key])
    try:
        return Config.model_validate(tree)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"][:2]))
        raise SmfError(f"{key} cannot be '{in_words(values[key]):.100}': {complaint(error)}.") from error


def parse_assignment(text: str) -> tuple[str, Any]:
    """The key and value of `--set KEY=VALUE`."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise SmfError(f"--set takes KEY=VALUE, such as gan.steps=2000, not '{text}'.")
    return key, _parse_yaml(value, f"--set {key}") if value.startswith("[") else value


def _parse_yaml(text: str, place: str) -> Any:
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


def _as_typed(key: str, value: Any, default: Any) -> Any:
    """Words in any case, and decimal commas where a comma cannot be marking thousands."""
    if key in _VERBATIM:
        return value
    if isinstance(value, list):
        return [_as_typed(key, item, 0.0) for item in value]
    if not isinstance(value, str):
        return value
    text = value.strip().lower().replace("−", "-")
    if not isinstance(default, int) and not re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        return re.sub(r"^(-?\d+),(\d+(e-?\d+)?)$", r"\1.\2", text)
    return text
