"""Excel workbooks, through openpyxl."""

import datetime
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import DataError
from .grid import MAX_EMPTY_CELLS, Cells, Grid, Row, Sheet, TextCells, refuse_sparse
from .text import StoredNumber, key, quoted, quoted_listing, tidy

_PREVIEW_ROWS = 60
_LAST_ROW = 1 << 20


@dataclass(frozen=True)
class Worksheet:
    grid: Grid

    def head(self, rows: int) -> Grid:
        return self.grid.take(slice(rows))

    def below(self, row: int) -> Grid:
        return self.grid.without(self.grid.rows <= row)


def open_worksheet(
    data: bytes, sheet: str | int | None, has_table: Callable[[Sheet], bool], notes: list[str]
) -> Worksheet:
    """The sheet asked for, or else the only one that has a table."""
    try:
        import openpyxl
    except ImportError:
        raise ImportError(
            "reading an Excel workbook needs openpyxl: run 'pip install openpyxl' (it is the "
            "'excel' extra of csmarkov), or save the sheet as CSV"
        ) from None
    try:
        with warnings.catch_warnings():
            # These are about styles and extensions, which have no bearing on the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {each.title: each for each in book.worksheets}
            title = _only_table(sheets, has_table) if sheet is None else _named(list(sheets), sheet)
            worksheet = _load(sheets[title])
    except (DataError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
        raise DataError(
            f"the file is damaged, cut short or not an .xlsx workbook ({error}); "
            "save the table as CSV or .xlsx"
        ) from error
    if not len(worksheet.grid):
        raise DataError(f"sheet {quoted(title)} is empty")
    notes.append(f"sheet {quoted(title)}")
    return worksheet


def _named(titles: list[str], sheet: str | int) -> str:
    for same in (str, key):
        for title in titles:
            if same(title) == same(sheet):
                return title
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    raise DataError(
        f"there is no sheet {sheet!r}; give a number from 1, or one of {quoted_listing(titles, 40)}"
    )


def _only_table(sheets: dict[str, Any], has_table: Callable[[Sheet], bool]) -> str:
    titles = list(sheets)
    if len(titles) > 1:
        previews = {title: _load(sheet, _PREVIEW_ROWS) for title, sheet in sheets.items()}
        used = [title for title in titles if len(previews[title].grid)]
        titles = [title for title in used if has_table(previews[title])] or used or titles[:1]
    if len(titles) > 1:
        raise DataError(
            f"the workbook has tables on several sheets: {quoted_listing(titles, 40)}; "
            f"choose one, as in sheet={titles[0]!r}"
        )
    return titles[0]


def _load(sheet: Any, limit: int | None = None) -> Worksheet:
    sheet.reset_dimensions()  # the declared size is often wrong, and can be the whole sheet
    rows: list[Row] = []
    filled = scanned = width = 0
    for number, stored in enumerate(sheet.iter_rows(), start=1):
        if number > _LAST_ROW:
            raise DataError(f"sheet {quoted(sheet.title)} is damaged: it runs past the last row")
        cells = {
            index: text
            for index, cell in enumerate(stored)
            if cell.value is not None and (text := _text(cell))
        }
        filled, scanned, width = filled + len(cells), scanned + len(stored), max(width, len(stored))
        if scanned > 4 * filled + MAX_EMPTY_CELLS:
            refuse_sparse(number, width, filled)
        if cells:
            rows.append(Row(number, cells))
            if len(rows) == limit:
                break
    used = sorted({index for row in rows for index in row.cells})
    refuse_sparse(len(rows), len(used), filled)
    columns: dict[int, Cells] = {
        index: TextCells.of([row.cells.get(index, "") for row in rows]) for index in used
    }
    return Worksheet(Grid(np.array([row.number for row in rows], dtype=np.int64), columns))


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return tidy(str(value))
    # A quoted or escaped sign is only decoration; a bare one shows the value times 100.
    style = cell.number_format or ""
    if "%" in style and '%"' not in style and "\\%" not in style:
        return StoredNumber(f"{100 * value:.14g}%")
    return StoredNumber(repr(value).removesuffix(".0"))
