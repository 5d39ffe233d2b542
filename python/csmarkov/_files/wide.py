"""Tables with a column for each wave, and a row for each state or each person."""

import re
from dataclasses import replace

import numpy as np

from .._data.labels import names, quoted
from .._data.roles import plays
from .._data.spelling import is_total, key
from .._data.time_text import is_calendar_time
from .._support import Answer, DataError, question
from .casting import Casting
from .cells import Field, column_letter, is_unique
from .contents import counts_up, holds_numbers, holds_times, numbers_rows, varying
from .header import has_figure, numbered_families, times_across
from .numbers import has_number, is_no_value
from .options import Options
from .paths import cast_frequency, doubt_untimed_waves, frequency_among
from .records import Records, find_field
from .table import Table
from .unfolding import Unfolded


def find_waves(table: Table, options: Options) -> tuple[int, dict[int, str]] | None:
    """The header level that lists the times, and the time of each column, if there is one."""
    fields, casting = table.body.fields, Casting(table.body.fields, options)
    if casting.is_named("time"):
        return None
    wanted = {key(name): str(name) for name in options.waves or ()}
    named = {
        field.columns: wanted[key(field.name)] for field in fields if key(field.name) in wanted
    }
    if named and len(named) == len(wanted):
        return len(table.header.levels) - 1, named
    if any(map(holds_times, casting.candidates("time"))):
        return None
    for level, row in enumerate(table.header.levels):
        times = times_across(row, options.columns.get("state"))
        if not times and row is not table.header.levels[-1]:  # one year, above its quarters
            times = {
                index: text for index, text in row.cells.items() if index and is_calendar_time(text)
            }
        if times:
            # Under a header of 1, 2, 3, a first column of years makes those the states.
            years_down = fields[0].columns not in times and holds_times(fields[0], calendar=True)
            is_stub = casting.candidates("id") or casting.candidates("state")
            if all(map(is_calendar_time, times.values())) or is_stub or not years_down:
                return level, {x: y for x, y in times.items() if x in table.by_column}
    return None


def columns_of_numbers(table: Table, options: Options) -> list[Field] | None:
    """The waves' columns if they hold counts or shares, and None if the times run down."""
    if (across := find_waves(table, options)) is None:
        return None
    columns = [table.by_column[index] for index in across[1]]
    casting = Casting([x for x in table.body.fields if x.columns not in across[1]], options)
    return [] if _holds_states(columns, casting, may_ask=False) else columns


def waves_across(
    table: Table, level: int, times: dict[int, str], options: Options, notes: list[str]
) -> Records:
    layout, fields = "a table with a column for each wave", table.body.fields
    options.refuse(layout, "share", "end", "exact", *["time"] * (not options.time_parts))
    times = _all_waves(table, level, times)
    count = frequency_among([x for x in fields if x.columns in times], fields, options, notes)
    columns = [field for field in fields if field.columns in times and field is not count]
    families = _covariates_across(table, level, times, options)
    taken = {*times, *(index for family in families.values() for index in family.values())}
    casting = Casting([x for x in fields if x.columns not in taken or x is count], options)
    casting.roles |= {"count": count} if count else {}
    cells, labels = Unfolded(table, columns), [times[field.columns] for field in columns]
    time = cells.levels[level] = replace(cells.levels[level], labels=labels)
    casting.cast("weight")
    is_panel = bool(count) or _holds_states(columns, casting)
    casting.cast("age", elsewhere=True)
    if is_panel:
        cast_frequency(casting, columns)
    stubs = [field for field in casting.free if 0 <= field.columns < min(times)]
    if is_panel:
        if casting.cast("id") is None:
            is_id = stubs and stubs[0].filled.all() and is_unique(stubs[:1])
            rows = replace(Field.of(table.body.rows), name="row", rows=table.body.rows)
            casting.roles["id"] = stubs[0] if is_id else rows
        doubt_untimed_waves(casting, columns, cells.value)
        records = cells.records(casting, {"time": time, "state": cells.value}, "wide panel")
        blank = replace(columns[0], values=np.zeros(len(columns[0]), dtype=np.int32), labels=[""])
        for name, family in families.items():
            own = [table.by_column[family[x]] if x in family else blank for x in labels]
            records.others.append(replace(Unfolded(table, own).value, name=name))
        return records
    options.refuse(layout, "id", "count")
    doubt_untimed_waves(casting, columns, None)
    is_above = find_field(cells.levels, options.columns.get("state", ""))
    needs_stub = stubs or not (cells.levels[1:] or casting.free or "age" in casting.roles)
    if not is_above and casting.cast("state") is None and needs_stub:
        labelled = [field for field in stubs if not plays(field.name, "unit", "attribute")]
        labelled = [field for field in labelled if not numbers_rows(field)]
        casting.cast_only("state", varying(labelled or stubs))
    return cells.records(casting, {"time": time, "value": cells.value}, "a column a wave")


def _covariates_across(
    table: Table, level: int, times: dict[int, str], options: Options
) -> dict[str, dict[str, int]]:
    """For each covariate that is the prefix of some columns, its column for each wave."""
    found, families = {}, numbered_families(table.header.levels[level])
    for name in options.covariates:
        if key(name) not in families or find_field(table.body.fields, name):
            continue
        family = {x: y for x, y in families[key(name)].items() if x in table.by_column}
        if not times.keys().isdisjoint(family):
            raise DataError(f"the columns of {quoted(name)} are both the states and a covariate")
        for index in (x for x, wave in family.items() if wave not in times.values()):
            raise DataError(
                f"the covariate's column {quoted(table.by_column[index].name)} is of none of the "
                f"waves, which are {names(times.values())}"
            )
        found[name] = {wave: index for index, wave in family.items()}
    return found


def _all_waves(table: Table, level: int, times: dict[int, str]) -> dict[int, str]:
    """Add the columns of totals and those under a merged time, and refuse a mistyped time."""
    row, waves = table.header.levels[level], dict(times)
    is_plain = all(row.cells.get(x) == text and has_figure(text) for x, text in times.items())
    for index, field in table.by_column.items():
        if index in times or index < 0 or not field.filled.any():
            continue
        if is_total(field.name) and holds_numbers(field):
            waves[index] = field.name
        elif row is not table.header.levels[-1] and index not in row.cells and index - 1 in waves:
            waves[index] = waves[index - 1]
        elif min(times) < index < max(times) and is_plain and holds_numbers(field):
            raise DataError(
                f"row {row.number}, column {column_letter(index)} has "
                f"{quoted(row.cells.get(index, ''))} among the times; correct it"
            )
    return waves


def _holds_states(columns: list[Field], casting: Casting, may_ask: bool = True) -> bool:
    options, rows = casting.options, len(columns[0])
    if options.kind == "panel" or options.values is not None:
        return options.kind == "panel" or options.values == "states"
    if casting.candidates("id") and not casting.candidates("state"):
        return True
    texts = {text for field in columns[:: len(columns) // 30 + 1] for text in field.sample}
    texts = {text for text in texts if not (is_no_value(text) or options.names_set(text))}
    if sum(has_number(text) or text.startswith("#") for text in texts) * 2 < len(texts):
        return True
    if casting.candidates("state") or not all(re.fullmatch(r"-?\d\d?(\.0)?", x) for x in texts):
        return False
    # Small whole numbers are counts only if something names their states.
    counts = casting.candidates("count")
    stubs = [field for field in casting.free if field not in counts]
    is_numbered = all(numbers_rows(field) or counts_up(field) for field in stubs)
    if is_numbered and (options.waves or counts or not stubs or rows > 3 * len(texts)):
        return True
    if may_ask and (rows > max(len(texts), 3) or (is_numbered and len(texts) <= rows)):
        raise question(
            f"the numbers from {columns[0].place(0)} on could be counts, or codes of states",
            Answer("If each row is a person", {"values": "states"}),
            Answer("If each row is a state", {"values": "counts"}),
        )
    return False
