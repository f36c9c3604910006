"""The samples' answers are what the product writes today. Set UPDATE_SAMPLES=1 to rewrite them, then read the diff."""

import os

import pytest

from tests.support import samples


@pytest.mark.parametrize("folder", samples.MARKETS)
def test_each_sample_gets_the_answer_beside_it(make_site, folder):
    expected = {}
    for judged in samples.submit_all(make_site(registry=samples.REGISTRY), folder):
        expected |= {judged.submission.name: judged.submission.content, judged.answer_name: judged.answer.encode()}
        if os.environ.get("UPDATE_SAMPLES"):
            (samples.FOLDER / folder / judged.answer_name).write_bytes(judged.answer.encode())
    assert expected == {path.name: path.read_bytes() for path in (samples.FOLDER / folder).iterdir()}
    assert all(content.count(b"\n") == content.count(b"\r\n") for content in expected.values())
