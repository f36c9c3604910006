"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from loader.reading.text import identifier, printable


def _identifier(text: str) -> str:
    return printable(identifier(text))


def named(metavar: str, help: str) -> typer.models.OptionInfo:
    """An option that takes an identifier, in any letter case."""
    option: typer.models.OptionInfo = typer.Option(parser=_identifier, metavar=metavar, help=help)
    return option


Config = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The site's settings. Default: BIDLOADER_CONFIG, else ./bidloader.toml."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
Participant = Annotated[str | None, named("P", "Only this participant.")]
UnitOption = Annotated[str | None, named("U", "Only this unit.")]
Since = Annotated[str | None, typer.Option(metavar="D", help="Received on or after this day or time.")]
Until = Annotated[str | None, typer.Option(metavar="D", help="Received on or before this day or time.")]
Date = Annotated[str, typer.Option(metavar="D", help="The market day, as YYYY-MM-DD.")]
