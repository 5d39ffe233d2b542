"""Several blocks of a sheet, or several sheets, as one table with a column that names them."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from .._data.arrays import Array
from .._data.labels import listing, names, quoted
from .._data.roles import plays
from .._data.spelling import key
from .._data.time_text import is_calendar_time
from .._support import Answer, DataError, question
from .cells import SHEET_ROWS, Field, Grid, ranges
from .contents import are_ages, are_sexes
from .header import has_figure, spread
from .numbers import is_time
from .options import Options
from .table import Table
from .wide import columns_of_numbers

_TITLE_WORDS = 7
# Blocks with such headings are different measures of the same people.
_MEASURE = re.compile(r"[%£$€]|\b(per|per ?cent|numbers?|counts?|cost|rates?|mean|bases?)\b", re.I)


def find_headings(table: Table, options: Options) -> tuple[Array, Array]:
    """Which rows are headings, and which repeat the header but for their first cells."""
    body, titles = table.body, table.header.levels[-1].cells
    numbers = columns_of_numbers(table, options)
    is_heading, is_header = np.zeros((2, len(body)), dtype=bool)
    if numbers == []:  # each row is a person
        return is_heading, is_header
    if numbers:
        is_heading = ~np.any([field.filled for field in numbers], axis=0)
    if len(list(islice((field for field in body.fields if field.filled.all()), 2))) < 2:
        is_lone = np.sum([field.filled for field in body.fields], axis=0) == 1
        for field in (field for field in body.fields if (field.filled & is_lone).any()):
            # A time, or a label that fuller rows have too, is a row whose other cells are missing.
            lone, usual = field.take(is_lone), {"", *field.take(~is_lone).sample}
            is_heading[is_lone] |= lone.each(
                np.array([not (x in usual or is_time(x)) for x in lone.texts])
            )
    last = titles[max(titles)]
    if len(titles) > 2 and (is_calendar_time(last) or not has_figure(last)):
        wanted = {x: key(y) for x, y in titles.items() if x > body.fields[0].columns}
        for position in np.flatnonzero(table.by_column[max(titles)].test(last.__eq__, last))[:1000]:
            cells = body.row(position).cells
            is_header[position] = all(key(cells.get(x, "")) == y for x, y in wanted.items())
    return is_heading & ~is_heading.all(), is_header


def with_blocks(table: Table, options: Options, notes: list[str]) -> Table:
    """Headings become the field "block", and those above other headings the field "section"."""
    body = table.body
    is_heading, is_header = find_headings(table, options)
    is_mark = is_heading | is_header
    if not is_mark.any() or is_mark.all():
        return table
    corner = table.header.levels[-1].cells.get(body.fields[0].columns, "")
    # A header that is repeated with another corner is its block's heading, unless one precedes it.
    is_heading |= is_header & ~np.r_[False, is_heading[:-1]]
    first = corner if (is_heading & is_header).any() else table.title
    is_section = is_heading & np.r_[is_heading[1:], False]
    data = body.take(~is_mark)

    def heading(name: str, marks: Array, before: str) -> Field:
        labels = [before, *(row.lead for row in body.take(marks))]
        return Field(np.cumsum(marks)[~is_mark], labels, name, data.rows)

    stub, block = data.fields[0], heading("block", is_heading & ~is_section, first)
    leads = [set(stub.take(block.values == x).texts) for x in np.unique(block.values)[:2]]
    are_alike = len(leads) > 1 and 2 * len(leads[0] & leads[1]) > min(map(len, leads))
    # Under a heading such as "Unweighted bases", a row's label names the block that it belongs to.
    if (is_size := block.test(lambda text: plays(text, "size", "spare size"))).any():
        texts, ours, theirs = stub.texts + block.texts, stub.codes, block.codes + len(stub.texts)
        stub = stub.holding(texts, np.where(is_size, theirs, ours))
        block = block.holding(texts, np.where(is_size, ours, theirs))
    margins = [heading("section", is_section, table.title)] if is_section.any() else []
    if options.mentions("block", "section") or (are_alike and are_ages(block)):
        notes.append(f"{len(block.texts)} blocks joined")
        fields = [stub, *data.fields[1:], *margins, _as_ages(block, options)]
        return replace(table, body=Grid(data.rows, fields))
    if "" in options.zero and not are_alike and not is_header.any():
        return table
    raise _ask_which(table, is_heading, is_mark, are_alike, [*margins, block])


def _ask_which(
    table: Table, is_heading: Array, is_mark: Array, are_alike: bool, margins: list[Field]
) -> DataError:
    body, block, answers = table.body, margins[-1], []
    headings = list(body.take(np.flatnonzero(is_heading)[:200]))
    are_groups = all(len(x.split()) < _TITLE_WORDS and not _MEASURE.search(x) for x in block.texts)
    if are_alike and are_groups:
        pool = {"pool": [field.name for field in margins]}
        condition = f"If {names(block.texts)} are different people, to add them up"
        answers.append(Answer(condition, pool, not are_sexes(block.texts)))
    elif not (is_mark[0] or are_alike) and all(
        min(x.cells) == body.fields[0].columns and len(x.lead) < 60 for x in headings
    ):
        answers.append(Answer("If they are states that nobody is in", {"zero": [""]}, True))
    groups = np.cumsum(is_heading)
    for place, group in enumerate(np.unique(groups[~is_mark])[:6]):
        rows = body.rows[(groups == group) & ~is_heading].tolist()
        header = [row.number for row in table.header.levels] if place == 0 else []
        chosen = ",".join(ranges([*header, *range(rows[0], rows[-1] + 1)]))
        above = [margin[int(np.argmax(margin.rows >= rows[0]))] for margin in margins[:-1]]
        above.append(headings[group - 1].lead if group else table.title)
        if not any(plays(x, "size", "spare size", "statistic") or "cost" in key(x) for x in above):
            title = quoted(", ".join(filter(None, above))[:60]) if any(above) else "at the top"
            answers.append(Answer(f"For the block {title}", {"rows": chosen}))
    found = listing([f"{row.number} {quoted(row.lead[:60])}" for row in headings], most=40)
    problem = f"some rows have a label but no numbers, as the headings of blocks do: {found}"
    return question(problem, *answers)


def _as_ages(field: Field, options: Options) -> Field:
    is_age = are_ages(field) and "age" not in options.columns and not options.mentions(field.name)
    return replace(field, name="age") if is_age else field


def stack(tables: list[Table], options: Options) -> Table:
    """The tables of several sheets, under the header of the one with most columns."""
    model, sheets = max(tables, key=lambda x: len(x.body.fields)), tuple(x.sheet for x in tables)
    parts, columns = list(map(_by_name, tables)), _by_name(model)
    for table, part in zip(tables, parts, strict=True):
        if odd := [field.name for name, field in part.items() if name not in columns]:
            raise DataError(
                f"sheet {quoted(table.sheet)} has the column {quoted(odd[0])}, and sheet "
                f"{quoted(model.sheet)} has not; sheets that are read together need one header"
            )
    rows = np.concatenate([x.body.rows + SHEET_ROWS * place for place, x in enumerate(tables)])
    fields = []
    for name, field in columns.items():
        labels, codes = [""], []
        for table, part in zip(tables, parts, strict=True):
            codes.append(part[name].codes + len(labels) if name in part else table.body.rows * 0)
            labels += part[name].texts if name in part else []
        fields.append(
            replace(field.holding(labels, np.concatenate(codes)), rows=rows, sheets=sheets)
        )
    sheet = Field(rows // SHEET_ROWS, list(sheets), "sheet", rows, sheets=sheets)
    return replace(model, body=Grid(rows, [*fields, _as_ages(sheet, options)]), sheet="")


def _by_name(table: Table) -> dict[tuple[str, ...], Field]:
    fields = table.body.fields
    upper = [spread(row, [x.columns for x in fields]) for row in table.header.levels[:-1]]
    titles = zip(*upper, (field.name for field in fields), strict=True)
    named = {tuple(map(key, title)): field for title, field in zip(titles, fields, strict=True)}
    if len(named) < len(fields):
        raise DataError(f"two columns of sheet {quoted(table.sheet)} have the same name")
    return named
