"""The samples' answers are what the product writes today. Set UPDATE_SAMPLES=1 to rewrite them, then read the diff."""

import datetime as dt
import os

import pytest

from loader.markets import REOFFER
from tests.support.site import PROJECT

SAMPLES = PROJECT / "samples"


@pytest.mark.parametrize(("folder", "market"), [("reoffers", REOFFER)])
def test_each_sample_gets_the_answer_beside_it(make_site, folder, market):
    site = make_site(registry=[path.read_bytes() for path in sorted((SAMPLES / "registry").iterdir())])
    answers = {}
    for number, path in enumerate(path for path in sorted((SAMPLES / folder).iterdir()) if market.is_bid(path.name)):
        content, at = path.read_bytes(), dt.datetime(2027, 3, 8, 16, number, tzinfo=market.timezone)
        assert content.count(b"\n") == content.count(b"\r\n")
        judged = site.submit(content, path.name, market.sender(path.name, content), at)
        answers[judged.answer_name] = judged.answer.encode()
        if os.environ.get("UPDATE_SAMPLES"):
            path.with_name(judged.answer_name).write_bytes(judged.answer.encode())
    assert answers
    assert answers == {p.name: p.read_bytes() for p in (SAMPLES / folder).iterdir() if not market.is_bid(p.name)}
