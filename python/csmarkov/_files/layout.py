"""From a table in any layout to its records."""

from dataclasses import replace

import numpy as np

from .._data.arrays import Array
from .._data.labels import quoted
from .._support import DataError
from .contents import holds_numbers
from .long import times_down
from .options import Options
from .records import Records, find_field, matching, not_found
from .table import Table
from .times import with_whole_time
from .wide import find_waves, waves_across


def to_records(table: Table, options: Options, notes: list[str]) -> Records:
    """Recognise the layout, and keep what `where` asks for."""
    across = find_waves(table, options)
    table = _fill_labels_down(table, across is not None, notes)
    here = {x.name: find_field(table.body.fields, x.name) for x in options.where}
    if masks := [matching(field, x) for x in options.where if (field := here[x.name]) is not None]:
        table = replace(table, body=table.body.take(_all_of(masks)))
    records = waves_across(table, *across, options, notes) if across else times_down(table, options)
    masks = []
    for condition in (x for x in options.where if here[x.name] is None):
        if (field := records.find(condition.name)) is None:
            raise not_found("where", condition.name, records.fields)
        masks.append(matching(field, condition))
    records = records.take(_all_of(masks)) if masks else records
    return with_whole_time(replace(records, titles=" ".join(table.titles)), options)


def _all_of(masks: list[Array]) -> Array:
    if not len(positions := np.flatnonzero(np.all(masks, axis=0))):
        raise DataError("no row meets all that the option where asks for")
    return positions


def _fill_labels_down(table: Table, is_across: bool, notes: list[str]) -> Table:
    """Repeat a leading label that is written once for the rows of its group."""
    fields = list(table.body.fields)
    for place, field in enumerate([x for x in fields if x.columns >= 0][:-2]):
        if not field.filled[0] or field.filled.all():
            break
        # In such a table no label is repeated in the next row, and most rows have none.
        starts, is_repeat = np.flatnonzero(field.filled), field.codes[1:] == field.codes[:-1]
        if 2 * len(starts) > len(field) + 1 or (field.filled[1:] & is_repeat).any():
            break
        if is_across and holds_numbers(fields[place + 1]):
            break
        fields[place] = replace(field, values=field.values[starts[np.cumsum(field.filled) - 1]])
        notes.append(f"empty cells of {quoted(field.name)} repeat the label above")
    return table.with_fields(fields)
