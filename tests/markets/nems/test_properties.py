"""Seeded and quick by default. `make fuzz` runs them long and unseeded."""

import csv
import io
import re
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from loader.intake import acknowledgement
from loader.judging.history import NoHistory
from loader.judging.periods import DAYS
from loader.judging.protocol.market import Context
from loader.judging.submission import Policy, Submission
from loader.markets.nems import writer
from loader.markets.nems.definition import NEMS
from loader.markets.nems.layout import row_type_of
from loader.markets.nems.offer import NemsOffer, Pair
from loader.reading.decimals import plain, read_decimal
from tests.support.mutations import mutated
from tests.support.nems import NOW, PAIR, REGISTRY, RGO_HEADER, TOMORROW, ego, rgo, rvo, standing, verdict_on
from tests.support.reoffers import saved

VALID = saved(
    ego(PAIR, ("1250.00", "20.0"), reference="note")
    + standing(PAIR)
    + rvo((1, 2))
    + RGO_HEADER
    + rgo((3, 4), when=TOMORROW)
)


@st.composite
def entries(draw):
    found = []
    slots = st.tuples(
        st.sampled_from(["ENERGY", "PRI", "REGULATION"]),
        st.sampled_from([*DAYS[1:], NOW.date().replace(day=9)]),
        st.integers(1, 48),
    )
    for service, when, period in draw(st.lists(slots, min_size=1, max_size=5, unique=True)):
        offer = NemsOffer(
            row_type_of(service),
            "CCP1",
            when,
            period,
            capacity=Decimal(130),
            ramp_up=Decimal(draw(st.integers(0, 100))) / 10,
        )
        count = 10 if service == "ENERGY" and offer.is_standing else draw(st.integers(1, offer.type.pairs))
        cents = st.integers(-400_000, 400_000) if service == "ENERGY" else st.integers(0, 25_000)
        prices = sorted(draw(st.sets(cents, min_size=count, max_size=count)))
        offer.pairs = [
            Pair(band, Decimal(price) / 100, Decimal(draw(st.integers(1, 20))) / 10)
            for band, price in enumerate(prices, 1)
        ]
        offer.proportion = Decimal(draw(st.integers(0, 500))) / 1000 if service == "PRI" else None
        offer.reference = draw(st.text('ab,;"é=1', max_size=6))
        found.append(offer.to_entry(service))
    return tuple(found)


def written(offered, delimiter=",", decimal_comma=False):
    out = io.StringIO()
    for row in writer.rows("TEMBUSU", offered):
        cells = [cell.replace(".", ",") for cell in row] if decimal_comma else row
        csv.writer(out, delimiter=delimiter).writerow(cells)
    return out.getvalue()


@given(
    entries(),
    st.sampled_from([(",", False), (";", False), (";", True), ("\t", True)]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_written_offers_read_back_the_same_however_they_are_saved(offered, dialect, encoding):
    verdict = verdict_on(written(offered, *dialect).encode(encoding))
    assert (verdict.errors, verdict.entries) == ((), offered)


@given(entries(), st.data())
def test_a_cut_file_never_gives_a_price_or_quantity_that_was_not_offered(offered, data):
    content = written(offered).encode()
    verdict = verdict_on(content[: data.draw(st.integers(0, len(content)))])
    assert [entry.values["bands"] for entry in verdict.entries] == [
        entry.values["bands"] for entry in offered[: len(verdict.entries)]
    ]


@given(mutated(VALID) | mutated(VALID.replace(b",", b";")) | st.binary(), st.sampled_from([REGISTRY, None]))
def test_no_mutation_raises_or_forges_a_line_of_the_answer(content, registry):
    submission, context = Submission("offers.csv", "TEMBUSU", NOW, content), Context(registry, NoHistory(), Policy())
    verdict = NEMS.judge(submission, context)
    assert verdict.status == ("REJECTED" if not verdict.entries else "PARTIAL" if verdict.errors else "ACCEPTED")
    assert verdict.entries or verdict.errors
    for entry in verdict.entries:
        assert all(
            re.fullmatch(r"-?[0-9]+\.[0-9]{2} -?[0-9]+\.[0-9]", " ".join(band)) for band in entry.values["bands"]
        )
    lines = acknowledgement.render(1, submission, verdict, NEMS, context).text.split("\r\n")
    assert all(line.isprintable() for line in lines)
    assert [line for line in lines if line.startswith(("Status:", "END OF"))] == [
        f"Status:      {verdict.status}",
        "END OF FILE",
    ]
    assert isinstance(NEMS.sender("offers.csv", content), str)


@given(st.decimals(-(10**12), 10**12, places=3))
def test_a_number_reads_back_exactly_under_either_mark(number):
    grouped = f"{number:,f}"
    assert read_decimal(plain(number), ".") == read_decimal(grouped, ".") == number
    assert read_decimal(grouped.translate(str.maketrans(".,", ",.")), ",") == number
