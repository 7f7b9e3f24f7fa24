"""Help that names each argument as the docs do, without Typer's braces and Python types, and that puts
what a designer needs first."""

from typing import Any

from typer.core import TyperCommand

MACHINES, RESEARCH = "Machines", "Research"  # headings for options that a designer can pass over
DESIGNER_SETTINGS = {
    "model.title=TEXT": "The name that hosts show.",
    "model.credits=TEXT": "Who made the recordings.",
    "dataset.channel=N": "Use only this channel of the recordings.",
    "rnn.steps=N": "How long the model trains.",
    "rnn.hidden=N": "The model's size, and so its cost to play. A multiple of 16.",
}
_SETTINGS = "Common settings, for --set"


class PlainCommand(TyperCommand):
    def _name(self, argument: Any) -> str:
        """A command's class may name arguments as `optional` that it fills in itself."""
        name = (argument.metavar or argument.name.upper()).removesuffix("...") + "..." * (argument.nargs != 1)
        is_required = argument.required and argument.name not in getattr(self, "optional", ())
        return name if is_required else f"[{name}]"

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (parameter for parameter in self.params if parameter.param_type_name == "argument")
        return ["[OPTIONS]", *map(self._name, arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {
            title: [] for title in ("Arguments", "Options", _SETTINGS, MACHINES, RESEARCH)
        }
        if self.name == "build":
            sections[_SETTINGS] += DESIGNER_SETTINGS.items()
        for parameter in self.get_params(ctx):
            if not (record := parameter.get_help_record(ctx)):
                continue
            usage, meaning = record
            if parameter.param_type_name == "argument":
                sections["Arguments"].append(
                    (self._name(parameter), meaning.replace("[required]", "").strip())
                )
            else:
                title = getattr(parameter, "rich_help_panel", None) or "Options"
                sections.setdefault(title, []).append((_plain_type(usage), meaning))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


def _plain_type(option: str) -> str:
    flags, _, kind = option.partition(" <")
    if not kind:
        return option
    return f"{flags} {'N' if 'int' in kind else 'NUMBER' if 'float' in kind else 'NAME'}"
