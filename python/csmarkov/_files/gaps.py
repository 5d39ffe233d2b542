"""Cells of a table that have no number. None becomes zero unless the user says so."""

import numpy as np

from .._support import DataError, DataWarning, warn
from .crosstab import ABSENT, Crosstab
from .grid import Mask
from .numbers import has_number
from .options import Options
from .text import key, quoted, quoted_listing
from .vocabulary import is_no_value


def without_gaps(
    table: Crosstab, is_state: Mask, is_data: Mask, options: Options, notes: list[str]
) -> Mask:
    """The rows to keep: not those of a wave that has no numbers, or a cell declared missing.

    Totals may have gaps: only the columns `is_state` and the rows `is_data` count.
    """
    relevant = np.outer(is_data, is_state) & (table.records != ABSENT)
    with np.errstate(invalid="ignore"):
        bad = relevant & ((table.values < 0) | np.isinf(table.values))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        text = table.source.cells[table.records[row, column]]
        raise DataError(
            f"{table.cell(row, column)} is {text}, which is no count or share; correct it, or "
            f"pass zero={_marks([text], options.zero)} or "
            f"missing={_marks([text], options.missing)} if it is a code"
        )
    gaps = relevant & np.isnan(table.values)
    if not gaps.any():
        return np.ones(len(gaps), dtype=bool)
    waves = table.waves()
    rows, columns = np.nonzero(gaps)
    texts = table.source.cells.take(table.records[gaps]).as_text()
    is_blank = np.bincount(waves, (relevant & ~gaps).sum(axis=1)) == 0
    declared = texts.test(lambda text: key(text) in options.missing)
    explained = declared | (texts.test(is_no_value) & is_blank[waves[rows]])
    if not explained.all():
        first = int(np.argmin(explained))
        place = table.cell(rows[first], columns[first])
        raise DataError(_advice(place, texts.take(~explained).texts, options))
    keep = ~np.isin(waves, waves[rows])
    if not (keep & is_data).any():
        raise DataError(
            f"every wave has a missing value, the first in {table.cell(rows[0], columns[0])}"
        )
    left_out = quoted_listing(map(table.stratum, np.flatnonzero(~keep & is_data).tolist()))
    notes.append(f"left out for missing values: {left_out}")
    if not declared.all():
        marks = _marks(texts.take(~declared).texts, options.missing)
        warn(
            f"Left out for having no numbers: {left_out}. missing={marks} confirms that.",
            DataWarning,
        )
    return keep


def _marks(texts: list[str], given: frozenset[str]) -> str:
    """The value to advise for an option. It keeps the marks that the option has already."""
    return repr("|".join(mark or "empty" for mark in [*sorted(given), *texts[:8]]))


def _advice(place: str, texts: list[str], options: Options) -> str:
    text = texts[0]
    if has_number(text):
        return f"{place} has {quoted(text)}, which does not suit the decimal mark; check decimal="
    zero, missing = _marks(texts, options.zero), _marks(texts, options.missing)
    found = f"has {quoted(text)} in place of a number" if text else "is empty"
    return (
        f"{place} {found}. If that means nobody, pass zero={zero}; if the value is suppressed "
        f"or unknown, missing={missing} leaves out the waves that have it"
    )
