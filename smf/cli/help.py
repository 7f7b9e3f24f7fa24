"""Help that names each argument as the docs do, without Typer's braces and Python types."""

from typing import Any

from typer.core import TyperCommand


class PlainCommand(TyperCommand):
    def _name(self, argument: Any) -> str:
        """A command's class may name arguments as `optional` that it fills in itself."""
        name = (argument.metavar or argument.name.upper()).removesuffix("...") + "..." * (argument.nargs != 1)
        return (
            name if argument.required and argument.name not in getattr(self, "optional", ()) else f"[{name}]"
        )

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [
            "[OPTIONS]",
            *(self._name(each) for each in self.params if each.param_type_name == "argument"),
        ]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for each in self.get_params(ctx):
            if not (record := each.get_help_record(ctx)):
                continue
            if each.param_type_name == "argument":
                sections["Arguments"].append((self._name(each), record[1].replace("[required]", "").strip()))
            else:
                sections["Options"].append((_plain_type(record[0]), record[1]))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


def _plain_type(option: str) -> str:
    flags, _, kind = option.partition(" <")
    if not kind:
        return option
    return f"{flags} {'N' if 'int' in kind else 'NUMBER' if 'float' in kind else 'NAME'}"
