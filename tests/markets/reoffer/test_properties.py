"""Seeded and quick by default. `make fuzz` runs them long and unseeded."""

import datetime as dt
import re

from hypothesis import given
from hypothesis import strategies as st

from loader.intake import acknowledgement
from loader.judging.history import NoHistory
from loader.judging.protocol.market import Context
from loader.judging.submission import Policy, Submission
from loader.judging.verdict import Entry
from loader.markets.reoffer.definition import REOFFER
from loader.markets.reoffer.judge import is_complete
from loader.markets.reoffer.layout import SECTIONS
from loader.markets.reoffer.writer import write
from tests.support.mutations import mutated
from tests.support.reoffers import EVERY_SERVICE, NAME, NOW, REGISTRY, saved, verdict_on

DAY = dt.date(2027, 3, 9)
VALID = saved(EVERY_SERVICE)


@st.composite
def entries(draw):
    found = []
    for unit in draw(st.lists(st.sampled_from(["GORGE1", "GORGE2", "PLAIN1"]), min_size=1, unique=True)):
        for contract in REGISTRY.contracts_of("WATTLE", unit, DAY):
            for period in sorted(draw(st.sets(st.integers(1, 48), min_size=not found, max_size=3))):
                values = {
                    column.key: draw(
                        st.integers(0, 999 if column.unit == "MW/min" else 9999) if column.unit else st.booleans()
                    )
                    for column in SECTIONS[contract.service].columns
                }
                if contract.service == "AGC":
                    values["lower"], values["upper"] = sorted((values["lower"], values["upper"]))
                found.append(Entry(unit, contract.service, contract.contract, DAY, period, values))
    return tuple(found)


def written(offered):
    return write(offered, participant="WATTLE", market_date=DAY, issued_at=NOW, version=1, authorised_by="Trading Desk")


@given(entries())
def test_a_written_reoffer_parses_back_the_same(offered):
    verdict = verdict_on(written(offered), strict=True)
    assert (verdict.entries, verdict.diagnostics) == (offered, ())


@given(
    mutated(VALID) | st.binary(),
    st.just(NAME) | mutated(NAME.encode()).map(lambda b: b.decode("utf-8", "surrogateescape")),
)
def test_no_mutation_raises_or_forges_a_line_of_the_answer(content, name):
    submission, context = Submission(name, "WATTLE", NOW, content), Context(REGISTRY, NoHistory(), Policy())
    verdict = REOFFER.judge(submission, context)
    assert (verdict.status == "REJECTED") == bool(verdict.errors)
    assert verdict.errors or is_complete(content)
    lines = acknowledgement.render(1, submission, verdict, REOFFER, context).text.split("\r\n")
    assert all(line.isprintable() for line in lines)
    assert [line for line in lines if line.startswith(("Status:", "END OF"))] == [
        f"Status:      {verdict.status}",
        "END OF FILE",
    ]


@given(mutated(VALID))
def test_what_is_accepted_without_a_warning_is_every_row_and_number_in_the_file(content):
    """Held against a second, naive reading: the words of each line that begins with a time."""
    verdict = verdict_on(content)
    if verdict.diagnostics:
        return
    rows = re.findall(rb"^([0-9]{2}):([0-9]{2})([^\r]*)", content, re.MULTILINE)
    naive = [
        (
            int(hour) * 2 + int(minute) // 30,
            [w == b"Y" if w in b"YN" else int(w) for w in rest.upper().replace(b"MW", b"").split()],
        )
        for hour, minute, rest in rows
    ]
    assert [(entry.period, list(entry.values.values())) for entry in verdict.entries] == naive


@given(entries(), st.data())
def test_no_truncation_before_the_end_marker_is_accepted(offered, data):
    content = written(offered)
    cut = content[: data.draw(st.integers(0, content.index(b"END OF FILE") + len("END OF FILE") - 1))]
    assert (verdict_on(cut).status, is_complete(cut)) == ("REJECTED", False)


def test_nor_is_any_truncation_of_one_full_file():
    ends = range(VALID.index(b"END OF FILE") + len("END OF FILE"))
    assert {verdict_on(VALID[:end]).status for end in ends} == {"REJECTED"}
