"""The `diff` command."""

from collections.abc import Iterator
from typing import Annotated

import typer

from loader.cli.help import App
from loader.cli.lookups import find_submission
from loader.cli.options import Config, Json
from loader.cli.output import print_json
from loader.markets.catalogue import market_of_format
from loader.offers.comparison import SubmissionComparison, compare
from loader.reading.text import printable
from loader.site.site import Site

app = App()


@app.command()
def diff(
    first: Annotated[str, typer.Argument(metavar="A", help="A submission's number, or its file's or answer's name.")],
    second: Annotated[str, typer.Argument(metavar="B", help="Another.")],
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Compare two submissions. Exits 1 if they differ."""
    with Site.find(config) as site:
        comparison = compare(site, find_submission(site, first), find_submission(site, second))
    if as_json:
        print_json(_json(comparison))
    else:
        print(*map(printable, _lines(comparison)), sep="\n")
    raise typer.Exit(int(comparison.differs))


def _json(comparison: SubmissionComparison) -> Iterator[dict[str, object]]:
    for change in comparison.entries:
        a, b = (entry and dict(entry.values) for entry in change)
        where = {key: value for key, value in change.entry.to_json().items() if key != "values"}
        yield {"kind": "entry", **where, "a": a, "b": b}
    for line in comparison.lines:
        yield {"kind": "line", "only_in": "a" if line.sign == "-" else "b", "line": line.number, "text": line.text}
    a, b = (
        {"id": each.id, "file": printable(each.name), "status": each.status}
        for each in (comparison.first, comparison.second)
    )
    yield {"kind": "summary", "a": a, "b": b, "differs": comparison.differs}


def _lines(comparison: SubmissionComparison) -> Iterator[str]:
    sides = list(zip("-+", (comparison.first, comparison.second), strict=True))
    for sign, summary in sides:
        yield f"{sign * 3} submission {summary.id}, {summary.name}: {summary.status}"
    for change in comparison.entries:
        entry = change.entry
        yield f"{entry.unit} {entry.service}, {entry.date or entry.day} period {entry.period}"
        for (sign, summary), own in zip(sides, change, strict=True):
            yield f"  {sign} {market_of_format(summary.format).describe(own) if own else '(no row loaded)'}"
    yield from (f"{line.sign} line {line.number}: {line.text}" for line in comparison.lines)
    yield comparison.conclusion
