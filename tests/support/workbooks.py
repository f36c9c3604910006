"""Workbooks for tests, made from CSV text with the types that a spreadsheet would give its cells."""

import contextlib
import csv
import datetime as dt
import io
import shutil
import subprocess
import zipfile

import openpyxl
import pytest

from loader.judging.history import NoHistory
from loader.judging.protocol.market import Context
from loader.judging.submission import Policy, Submission
from loader.markets.nems.definition import NEMS
from tests.support.nems import NOW, REGISTRY

FILTERS = {"xlsx": "xlsx", "csv": "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true"}  # cells as shown

needs_libreoffice = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")


def typed(text):
    with contextlib.suppress(ValueError):
        return float(text)
    with contextlib.suppress(ValueError):
        return dt.date.fromisoformat("-".join(text.split("/")[::-1]))
    return text or None


def book(sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, text in sheets.items():
        sheet = made.create_sheet(name)
        for row in csv.reader(io.StringIO(text)):
            sheet.append(list(map(typed, row)))
    return made


def saved_book(made):
    made.save(out := io.BytesIO())
    return out.getvalue()


def xlsx(sheets):
    return saved_book(book(sheets))


def with_part(content, name, change):
    """The workbook with one of its XML files changed."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for each in old.namelist():
            new.writestr(each, change(old.read(each)) if each == name else old.read(each))
    return out.getvalue()


def verdict_on_workbook(content):
    return NEMS.judge(Submission("offers.xlsx", "TEMBUSU", NOW, content), Context(REGISTRY, NoHistory(), Policy()))


def through_libreoffice(folder, ending, files):
    """Each file's bytes as LibreOffice saves it again, having calculated its formulas."""
    for name, content in files.items():
        (folder / name).write_bytes(content)
    options = [f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--convert-to", FILTERS[ending]]
    subprocess.run(["soffice", *options, "--outdir", "saved", *files], cwd=folder, check=True, capture_output=True)
    return {name: (folder / "saved" / name).with_suffix(f".{ending}").read_bytes() for name in files}
