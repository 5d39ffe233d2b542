"""The columns that `covariates` names: found among the records, and read as numbers or labels."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Array, Floats
from .._data.covariates import nearest
from .._data.labels import counted, names, quoted
from .._data.spelling import is_missing_mark, key
from .._support import DataError, DataWarning, warn
from .cells import Field
from .contents import holds_numbers
from .gaps import ERROR_VALUE, uncalculated
from .labels import categorical, one_spelling
from .numbers import NumberStyle, has_number, is_no_value
from .options import Options, escaped
from .records import Records, find_field, not_found
from .sheet import UNCALCULATED

_LABELLED_CODE = re.compile(r"0\d+")


def covariate_fields(records: Records, options: Options) -> dict[str, Field]:
    """By the names that the option gives them, which formulas then use."""
    fields: dict[str, Field] = {}
    pooled = [records.find(name) for name in options.pool]
    for name in options.covariates:
        if (field := find_field(records.fields, name)) is None:
            error = not_found("covariates", name, records.fields)
            hint = nearest(name, (x.name for x in records.fields))
            raise DataError(f"{error}.{hint}" if hint else str(error))
        for role in (role for role, other in records.roles.items() if other is field):
            raise DataError(f"the column {quoted(name)} is both {role} and a covariate")
        # A panel's groups may each number their own people, and still be told apart.
        if field in pooled and "id" not in records.roles:
            raise DataError(f"{quoted(name)} is in both pool and covariates; choose one")
        fields[name] = field
    return fields


def covariate_column(field: Field, style: NumberStyle, options: Options, notes: list[str]) -> Any:
    """Numbers if every value is one, and otherwise labels, in the file's order if it has one."""
    is_coded = bool(field.order) or any(map(_LABELLED_CODE.fullmatch, field.sample))
    if not is_coded and holds_numbers(field):
        numbers = _numbers(field, style, options, notes)
        if numbers is not None:
            return _whole_if_all_are(numbers)
    field = one_spelling(field, options, notes)
    marks = [text for text in field.texts if _is_missing(text, field, options)]
    _note_marks(field, marks, notes)
    column = categorical(field, [None if text in marks else text for text in field.texts])
    return column if field.order else column.reorder_categories(sorted(column.categories))


def with_covariates(frame: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    for name in columns:
        if name in frame:
            raise DataError(
                f"{name!r} cannot be a covariate: the data use that name for another role. Rename "
                "the column, or name it by its letter, as in 'column B'"
            )
    return frame.assign(**columns) if columns else frame


def _numbers(field: Field, style: NumberStyle, options: Options, notes: list[str]) -> Floats | None:
    numbers = style.parse_field(field)
    others = field.take(np.isnan(numbers) & field.filled)
    marks = [x for x in others.texts if is_no_value(x) or _is_missing(x, others, options)]
    if words := [x for x in others.texts if x not in marks]:
        if any(map(has_number, words)):
            word = next(filter(has_number, words))
            raise DataError(
                f"{others.place(word)} has {quoted(word)}, which does not suit the decimal mark"
            )
        if unlike := [x for x in words if not re.search(r"\d", x)]:  # "3+" is a level for certain
            warn(
                f"The covariate {quoted(field.name)} is read as labels and not as numbers, because "
                f"of {names(unlike)}. If that means unknown, pass "
                f"missing={escaped([*filter(None, sorted(options.missing)), *unlike[:8]])!r}.",
                DataWarning,
            )
        return None
    codes = [x for x in options.missing if (numbers == style.parse(x)).any()]
    for code in sorted(codes):
        numbers[is_code := numbers == style.parse(code)] = np.nan
        notes.append(f"{code} is missing in {counted(int(is_code.sum()), 'cell')} of {field.name}")
    _note_marks(field, marks, notes)
    return numbers


def _whole_if_all_are(numbers: Floats) -> Any:
    gaps: Array = np.isnan(numbers)
    known = np.where(gaps, 0, numbers)
    if (np.abs(known) > 2**53).any() or (known != np.rint(known)).any():
        return numbers
    return pd.arrays.IntegerArray(known.astype(np.int64), gaps)


def _is_missing(text: str, field: Field, options: Options) -> bool:
    if text == UNCALCULATED:
        raise uncalculated(field.place(text))
    if key(text) == "na" and "na" not in options.missing:  # unless it is among other such codes
        return not any(re.fullmatch("[A-Z]{2}", x) for x in field.texts if x != text)
    is_error = ERROR_VALUE.fullmatch(text) is not None
    return key(text) in options.missing or is_error or is_missing_mark(text, field.texts)


def _note_marks(field: Field, marks: list[str], notes: list[str]) -> None:
    if shown := list(filter(None, marks)):
        notes.append(f"missing in {quoted(field.name)}: {names(shown)}")
