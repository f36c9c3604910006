"""Takes a portal user's file through the same intake as a dropped one."""

import datetime as dt
import hashlib
from collections.abc import Callable

from loader.drop import courier
from loader.drop.precedence import send_answers, wait_for_earlier_files
from loader.intake.intake import Intake
from loader.judging.history import History
from loader.judging.protocol import Market
from loader.judging.submission import Submission
from loader.site.site import Site
from loader.store import receipts
from loader.store.accounts import User


def claim_for(user: User, *what: object) -> str:
    """The same page with the same contents is one submission, however often it is sent."""
    return "portal-" + hashlib.sha256(repr((user.name, *what)).encode()).hexdigest()[:40]


def send(
    site: Site,
    user: User,
    market: Market,
    claim: str,
    received_at: dt.datetime,
    compose: Callable[[History], tuple[str, bytes]],
) -> int:
    """Returns the submission's number. `compose` gives the name and bytes, and is asked again if the history moves."""
    participant = user.participant
    assert participant
    intake = Intake(site.store, site.settings.policy, site.registries, courier=courier.new_name(), leaves_tallies=True)
    wait_for_earlier_files(site.settings.drop, intake, site.shares, participant, market)
    while True:
        with intake.batch([participant], wait=True) as batch:
            with site.store.reading() as connection:
                if known := receipts.of_claims(connection, participant, [claim]):
                    return known[claim].submission
            name, content = compose(batch.history(participant))
            judged = batch.submit(
                market, Submission(name, participant, received_at, content, submitted_by=user.name), claim
            )
        if batch.stored:
            send_answers(intake, site.shares, [judged.outgoing])
            return judged.id
