"""The layout of `--help`: plain text, as other commands print it.

Typer's own pages show Python's types, and differ from one of its versions to the next.
"""

import inspect
from itertools import groupby
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

_USAGE_ERROR = 2
_WIDEST_NAME = 24


class Command(TyperCommand):
    """A command whose docstring is its help. The epilog holds examples, one to a line."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        needed = [_name(each) for each in _options(self, ctx) if each.required]
        arguments = [
            each.metavar if each.required else f"[{each.metavar}]" for each in _arguments(self, ctx)
        ]
        return ["[OPTIONS]", *needed, *arguments]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_page(self, ctx, formatter, {"Arguments": list(map(_row, _arguments(self, ctx)))})


class Group(TyperGroup):
    """The `relume` command itself, which lists the others by topic."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args:
            typer.echo(ctx.get_help())
            raise typer.Exit(_USAGE_ERROR)
        return super().parse_args(ctx, args)

    def get_help_option(self, ctx: Any) -> Any:
        option: Any = super().get_help_option(ctx)
        # Typer imports pydantic to check a flag that has no default.
        option.default = False
        return option

    def format_help(self, ctx: Any, formatter: Any) -> None:
        commands: list[Any] = list(self.commands.values())
        width = max(len(each.name) for each in commands)
        topics = {
            topic: [(each.name.ljust(width), each.help.partition("\n\n")[0]) for each in members]
            for topic, members in groupby(commands, lambda each: each.rich_help_panel)
        }
        _write_page(self, ctx, formatter, topics)


def _write_page(
    command: Any, ctx: Any, formatter: Any, sections: dict[str, list[tuple[str, str]]]
) -> None:
    command.format_usage(ctx, formatter)
    formatter.write_paragraph()
    formatter.write_text(inspect.cleandoc(command.help))
    for title, rows in (sections | {"Options": list(map(_row, _options(command, ctx)))}).items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows, col_max=_WIDEST_NAME)
    if examples := (command.epilog or "").splitlines():
        with formatter.section("Examples"):
            for line in examples:
                formatter.write(f"  {line}\n")


def _arguments(command: Any, ctx: Any) -> list[Any]:
    return [each for each in command.get_params(ctx) if _is_argument(each) and not each.hidden]


def _options(command: Any, ctx: Any) -> list[Any]:
    return [each for each in command.get_params(ctx) if not (_is_argument(each) or each.hidden)]


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def _name(parameter: Any) -> str:
    if _is_argument(parameter):
        return parameter.metavar
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {parameter.metavar}"


def _row(parameter: Any) -> tuple[str, str]:
    default = parameter.default
    if _is_argument(parameter):
        note = ""
    elif parameter.required:
        note = "[required]"
    elif parameter.secondary_opts:
        note = f"[default: {(parameter.opts if default else parameter.secondary_opts)[0]}]"
    elif parameter.is_flag or default is None:
        note = ""
    else:
        note = f"[default: {format(default, 'g' if isinstance(default, float) else '')}]"
    return _name(parameter), f"{parameter.help} {note}".strip()
