"""Work that is done once, in the process that commands are forked from, and not again in each daemon and worker."""

# ruff: noqa: F401
import gc

import anyio._backends._asyncio
import psycopg
import pytest
import sqlalchemy.dialects.postgresql.psycopg
import sqlalchemy.dialects.sqlite

import loader.cli.app
import loader.cli.daemon
import tests.support.daemons
from loader.markets.catalogue import MARKETS

for market in MARKETS:
    market.is_complete(b"", False)  # this loads its grammar

gc.freeze()  # or each fork would copy every page that the collector looks at
