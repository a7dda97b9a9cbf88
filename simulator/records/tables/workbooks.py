"""The sheets of an Excel workbook, as rows of text."""

import io
import warnings
import zipfile
from datetime import datetime, timedelta
from typing import Any

from ...basics.errors import ScenarioError
from .sources import Sheet

_MOST_CELLS = 50_000_000
_STRICT = b"purl.oclc.org/ooxml"  # in the name spaces of the Strict form
_DAY_ZERO = datetime(1899, 12, 31)  # of Excel's calendar


def _as_text(cell: Any) -> str:
    """A cell of elapsed time becomes H:MM:SS, which carries its own unit."""
    if isinstance(cell, datetime) and cell.year <= 1900:  # a day or more of elapsed time, shown as a time of day
        cell = max(cell - _DAY_ZERO, (cell - _DAY_ZERO) % timedelta(days=1))
    if isinstance(cell, timedelta):
        minutes, milliseconds = divmod(round(abs(cell.total_seconds()) * 1000), 60_000)
        seconds = f"{milliseconds / 1000:06.3f}".removesuffix(".000")
        sign = "-" if cell < timedelta(0) else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds}"
    return "" if cell is None else str(cell)


def _other_form(data: bytes) -> str | None:
    """What a zip file is, and what to do with it, if it is not the usual kind of workbook."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            with archive.open("xl/workbook.xml") as book:
                if _STRICT in book.read(2**14):
                    return 'a workbook in the Strict Open XML form; save it as an "Excel Workbook", or as CSV'
        elif "xl/workbook.bin" in names:
            return "a binary Excel workbook; save it as .xlsx or CSV"
        elif "content.xml" in names:
            return "an OpenDocument file; save it as .xlsx or CSV"
    return None


def _read(data: bytes) -> list[Sheet]:
    import openpyxl

    sheets = []
    cells = 0
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows = []
            for row in sheet.iter_rows(values_only=True):
                rows.append(list(map(_as_text, row)))
                if (cells := cells + len(row) + 1) > _MOST_CELLS:
                    raise ValueError("too large")
            sheets.append(Sheet(rows, sheet.title))
    return sheets


def sheets_of(data: bytes, name: str) -> list[Sheet]:
    try:
        if not (form := _other_form(data)):
            return _read(data)
    except Exception:  # a damaged workbook fails in as many ways as its zip and XML readers have
        form = "not a workbook that can be read; unzip it, or save it as CSV"
    raise ScenarioError(f"{name}: is {form}")
