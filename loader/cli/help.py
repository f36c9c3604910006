"""Plain help pages in the style of Unix commands. Typer's own pages show Python's types, and are slow to load."""

from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup, TyperOption


def _spelled(argument: TyperArgument) -> str:
    name = (argument.metavar or str(argument.name).upper()) + "..." * (argument.nargs != 1)
    return name if argument.required else f"[{name}]"


def _record(parameter: TyperArgument | TyperOption) -> tuple[str, str]:
    if isinstance(parameter, TyperArgument):
        return _spelled(parameter), parameter.help or ""
    value = "" if parameter.is_flag else f" {parameter.metavar or str(parameter.name).upper()}"
    return parameter.opts[0] + value, f"{parameter.help or ''}{' Required.' * parameter.required}"


def _write_parameters(command: TyperCommand | TyperGroup, context: Any, formatter: Any) -> None:
    for title, kind in (("Arguments", TyperArgument), ("Options", TyperOption)):
        own = (each for each in command.get_params(context) if isinstance(each, TyperArgument | TyperOption))
        if records := [record for each in own if isinstance(each, kind) and (record := _record(each))[1]]:
            with formatter.section(title):
                formatter.write_dl(records)


def summary(help: str | None) -> str:
    return (help or "").partition(". ")[0].rstrip(".") + "."


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_spelled(each) for each in self.params if isinstance(each, TyperArgument))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_parameters(self, ctx, formatter)


class Group(TyperGroup):
    def summaries(self) -> list[tuple[str, str]]:
        return [(name, summary(command.help)) for name, command in self.commands.items()]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_parameters(self, ctx, formatter)
        with formatter.section("Commands"):
            formatter.write_dl(self.summaries())


class App(typer.Typer):
    def __init__(self, help: str | None = None, cls: type[Group] = Group) -> None:
        super().__init__(
            cls=cls,
            help=help,
            no_args_is_help=True,
            add_completion=False,
            rich_markup_mode=None,
            pretty_exceptions_enable=False,
        )

    def command(self, name: str | None = None, **options: Any) -> Callable[[Any], Any]:
        return super().command(name, cls=Command, **options)
