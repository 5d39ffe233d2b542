"""Workbooks. Calamine gives the values; what else bears on them is read from an .xlsx's markup."""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .._support import DataError
from . import native
from .cells import Field, StoredNumber
from .options import Options
from .sheet import MAX_COLUMNS, UNCALCULATED, Sheet, grid_of

# Built-in number formats. Calamine does not know the East Asian dates.
_PERCENT_FORMATS, _DATE_FORMATS = {9, 10}, {*range(27, 32), 34, 35, 36, *range(50, 59)}
# In a format, these print as they are, pad, or set a colour.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_TAG = rb"<(?:\w+:)?"
_HIDDEN = rb'\b(?=[^>]*\b(?:hidden="(?:1|true)"|(?:width|ht)="0(?:\.0)?"))'


def read_workbook(content: bytes, size: int, options: Options) -> list[Sheet]:
    try:
        places = None
        if options.sheet is not None:
            places = options.chosen_sheets(native.call("sheets", size, content, [])[0])
        markup = _Markup(content)
        return [_sheet(markup, *x) for x in native.call("sheets", size, content, places)[1]]
    except (DataError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and the two parsers each have their own
        raise DataError(
            f"the workbook is damaged, cut short, locked, or too large for its stray cells "
            f"({error}); save the table as CSV"
        ) from error


def _sheet(markup: "_Markup", name: str, corner: Any, rows: list[Any], merged: Any) -> Sheet:
    xml, (top, left) = markup.sheet(name), corner or (0, 0)
    cells = np.array(rows or [[""]], dtype=object)
    if changes := list(markup.changes(xml)):
        places = np.array([place for place, _ in changes]) - (top, left)
        before = np.maximum(-places.min(axis=0), 0)
        after = np.maximum(places.max(axis=0) + 1 - cells.shape, 0)
        after *= np.prod(cells.shape + after) < 10 * cells.size + 10**6
        cells = np.pad(cells, list(zip(before, after, strict=True)), constant_values="")
        top, left = (top, left) - before
        for place, (_, change) in zip(map(tuple, places + before), changes, strict=True):
            if place[0] < cells.shape[0] and place[1] < cells.shape[1]:
                cells[place] = change(cells[place])
    xml = xml if any(x in xml for x in (b" hidden=", b'width="0', b'ht="0')) else b""
    spans = re.findall(_TAG + rb"col" + _HIDDEN + rb'(?=[^>]*min="(\d+)")[^>]*max="(\d+)"', xml)
    hidden = re.findall(_TAG + rb"row" + _HIDDEN + rb'[^>]*\br="(\d+)"', xml)
    return Sheet(
        grid_of(map(Field.of, cells.T), int(top) + 1, int(left)),
        name,
        hidden_rows=frozenset(map(int, hidden)),
        hidden_columns=frozenset(
            x for a, b in spans for x in range(int(a) - 1, min(int(b), MAX_COLUMNS))
        ),
        merged=[(a + 1, c + 1, b, d) for (a, b), (c, d) in merged or ()],
    )


class _Markup:
    """The XML of an .xlsx. Other workbooks have none."""

    def __init__(self, content: bytes) -> None:
        self._parts: dict[str | None, str] = {}
        self._percents: list[int] = []
        self._dates: list[int] = []
        if not content.startswith(b"PK"):
            return
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        links = {
            x.get("Id"): x.get("Target", "")
            for x in self._tags("_rels/workbook.xml.rels", "Relationship")
        }
        for sheet in self._tags("workbook.xml", "sheet"):
            link = next(value for name, value in sheet.items() if name.endswith("}id"))
            self._parts[sheet.get("name")] = posixpath.join("/xl", links[link])[1:]
        is_1904 = any(
            x.get("date1904") in ("1", "true") for x in self._tags("workbook.xml", "workbookPr")
        )
        self._epoch = datetime.datetime(1904, 1, 1) if is_1904 else datetime.datetime(1899, 12, 30)
        codes = {
            x.get("numFmtId"): x.get("formatCode", "")
            for x in self._tags("styles.xml", "numFmts/{*}numFmt")
        }
        for index, style in enumerate(self._tags("styles.xml", "cellXfs/{*}xf")):
            code, built_in = codes.get(style.get("numFmtId")), int(style.get("numFmtId", 0))
            if "%" in _LITERALS.sub("", code) if code else built_in in _PERCENT_FORMATS:
                self._percents.append(index)
            elif not code and built_in in _DATE_FORMATS:
                self._dates.append(index)

    def _tags(self, part: str, path: str) -> list[ElementTree.Element]:
        if f"xl/{part}" not in self._archive.namelist():
            return []
        return ElementTree.fromstring(self._archive.read(f"xl/{part}")).findall(".//{*}" + path)

    def sheet(self, name: str) -> bytes:
        return self._archive.read(self._parts[name]) if name in self._parts else b""

    def changes(self, xml: bytes) -> Iterator[tuple[tuple[int, int], Any]]:
        """The cells whose stored value is not what they show, and the function that mends each."""
        for styles, mend in ((self._percents, _percentage), (self._dates, self._date)):
            if styles:
                cells = _cells(
                    xml, rb'(?=[^>]*\bs="(?:%b)")' % b"|".join(b"%d" % x for x in styles)
                )
                yield from ((place, mend) for place, _ in cells)
        if b't="e"' in xml:
            for place, error in _cells(xml, rb'(?=[^>]*\bt="e")', rb".*?v>(#[^<]*)"):
                yield place, lambda _, error=error: error.decode()
        if any(tag in xml for tag in (b"<f>", b"<f ", b":f>", b":f ")):
            formula = _TAG + rb"f\b(?:[^>]*/>|[^>]*>[^<]*<[^>]*>)\s*(?:" + _TAG + rb"v>([^<]*))?"
            results = list(_cells(xml, rb'(?![^>]*\bt="str")', rb"\s*" + formula))
            # Libraries leave 0, and no chain of calculation, for a spreadsheet to fill in.
            has_chain = "xl/calcChain.xml" in self._archive.namelist()
            results_in = {column for (_, column), result in results if result not in (b"", b"0")}
            for place, result in results:
                if not result or not (has_chain or place[1] in results_in):
                    yield place, lambda _: UNCALCULATED

    def _date(self, value: Any) -> Any:
        return self._epoch + datetime.timedelta(value) if isinstance(value, float) else value


def _percentage(value: Any) -> Any:
    return StoredNumber(f"{100 * value:.14g}%") if type(value) in (int, float) else value


def _cells(
    xml: bytes, test: bytes, inside: bytes = b"()"
) -> Iterator[tuple[tuple[int, int], bytes]]:
    """The row and column, from 0, of each cell whose tag passes a test, and what `inside` finds."""
    tag = _TAG + rb"c " + test + rb'[^>]*?\br="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>'
    for letters, row, part in re.findall(tag + inside, xml):
        column = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
        yield (int(row) - 1, column - 1), part
