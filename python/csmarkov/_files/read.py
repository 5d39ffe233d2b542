"""The public entry point."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._data import CohortCounts, CrossSections, Panel
from .._support import DataError
from . import options as parse
from .build import from_people, from_tallies
from .decoding import to_utf8
from .delimited import DelimitedText
from .grid import Sheet
from .layout import to_records
from .numbers import NumberStyle, find_style
from .options import Assignments, Labels, Options
from .source import ZIP_SIGNATURE, PathOrFile, load, name_of
from .table import find_table, has_table
from .tallies import tally
from .text import quoted_listing
from .workbook import open_worksheet


def read(
    path: PathOrFile,
    *,
    time: str | None = None,
    state: str | None = None,
    count: str | bool | None = None,
    share: str | bool | None = None,
    size: str | float | Mapping[Any, float] | None = None,
    weight: str | bool | None = None,
    age: str | bool | None = None,
    id: str | bool | None = None,
    states: Labels | None = None,
    step: Any = None,
    round_times: bool | str = False,
    kind: str | None = None,
    values: str | None = None,
    sheet: str | int | None = None,
    rows: str | Iterable[int] | None = None,
    where: Assignments | None = None,
    pool: Labels | None = None,
    groups: Assignments | None = None,
    rest: str | None = None,
    missing: Labels | None = None,
    zero: Labels | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> CrossSections | Panel | CohortCounts:
    """Read cross-sections or a panel from a CSV, TSV or Excel file.

    The table may be long or wide, with its times down or across, and with titles, footnotes and
    totals around it. Start with no options: where the file is ambiguous, the error names the one
    that settles it. The result's repr shows what was understood.

    Lists can be given as text, as in ``"a|b"``. Names and labels are matched whatever their
    letter case, and a column can also be named by its letter, as in ``"column B"``.

    Parameters
    ----------
    path : path or open file
        A local file. URLs are refused.
    time, state, count, share, age, id : str, optional
        The columns with these roles, where their names do not tell. In a wide panel with
        columns such as ``bmi_1, bmi_2``, `state` may be their prefix. False ignores a column
        that has the role's name: ``age=False`` adds up all ages.
    size : str, number or mapping from time, optional
        The column or row of sample sizes that goes with shares, or the sizes themselves.
    weight : str, optional
        The column of sampling weights. Without it no weights are used.
    states : list, optional
        The states in order. A label listed here is never taken for a total or a missing value.
    step, round_times
        As in `Panel.from_frame`.
    kind : {"cross-sections", "panel", "cohort"}, optional
        What to return. By default, a panel where the file follows people, and otherwise
        cross-sections. Counts of one closed group of people need ``"cohort"``.
    values : {"counts", "percent", "proportions", "states"}, optional
        What the cells hold, where neither their names nor their sums tell.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1, where several have tables.
    rows : str or list of int, optional
        The rows to read, numbered as in a spreadsheet, as in ``"4,254-257,270"`` or ``"9-"``.
        Use it where a sheet has several tables or blocks.
    where : str or dict, optional
        Keep a part of the table: ``"geo=AT; age=16-24|25-34; state!=mean"``.
    pool : list, optional
        Columns to add up over, such as ``"sex"``.
    groups : str or dict, optional
        Merge or rename states: ``"normal=underweight|normal"``. Other states stay as they are.
    rest : str, optional
        A name for the state that the table leaves out, which gets the remainder of each wave.
    missing : list, optional
        Marks that mean a missing value (``"empty"`` for an empty cell). As a person's state, the
        answer is missing; in place of a number, the wave is left out; as a state of a table,
        that state is left out.
    zero : list, optional
        Marks that mean nobody, such as ``"-"`` or ``"empty"``. No mark does by default.
    encoding : str, optional
        For text other than UTF-8, UTF-16 or Western European Windows text.
    separator : str, optional
        For one other than a comma, semicolon, tab or bar; ``"space"`` for any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark, where a number such as 1.234 leaves it open.
    date_order : {"dmy", "mdy"}, optional
        For dates such as 01/02/2024.

    Returns
    -------
    CrossSections, Panel or CohortCounts
        Print it to see what was understood.

    Examples
    --------
    >>> cm.datasets.party().to_frame().to_csv("survey.csv", index=False)
    >>> cm.read("survey.csv").counts.shape
    (32, 3)

    Returns
    -------
    CrossSections, Panel or CohortCounts

    Raises
    ------
    DataError
        If the file is damaged or ambiguous. The message names the cause, the place and the fix.
    """
    columns = {"time": time, "state": state, "count": count, "share": share, "size": size}
    sizes = columns.pop("size") if hasattr(size, "items") else None
    columns |= {"weight": weight, "age": age, "id": id}
    options = Options(
        columns={
            role: role if name is True else str(name)
            for role, name in columns.items()
            if name is not None and name is not False
        },
        ignored=frozenset(role for role, name in columns.items() if name is False),
        sizes=sizes,
        states=None if states is None else parse.items_of(states),
        step=step,
        round_times=round_times,
        kind=parse.choice("kind", kind, ("cross-sections", "panel", "cohort")),
        values=parse.choice("values", values, ("counts", "percent", "proportions", "states")),
        rows=parse.rows_of(rows),
        where=parse.conditions_of(where),
        pool=parse.labels_of(pool),
        groups=parse.groups_of(groups),
        rest=rest,
        missing=parse.marks_of(missing),
        zero=parse.marks_of(zero),
        decimal=parse.choice("decimal", decimal, (".", ",")),
        date_order=parse.choice("date_order", date_order, ("dmy", "mdy")),
    )
    name, notes = name_of(path), list[str]()
    try:
        cells = _open_sheet(load(path), sheet, encoding, parse.separator_of(separator), notes)
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            layout, data = _interpret(cells, options, notes)
    except DataError as error:
        message = str(error).replace("from_frame(...", "read(...")
        error.args = (f"{name}: {message}" if name else message,)
        raise
    understood = "; ".join([f"Read from {name or 'a file'} ({layout})", *notes])
    return data._with_notes(understood + ".")


def _open_sheet(
    content: bytes | str,
    sheet: str | int | None,
    encoding: str | None,
    separator: str | None,
    notes: list[str],
) -> Sheet:
    if isinstance(content, bytes) and content.startswith(ZIP_SIGNATURE):
        return open_worksheet(content, sheet, has_table, notes)
    if sheet is not None:
        raise DataError("sheet= is for Excel workbooks, and this file is text")
    return DelimitedText(to_utf8(content, encoding, notes), separator, notes)


def _interpret(
    sheet: Sheet, options: Options, notes: list[str]
) -> tuple[str, CrossSections | Panel | CohortCounts]:
    table = find_table(sheet, options, notes)
    records = to_records(table, options, notes)
    if options.decimal is not None:
        style = NumberStyle(options.decimal)
    else:
        numeric = filter(None, map(records.roles.get, ("value", "size", "weight", "time")))
        comma_separated = isinstance(sheet, DelimitedText) and sheet.separator == ","
        style = find_style(((f.cells, f.place) for f in numeric), comma_separated, notes)
    used = [records.find(name) for name in (*options.pool, *(c.name for c in options.where))]
    if unused := [field.name for field in records.others if field not in used]:
        notes.append(f"not used: {quoted_listing(unused)}")
    if "value" not in records.roles or "weight" in records.roles:
        return records.layout, from_people(records, style, options, notes)
    around = [*table.header.levels[:-1], *filter(None, [table.header.units])]
    has_percent_units = any("%" in text for row in around for text in row.cells.values())
    tallies = tally(records, style, options, has_percent_units and records.values is None, notes)
    return records.layout, from_tallies(tallies, records.layout, style, options)
