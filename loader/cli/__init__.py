"""The `bidloader` command. Exit status: 0 done, 1 the answer is no, 2 it could not run."""

import sys


def main() -> None:
    try:
        from loader.cli.app import run  # here, so that Ctrl-C during the imports is caught too

        run()
    except KeyboardInterrupt:
        sys.exit(0 if sys.argv[1:2] == ["run"] else 130)
