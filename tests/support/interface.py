"""What programs rely on, read from the product."""

import typer

from loader.cli.app import app


def commands(group=None):
    """Each by its full name."""
    group, found = group or typer.main.get_command(app), {}
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        inner = commands(command) if hasattr(command, "commands") else {"": command}
        found |= {f"{name} {rest}".strip(): each for rest, each in inner.items()}
    return found
