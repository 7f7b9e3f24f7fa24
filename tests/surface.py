"""What a user's program can depend on, as flat {name: description} tables."""

import inspect
import json
import typing

import typer

import smf
from smf.cli import app
from smf.stages.gan.trained import Gan

_NAMED_BY_DATA = "offers[]", "heard_in_mesh", "heard_in_model"


def python():
    """Each parameter's kind, default and, if it can be passed by position, its place."""
    found, functions = {}, {}
    for name in smf.__all__:
        found[name], value = "exists", getattr(smf, name)
        if inspect.isfunction(value):
            functions[name] = value
        elif value in (smf.Model, smf.Voice):
            methods = inspect.getmembers(value, inspect.isfunction)
            functions |= {
                f"{name}.{key}": each for key, each in methods if key[0] != "_" or key == "__init__"
            }
    functions |= {f"load_gan().{key}": getattr(Gan, key) for key in vars(Gan) if key[0] != "_"}
    for name, function in functions.items():
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            default = "required" if each.default is each.empty else repr(each.default)
            found[f"{name}({each.name})"] = {
                each.KEYWORD_ONLY: f"keyword, {default}",
                each.VAR_KEYWORD: "any keywords",
            }.get(each.kind, f"{each.kind.description} {place}, {default}")
            if typing.get_origin(each.annotation) is typing.Unpack:
                options = typing.get_args(each.annotation)[0].__annotations__
                found |= {f"{name}({option})": "keyword" for option in options}
    model = smf.load("trumpinet")
    found |= {f"Model.{name}": type(value).__name__ for name, value in vars(model).items() if name[0] != "_"}
    return found | {f"Model.controls[].{name}": "exists" for name in vars(model.controls[0])}


def flags():
    root, found = typer.main.get_command(app), {}
    for name, command in {"": root, **root.commands}.items():
        places = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            names = [f"argument {places.index(each)}"] if each in places else each.opts + each.secondary_opts
            default = "required" if each.required else str(each.default)
            found |= {f"smf {name} {flag}": f"takes {each.nargs}, {default}" for flag in names}
    return found


def keys(value, path):
    """Every key of some JSON, by its path."""
    if isinstance(value, dict):
        inner = (
            []
            if path.endswith(_NAMED_BY_DATA)
            else [keys(each, f"{path}.{key}") for key, each in value.items()]
        )
        return {name: kind for table in inner for name, kind in table.items()}
    if isinstance(value, list):
        return {path: "exists"} | {
            name: kind
            for each in value
            for name, kind in keys(each, f"{path}[]").items()
            if name != f"{path}[]"
        }
    return {path: "exists"}


def json_file(path, name):
    return keys(json.loads(path.read_text(encoding="utf-8")), name)
