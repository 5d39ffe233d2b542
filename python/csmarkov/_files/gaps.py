"""Cells of a table that have no number. None becomes zero unless the user says so."""

import re

import numpy as np

from .._data.arrays import Array
from .._data.labels import names, quoted
from .._data.spelling import DASHES, key
from .._support import Answer, DataError, DataWarning, question, warn
from .crosstab import ABSENT, Crosstab
from .numbers import has_number, is_no_value
from .options import Options, escaped
from .sheet import UNCALCULATED

ERROR_VALUE = re.compile(r"#(REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)")


def without_gaps(
    table: Crosstab, is_state: Array, is_data: Array, options: Options, notes: list[str]
) -> Array:
    """The rows to keep: not those of a wave that has no numbers, or a cell declared missing.

    Totals may have gaps: only the columns `is_state` and the rows `is_data` count.
    """
    relevant = np.outer(is_data, is_state) & (table.positions != ABSENT)
    gaps = relevant & ~((table.values >= 0) & np.isfinite(table.values))
    if not gaps.any():
        return np.ones(len(gaps), dtype=bool)
    waves, (rows, columns) = table.waves(), np.nonzero(gaps)
    marks = table.source.take(table.positions[gaps])
    is_blank = np.bincount(waves, (relevant & ~gaps).sum(axis=1)) == 0
    declared = marks.test(lambda text: key(text) in options.missing)
    explained = declared | (marks.test(is_no_value) & is_blank[waves[rows]])
    if not explained.all():
        first = np.argmin(explained)
        raise _ask(table.cell(rows[first], columns[first]), marks.take(~explained).texts)
    keep = ~np.isin(waves, waves[rows])
    if not (keep & is_data).any():
        raise DataError(
            f"every wave has a missing value, the first in {table.cell(rows[0], columns[0])}"
        )
    left_out = names(map(table.stratum, np.flatnonzero(~keep & is_data)))
    notes.append(f"left out for missing values: {left_out}")
    if not declared.all():
        confirmed = escaped(
            x or "empty" for x in [*sorted(options.missing), *marks.take(~declared).texts]
        )
        warn(
            f"Left out for having no numbers: {left_out}. missing={confirmed!r} confirms that.",
            DataWarning,
        )
    return keep


def _ask(place: str, marks: list[str]) -> DataError:
    if UNCALCULATED in marks:
        return uncalculated(place)
    if has_number(marks[0]) and not marks[0].startswith("-") and "e" not in marks[0].lower():
        return DataError(f"{place} has {quoted(marks[0])}, which does not suit the decimal mark")
    # Dashes, blanks and codes often mean nobody, and other marks seldom do: ask about each kind.
    is_nil = [mark in DASHES or not mark or has_number(mark) for mark in marks]
    marks = [mark for mark, nil in zip(marks, is_nil, strict=True) if nil == is_nil[0]][:20]
    shown = " or ".join(quoted(mark) if mark else "an empty cell" for mark in marks)
    zero = Answer(f"If {shown} means nobody", {"zero": marks}, is_doubtful=not is_nil[0])
    missing = Answer(
        f"If {shown} means unknown, to leave out the waves that have it", {"missing": marks}
    )
    found = "is empty" if marks == [""] else f"has {names(marks)} in place of a count or share"
    may_be_nil = all(is_no_value(mark) or mark.startswith("<") for mark in marks)
    answers = [zero, missing] if is_nil[0] else [missing, *[zero] * may_be_nil]
    return question(f"{place} {found}", *answers)


def uncalculated(place: str) -> DataError:
    return DataError(
        f"{place} has a formula that was never calculated; open the workbook in a spreadsheet "
        "program, recalculate it and save it"
    )
