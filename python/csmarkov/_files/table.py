"""The table in a sheet: its header, and its body without comments and footnotes."""

from dataclasses import dataclass, replace

import numpy as np

from .._support import DataError
from .grid import Grid, Integers, Row, Sheet, TextCells
from .header import Header, find_header, has_figure, is_comment
from .options import Options, RowRanges
from .records import Field
from .text import column_letter, listing, quoted, ranges
from .times import is_calendar_time
from .vocabulary import is_no_value, starts_note

_HEAD_ROWS = 200
_FOOT_ROWS = 200
_PROSE_WORDS = 4


@dataclass(frozen=True)
class Table:
    header: Header
    body: Grid

    def fields(self) -> list[Field]:
        """The columns, each named by the lowest header cell above it, or else by its letter."""
        fields = []
        for index, cells in self.body.columns.items():
            names = [level.cells[index] for level in self.header.levels if index in level.cells]
            if names or cells.filled().any():
                name = names[-1] if names else f"column {column_letter(index)}"
                fields.append(Field(name, cells, self.body.rows, index))
        return fields


def has_table(sheet: Sheet) -> bool:
    return find_header(list(sheet.head(_HEAD_ROWS)), None) is not None


def find_table(sheet: Sheet, options: Options, notes: list[str]) -> Table:
    time_name = options.columns.get("time")
    if options.rows is None:
        head = list(sheet.head(_HEAD_ROWS))
        header = find_header(head, time_name) or _fail(head)
        body = sheet.below(header.last_row)
        if titles := [row.number for row in head if row.number < header.levels[0].number]:
            notes.append(f"skipped above the table: {_rows_text(titles)}")
    else:
        header, body = _chosen_rows(sheet, options.rows, time_name)
    if header.units is not None:
        notes.append(f"units in row {header.units.number}")
    body = _without_footnotes(_without_comments(body, header, notes), notes)
    if not len(body):
        raise DataError(f"there are no data below the header in row {header.last_row}")
    return _split_packed_keys(Table(header, body))


def _chosen_rows(sheet: Sheet, rows: RowRanges, time_name: str | None) -> tuple[Header, Grid]:
    grid = sheet.below(0)
    chosen = grid.take(rows.contain(grid.rows))
    if not len(chosen):
        last = f"; the last row with anything in it is {grid.rows[-1]}" if len(grid) else ""
        raise DataError(f"rows= selects only empty rows{last}")
    head = list(chosen.take(slice(_HEAD_ROWS)))
    header = find_header(head, time_name)
    # Rows chosen without a header stand under the sheet's own.
    own = find_header(list(grid.take(slice(_HEAD_ROWS))), time_name)
    if own is not None and own.last_row < head[0].number and not _is_like(header, own):
        header = own
    header = header or _fail(head)
    return header, chosen.without(chosen.rows <= header.last_row)


def _is_like(header: Header | None, own: Header) -> bool:
    """Whether a header found lower down is a real one, and not a row of ascending counts."""
    if header is None:
        return False
    figures = [text for text in header.levels[-1].cells.values() if has_figure(text)]
    return all(map(is_calendar_time, figures)) or set(figures) <= {*own.levels[-1].cells.values()}


def _fail(head: list[Row]) -> Header:
    rows = [row for row in head if not is_comment(row.lead)]
    if not rows:
        raise DataError("the file has no table, only empty rows or comments")
    if all(len(row.cells) == 1 for row in rows):
        raise DataError(
            f"there is only one column (row {rows[0].number} is {quoted(rows[0].lead)}); if the "
            "cells are separated in some other way, name it, as in separator='space'"
        )
    first = next(row for row in rows if len(row.cells) > 1)
    if first is rows[-1] and not any(map(has_figure, first.cells.values())):
        raise DataError(f"there are no data below the header in row {first.number}")
    raise DataError(
        f"found no header above a column of times, and no row of times (row {first.number} has "
        f"{listing(map(quoted, first.cells.values()), 5)}); add a header such as "
        "time,state,count, or choose the header and the data with rows="
    )


def _without_comments(body: Grid, header: Header, notes: list[str]) -> Grid:
    """Drop comments, and the header where it is repeated, as when files are joined."""
    if not len(body):
        return body
    first = next(iter(body.columns.values()))
    if not isinstance(first, TextCells):
        return body
    names = header.levels[-1].cells
    unwanted = first.test(is_comment)
    if names.get(next(iter(body.columns))) in first.texts:
        repeats = np.ones(len(body), dtype=bool)
        for index, name in names.items():
            repeats &= body.columns[index].as_text().test(name.__eq__)
        unwanted |= repeats
    if unwanted.any():
        notes.append(f"skipped comments or repeated headers: {_rows_text(body.rows[unwanted])}")
    return body.without(unwanted)


def _without_footnotes(body: Grid, notes: list[str]) -> Grid:
    if len(body) < 2:
        return body
    has_figures = any(map(has_figure, body.row(0).cells.values()))
    start = end = len(body)
    # Go up through the rows that cannot be data; the footer starts at the highest sure note.
    for position in range(end - 1, max(0, end - _FOOT_ROWS), -1):
        row = body.row(position)
        if not starts_note(row.lead):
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
    if start == end:
        return body
    notes.append(f"skipped below the table: {_rows_text(body.rows[start:])}")
    return body.take(slice(start))


def _is_data_without_figures(row: Row, body: Grid) -> bool:
    """A state whose numbers are all suppressed, or a person seen only once."""
    (index, lead), *rest = row.cells.items()
    if rest:
        return all(is_no_value(text) or text.startswith("<") for _, text in rest)
    return int(body.columns[index].as_text().test(lead.__eq__).sum()) > 1


def _is_numbered_note(row: Row) -> bool:
    """A footnote with its number in a cell of its own."""
    mark, *words = row.cells.values()
    return len(mark) < 3 and len(words) == 1 and len(words[0].split()) > _PROSE_WORDS


def _split_packed_keys(table: Table) -> Table:
    r"""Eurostat packs several keys into the first column: "unit,geo\TIME_PERIOD"."""
    names = table.header.levels[-1]
    packed, backslash, _ = names.cells.get(0, "").partition("\\")
    keys = packed.split(",")
    if not backslash or len(keys) < 2 or len(table.header.levels) > 1:
        return table
    cells = table.body.columns[0].as_text()
    if any(text.count(",") != len(keys) - 1 for text in cells.texts):
        return table
    # The parts take negative indices, so that the other columns keep their letters.
    indices = range(-len(keys), 0)
    parts = {i: cells.map(lambda text, i=i: text.split(",")[i].strip()) for i in indices}  # type: ignore[misc]
    columns = {**parts, **{i: column for i, column in table.body.columns.items() if i}}
    named = {**dict(zip(indices, keys, strict=True)), **{i: t for i, t in names.cells.items() if i}}
    header = replace(table.header, levels=[Row(names.number, named)])
    return Table(header, Grid(table.body.rows, columns))


def _rows_text(numbers: list[int] | Integers) -> str:
    return f"row{'s' if len(numbers) > 1 else ''} {listing(ranges(map(int, numbers)))}"
