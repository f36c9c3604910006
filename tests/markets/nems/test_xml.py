import re

import pytest
import xmlschema
from hypothesis import given
from hypothesis import strategies as st

from loader.judging.history import NoHistory
from loader.judging.protocol.market import Context
from loader.judging.submission import Policy, Submission
from loader.markets.nems.definition import NEMS
from tests.support import nems, samples
from tests.support.reoffers import codes
from tests.support.site import PROJECT

SCHEMA = xmlschema.XMLSchema(PROJECT / "grammar" / "nems-offers.xsd")
XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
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
        ("<pair ", '<pair xmlns:old="urn:old" old:price="1" ', "XML-UNKNOWN", 3),
        ("<pair ", '<p:pair xmlns:p="urn:p" p:price="1" ', "XML-UNKNOWN", 3),
        ("<pair ", '<pair xmlns:i="urn:other" i:nil="true" ', "XML-UNKNOWN", 3),
        ("<pair ", '<pair cancelled="" ', "XML-UNKNOWN", 3),
        ("period=", 'class="CON" period=', "XML-UNKNOWN", 2),
        ("<pair ", f'<pair {XSI} xsi:nil="true" ', "ROW-CELLS", 3),
        ("<energy ", f'<energy {XSI} xsi:nil="1" ', "ROW-CELLS", 2),
        ("<offers ", f'<offers {XSI} xsi:nil="true" ', "ROW-CELLS", 1),
        ("</energy>", f'</energy><reserve {XSI} xsi:nil="true"><pair price="1"/></reserve>', "ROW-CELLS", 4),
        ("period=", 'day="Tue" period=', "ROW-CELLS", 2),
        (' date="2027-03-09"', "", "ROW-DAY", 2),
        ('"2027-03-09"', '"" day=""', "ROW-DAY", 2),
        ("2027-03-09", "0001-01-01T00:00:00", "ROW-DAY", 2),
        ("2027-03-09", "9999-12-31", "ROW-DAY", 2),
        ("2027-03-09", "2027-02-30T00:00:00", "ROW-DAY", 2),
        ("CCP1", "&#160;", "ROW-UNIT", 2),
        ("50.25", "1" * 25, "ROW-NUMBER", 3),
        ("</offers>", FILE.partition("\n")[2], "ROW-REPEATED", 5),
        ("</energy>", "<pair/>" * 9 + '<pair price="60" quantity="1"/></energy>', "ROW-CELLS", 4),
        ("</energy>", '</energy><pair price="1" quantity="1"/>', "XML-UNKNOWN", 4),
        ("50.25", "1,250.00", "ROW-NUMBER", 3),
        ("50.25", "5 0", "ROW-NUMBER", 3),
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
        (FILE.replace("<energy ", '<energy xsi:type="Reserve" '), "another kind of offer"),
        (FILE.replace("</energy>", "<a>" * 100_000), "nested over 10 deep"),
        (FILE.replace("</offers>", ""), "ends before its closing tag"),
        (FILE + FILE, "junk after document element"),
        (FILE.replace('price="', 'price="1" price="'), "duplicate attribute"),
        (FILE.replace("period=", 'day="Tue" period='), "both a day and a date"),
        (FILE.replace("TEMBUSU", "ANGSANA"), "names participant"),
        ('<?xml version="1.0" encoding="UTF-32"?>' + FILE, "is not saved in it"),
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


def dated(text):
    return FILE.replace("2027-03-09", text)


def ending_in(pairs):
    return FILE.replace("</energy>", f"{pairs}</energy>")


def prefixed(text):
    return re.sub("<(/?)", r"<\1ns2:", text).replace("offers ", 'offers xmlns:ns2="urn:offers" ')


MIDNIGHTS = [
    "T00:00:00",
    "T00:00:00.000",
    "T00:00:00+08:00",
    "T00:00:00.0000000+08:00",
    "T00:00:00Z",
    "T00:00:00+00:00",
]


@pytest.mark.parametrize("ending", ["+08:00", *MIDNIGHTS])
def test_the_dates_of_dotnet_jaxb_and_excel_fit_the_schema_and_are_read(ending):
    SCHEMA.validate(text := dated(f"2027-03-09{ending}"))
    assert verdict_on(text) == verdict_on(FILE)


@pytest.mark.parametrize(
    ("ending", "why"),
    [
        *((time, "other than midnight") for time in ("T16:00:00Z", "T09:30:00", "T24:00:00", "T00:00:00.001+08:00")),
        *((zone, "two days in Singapore") for zone in ("Z", "+10:00", "-08:00", "T00:00:00+10:00", "T00:00:00-05:00")),
    ],
)
def test_a_date_that_could_be_another_day_in_singapore_is_refused_with_the_reason(ending, why):
    (error,) = verdict_on(text := dated(f"2027-03-09{ending}")).errors
    assert (SCHEMA.is_valid(text), error.code, why in error.hint) == (False, "ROW-DAY", True)


@pytest.mark.parametrize(
    "text",
    [
        dated("2027-03-09 00:00"),
        FILE.replace('"20"', '"+020"'),
        FILE.replace('"20"', '"20.0"'),
        FILE.replace("period=", 'day="" class="" proportion=" " participant="" period='),
        ending_in('<pair/><pair price="" quantity=" "/><pair price=""></pair><pair price="NaN" quantity="NaN"/>'),
        ending_in(f'<pair {XSI} xsi:nil="true"/>' * 12),
        ending_in('<pair xsi:nil="true"/>'),
        FILE.replace("</offers>", '<reserve xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="1"/></offers>'),
        FILE.replace("<energy ", f'<energy {XSI} xsi:type="q:Energy" xsi:nil="false" xml:lang="en" '),
        FILE.replace("<offers ", f'<offers xmlns="urn:o" {XSI} xsi:schemaLocation="urn:o offers.xsd" '),
        FILE.replace("<offers ", '<offers s:noNamespaceSchemaLocation="offers.xsd" '),
        FILE.replace("<pair ", '<pair xmlns="" xmlns:my-ns.1="urn:a/>" '),
        prefixed(FILE),
        prefixed(FILE).replace(" price=", " ns2:price=").replace(" participant=", " ns2:participant="),
        '<?xml-stylesheet type="text/xsl" href="a>b.xsl"?>\n' + FILE,
        '<?mso-application progid="Excel.Sheet"?>' + ending_in("<?page 2?>") + "<?end </offers> ?><!-- </offers> -->",
        '<?xml version="1.0" encoding="utf-16"?>' + FILE,
    ],
)
def test_what_has_one_meaning_is_read_as_the_plain_file_is(text):
    verdict, content = verdict_on(text), text.encode()
    assert (verdict.status, verdict.entries, verdict.rows.count) == ("ACCEPTED", verdict_on(FILE).entries, 1)
    assert (NEMS.is_complete(content, False), NEMS.sender("a.xml", content)) == (True, "TEMBUSU")
    assert not NEMS.is_complete(content[: content.index(b"energy>")] + b"energy>\n", False)


@pytest.mark.parametrize("unset", ["", "0001-01-01T00:00:00"])
def test_an_unset_date_beside_a_day_leaves_a_standing_offer(unset):
    offer = f'<regulation unit="CCP1" day="Tue" date="{unset}" period="1" rampUp="" reference="">'
    text = f'<offers participant="TEMBUSU">{offer}<pair price="1" quantity="2"/></regulation></offers>'
    (entry,) = verdict_on(text).entries
    assert (entry.day, entry.date, entry.values) == ("Tue", None, {"bands": [["1.00", "2.0"]]})


@pytest.mark.parametrize(
    ("text", "empty"),
    [
        (FILE.replace("<pair ", "<pair/><pair "), "band 1: price"),
        (ending_in('<pair xsi:nil="true"/><pair price="60" quantity="1"/>'), "band 2: price"),
        (ending_in('<pair/><pair price="60"/>'), "band 2: price"),
        (ending_in('<pair price="60" quantity=""/><pair/>'), "band 2: quantity"),
        (re.sub("<pair .*", "<pair/>", FILE), "band 1: price"),
        (ending_in("<pair/>" * 9).replace('date="2027-03-09"', 'day="Tue"'), "band 2: price"),
    ],
)
def test_an_empty_pair_that_is_not_padding_breaks_rule_1(text, empty):
    (error,) = verdict_on(text).errors
    assert (error.code, empty in error.message.lower()) == ("RULE-1", True)


@pytest.mark.parametrize(
    ("text", "sender"),
    [
        ('<!-- <offers participant="ANGSANA"> -->' + FILE, "TEMBUSU"),
        ('<?note <offers participant="ANGSANA"> ?>' + FILE, "TEMBUSU"),
        ("<!DOCTYPE offers [<!ENTITY e \"><offers participant='ANGSANA'>\">]>" + FILE, "TEMBUSU"),
        ("<offers xmlns:a=\"participant='ANGSANA'>\" a:participant='ANGSANA' participant='TEMBUSU'>", "TEMBUSU"),
        ('<offers participant = "TEM&#66;USU" broken', "TEMBUSU"),
        ('<offers><![CDATA[<offers participant="ANGSANA">]]></offers>', ""),
        ('<offers><offers participant="ANGSANA"/></offers>', ""),
        ('<!-- <offers participant="ANGSANA">', ""),
    ],
)
def test_only_the_real_root_names_the_sender(text, sender):
    assert NEMS.sender("offers.xml", text.encode()) == sender


def test_a_file_cut_anywhere_is_unfinished_and_loads_nothing():
    not_the_end = "<!-- </offers> --><?a </offers> ?>"
    whole = ('<?xml version="1.0"?>\n<?a <b/> ?><!-- a -->\n' + ending_in(not_the_end).rstrip()).encode()
    cuts = [whole[:size] for size in range(len(whole))]
    assert [cut for cut in cuts if NEMS.is_complete(cut, False) or verdict_on(cut).entries] == []
    assert NEMS.is_complete(whole + b"\n<!-- b -->", False)
    assert not NEMS.is_complete(whole + b"\n<?b >", False)


def padded(texts):
    """The schema ignores blanks around every value but a reference."""
    blanks = st.sampled_from(["", "", " ", "\n  ", "&#9;", "&#10;", "&#13;"])
    return st.tuples(blanks, texts, blanks).map("".join)


def joined(*choices):
    return st.tuples(*map(st.sampled_from, choices)).map("".join)


ASIDES = st.sampled_from(["", "", "\n", "<!-- <offers participant='X'></offers> -->", "<?a <b/> ?>", "<!---->"])
DECIMALS = joined(
    ["", "", "+", "-"],
    ["", "0", "0" * 40],
    ["5", "5.", ".5", "0", "50.25", "1." + "0" * 40, "9" * 24, "." + "0" * 23 + "1", "1." + "23" * 11],
)
VALUES = {
    "unit": st.sampled_from(["CCP1", "ccp1", "ESS1", "CHILLER1", "A  &amp;  B", "泵", "&#160;x", "U" * 300]),
    "day": st.sampled_from(["Mon", "Tue", "Sun"]),
    "date": joined(["2027-03-09", "2028-02-29", "0002-01-01", "1899-12-30", "9998-12-31"], ["", "+08:00", *MIDNIGHTS]),
    "class": st.sampled_from(["PRI", "SEC", "CON"]),
    **dict.fromkeys(["rampUp", "rampDown", "capacity", "proportion", "price", "quantity"], DECIMALS),
}
REFERENCES = st.sampled_from(["", " ", "12.5", "NULL", "a&#10;b > c", "é" * 1000, "&amp;" * 1000, "T,EGO,U,Tue,1,2,3"])


@st.composite
def valid_documents(draw):
    def attributes(*names):
        return "".join(f' {name}="{draw(padded(VALUES[name]))}"' for name in draw(st.permutations(names)))

    def offer(period):
        element, most, own = draw(
            st.sampled_from(
                [
                    ("energy", 10, ["rampUp", "rampDown", "capacity"]),
                    ("reserve", 5, ["class"]),
                    ("reserve", 5, ["class", "proportion"]),
                    ("regulation", 5, []),
                ]
            )
        )
        listed = attributes("unit", draw(st.sampled_from(["day", "date"])), *own)
        listed += f' period="{draw(padded(joined(["", "+"], ["", "000"], [str(period)])))}"'
        listed += draw(st.sampled_from(["", f' reference="{draw(REFERENCES)}"']))
        listed += draw(st.sampled_from(["", ' xmlns=""', f' {XSI} xsi:type="{element.title()}"']))
        count = draw(st.sampled_from([1, 2, most]))
        pairs = "".join(f"<pair{attributes('price', 'quantity')}/>{draw(ASIDES)}" for _ in range(count))
        return f"{draw(ASIDES)}<{element}{listed}>{draw(ASIDES)}{pairs}</{element} >"

    body = "".join(map(offer, draw(st.lists(st.integers(1, 48), min_size=1, max_size=3, unique=True))))
    declaration = draw(st.sampled_from(["", "<?xml version='1.0' standalone='yes'?>"]))
    location = draw(st.sampled_from(["", f' {XSI} xsi:noNamespaceSchemaLocation="nems-offers.xsd"']))
    participant = draw(padded(st.sampled_from(["TEMBUSU", "tembusu", "&#84;EMBUSU"])))
    return f'{declaration}{draw(ASIDES)}<offers{location} participant="{participant}">{body}</offers>{draw(ASIDES)}'


@given(valid_documents())
def test_properties_whatever_the_schema_accepts_is_read_and_left_to_the_rules(text):
    SCHEMA.validate(text.strip())
    assert [error for error in verdict_on(text).errors if not error.code.startswith("RULE-")] == []
    assert (NEMS.is_complete(text.encode(), False), NEMS.sender("a.xml", text.encode())) == (True, "TEMBUSU")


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
