"""The `portal` commands. The portal's modules are imported late, since their libraries are an optional extra."""

import contextlib
import getpass
import importlib.util
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from loader import logs
from loader.cli.help import App
from loader.cli.options import Config, Json, named
from loader.cli.output import print_json, print_table
from loader.errors import BidloaderError
from loader.site.site import Site

if TYPE_CHECKING:
    from loader.portal.access.accounts import Accounts
    from loader.portal.access.tokens import Tokens

app = App(help="The web portal.")
user = App(help="The portal's accounts.")
token = App(help="The API's tokens.")
app.add_typer(user, name="user")
app.add_typer(token, name="token")

LOOPBACK, PORT = "127.0.0.1", 8080

Port = Annotated[
    int, typer.Option(min=0, max=65_535, help="The portal's port; 0 takes any free one. `serve` has 8080 by default.")
]
Name = Annotated[str, typer.Argument(metavar="NAME")]
OwnPassword = Annotated[
    bool,
    typer.Option("--password-stdin", help="Read the password from standard input. Default: generate and print one."),
]


def require_extra() -> None:
    if not all(map(importlib.util.find_spec, ("flask", "flask_wtf", "waitress", "apispec", "limits"))):
        raise BidloaderError(
            "The portal needs Flask, waitress and others. Install bidloader with its extra: '.[portal]'."
        )


@contextlib.contextmanager
def _accounts(config: Path | None) -> Iterator["Accounts"]:
    require_extra()
    from loader.portal.access.accounts import Accounts

    with Site.find(config) as site:
        yield Accounts(site)


@contextlib.contextmanager
def _tokens(config: Path | None) -> Iterator["Tokens"]:
    require_extra()
    from loader.portal.access.tokens import Tokens

    with Site.find(config) as site:
        yield Tokens(site.store)


def _password(from_stdin: bool) -> str:
    from loader.portal.access.accounts import generate_password

    if not from_stdin:
        return generate_password()
    return getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")


@app.command()
def serve(
    host: Annotated[str, typer.Option(help=f"The address to listen on. Default: {LOOPBACK}.")] = LOOPBACK,
    port: Port = PORT,
    config: Config = None,
) -> None:
    """Serve the portal and the API until it is stopped by SIGTERM or Ctrl-C."""
    require_extra()
    from loader.portal.server import serving

    logs.configure()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        Site.find(config, needs_primary=True) as site,
        serving(site, host, port) as address,
        contextlib.suppress(KeyboardInterrupt),
    ):
        print(f"The portal is at {address}", flush=True)
        while True:
            time.sleep(3600)


@user.command()
def add(
    name: Name,
    participant: Annotated[str | None, named("P", "It sees and submits for this participant alone.")] = None,
    support: Annotated[bool, typer.Option("--support", help="It reads everything and submits nothing.")] = False,
    own_password: OwnPassword = False,
    config: Config = None,
) -> None:
    """Add a user."""
    if (participant is not None) == support:
        raise BidloaderError("Give either --participant P or --support.")
    with _accounts(config) as accounts:
        added = accounts.add(name, participant, password := _password(own_password))
    print(f"Added {added.name}, for {added.participant or 'support'}.")
    if not own_password:
        print(f"Password: {password}")


@user.command("list")
def list_(as_json: Json = False, config: Config = None) -> None:
    """List the users."""
    with _accounts(config) as accounts:
        rows = [
            (name, "participant" if participant else "support", participant) for name, participant in accounts.users()
        ]
    if as_json:
        print_json(dict(zip(("name", "role", "participant"), row, strict=True)) for row in rows)
    else:
        print_table(("NAME", "ROLE", "PARTICIPANT"), rows, "There are no users yet.")


@user.command()
def remove(name: Name, config: Config = None) -> None:
    """Remove a user, ending its sessions and tokens. Its submissions stay."""
    with _accounts(config) as accounts:
        accounts.remove(name)
    print("Removed, and signed out everywhere.")


@user.command()
def password(name: Name, own_password: OwnPassword = False, config: Config = None) -> None:
    """Give a user a new password, ending its sessions."""
    with _accounts(config) as accounts:
        accounts.set_password(name, new := _password(own_password))
    print("Changed, and signed out everywhere.")
    if not own_password:
        print(f"Password: {new}")


@token.command("add")
def add_token(
    name: Annotated[str, typer.Argument(metavar="USER")],
    days: Annotated[float | None, typer.Option(metavar="N", help="It expires after so many. Default: never.")] = None,
    label: Annotated[str, typer.Option(metavar="TEXT", help="What it is for.")] = "",
    config: Config = None,
) -> None:
    """Print a new token with a user's rights. It cannot be shown again."""
    with _tokens(config) as tokens:
        print(tokens.add(name, label, days))


@token.command("list")
def list_tokens(
    name: Annotated[str | None, typer.Argument(metavar="USER")] = None, as_json: Json = False, config: Config = None
) -> None:
    """List the tokens, or one user's."""
    with _tokens(config) as tokens:
        rows = [
            (*each[:3], *(at and at.isoformat(timespec="seconds") for at in (each.created_at, each.expires_at)))
            for each in tokens.of(name)
        ]
    if as_json:
        print_json(dict(zip(("id", "user", "label", "created_at", "expires_at"), row, strict=True)) for row in rows)
    else:
        print_table(("ID", "USER", "LABEL", "MADE", "EXPIRES"), rows, "There are no tokens.")


@token.command("remove")
def remove_token(token_id: Annotated[str, typer.Argument(metavar="ID")], config: Config = None) -> None:
    """Remove a token, by the id that `list` gives."""
    with _tokens(config) as tokens:
        tokens.remove(token_id)
    print("Removed.")
