"""Replays and verifies the submissions in a site's own store. Nothing in this module writes to the store."""

from collections.abc import Iterator

from loader.archive.replay_cases import ReplayCase, Replayed, compare
from loader.intake.acknowledgement import digest
from loader.judging.protocol.market import Context
from loader.judging.submission import Submission
from loader.markets.catalogue import market_of_format
from loader.reading.file_tree import Damaged
from loader.reading.text import printable
from loader.registry.revision import WhatIf
from loader.site.site import Site
from loader.store import submissions
from loader.store.history import StoredHistory
from loader.store.submissions import Filter, Summary


def checked_content(site: Site, summary: Summary) -> bytes | None:
    with site.store.reading() as connection:
        return _checked(summary, submissions.content(connection, summary.id))


def _checked(summary: Summary, content: bytes | None) -> bytes | None:
    if digest(content) != summary.sha256:
        fault = "are missing" if content is None else "do not match their SHA-256"
        raise Damaged(f"Submission {summary.id}, {printable(summary.name)}: its stored bytes {fault}")
    return content


def case_of(site: Site, summary: Summary) -> ReplayCase:
    with site.store.reading() as connection:
        content = _checked(summary, submissions.content(connection, summary.id))
        before = submissions.verdict(connection, summary)
    submission = Submission(
        summary.name,
        summary.participant,
        summary.received_at,
        content,
        submitted_by=summary.submitted_by,
        upload=summary.upload,
        judged_at=summary.judged_at,
    )
    return ReplayCase(
        market_of_format(summary.format), submission, summary.policy, before, summary.id, summary.registry_revision
    )


def replay(site: Site, wanted: Filter, what_if: WhatIf) -> Iterator[Replayed]:
    """Judges each wanted submission again, and yields its comparison with the stored verdict.

    Each submission is judged against the history that was really stored before it, not against the replayed verdicts,
    so that one difference does not cause others in later submissions.
    """
    for summary in submissions.in_order(site.store, wanted):
        case, verdict = case_of(site, summary), None
        if case.submission.content is not None:
            history = StoredHistory(site.store.reading, summary.participant, before=summary.id)
            context = Context(what_if(site.registry_revision(case.revision)), history, case.policy)
            verdict = case.market.judge(case.submission, context)
        yield compare(case, verdict)


def verify(site: Site) -> Iterator[str | None]:
    """Yields, for each submission, a message if its stored bytes are missing or damaged, or else None."""
    for summary in submissions.in_order(site.store, Filter()):
        try:
            checked_content(site, summary)
            yield None
        except Damaged as fault:
            yield str(fault)
