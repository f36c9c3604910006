"""Takes a portal user's file through the same intake as a dropped one."""

import contextlib
import datetime as dt
import hashlib
from collections.abc import Callable

from loader.drop.delivery import deliver
from loader.drop.precedence import wait_for_earlier_files
from loader.intake import Intake
from loader.market import History, Market, Submission
from loader.site import Site
from loader.store.accounts import User
from loader.store.engines import StoreUnavailable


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
    """Returns the submission's number. `compose` gives the name and bytes under the participant's lock."""
    participant = user.participant
    assert participant
    intake = Intake(site.store, site.settings.policy, site.registries)
    wait_for_earlier_files(site.settings, intake, site.shares, participant, market)
    with intake.batch([participant], wait=True) as batch:
        if known := batch.ledger.claimed(participant, [claim]):
            return known[claim].submission
        name, content = compose(batch.ledger.history(participant))
        number = batch.submit(
            market, Submission(name, participant, received_at, content, submitted_by=user.name), claim
        ).id
    with contextlib.suppress(StoreUnavailable):  # it is stored, and the daemon will deliver what we cannot
        deliver(site.store, site.shares, [participant], [number], wait=True)
    return number
