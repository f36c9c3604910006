"""The `bidloader` command.

The exit status is 0 on success, 1 if the command ran and its answer is no (such as a rejected file), and 2 if the
command could not run.
"""

import sys


def main() -> None:
    try:
        from loader.cli.app import run  # imported here, so that Ctrl-C during the imports is caught too

        run()
    except KeyboardInterrupt:
        sys.exit(0 if sys.argv[1:2] == ["run"] else 130)
