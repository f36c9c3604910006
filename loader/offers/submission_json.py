"""A submission as the commands and the API describe it."""

import datetime as dt

from loader.markets.catalogue import market_of_format
from loader.reading.text import printable
from loader.store.submissions import Summary


def received(summary: Summary) -> dt.datetime:
    """In its market's time."""
    return summary.received_at.astimezone(market_of_format(summary.format).timezone)


def summary_json(summary: Summary) -> dict[str, object]:
    return {
        "id": summary.id,
        "participant": summary.participant,
        "file": printable(summary.name),
        "format": summary.format,
        "status": summary.status.value,
        "received_at": received(summary).isoformat(timespec="microseconds"),
        "sha256": summary.sha256,
        "acknowledgement": summary.answer_name,
        "registry_revision": summary.registry_revision,
        "submitted_by": summary.submitted_by,
    }
