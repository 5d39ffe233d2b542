"""From a table in any layout to its records."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from .._support import DataError, DataWarning, warn
from .grid import TextCells
from .header import numbered_families, times_across
from .options import Options
from .records import Field, Records, find_field, matching, not_found
from .roles import Casting, holds_numbers, holds_times, varying
from .table import Table
from .text import key, quoted, quoted_listing
from .times import is_calendar_time
from .vocabulary import plays
from .wide import refuse_blocks, states_across, waves_across

_TWO_NUMBERS = re.compile(r"[\d.,% ]+[(\[][^a-z]*\d[^a-z]*[)\]]")


def to_records(table: Table, options: Options, notes: list[str]) -> Records:
    """Recognise the layout, and keep what `where` asks for."""
    across = _times_across(table, options)
    if across is not None:
        refuse_blocks(table, across[1], options)
    table = _fill_merged_cells(table, across is not None, notes)
    pending = []
    for condition in options.where:
        field = find_field(table.fields(), condition.name)
        if field is None:
            pending.append(condition)
        else:
            table = replace(table, body=table.body.take(matching(field, condition)))
    if across is None:
        records = _times_down(table, options)
    else:
        records = waves_across(table, *across, options)
    for condition in pending:
        field = records.find(condition.name)
        if field is None:
            raise not_found("where", condition.name, [*records.roles.values(), *records.others])
        records = records.take(matching(field, condition))
    return records


def _times_across(table: Table, options: Options) -> tuple[int, dict[int, str]] | None:
    """The header level that lists the times, and the time of each column, if there is one."""
    fields = table.fields()
    casting = Casting(fields, options)
    if casting.is_named("time") or any(map(holds_times, casting.candidates("time"))):
        return None
    for level, row in enumerate(table.header.levels):
        times = times_across(row, options.columns.get("state"))
        if not times:
            continue
        # Under a header of 1, 2, 3, a first column of years makes those the states.
        years_down = fields[0].columns not in times and holds_times(fields[0], calendar=True)
        is_stub = casting.candidates("id") or casting.candidates("state")
        if all(map(is_calendar_time, times.values())) or is_stub or not years_down:
            return level, times
    return None


def _fill_merged_cells(table: Table, is_across: bool, notes: list[str]) -> Table:
    """Repeat a leading label that is written once for the rows of its group."""
    columns = dict(table.body.columns)
    leading = table.fields()[:-2]
    for field, inner in zip(leading, table.fields()[1:], strict=False):
        filled = field.cells.filled()
        starts = np.flatnonzero(filled)
        if not filled[0] or filled.all():
            break
        # In such a table no label is repeated in the next row, and most rows have none.
        codes = field.text.codes
        if 2 * len(starts) > len(filled) + 1 or (filled[1:] & (codes[1:] == codes[:-1])).any():
            break
        if is_across and holds_numbers(inner):
            break
        columns[int(field.columns)] = field.cells.take(starts[np.cumsum(filled) - 1])
        notes.append(f"empty cells of {quoted(field.name)} repeat the label above")
    return replace(table, body=replace(table.body, columns=columns))


def _times_down(table: Table, options: Options) -> Records:
    casting = Casting(_without_index(table.fields()), options)
    casting.cast("weight")
    state = casting.cast("state", elsewhere=len(table.header.levels) > 1)
    measure = _measure(casting, state, options)
    is_panel = measure is None and _cast_person(casting, options)
    if casting.cast("time") is None:
        if "id" in casting.roles:
            _refuse_several_variables(table)
        casting.cast_only("time", _unnamed_times(casting, is_panel))
    casting.cast("age")
    if is_panel:
        if "id" not in casting.roles and not _is_unique([casting.roles["time"]]):
            casting.cast_only("id", [])
        if state is None:
            casting.cast_only("state", _labels_first(casting.free))
        return Records(casting.roles, casting.others, "long panel")
    if state is None and measure is None:
        numeric = [field for field in casting.free if holds_numbers(field)]
        one_a_wave = _is_unique([casting.roles["time"]]) and options.kind != "panel"
        enough = 1 if one_a_wave or options.rest else 2
        if len(numeric) >= enough and options.values != "states":
            return states_across(table, casting, options)
    if state is None:
        _refuse_two_numbers(casting.free)
        sizes = casting.candidates("size")
        casting.cast_only("state", _labels_first([f for f in casting.free if f not in sizes]))
    if measure is None and not _cast_unnamed_value(casting, options):
        if options.kind is None and "id" not in options.ignored:
            _doubt_unnamed_ids(casting)
        return Records(casting.roles, casting.others, "one row a respondent")
    if measure is not None:
        casting.roles["value"] = casting.roles.pop(measure)
    if measure != "count" or "size" in options.columns:
        casting.cast("size", elsewhere=True)
    return Records(casting.roles, casting.others, "long", measure and f"{measure}s")


def _refuse_two_numbers(fields: list[Field]) -> None:
    for field in fields:
        if _TWO_NUMBERS.fullmatch(field.cells[0]):
            raise DataError(
                f"{field.place(0)} has two values, {quoted(field.cells[0])}; keep the count or "
                "the share in each cell. If these are states, name their column with state="
            )


def _doubt_unnamed_ids(casting: Casting) -> None:
    for field in casting.free:
        once_a_wave = _is_unique([field, casting.roles["time"]])
        if once_a_wave and len(field.text.texts) < 0.8 * len(field.text.codes):
            warn(
                f"Each row was read as a different person, though {quoted(field.name)} recurs from "
                f"wave to wave. For a panel pass id={field.name!r}; otherwise id=False.",
                DataWarning,
            )


def _refuse_several_variables(table: Table) -> None:
    if len(prefixes := list(numbered_families(table.header.levels[-1]))) > 1:
        raise DataError(
            f"each of {quoted_listing(prefixes)} has a column for each wave; name the one that "
            f"holds the state, as in state={prefixes[0]!r}"
        )


def _measure(casting: Casting, state: Field | None, options: Options) -> str | None:
    """Cast the column of counts or of shares of a long table, and say which it is."""
    if "count" in options.columns:
        options.refuse("the counts that count= names", "share")
    for role in ("count", "share"):
        if role in options.columns:
            casting.cast(role)
            return role
    if options.values == "states" or options.kind == "panel":
        return None
    has_labels = any(not (holds_numbers(field) or holds_times(field)) for field in casting.free)
    if options.rest is not None and state is None and not has_labels:
        return None  # the prevalence of one state
    counts, shares = casting.candidates("count"), casting.candidates("share")
    if [key(field.name) for field in counts] == ["n"]:
        # "N" is the sample size beside a column for each state, or where a wave has only one.
        numeric = [field for field in casting.free if holds_numbers(field)]
        is_wide = state is None and not shares and len(numeric) > 2
        if is_wide or (shares and _is_constant_in_waves(counts[0], casting)):
            counts = []
    if "size" in options.columns and shares:
        counts = []
    for role, found in (("count", counts), ("share", shares)):
        if found:
            casting.cast_only(role, found)
            return role
    return None


def _is_constant_in_waves(field: Field, casting: Casting) -> bool:
    time = (casting.candidates("time") or casting.fields)[0]
    pairs = pd.DataFrame({"time": time.text.codes, "value": field.text.codes})
    return 2 * len(pairs[field.cells.filled()].drop_duplicates()) <= len(pairs)


def _unnamed_times(casting: Casting, is_panel: bool) -> list[Field]:
    """The columns that could be the time, where no name says so."""
    ages = [] if is_panel else casting.candidates("age")
    found = [field for field in casting.free if holds_times(field) and field not in ages]
    years = [field for field in found if holds_times(field, calendar=True)] or found
    return years[:1] if years and years[0] is casting.fields[0] else years


def _cast_person(casting: Casting, options: Options) -> bool:
    """Whether the rows follow people. An id that never repeats only numbers the respondents."""
    person = casting.cast("id")
    if options.kind is not None:
        return options.kind == "panel"
    return person is not None and ("id" in options.columns or not _is_unique([person]))


def _cast_unnamed_value(casting: Casting, options: Options) -> bool:
    """Whether the rows are cells of a table, though no column has the name of a count."""
    if options.values == "states" or "weight" in casting.roles or "count" in options.ignored:
        return False
    cell = [casting.roles[role] for role in ("time", "state", "age") if role in casting.roles]
    reserved = casting.candidates("size")
    free = [field for field in casting.free if field not in reserved and field.cells.filled().any()]
    numeric = [field for field in free if holds_numbers(field) and key(field.name) != "weight"]
    values = [field for field in numeric if key(field.name) in ("value", "obs_value")]
    labels = [field for field in free if not holds_numbers(field)]
    if values or options.values or (len(numeric) == 1 and _is_unique(cell)):
        found = values or numeric
        if len(found) == 1:
            casting.roles["value"] = found[0]
            return True
    elif _is_unique(cell[:1]):
        raise DataError(
            "every time has one row and no count; if this is one trajectory, pass kind='panel', "
            "and otherwise name the column of counts with count="
        )
    elif not (_is_unique(cell[:2]) or (numeric and _is_unique(cell + labels + casting.pooled))):
        return False
    names = [field.name for field in numeric or free]
    advice = f"name it, as in count={quoted(names[0])} or share=" if names else "add one"
    raise DataError(
        f"no column among {quoted_listing(field.name for field in casting.fields)} is recognised "
        f"as the count; {advice}. If each row is one respondent, pass values='states'"
    )


def _labels_first(fields: list[Field]) -> list[Field]:
    fields = [field for field in fields if key(field.name) != "weight"] or fields
    return varying([field for field in fields if not holds_numbers(field)] or fields)


def _is_unique(fields: list[Field]) -> bool:
    """Whether no two rows agree in all these fields."""
    for rows in (slice(1000), slice(None)):
        parts = [field.cells.take(rows) for field in fields]
        columns = [part.codes if isinstance(part, TextCells) else part.numbers for part in parts]
        if pd.DataFrame(dict(enumerate(columns))).duplicated().any():
            return False
    return True


def _without_index(fields: list[Field]) -> list[Field]:
    """Without a nameless first column that counts the rows, as pandas and R write it."""
    first = fields[0].cells.take(slice(3)).as_text().texts
    is_index = fields[0].name in ("column A", "Unnamed: 0") and all(map(str.isdecimal, first))
    has_time = any(plays("time", field.name) for field in fields)
    return fields[1:] if is_index and has_time else fields
