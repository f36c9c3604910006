"""Downloads of a NEMS facility's template, as CSV or as a workbook."""

from collections.abc import Iterator

from flask import Response, request

from loader.judging.verdict import Entry
from loader.markets.nems.definition import NEMS
from loader.markets.nems.drafting import file_stem
from loader.markets.nems.workbook_writer import xlsx
from loader.markets.nems.writer import rows
from loader.offers.nems_template import template
from loader.portal import current
from loader.portal.sending.change import blueprint, unit_asked_for
from loader.portal.submissions.pages import download
from loader.reading import spreadsheet

__all__ = ["blueprint"]


@blueprint.get("/template.csv")
def nems_template() -> Response:
    stem, owner, entries = _template()
    return download(f"{stem}.csv", spreadsheet.as_csv(rows(owner, entries)).encode())


@blueprint.get("/template.xlsx")
def nems_workbook() -> Response:
    stem, owner, entries = _template()
    return download(f"{stem}.xlsx", xlsx(owner, entries))


def _template() -> tuple[str, str, Iterator[Entry]]:
    own, date = unit_asked_for(NEMS.format)
    day = None if "standing" in request.args else date
    return f"{file_stem(own.name)}_{day or 'standing'}", *template(current.site(), own.name, None, day, own.participant)
