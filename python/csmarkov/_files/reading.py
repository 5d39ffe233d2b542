"""One reading of a file with one set of options."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import Data
from .._data.labels import names, quoted
from .._data.time_text import is_calendar_time
from .._support import Answer, DataError, held_warnings, question
from .blocks import stack, with_blocks
from .cells import SHEET_ROWS, Field, column_letter
from .contents import are_ages, are_sexes, holds_numbers
from .covariates import covariate_fields
from .layout import to_records
from .numbers import NumberStyle, find_style
from .options import Options
from .people import from_people
from .records import Records
from .sheet import Sheet
from .source import Source
from .table import find_table, has_table
from .tallies import tally

_SHEETS_OFFERED = 12


@dataclass(frozen=True)
class Reading:
    given: Mapping[str, Any]
    data: Data
    records: Records
    warnings: list[str]
    #: What was taken for granted in choosing the options.
    assumptions: tuple[str, ...] = ()


def interpret(source: Source, given: Mapping[str, Any]) -> Reading:
    options, notes = Options(given), list[str]()
    with held_warnings() as warnings, np.errstate(all="ignore"):
        sheets = _chosen(source.sheets(options), options)
        sheets = [x.without_hidden() for x in sheets] if options.hidden is False else sheets
        tables = []
        for sheet in sheets:
            notes += [f"sheet {quoted(sheet.name)}"] * bool(sheet.name) + sheet.notes
            tables.append(with_blocks(find_table(sheet, options, notes), options, notes))
        table = stack(tables, options) if len(tables) > 1 else tables[0]
        records = to_records(table, options, notes)
        _check_cells(records, sheets, options)
        numeric = [
            y for x, y in records.roles.items() if x in ("value", "size", "weight", "count", "time")
        ]
        numeric += filter(holds_numbers, covariate_fields(records, options).values())
        decimal = given.get("decimal")
        style = (
            NumberStyle(decimal)
            if decimal
            else find_style(numeric, sheets[0].is_comma_separated, notes)
        )
        if unused := [field.name for field in records.others if not options.mentions(field.name)]:
            notes.append(f"not used: {names(unused)}")
        data: Data
        if "value" not in records.roles or "weight" in records.roles:
            data = from_people(records, style, options, notes)
        else:
            around = [*table.header.levels[:-1], *table.header.details]
            is_percent = any("%" in text for row in around for text in row.cells.values())
            data = tally(records, style, options, is_percent and records.values is None, notes)
    understood = "; ".join([f"Read from {source.name or 'a file'} ({records.layout})", *notes])
    return Reading(given, data._with_notes(f"{understood}."), records, warnings)


def _chosen(sheets: list[Sheet], options: Options) -> list[Sheet]:
    """The sheets asked for, or else the only one that has a table."""
    if not sheets:
        raise DataError("the workbook has no sheets")
    if options.sheet is not None or len(sheets) == 1:
        return sheets
    used = [sheet for sheet in sheets if len(sheet.grid)]
    sheets = list(filter(has_table, used)) or used or sheets[:1]
    if len(sheets) == 1:
        return sheets
    titles = [sheet.name for sheet in sheets]
    answers = [Answer(f"For {quoted(x)}", {"sheet": x}) for x in titles[:_SHEETS_OFFERED]]
    if are_one_table(titles):
        answers.insert(0, Answer("To read them as one table", {"sheet": titles}))
    raise question(f"the workbook has tables on several sheets: {names(titles, 40)}", *answers)


def are_one_table(titles: list[str]) -> bool:
    """Whether sheets with these names are likely to be parts of one table."""
    are_groups = are_sexes(titles) or are_ages(Field(np.arange(len(titles)), titles))
    return len(titles) > 1 and (are_groups or all(map(is_calendar_time, titles)))


def _check_cells(records: Records, sheets: list[Sheet], options: Options) -> None:
    """A hidden column may be a helper and no state, and one merged number cannot fill two cells."""
    cells = records.roles.get("value", records.roles["state"])
    for place, sheet in enumerate(sheets):
        if not (sheet.hidden_rows or sheet.hidden_columns or sheet.merged):
            continue
        rows, columns = cells.rows - place * SHEET_ROWS, np.broadcast_to(cells.columns, len(cells))
        is_hidden = np.isin(rows, list(sheet.hidden_rows)) & ("value" in records.roles)
        if np.ndim(cells.columns):
            is_hidden |= np.isin(columns, list(sheet.hidden_columns)) & (rows // SHEET_ROWS == 0)
        if options.hidden is None and is_hidden.any():
            raise question(
                f"{cells.place(np.argmax(is_hidden))} is hidden, and would be read",
                Answer("To read only what the sheet shows", {"hidden": False}),
                Answer("If the hidden cells belong to the table", {"hidden": True}, True),
            )
        for top, bottom, left, right in sheet.merged[:1000] if "value" in records.roles else ():
            inside = (top <= rows) & (rows <= bottom) & (left <= columns) & (columns <= right)
            if inside.sum() > 1 and cells[np.argmax(inside)][:1].isdigit():
                raise DataError(
                    f"the number in row {top}, column {column_letter(left)} is merged over several "
                    "cells; give each cell its own"
                )
