"""What a file holds, and how it would be read."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._data.labels import counted, listing, names, quoted
from .._data.spelling import key
from .._support import Answer, DataError, asked
from .advice import advise, call, flaw_in, named, offer, readings
from .blocks import find_headings
from .cells import column_letter
from .options import Options
from .read import options_given, read
from .reading import Reading, are_one_table, interpret
from .sheet import Sheet
from .source import PathOrFile, Source
from .table import find_table, has_table, rows_text

_COLUMNS = ["sheet", "column", "name", "role", "distinct", "values"]
_MOST_COLUMNS = 40


@dataclass(frozen=True, repr=False)
class Inspection:
    """What `inspect` found. Print it.

    Attributes
    ----------
    sheets : tuple of str
        The names of a workbook's sheets.
    columns : DataFrame
        A row a column: its sheet, letter, name and role, and its number of distinct values with
        the first of them.
    options : dict
        For each sheet that can be read, the options of the likeliest reading. A file without
        sheets has the key "".
    calls : tuple of str
        Code for each reading that was found, the likeliest of a sheet first.
    """

    sheets: tuple[str, ...]
    columns: pd.DataFrame
    options: dict[str, dict[str, Any]]
    calls: tuple[str, ...]
    _text: str

    def __repr__(self) -> str:
        return self._text


def inspect(path: PathOrFile, **options: Any) -> Inspection:
    """Show a file's sheets, blocks and columns, and the call that would read it.

    Every call that is shown has been tried. Where the file leaves a choice, the report says what
    was chosen, and gives the other readings too.

    Parameters
    ----------
    path : path or open file
        Anything that `read` takes.
    **options
        Those of `read`, to look at one sheet or to settle a choice.

    Returns
    -------
    Inspection
        Print it.

    Examples
    --------
    >>> cm.datasets.party().to_frame().to_csv("survey.csv", index=False)
    >>> cm.inspect("survey.csv").calls
    ("cm.read('survey.csv')",)
    """
    if unknown := sorted(set(options) - set(read.__kwdefaults__ or ())):
        raise TypeError(f"inspect() got an unexpected keyword argument {unknown[0]!r}")
    source, given = Source(path), options_given(options)
    try:
        sheets = source.sheets(Options(given))
    except DataError as error:  # its encoding is in doubt, or it is damaged
        raise DataError(named(source, advise(source, given, error))) from error.__cause__
    lines, columns, calls, chosen = [], [], [], dict[str, Any]()
    is_choice = len(sheets) > 1 and "sheet" not in given
    if is_choice and are_one_table(parts := [sheet.name for sheet in sheets if len(sheet.grid)]):
        together = [Answer("To read the sheets as one table", {"sheet": parts})]
        for condition, reading in readings(source, given, together)[0].items():
            calls.append(call(source, reading.given))
            lines += [*offer(source, condition, reading), ""]
    for sheet in sheets if is_choice else sheets[:1]:
        title = f"Sheet {quoted(sheet.name)}" if sheet.name else source.name or "The file"
        if is_choice and not has_table(sheet):
            lines.append(f"{title}: no table over time\n")
            continue
        own = {"sheet": sheet.name} | given if is_choice else given
        found, problem = _readings(source, own, is_choice)
        best = next(iter(found.values()), None)
        described, rows = _describe(sheet, own, best)
        lines += [f"{title}: {counted(len(sheet.grid), 'row')}", *described, *_wrapped(problem)]
        for condition, reading in found.items():
            calls.append(call(source, reading.given))
            lines += [f"  {line}" for line in offer(source, condition, reading)]
            data = f"gives {repr(reading.data).splitlines()[0]}; {names(reading.data.states)}"
            lines += [x for text in (data, *reading.warnings) for x in _wrapped(text, "      # ")]
        chosen |= {sheet.name: dict(best.given)} if best else {}
        lines.append("")
        columns += rows
    titles = tuple(sheet.name for sheet in sheets if sheet.name)
    text = "\n".join(lines).rstrip()
    return Inspection(titles, pd.DataFrame(columns, columns=_COLUMNS), chosen, tuple(calls), text)


def _wrapped(text: str, indent: str = "  ") -> list[str]:
    return textwrap.wrap(text, 100, initial_indent=indent, subsequent_indent=indent)


def _readings(
    source: Source, given: Mapping[str, Any], is_choice: bool
) -> tuple[dict[str, Reading], str]:
    """The possible readings by their conditions, and the problem that makes them several."""
    try:
        found, problem, obstacle = {"To read it": interpret(source, given)}, "", ""
    except DataError as error:
        problem, answers = asked(error)
        found, obstacle = readings(source, given, answers)
    if is_choice and found:
        flaws = {x: flaw_in(y, {"sheet"}) for x, y in found.items()}
        found = {condition: reading for condition, reading in found.items() if not flaws[condition]}
        problem = problem if found else str(flaws.popitem()[1])
    return found, problem and f"{'To settle' if found else 'Not readable'}: {problem}. {obstacle}"


def _describe(
    sheet: Sheet, given: Mapping[str, Any], best: Reading | None
) -> tuple[list[str], list[Any]]:
    """Lines for the header, the blocks and the columns; and a row for each column."""
    options = Options(given)
    try:
        table = find_table(sheet, options, [])
        headings = table.body.take(find_headings(table, options)[0])
    except DataError:
        return [], []
    lines = _wrapped(f"Header: {rows_text([row.number for row in table.header.levels])}")
    if len(headings):
        blocks = [f"{row.number} {quoted(row.lead[:60])}" for row in headings.take(slice(500))]
        lines += _wrapped(f"Blocks, by the rows of their headings: {listing(blocks, most=40)}")
    roles: dict[Any, str] = {}
    for role, field in best.records.roles.items() if best else ():
        if np.ndim(field.rows) == 0:
            lines += _wrapped(f"Row {field.rows} gives the {role}: {names(field.texts)}")
        else:
            roles |= dict.fromkeys(
                np.unique(field.columns) if np.ndim(field.columns) else [field.name], role
            )
    rows, settled = list[Any](), Options(best.given if best else given)
    for field in table.body.fields:
        role = roles.get(field.name) or roles.get(field.columns) or "not used" * bool(best)
        role = "covariate" if key(field.name) in map(key, settled.covariates) else role
        role = "group" if role == "not used" and settled.mentions(field.name) else role
        letter = column_letter(field.columns)
        rows.append([sheet.name, letter, field.name, role, len(field.texts), field.texts[:20]])
    shown = [[x, y[:30], z, f"{n:,}", ", ".join(v[:6])[:44]] for _, x, y, z, n, v in rows]
    frame = pd.DataFrame(shown, columns=_COLUMNS[1:])
    most = _MOST_COLUMNS if (frame["role"] == "value").sum() < 12 else 10
    lines += [f"  {line}" for line in frame.to_string(index=False, max_rows=most).splitlines()]
    return lines, rows
