"""Unfolding tables that have a column for each state or for each wave."""

import numpy as np

from .._support import DataError, DataWarning, warn
from .grid import Integers, NumberCells, TextCells
from .header import spread
from .numbers import has_number
from .options import Options
from .records import Field, Records, find_field, not_found
from .roles import Casting, has_any_number, holds_numbers, varying
from .table import Table
from .text import column_letter, listing, quoted, ranges
from .vocabulary import is_no_value, is_total, may_be_denominator


def states_across(table: Table, casting: Casting, options: Options) -> Records:
    """A row for each wave. The lowest row of the header names the states."""
    casting.cast("size", elsewhere=True)
    filters = [find_field(casting.fields, condition.name) for condition in options.where]
    columns: list[Field] = []
    for field in casting.free:
        if field in filters or not (field.cells.filled().any() or "" in options.zero):
            continue
        # Among the states, a column that is mostly suppressed is a state too.
        if holds_numbers(field) or (columns and has_any_number(field)):
            columns.append(field)
    if not columns:
        raise DataError("no column of numbers is left for the states; name the states with state=")
    left_out = [label for condition in options.where for label in condition.labels]
    for field in columns:
        is_settled = options.names_state(field.name) or field.name in left_out
        if may_be_denominator(field.name) and not is_settled:
            raise DataError(
                f"the column {quoted(field.name)} may be a state or the number of people in all; "
                f"say which with size={field.name!r} or by listing it in states="
            )
        is_named = any(field.columns in row.cells for row in table.header.levels)
        if not is_named and field.name not in left_out:
            raise DataError(
                f"{field.name} has numbers but no name in row {table.header.levels[-1].number}; "
                f"name it, or leave it out with where='state!={field.name}'"
            )
    levels = _header_fields(table, columns)
    names = TextCells.of([field.name for field in columns])
    levels[-1] = levels[-1].holding(names.take(_column_of_cell(table, columns)))
    state = find_field(levels, options.columns.get("state", levels[-1].name))
    if state is None:
        raise not_found("state", options.columns["state"], casting.fields + levels)
    levels.remove(state)
    roles = {role: _repeated(field, table, columns) for role, field in casting.roles.items()}
    roles.update(state=state, value=_stacked(columns))
    others = [_repeated(f, table, columns) for f in casting.others if f not in columns]
    return Records(roles, others + levels, "a column a state")


def waves_across(table: Table, level: int, times: dict[int, str], options: Options) -> Records:
    """A column for each wave, and a row for each state or each person."""
    options.refuse("a table with a column for each wave", "time", "count", "share")
    fields = table.fields()
    times = _all_waves(table, level, times, fields)
    columns = [field for field in fields if field.columns in times]
    casting = Casting([field for field in fields if field not in columns], options)
    levels = _header_fields(table, columns)
    labels = TextCells.of([times[int(field.columns)] for field in columns])
    time = levels.pop(level).holding(labels.take(_column_of_cell(table, columns)))
    value = _stacked(columns)
    casting.cast("weight")
    stubs = [field for field in casting.free if int(field.columns) < min(times)]
    if _holds_states(value, casting, options):
        stubs = [field for field in stubs if field not in casting.candidates("age")]
        if casting.cast("id") is None and stubs and _is_distinct(stubs[0]):
            casting.roles["id"] = stubs[0]
        casting.cast("age")
        _doubt_untimed_waves(casting.free, value)
        roles = {"id": _row_numbers(table), **casting.roles}
        unfolded, layout = {"time": time, "state": value}, "wide panel"
    else:
        options.refuse("a table of counts or shares", "id")
        casting.cast("age")
        unfolded, layout = {"time": time, "value": value}, "a column a wave"
        named = [field for field in levels if field.name == options.columns.get("state")]
        stubs = [field for field in stubs if field in casting.free]
        if named or (levels and not stubs and not casting.candidates("state")):
            unfolded["state"] = (named or levels)[-1]
            levels.remove(unfolded["state"])
        elif casting.cast("state") is None:
            casting.cast_only("state", varying(stubs))
        roles = casting.roles
    roles = {role: _repeated(field, table, columns) for role, field in roles.items()}
    others = [_repeated(field, table, columns) for field in casting.others]
    return Records(roles | unfolded, others + levels, layout)


def refuse_blocks(table: Table, times: dict[int, str], options: Options) -> None:
    """Headings between rows of numbers divide a sheet into several tables."""
    body = table.body
    columns = [field for field in table.fields() if field.columns in times]
    empty = ~np.any([field.cells.filled() for field in columns], axis=0)
    if not empty.any() or empty.all() or "" in options.zero:
        return
    if _holds_states(_stacked(columns), Casting(table.fields(), options), options):
        return
    headings = np.flatnonzero(empty)
    start = int(np.argmin(empty))
    end = min(headings[headings > start], default=len(body))
    rows = [row.number for row in table.header.levels] + body.rows[start:end].tolist()
    found = listing((f"{row.number} {quoted(row.lead)}" for row in body.take(headings[:60])), 40)
    raise DataError(
        f"some rows have a label but no numbers, as the headings of blocks do: {found}. Choose the "
        f"rows of one table, as in rows='{','.join(ranges(rows))}'; if they are states that "
        "nobody is in, pass zero='empty'"
    )


def _all_waves(
    table: Table, level: int, times: dict[int, str], fields: list[Field]
) -> dict[int, str]:
    """Add the columns of totals and those under a merged time, and refuse a mistyped time."""
    row, waves = table.header.levels[level], dict(times)
    is_plain = set(times.values()) <= set(row.cells.values())
    is_merged = level < len(table.header.levels) - 1
    for field in fields:
        index = int(field.columns)
        if index in times or not field.cells.filled().any():
            continue
        if is_total(field.name) and holds_numbers(field):
            waves[index] = field.name
        elif is_merged and index not in row.cells and index - 1 in waves:
            waves[index] = waves[index - 1]
        elif min(times) < index < max(times) and is_plain and holds_numbers(field):
            raise DataError(
                f"row {row.number}, column {column_letter(index)} has "
                f"{quoted(row.cells.get(index, ''))} among the times; correct it"
            )
    return waves


def _holds_states(value: Field, casting: Casting, options: Options) -> bool:
    if options.kind == "panel" or options.values == "states":
        return True
    if options.values is not None:
        return False
    if casting.candidates("id") and not casting.candidates("state"):
        return True
    texts = [text for text in value.text.texts[:200] if not is_no_value(text)]
    if sum(map(has_number, texts)) * 2 < len(texts):
        return True
    are_codes = all(text.isdecimal() and len(text) < 3 for text in texts)
    rows = np.count_nonzero(np.diff(value.rows)) + 1
    if are_codes and rows > max(len(texts), 3) and not casting.candidates("state"):
        raise DataError(
            f"the numbers from {value.place(0)} on could be counts, or codes of people's states; "
            "say which with values='counts' or values='states'"
        )
    return False


def _doubt_untimed_waves(unused: list[Field], states: Field) -> None:
    labels = {text for text in states.text.texts if not has_number(text) and not is_no_value(text)}
    for field in unused:
        if (found := set(field.text.texts) - {""}) and found <= labels:
            warn(
                f"The column {quoted(field.name)} holds states, but has no time and was not read. "
                "If it is a wave, head it like the others.",
                DataWarning,
            )


def _is_distinct(field: Field) -> bool:
    cells = field.text
    return len(cells.texts) == len(cells.codes) and "" not in cells.texts


def _row_numbers(table: Table) -> Field:
    return Field("row", NumberCells(table.body.rows), table.body.rows, 0)


# Records run along each row in turn, so that labels first appear in the order of reading.
def _column_of_cell(table: Table, columns: list[Field]) -> Integers:
    return np.tile(np.arange(len(columns), dtype=np.int32), len(table.body))


def _repeated(field: Field, table: Table, columns: list[Field]) -> Field:
    return field.take(np.repeat(np.arange(len(table.body)), len(columns)))


def _stacked(columns: list[Field]) -> Field:
    parts = [field.text for field in columns]
    merged = TextCells.of([text for part in parts for text in part.texts])
    offsets = np.cumsum([0] + [len(part.texts) for part in parts])
    codes = [
        merged.codes[part.codes + offset] for part, offset in zip(parts, offsets, strict=False)
    ]
    cells = TextCells(np.column_stack(codes).ravel(), merged.texts).take(slice(None))
    rows = np.asarray(columns[0].rows)
    indices = np.tile(np.array([field.columns for field in columns], dtype=np.int32), len(rows))
    return Field("value", cells, np.repeat(rows, len(columns)), indices)


def _header_fields(table: Table, columns: list[Field]) -> list[Field]:
    """A field for each row of the header."""
    indices = [int(field.columns) for field in columns]
    of_cell = _column_of_cell(table, columns)
    everywhere = list(table.body.columns)
    fields = []
    for row in table.header.levels:
        texts = dict(zip(everywhere, spread(row, everywhere), strict=True))
        cells = TextCells.of([texts[index] for index in indices]).take(of_cell)
        fields.append(Field(f"row {row.number}", cells, row.number, np.array(indices)[of_cell]))
    return fields
