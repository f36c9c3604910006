"""A claimed file as it is sent to a worker."""

from dataclasses import replace
from typing import NamedTuple

from loader.judging.protocol.market import Market
from loader.judging.submission import SetAside, Submission


class ClaimedFile(NamedTuple):
    market: Market
    submission: Submission
    token: str | None  # None if the file could not be renamed
    tokens_in_place: tuple[str, str]
    is_rescued: bool

    @property
    def key(self) -> tuple[str, str]:
        """The participant and the claim's token. The store takes only one submission with each such pair."""
        return self.submission.participant, self.token or self.tokens_in_place[0]

    @property
    def size(self) -> int:
        return len(self.submission.content or b"")

    def failed(self, set_aside: SetAside, cause: str, keep_bytes: bool) -> "ClaimedFile":
        """Returns a copy that is to be answered with `cause` and set aside, instead of being judged.

        Without `keep_bytes` the content is not stored. The bytes are safe either way, since the file is set aside
        rather than deleted.
        """
        content = self.submission.content if keep_bytes else None
        return self._replace(submission=replace(self.submission, content=content, set_aside=set_aside, cause=cause))
