"""The daemon's verdict on a file, with nothing stored."""

import contextlib
import datetime as dt
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from loader.errors import BidloaderError, reason
from loader.judging.history import NoHistory
from loader.judging.protocol.market import Context
from loader.judging.submission import Policy, SetAside, Submission, Upload, storable_ns
from loader.judging.verdict import Entry, Verdict
from loader.markets.catalogue import market_of_file
from loader.offers.times import in_market
from loader.reading.text import identifier, printable
from loader.registry.model import Registry
from loader.registry.revision import read_registry
from loader.site import location

if TYPE_CHECKING:
    from loader.site.site import Site

StrPath = str | os.PathLike[str]


class UnreadableFile(BidloaderError):
    pass


@dataclass(frozen=True)
class Checker:
    """Judges against `registry` if there is one, with no history. Otherwise it judges against `site`.

    With neither, it skips the rules that need a registry or a history.
    """

    policy: Policy
    registry: Registry | None = None
    site: "Site | None" = None

    def check_file(self, path: Path, participant: str | None = None, at: dt.datetime | None = None) -> Verdict:
        """Judges the file as if it were dropped with its present modified time, on which a verdict can depend."""
        try:
            with path.open("rb") as stream:
                content, status = stream.read(self.policy.max_file_bytes + 1), os.fstat(stream.fileno())
        except OSError as error:
            raise UnreadableFile(f"Cannot read {printable(str(path))}: {reason(error)}.") from None
        return self.check(path.name, content, participant, at, storable_ns(status.st_mtime_ns))

    def check(
        self,
        name: str,
        content: bytes,
        participant: str | None = None,
        at: dt.datetime | None = None,
        modified_ns: int | None = None,
    ) -> Verdict:
        given = identifier(participant) if participant else None
        registry = self.site.registry() if self.registry is None and self.site else self.registry
        market = market_of_file(name, content, given, registry)
        sender = printable(market.sender(name, content) if given is None else given, 64)
        now = in_market(at or dt.datetime.now(dt.UTC), market)
        # With `at`, the file may be saved again before that time. So we give it no beginning, and it cannot get the
        # warning OLDER-FILE for the modified time that it has today.
        began_at = None if at else now
        upload = None if modified_ns is None else Upload(modified_ns, modified_ns, began_at, finished_at=began_at)
        submission = Submission(name, sender, now, content, upload=upload, judged_at=now)
        if len(content) > self.policy.max_file_bytes:
            submission = replace(submission, content=None, set_aside=SetAside.TOO_LARGE)
        history = self.site.history(sender) if self.registry is None and self.site else NoHistory()
        return market.judge(submission, Context(registry, history, self.policy))


@contextlib.contextmanager
def checker(config: Path | None, registry: Path | None, strict: bool) -> Iterator[Checker]:
    with contextlib.ExitStack() as stack:
        site, policy = None, Policy()
        # The store's and the settings' libraries take longer to load than a file does to check.
        if location.find(config) or any(name.startswith(location.PREFIX) for name in os.environ):
            from loader.site import settings
            from loader.site.site import site_if_any

            site = stack.enter_context(site_if_any(config))
            policy = (site.settings if site else settings.load(None)).policy
        yield Checker(
            replace(policy, strict=strict or policy.strict), read_registry(registry) if registry else None, site
        )


def check(
    file: StrPath,
    content: bytes | None = None,
    *,
    registry: StrPath | None = None,
    participant: str | None = None,
    at: dt.datetime | None = None,
    strict: bool = False,
    config: StrPath | None = None,
) -> Verdict:
    """Judge a file as the daemon would, storing nothing.

    Give `content` to judge bytes that are not on disk; `file` then only supplies the name. The other arguments are
    the options of `bidloader check`; an `at` without a time zone is in the market's time. A bad file is a verdict,
    not an exception: `BidloaderError` means that the check could not be made.
    """
    path = Path(file)
    with checker(Path(config) if config else None, Path(registry) if registry else None, strict) as judge:
        if content is None:
            verdict = judge.check_file(path, participant, at)
        else:
            verdict = judge.check(path.name, content, participant, at)
    return replace(verdict, entries=tuple(map(_unshared, verdict.entries)))


def _unshared(entry: Entry) -> Entry:
    """Entries share equal values, to save memory. A caller may change them, so gets copies."""
    values = {name: [*map(list, value)] if isinstance(value, list) else value for name, value in entry.values.items()}
    return replace(entry, values=values)
