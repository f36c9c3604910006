"""Takes a portal user's file through the same intake as a dropped one."""

import datetime as dt
import hashlib
from collections.abc import Callable, Sequence

from loader.drop.tasks.earlier_files import send_answers, wait_for_earlier_files
from loader.drop.tasks.outbox import Outbox
from loader.intake.intake import Intake
from loader.judging.history import History
from loader.judging.protocol.market import Market
from loader.judging.submission import Submission
from loader.site.site import Site
from loader.store import receipts
from loader.store.portal.accounts import User


def claim_for(user: User, *what: object) -> str:
    """A claim that is the same each time that this page is sent with these contents, so they are stored only once."""
    return "portal-" + hashlib.sha256(repr((user.name, *what)).encode()).hexdigest()[:40]


def already_sent(site: Site, user: User, claim: str) -> list[int]:
    assert user.participant
    with site.store.reading() as connection:
        return sorted(receipts.of_claim_and_its_parts(connection, user.participant, claim))


def send(
    site: Site,
    user: User,
    market: Market,
    claim: str,
    received_at: dt.datetime,
    compose: Callable[[History], Sequence[tuple[str, bytes]]],
) -> list[int]:
    """Returns the submissions' numbers. `compose` gives the files, and is called again if another got in first."""
    participant = user.participant
    assert participant
    outbox = Outbox(site.store, leaves_pending_metrics=True)
    intake = Intake(
        site.store, site.settings.policy, site.registries, deliverer=outbox.loader_name, leaves_pending_metrics=True
    )
    wait_for_earlier_files(site.settings.drop, site.store, site.shares, site.var, participant, market)
    while True:
        with intake.batch([participant], wait=True) as batch:
            if known := already_sent(site, user, claim):
                return known
            for part, (name, content) in enumerate(compose(batch.history(participant))):
                submission = Submission(
                    name, participant, received_at, content, submitted_by=user.name, judged_at=dt.datetime.now(dt.UTC)
                )
                batch.submit(market, submission, f"{claim}{part or ''}")
        if batch.stored:
            send_answers(outbox, site.shares, [judged.outgoing for judged in batch.stored])
            return [judged.id for judged in batch.stored]
