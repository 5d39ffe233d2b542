"""CSV and its relatives: find the separator, and split the text into cells."""

import csv
import re
from itertools import pairwise
from statistics import mode

import numpy as np

from .._data.labels import quoted
from .._data.spelling import tidy
from .._engine import split_text
from .._support import Answer, DataError, question
from .cells import Field, Grid
from .decoding import to_utf8
from .numbers import has_number
from .sheet import MAX_CELLS, MAX_COLUMNS, Sheet, grid_of, most_cells, too_large

# A comma comes last among equals, since it also serves inside numbers and keys.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_DECLARATION = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_MARKUP = re.compile(rb'%PDF|\s*(<(!doctype|html|\?xml|table)|\[\s*[\[{]|\{\s*")', re.IGNORECASE)
_SAMPLE_BYTES = 1 << 16
_SAMPLE_ROWS = 300


def read_delimited(content: bytes | str, encoding: str | None, separator: str | None) -> Sheet:
    """Rows are numbered as a spreadsheet would show them."""
    notes: list[str] = []
    data = to_utf8(content, encoding, notes)
    if not data or data.isspace():
        raise DataError("the file is empty")
    if _MARKUP.match(data):
        raise DataError("the file is HTML, XML, JSON or PDF; save the table as CSV or .xlsx")
    if declared := _DECLARATION.match(data):
        separator, data = separator or declared[1].decode(), data[declared.end() - 1 :]
    separator = separator or _find_separator(data[:_SAMPLE_BYTES].decode("utf-8", "ignore"))
    if separator != ",":
        notes.append(f"separated by {_SEPARATORS.get(separator, repr(separator))}")
    columns, lines, is_unclosed = split_text(data, separator, MAX_COLUMNS, most_cells(len(data)))
    is_suspect = columns and (len(columns[0][0]) < lines or is_unclosed)
    if is_suspect and (mended := _without_stray_quotes(data, separator, notes)):
        columns, lines, is_unclosed = split_text(mended, separator, MAX_COLUMNS, MAX_CELLS)
    if columns is None:
        raise too_large(lines, min(MAX_COLUMNS, most_cells(len(data)) // lines) + 1)
    if is_unclosed:
        raise DataError(
            f"a quotation mark in row {len(columns[0][0])} is never closed; the file is cut short, "
            "or the mark is a stray one"
        )
    grid = grid_of(Field(x, np.array(y, object) if isinstance(y, list) else y) for x, y in columns)
    cut = _cut_label(grid) if not data.endswith(b"\n") and len(grid) > 3 else None
    return Sheet(grid, notes=notes, is_comma_separated=separator == ",", cut_short=cut)


def _without_stray_quotes(data: bytes, separator: str, notes: list[str]) -> bytes | None:
    """A quotation left open in a whole row, before another whole row, is only a character."""
    lines, gap, strays = data.split(b"\n"), separator.encode(), []
    filled = [number for number, line in enumerate(lines) if line.strip()]
    width = max(mode(lines[number].count(gap) for number in filled[:_SAMPLE_ROWS]), 1)
    for number, following in pairwise([*filled, filled[-1]][: len(filled) + (not lines[-1])]):
        line, lower = lines[number], lines[following]
        if line.count(b'"') % 2 and min(line.count(gap), lower.count(gap)) >= width:
            before, _, cell = line.rpartition(b'"')
            opens_cell = (gap + before.rstrip(b" ")).endswith(gap)
            if opens_cell and line[:1].isdigit() == lower[:1].isdigit():
                lines[number] = before + b'\x01"' + cell  # invisible, and dropped later
                strays.append(number + 1)
    notes += [f"{len(strays)} stray quotation marks, the first in line {x}" for x in strays[:1]]
    return b"\n".join(lines) if strays else None


def _split(sample: str, separator: str) -> list[list[str]]:
    lines = [line for line in sample.split("\n") if line.strip() and not line.startswith("#")]
    return list(csv.reader(lines[:_SAMPLE_ROWS], delimiter=separator, skipinitialspace=True))


def _find_separator(sample: str) -> str:
    """The separator that splits most rows into cells, with a number among them if any has one."""

    def score(separator: str) -> tuple[int, int]:
        rows = [
            row
            for row in _split(sample, separator)
            if len(row) > 1 and sum(map(bool, map(tidy, row))) > 1
        ]
        # One that splits a quoted cell leaves a quotation mark in each of two cells.
        rows = [row for row in rows if sum(cell.count('"') % 2 for cell in row) < 2]
        return sum(any(has_number(tidy(cell)) for cell in row) for row in rows), len(rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    for measure in (0, 1):
        best = max(score[measure] for score in scores.values())
        for separator, found in scores.items():
            if best and 3 * found[measure] >= 2 * best:
                return separator
    return ","


def _cut_label(grid: Grid) -> DataError | None:
    """A file that stops in the middle of its last label would gain a state."""
    last, previous = grid.row(-1), grid.row(-2)
    index, text = list(last.cells.items())[-1] if last.cells else (0, "0")
    if len(last.cells) == 1 or has_number(text):
        return None
    cells = grid.fields[index]
    is_new = np.count_nonzero(cells.codes == cells.codes[-1]) == 1
    is_short = len(last.cells) < len(previous.cells) or len(grid) > 21
    for whole in cells.take(slice(1, None)).texts if is_new and is_short else ():
        if whole != text and whole.startswith(text):
            return question(
                f"the file seems cut short: it ends in row {last.number} with {quoted(text)}, the "
                f"start of {quoted(whole)}. If the row is whole, end it with a line break",
                Answer("To leave that row out", {"rows": f"1-{last.number - 1}"}),
            )
    return None
