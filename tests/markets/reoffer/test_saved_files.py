"""Files as people save them give the clean file's entries."""

import codecs
import re

import pytest

from loader.markets.reoffer.judge import is_complete
from tests.support.reoffers import EVERY_SERVICE as CLEAN
from tests.support.reoffers import codes, line_of, reoffer, saved, shedding, unit, verdict_on

ENTRIES = verdict_on(CLEAN).entries

FORGIVEN = {
    "LF": (CLEAN.encode(), "LINE-ENDS"),
    "CR": (CLEAN.replace("\n", "\r").encode(), "LINE-ENDS"),
    "CR doubled by a text-mode upload": (CLEAN.replace("\n", "\r\r\n").encode(), "LINE-ENDS"),
    "no last line end": (saved(CLEAN.removesuffix("\n-----\n")), "LAST-LINE-END"),
    "byte-order mark": (saved(CLEAN, "utf-8-sig"), "ENCODING"),
    "two byte-order marks": (codecs.BOM_UTF8 + saved(CLEAN, "utf-8-sig"), "ENCODING"),
    "UTF-16": (saved(CLEAN, "utf-16"), "ENCODING"),
    "UTF-16, big-endian": (codecs.BOM_UTF16_BE + saved(CLEAN, "utf-16-be"), "ENCODING"),
    "UTF-16, unmarked": (saved(CLEAN, "utf-16-le"), "ENCODING"),
    "UTF-32": (saved(CLEAN, "utf-32"), "ENCODING"),
    "tabs": (saved(re.sub("  +", "\t", CLEAN)), "TABS"),
    "tabs in the headings only": (saved(CLEAN.replace("Period    ", "Period\t")), "TABS"),
    "non-breaking spaces": (saved(CLEAN.replace(" ", "\u00a0")), "NO-BREAK-SPACES"),
    "non-breaking spaces in Windows-1252": (saved(CLEAN.replace("  ", "\u00a0 "), "cp1252"), "NO-BREAK-SPACES"),
    "short dates": (saved(CLEAN.replace("08/03/", "8/3/")), "DATE-FORM"),
    "seconds on the issue time": (saved(CLEAN.replace("16:25", "16:25:41")), "TIME-FORM"),
    "seconds on a period": (saved(CLEAN.replace("18:00   ", "18:00:00")), "TIME-FORM"),
    "en dash": (saved(CLEAN.replace(" - ", " \u2013 "), "cp1252"), "LABEL-DASH"),
    **{
        f"ruled with {rule}": (saved(CLEAN.replace("-----", rule)), "RULED-LINE")
        for rule in ("=====", "_____", "\u2014\u2014-", "\u2013", "\u2500" * 9, "\u2550" * 9, "====  ====", "* * *")
    },
    "ruled with em dashes in Windows-1252": (saved(CLEAN.replace("-----", "\u2014" * 5), "cp1252"), "RULED-LINE"),
}
UNREMARKABLE = {
    "lower case": saved(CLEAN.lower()),
    "upper case": saved(CLEAN.upper()),
    "trailing blanks": saved(CLEAN.replace("\n", " \t \n")),
    "runs of blanks": saved(CLEAN.replace("LOAD ", "LOAD   ").replace("Date ", "Date  ").replace("l R", "l  R")),
    "a tab after a field": saved(CLEAN.replace("From:        ", "From:\t")),
    "a form feed before every line": saved("\f" + CLEAN.replace("\n", "\n\f")),
    "a form feed after every line": saved(CLEAN.replace("\n", "\f\n")),
    "form feeds on lines of their own": saved(CLEAN.replace("-----", "\f")),
    "soft breaks that hide nothing": saved(CLEAN.replace("\n", " \v \n\u2028")),
    "Version No:": saved(CLEAN.replace("Version:", "Version No:")),
    "an accented name": saved(CLEAN.replace("Trading Desk", "Bureau Réserves")),
    "an accented name in Windows-1252": saved(CLEAN.replace("Trading Desk", "Bureau Réserves"), "cp1252"),
    "an accent as its own character": saved(CLEAN.replace("Trading Desk", "Bureau Re\u0301serves")),
}


@pytest.mark.parametrize(("content", "code"), FORGIVEN.values(), ids=FORGIVEN)
def test_forgiven_with_one_warning_unless_strict(content, code):
    verdict = verdict_on(content)
    assert (verdict.entries, codes(verdict)) == (ENTRIES, [code])
    assert [error.code for error in verdict_on(content, strict=True).errors] == [code]


@pytest.mark.parametrize("content", UNREMARKABLE.values(), ids=UNREMARKABLE)
def test_accepted_without_a_word(content):
    verdict = verdict_on(content, strict=True)
    assert (verdict.entries, verdict.diagnostics) == (ENTRIES, ())
    assert is_complete(content)


def test_a_time_without_its_leading_zero():
    verdict = verdict_on(shedding("8:30      5", market="09/03/2027"))
    assert ([entry.period for entry in verdict.entries], codes(verdict)) == ([17], ["TIME-FORM"])


def test_only_cr_and_lf_end_a_line():
    text = shedding("- note\x0c\u2028\x8518:00     5\n18:15     5")
    assert [(d.code, d.line) for d in verdict_on(text).diagnostics] == [
        ("ROW-IGNORED", line_of(text, "- note")),
        ("PERIOD-BOUNDARY", line_of(text, "18:15")),
    ]


def test_a_letter_that_only_upper_cases_to_ascii_is_not_that_letter():
    assert codes(verdict_on(reoffer(unit("pla\u0131n1")))) == ["UNIT-NOT-REGISTERED"]
