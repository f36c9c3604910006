"""The `check` command."""

from pathlib import Path
from typing import Annotated

import typer

from loader.cli.help import App
from loader.cli.options import Config, Json, named
from loader.cli.output import print_json, print_stderr
from loader.intake import acknowledgement
from loader.judging.row_account import account_of_lines
from loader.judging.verdict import Status, Verdict
from loader.offers.checker import UnreadableFile, checker
from loader.offers.times import parse_time
from loader.reading.text import counted, printable

app = App()


@app.command()
def check(
    files: Annotated[list[str], typer.Argument(metavar="FILE")],
    registry: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Use this registry file or folder, and no history.")
    ] = None,
    participant: Annotated[str | None, named("P", "Whose share it is in. Default: the file's own word.")] = None,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="The time of receipt, ISO 8601. Default: now.")] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Refuse what is otherwise forgiven.")] = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Give the daemon's verdict on files, storing nothing. Exits 1 unless all are wholly accepted."""
    moment = parse_time(at) if at else None
    worst = 0
    with checker(config, registry, strict) as judge:
        for file in files:
            try:
                verdict = judge.check_file(Path(file), participant, moment)
            except UnreadableFile as error:
                print_stderr(str(error))
                worst = 2
                continue
            if as_json:
                print_json([{"file": file, **verdict.to_json()}])
            else:
                print_verdict(file, verdict)
            worst = max(worst, int(verdict.status is not Status.ACCEPTED))
    raise typer.Exit(worst)


def print_verdict(file: str, verdict: Verdict) -> None:
    counts = (
        counted(len(verdict.entries), "entry", "entries"),
        counted(len(verdict.errors), "error"),
        counted(len(verdict.warnings), "warning"),
    )
    print(f"{printable(file)}: {verdict.status} ({', '.join(counts)})")
    if verdict.rows and (verdict.rows.account_of_sheets or (verdict.rows.lines and verdict.rows.lines.titles)):
        print(*account_of_lines(verdict.rows), sep="\n")
    for line in acknowledgement.summary_of(verdict):
        print(line)
    if verdict.diagnostics:
        print("", *acknowledgement.details(verdict.diagnostics), "", sep="\n")
