"""The `submit` command."""

import os
import secrets
from pathlib import Path
from typing import Annotated

import typer

from loader.cli import api_client
from loader.cli.check import print_verdict
from loader.cli.help import App
from loader.cli.options import Json
from loader.cli.output import print_json, print_stderr
from loader.errors import BidloaderError
from loader.judging.verdict import Status, Verdict
from loader.reading.text import printable
from loader.site.location import TOKEN

app = App()


@app.command()
def submit(
    file: Annotated[str, typer.Argument(metavar="FILE")],
    url: Annotated[str, typer.Option("--url", metavar="URL", help="The portal's address.")],
    key: Annotated[
        str | None,
        typer.Option("--key", metavar="KEY", help="Runs with one key store the file once. Default: a new one."),
    ] = None,
    retry_seconds: Annotated[
        float, typer.Option(min=0, metavar="S", help="How long to keep trying. Default: 120.")
    ] = 120,
    as_json: Json = False,
) -> None:
    """Submit a file through a site's API. The token is BIDLOADER_TOKEN. Exits 1 unless it is wholly accepted."""
    api_client.endpoint(url)
    if not (token := os.environ.get(TOKEN, "").strip()):
        raise BidloaderError(f"Set {TOKEN} to a token. You can make one on the portal's Account page.")
    path, key = Path(file), secrets.token_hex(16) if key is None else key
    try:
        record = api_client.submit(url, token, path.name, path.read_bytes(), key, retry_seconds, print_stderr)
    except KeyboardInterrupt:
        print_stderr(f"It may have been stored. Run this again with --key {key} to be sure.")
        raise
    verdict = Verdict.from_json(record)
    if as_json:
        print_json([{**record, "file": file}])
    else:
        print_verdict(file, verdict)
        print(printable(f"Submission {record['id']}, received {record['received_at']}."))
    raise typer.Exit(int(verdict.status is not Status.ACCEPTED))
