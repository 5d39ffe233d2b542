"""CSV and its relatives: find the separator, then let pandas split the text."""

import csv
import io
import re
import warnings
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .grid import Cells, Grid, NumberCells, TextCells, refuse_sparse
from .numbers import has_number
from .text import quoted, tidy

# A comma comes last among equals, since it also serves inside numbers and keys.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_DECLARATION = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_MARKUP = re.compile(rb'\s*(<(!doctype|html|\?xml|table)|\[\s*[\[{]|\{\s*")', re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e[-+]?\d+)?")
_SAMPLE_BYTES = 1 << 16
_SAMPLE_ROWS = 300
LARGE_BYTES = 1 << 18


class DelimitedText:
    """UTF-8 text as a sheet. Rows are numbered as a spreadsheet would show them."""

    def __init__(self, data: bytes, separator: str | None, notes: list[str]) -> None:
        if not data or data.isspace():
            raise DataError("the file is empty")
        if _MARKUP.match(data):
            raise DataError("the file is HTML, XML or JSON; save the table as CSV or .xlsx")
        if declared := _DECLARATION.match(data):
            separator = separator or declared[1].decode()
            data = data[declared.end() - 1 :]
        self._data = data
        self._lines = data.count(b"\n") + 1
        sample = data[:_SAMPLE_BYTES].decode("utf-8", "ignore")
        self.separator = separator or _find_separator(sample)
        self._width = max(map(len, _split(sample, self.separator)), default=0) or 1
        if self.separator != ",":
            notes.append(f"separated by {_SEPARATORS.get(self.separator, repr(self.separator))}")

    def head(self, rows: int) -> Grid:
        grid = self._parse(0, rows, set())
        # The table may lie below any number of empty rows.
        return grid if len(grid) > 1 else self._parse(0, None, set()).take(slice(rows))

    def below(self, row: int) -> Grid:
        plain = self._plain_columns(row) if len(self._data) > LARGE_BYTES else set()
        grid = self._parse(row, None, plain)
        if not self._data.endswith(b"\n") and len(grid) > 2:
            _refuse_cut_label(grid)
        return grid

    def _plain_columns(self, skip: int) -> set[int]:
        """The columns that pandas may try as numbers, which is much the quicker way."""
        if re.search(rb"0(?<=[\n%b]0)\d" % re.escape(self.separator.encode()), self._data):
            return set()  # the ids 007 and 7 are different people
        fractions = self.separator == ","  # elsewhere 1.234 may be over a thousand
        return {
            index
            for index, cells in self._parse(skip, _SAMPLE_ROWS, set()).columns.items()
            if all(
                _PLAIN_NUMBER.fullmatch(text) and (fractions or "." not in text)
                for text in cells.as_text().texts
            )
        }

    def _parse(self, skip: int, limit: int | None, plain: set[int]) -> Grid:
        frame = self._read_frame(skip, limit, plain)
        kinds = "if" if self.separator == "," else "i"
        numeric = {index for index in plain if frame[index].dtype.kind in kinds}
        if numeric != plain:
            return self._parse(skip, limit, numeric)
        columns: dict[int, Cells] = {}
        for index in range(frame.shape[1]):
            values = frame[index].to_numpy()
            if index in plain:
                columns[index] = NumberCells(values)
            else:
                codes, texts = pd.factorize(values)
                columns[index] = TextCells(codes.astype(np.int32), texts.tolist()).map(tidy)
        return Grid(np.arange(skip + 1, skip + 1 + len(frame)), columns).without_empty_rows()

    def _read_frame(self, skip: int, limit: int | None, plain: set[int]) -> pd.DataFrame:
        data, start = self._data, self._offset(skip)
        while True:
            refuse_sparse(min(self._lines, limit or self._lines), self._width, len(data))
            types: dict[Any, Any] = {i: object for i in range(self._width) if i not in plain}
            # A first row of full width keeps pandas from judging the width by a title.
            ruler = self.separator.join(["0"] * self._width).encode() + b"\n"
            end = len(data) if limit else _end_of_text(data)
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                    frame = pd.read_csv(
                        io.BytesIO(b"".join([ruler, memoryview(data)[start:end]])),
                        sep=r"\s+" if self.separator == " " else self.separator,
                        header=None,
                        dtype=types,
                        nrows=limit and limit + 1,
                        na_filter=False,
                        skip_blank_lines=False,
                        skipinitialspace=True,
                    )
                return frame.iloc[1:]
            except pd.errors.ParserError as error:
                self._widen(str(error), skip)

    def _offset(self, rows: int) -> int:
        """Where the text after so many rows starts. A quoted cell may span lines."""
        gap = re.escape(self.separator.encode())
        cell = rb' *"[^"]*(?:""[^"]*)*"[^\n%b]*|[^\n%b]*' % (gap, gap)
        record = re.compile(rb"(?:%b)(?:%b(?:%b))*\n?" % (cell, gap, cell))
        last = next(islice(record.finditer(self._data), rows - 1, None), None) if rows else None
        return last.end() if last else len(self._data) if rows else 0

    def _widen(self, complaint: str, skip: int) -> None:
        if wider := re.search(r"Expected \d+ fields in line \d+, saw (\d+)", complaint):
            self._width = max(int(wider[1]), self._width + self._width // 4 + 1)
        elif unclosed := re.search(r"EOF inside string starting at row (\d+)", complaint):
            raise DataError(
                f"a quotation mark in row {skip + int(unclosed[1])} is never closed; "
                "the file is cut short, or the mark is a stray one"
            ) from None
        else:
            raise DataError(f"the text cannot be split into cells ({complaint.strip()})") from None


def _end_of_text(data: bytes) -> int:
    """The length without final blank lines, which would turn columns of numbers into text."""
    tail = data[-_SAMPLE_BYTES:]
    return len(data) - len(tail) + len(tail.rstrip(b"\n"))


def _split(sample: str, separator: str) -> list[list[str]]:
    lines = [line for line in sample.split("\n") if line.strip() and not line.startswith("#")]
    reader = csv.reader(lines[:_SAMPLE_ROWS], delimiter=separator, skipinitialspace=True)
    return list(reader)


def _find_separator(sample: str) -> str:
    """The separator that splits most rows into cells, with a number among them if any has one."""

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in _split(sample, separator) if sum(map(bool, map(tidy, row))) > 1]
        return sum(any(has_number(tidy(cell)) for cell in row) for row in rows), len(rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    for measure in (0, 1):
        best = max(score[measure] for score in scores.values())
        for separator, found in scores.items():
            if best and 3 * found[measure] >= 2 * best:
                return separator
    return ","


def _refuse_cut_label(grid: Grid) -> None:
    """A file that stops in the middle of its last label would gain a state."""
    last, previous = grid.row(-1), grid.row(-2)
    index, text = list(last.cells.items())[-1]
    cells = grid.columns[index]
    if len(last.cells) == 1 or has_number(text) or not isinstance(cells, TextCells):
        return
    is_new = np.count_nonzero(cells.codes == cells.codes[-1]) == 1
    is_short = len(last.cells) < len(previous.cells) or len(grid) > 20
    for whole in cells.texts if is_new and is_short else ():
        if whole != text and whole.startswith(text):
            raise DataError(
                f"the file seems cut short: it ends in row {last.number} with {quoted(text)}, the "
                f"start of {quoted(whole)}; leave that row out with rows='1-{last.number - 1}', "
                "or end it with a line break if it is whole"
            )
