import re

import pytest
import xmlschema
from hypothesis import given
from hypothesis import strategies as st

from loader.judging.history import NoHistory
from loader.judging.protocol import Context
from loader.judging.submission import Policy, Submission
from loader.markets.catalogue import NEMS
from tests.support import nems, samples
from tests.support.reoffers import codes
from tests.support.site import PROJECT

SCHEMA = xmlschema.XMLSchema(PROJECT / "grammar" / "nems-offers.xsd")
FILE = """\
<offers participant="TEMBUSU">
  <energy unit="CCP1" date="2027-03-09" period="20" rampUp="7.0" rampDown="10.0" capacity="80.0" reference="x">
    <pair quantity="10.5" price="50.25"/>
  </energy>
</offers>
"""


def verdict_on(content, name="offers.xml"):
    content = content.encode() if isinstance(content, str) else content
    return NEMS.judge(Submission(name, "TEMBUSU", nems.NOW, content), Context(nems.REGISTRY, NoHistory(), Policy()))


FIGURES = st.sampled_from(["0", "0.0", "1.5", "2", "2.50", "-1", "7.25", "60.00", "+3", "4000.01"])


@st.composite
def offers(draw):
    """One offer, written out in both formats."""
    element, row_type, most = draw(
        st.sampled_from([("energy", "EGO", 10), ("reserve", "RVO", 5), ("regulation", "RGO", 5)])
    )
    unit, period = (
        draw(st.sampled_from(["CCP1", "CCP1", "ESS1", "CHILLER1", "COGEN1", "CCP9"])),
        draw(st.integers(30, 48)),
    )
    when = draw(st.sampled_from([("date", "2027-03-09"), ("date", "2027-03-08"), ("day", "Tue")]))
    own = {
        "energy": {"rampUp": draw(FIGURES), "rampDown": "10", "capacity": draw(st.sampled_from(["20.0", "10"]))},
        "reserve": {
            "proportion": draw(st.sampled_from(["", "0.5"])),
            "class": draw(st.sampled_from(["PRI", "CON", "X"])),
        },
        "regulation": {},
    }[element]
    pairs = draw(st.lists(st.tuples(FIGURES, FIGURES) | st.just(("300.00", "1.0")), max_size=2))
    pairs += [("0.00", "0.0")] * (most - len(pairs)) * draw(st.booleans())
    reference = draw(st.sampled_from(["", "Pump trip", "Réglage"])) if pairs else ""
    cells = ["TEMBUSU", row_type, unit, when[1], str(period), *own.values(), *sum(pairs, ()), reference]
    attributes = {"unit": unit, when[0]: when[1], "period": period, **own, "reference": reference}
    listed = " ".join(f'{name}="{value}"' for name, value in attributes.items() if value != "")
    inner = "".join(f'<pair quantity="{quantity}" price="{price}"/>' for price, quantity in pairs)
    return ",".join(cells), f"<{element} {listed}>{inner}</{element}>"


@given(st.lists(offers(), min_size=1, max_size=4))
def test_properties_csv_and_xml_give_the_same_verdict_and_entries(both):
    rows, elements = zip(*both, strict=True)
    as_csv = nems.verdict_on("\n".join(["", *rows, ""]), regulation_variation_order="price-first")
    as_xml = verdict_on("\n".join(['<offers participant="TEMBUSU">', *elements, "</offers>"]))
    assert (as_xml.status, as_xml.entries) == (as_csv.status, as_csv.entries)
    if "ROW-REPEATED" not in codes(as_csv):  # after which the CSV reader goes on to the rules, and this one does not
        assert [(d.code, d.line) for d in as_xml.diagnostics] == [(d.code, d.line) for d in as_csv.diagnostics]


@pytest.mark.parametrize(
    ("old", "new", "code", "line"),
    [
        ("quantity=", "qty=", "XML-UNKNOWN", 3),
        ("<pair ", "<Pair ", "XML-UNKNOWN", 3),
        ('50.25"/>', '50.25"><pair price="1" quantity="1"/></pair>', "XML-UNKNOWN", 3),
        ("</energy>", "60,20</energy>", "XML-UNKNOWN", 4),
        ("</energy>", "<![CDATA[60]]></energy>", "XML-UNKNOWN", 4),
        ("<offers ", '<offers xmlns="urn:other" ', "XML-UNKNOWN", 1),
        ("</energy>", '</energy><pair price="1" quantity="1"/>', "XML-UNKNOWN", 4),
        ("50.25", "1,250.00", "ROW-NUMBER", 3),
        ("50.25", "5e1", "ROW-NUMBER", 3),
        (' capacity="80.0"', "", "ROW-NUMBER", 2),
        ("2027-03-09", "09/03/2027", "ROW-DAY", 2),
        ('"20"', '"49"', "ROW-PERIOD", 2),
        ("</energy>", '<pair price="0" quantity="0"/>' * 10 + "</energy>", "ROW-CELLS", 4),
        (' price="50.25"', "", "RULE-1", 2),
    ],
)
def test_what_the_schema_refuses_is_refused_at_its_line(old, new, code, line):
    verdict = verdict_on(changed := FILE.replace(old, new))
    assert (SCHEMA.is_valid(FILE), SCHEMA.is_valid(changed)) == (True, False)
    assert (verdict.status, verdict.errors[0].code, verdict.errors[0].line) == ("REJECTED", code, line)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE offers [<!ENTITY e "50">]>' + FILE.replace("50.25", "&e;"), "DOCTYPE"),
        ('<!DOCTYPE offers SYSTEM "offers.dtd">' + FILE, "DOCTYPE"),
        (FILE.replace("50.25", "&e;"), "undefined entity"),
        ("<?run this?>" + FILE, "instruction"),
        (FILE.replace("</energy>", "<a>" * 100_000), "nested over 10 deep"),
        (FILE.replace("</offers>", ""), "ends before its closing tag"),
        (FILE + FILE, "junk after document element"),
        (FILE.replace('price="', 'price="1" price="'), "duplicate attribute"),
        (FILE.replace("period=", 'day="Tue" period='), "both a day and a date"),
        (FILE.replace("TEMBUSU", "ANGSANA"), "names participant"),
        ('<?xml version="1.0" encoding="UTF-16"?>' + FILE, "is not saved in it"),
        ('<?xml version="1.0" encoding="rot13"?>' + FILE, "is unknown"),
        (FILE.replace('"x"', '"é"').encode("cp1252"), "not UTF-8"),
        (nems.ego(nems.PAIR), "syntax error"),
        ("", "no element found"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_else_rejects_the_file(text, cause):
    verdict = verdict_on(text)
    assert (verdict.status, cause in verdict.errors[-1].message) == ("REJECTED", True), verdict.errors


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        *((name, "泵 é") for name in ("UTF-8", "UTF-16", "UTF-16BE", "UTF-32", "GB18030")),
        ("Shift_JIS", "ポンプ"),
        ("windows-1252", "é €"),
        ("cp037", "é"),
    ],
)
def test_any_declared_encoding(encoding, words):
    content = (f'<?xml version="1.0" encoding="{encoding}"?>\r\n' + FILE.replace('"x"', f'"{words}"')).encode(encoding)
    assert (verdict_on(content).entries[0].values["reference"], NEMS.is_complete(content, False)) == (words, True)


def test_a_file_cut_anywhere_is_unfinished_and_loads_nothing():
    whole = ('<?xml version="1.0"?>\n<!-- a -->\n' + FILE.rstrip()).encode()
    cuts = [whole[:size] for size in range(len(whole))]
    assert [cut for cut in cuts if NEMS.is_complete(cut, False) or verdict_on(cut).entries] == []
    assert NEMS.is_complete(whole + b"\n<!-- b -->", False)


def test_the_samples_the_manuals_example_and_the_template_fit_the_schema_and_load(make_site):
    site = make_site(registry=samples.REGISTRY)
    (example,) = re.findall("```xml\n(.*?)```", (PROJECT / "docs" / "nems-xml.md").read_text(), re.DOTALL)
    templates = [site.run("nems", "template", "--unit", "CCP1", *option).raw for option in ([], ["--xml"])]
    for content in (*(path.read_bytes() for path in samples.FOLDER.glob("*/*.xml")), example.encode(), templates[1]):
        SCHEMA.validate(content.decode())
        assert site.submit(content, "offers.xml", "TEMBUSU", nems.NOW).verdict.status == "ACCEPTED"
    assert "RULE-12" in nems.submit(site, templates[0]).answer


def test_the_daemon_takes_it_without_the_wait_that_csv_needs(make_site):
    site = make_site(registry=(nems.FACILITIES, nems.LIMITS), csv_settle_seconds=3600)
    site.start()
    text = '<offers participant="TEMBUSU"><regulation unit="CCP1" day="Tue" period="1"><pair price="1" quantity="2"/></regulation></offers>'
    (site.inbox("TEMBUSU", "OFFERS") / "week.XML").write_text(text)
    assert "Loaded 1 row" in site.answer("week_1_ACCEPTED.txt", "TEMBUSU")
    assert site.run("replay").status == 0


def test_a_preallocated_upload_that_broke_off_is_unfinished_and_rejected():
    """At this size, a check that is not linear would never end."""
    content = b'<?xml version="1.0"?><offers'.ljust(2**24, b"\0")
    assert (NEMS.is_complete(content, False), codes(verdict_on(content))) == (False, ["XML-SYNTAX"])
