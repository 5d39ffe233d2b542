"""The table in a sheet: its header, and its body without comments and footnotes."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._data.arrays import Array
from .._data.labels import listing, names, quoted
from .._data.roles import plays
from .._data.time_text import is_calendar_time
from .._support import Answer, DataError, question
from .cells import Field, Grid, Row, ranges
from .columns import columns_under
from .header import Header, find_header, has_figure, is_comment
from .numbers import is_no_value
from .options import Options
from .sheet import Sheet

_HEAD_ROWS = 200
_FOOT_ROWS = 200
_PROSE_WORDS = 4
_NOTE = re.compile(
    r"(data )?(sources?|(foot)?notes?|quelle|stand|key|generated|exported|symbol legend)( \d+)?\s*:"
    r"|(sources?|(foot)?notes)$|©|\(c\) |copyright|\[(note )?\w{1,2}\] |\*+ ?[^\W\d]|[_=`~]{3}|---"
)


@dataclass(frozen=True)
class Table:
    header: Header
    #: Its fields are named. Those in column -1 are not the file's, but name a block or a sheet.
    body: Grid
    #: The text above the header; the heading that is last in it; and the name of the sheet.
    titles: list[str]
    title: str = ""
    sheet: str = ""

    @cached_property
    def by_column(self) -> dict[int, Field]:
        return {field.columns: field for field in self.body.fields}

    def with_fields(self, fields: list[Field]) -> "Table":
        return replace(self, body=Grid(self.body.rows, fields))


def _head(grid: Grid) -> list[Row]:
    return [row for row in grid.take(slice(_HEAD_ROWS)) if row.cells]


def has_table(sheet: Sheet) -> bool:
    return bool(sheet.names or find_header(_head(sheet.grid), None))


def find_table(sheet: Sheet, options: Options, notes: list[str]) -> Table:
    """Found once, so that the readings which are tried share what is known of its cells."""
    if (key := repr((options.given.get("rows"), options.columns.get("time")))) not in sheet.tables:
        own: list[str] = []
        sheet.tables[key] = _find_table(sheet, options, own), own
    table: Table = sheet.tables[key][0]
    notes += sheet.tables[key][1]
    return table


def _find_table(sheet: Sheet, options: Options, notes: list[str]) -> Table:
    time_name, grid = options.columns.get("time"), sheet.grid
    if not len(grid):
        raise DataError(f"sheet {quoted(sheet.name)} is empty" if sheet.name else "it has no rows")
    head = [] if sheet.names else _head(grid)
    header = Header([sheet.names], []) if sheet.names else find_header(head, time_name)
    titles = [x.lead for x in head if header and x.number <= header.levels[0].number]
    if (chosen := options.chosen_rows(grid.rows)) is not None:
        if not chosen.any():
            raise DataError(f"rows selects only empty rows; the last filled one is {grid.rows[-1]}")
        grid, own = grid.take(chosen), header
        head = [] if sheet.names else _head(grid)
        header = find_header(head, time_name)
        # Rows chosen without a header stand under the sheet's own.
        if own is not None and own.last_row < grid.rows[0] and not _is_like(header, own):
            header = own
    elif sheet.cut_short:
        raise sheet.cut_short
    header = header or _plain_header(head)
    above = [row for row in head if row.number < header.levels[0].number]
    if above and chosen is None:
        notes.append(f"skipped above the table: {rows_text([row.number for row in above])}")
    if header.details:
        notes.append(f"units in {rows_text([row.number for row in header.details])}")
    body = grid.take(slice(np.searchsorted(grid.rows, header.last_row, "right"), None))
    if not sheet.names:
        body = _without_footnotes(_without_comments(body, header, notes), notes)
    if not len(body):
        raise DataError(f"there are no data below the header in row {header.last_row}")
    title = above[-1].lead if above and len(above[-1].cells) == 1 else ""
    header, fields = columns_under(header, body, sheet, notes)
    return Table(header, Grid(body.rows, fields), titles, title, sheet.name)


def body_under(header: Header, grid: Grid) -> Grid:
    """The rows below a known header, without comments and footnotes."""
    body = grid.take(slice(np.searchsorted(grid.rows, header.last_row, "right"), None))
    return _without_footnotes(_without_comments(body, header, []), [])


def _is_like(header: Header | None, own: Header) -> bool:
    """Whether a header found lower down is a real one, and not a row of ascending counts."""
    if header is None:
        return False
    figures = [text for text in header.levels[-1].cells.values() if has_figure(text)]
    if not figures and any(map(is_calendar_time, own.levels[-1].cells.values())):
        return any(plays(text, "time") for text in header.levels[-1].cells.values())
    return all(map(is_calendar_time, figures)) or set(figures) <= {*own.levels[-1].cells.values()}


def _plain_header(head: list[Row]) -> Header:
    """Where nothing looks like a time, the first row of distinct names."""
    rows = [row for row in head if not is_comment(row.lead)]
    if not rows:
        raise DataError("the file has no table, only empty rows or comments")
    if (first := next((row for row in rows if len(row.cells) > 1), None)) is None:
        raise question(
            f"there is only one column (row {rows[0].number} is {quoted(rows[0].lead)})",
            Answer("If spaces separate the cells", {"separator": "space"}),
        )
    texts = list(first.cells.values())
    if any(map(has_figure, texts)) or len(set(texts)) < len(texts):
        raise DataError(
            f"found no header above a column of times, and no row of times (row {first.number} has "
            f"{names(texts, 5)}); add a header such as time,state,count"
        )
    return Header([first], [])


def _without_comments(body: Grid, header: Header, notes: list[str]) -> Grid:
    """Drop comments, and the header where it is repeated, as when files are joined."""
    unwanted = body.fields[0].test(is_comment, "#")
    repeats, titles = np.ones(len(body), dtype=bool), header.levels[-1].cells
    for field in body.fields:
        if repeats.any() and (field.columns in titles or field is body.fields[0]):
            title = titles.get(field.columns, "")
            repeats &= field.test(title.__eq__, title) if title else ~field.filled
    # Under a blank corner, a row of names that equals the header could be one of data.
    if body.fields[0].columns in titles or all(map(has_figure, titles.values())):
        unwanted |= repeats
    if unwanted.any():
        notes.append(f"skipped comments or repeated headers: {rows_text(body.rows[unwanted])}")
    return body.without(unwanted)


def _without_footnotes(body: Grid, notes: list[str]) -> Grid:
    if len(body) < 2:
        return body
    has_figures = any(map(has_figure, body.row(0).cells.values()))
    start = end = len(body)
    # Go up through the rows that cannot be data; the footer starts at the highest sure note.
    for position in range(end - 1, max(0, end - _FOOT_ROWS), -1):
        row = body.row(position)
        if row.cells and not _NOTE.match(row.lead.casefold()):
            if _is_data_without_figures(row, body):
                break
            is_figures = any(map(has_figure, row.cells.values()))
            if (is_figures and not _is_numbered_note(row)) or (
                len(row.cells) > 1 and not has_figures and not is_figures
            ):
                break
            is_detached = row.number > body.rows[position - 1] + 1
            if not (is_detached or is_figures or len(row.lead.split()) >= _PROSE_WORDS):
                continue
        start = position
    if start < end:
        notes.append(f"skipped below the table: {rows_text(body.rows[start:])}")
    return body.take(slice(start))


def _is_data_without_figures(row: Row, body: Grid) -> bool:
    """A state whose numbers are all suppressed, or a person seen only once."""
    (index, lead), *rest = row.cells.items()
    if rest:
        return all(is_no_value(text) or text.startswith(("<", "#")) for _, text in rest)
    field = next(field for field in body.fields if field.columns == index)
    return int(field.test(lead.__eq__, lead).sum()) > 1


def _is_numbered_note(row: Row) -> bool:
    """A footnote with its number in a cell of its own."""
    mark, words, *rest = *row.cells.values(), ""
    is_prose = len(words.split()) > _PROSE_WORDS - 2 * words.endswith(".")
    is_whole = len(rest) < 2 or (len(words) > 100 and not any(map(has_figure, rest)))
    return len(mark) < 3 and is_prose and is_whole


def rows_text(numbers: list[int] | Array) -> str:
    return f"row{'s' if len(numbers) > 1 else ''} {listing(ranges(numbers))}"
