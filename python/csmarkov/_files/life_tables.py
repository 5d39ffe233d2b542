"""Files of death rates, populations and relative risks, and the Human Mortality Database's."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._data.ages import band_in
from .._data.arrays import Array, first_true
from .._data.death_rates import POPULATION, TABLE
from .._data.keyed_rows import AMOUNTS, Entries, label_key, objects, role_of
from .._data.labels import names, quoted
from .._data.relative_risks import RISKS
from .._data.spelling import whole_or_text
from .._support import DataError, asked
from .cells import Field, Grid, Row
from .decoding import to_utf8
from .delimited import read_delimited
from .header import Header, is_comment
from .numbers import NumberStyle, find_style, has_number, is_no_value
from .options import Options
from .sheet import Sheet
from .source import PathOrFile, Source
from .table import body_under, has_table

_HEAD_ROWS, _HEAD_BYTES = 200, 1 << 14
_ALIGNED = re.compile(r"^\s*Year[^\S\t\n]+Age[^\S\n]+\w", re.MULTILINE | re.IGNORECASE)
_SEXES = ("female", "male", "total")
# In this order, since a country may be "France, Civilian Population".
_CONTENTS = ("cohort", "life table", "death rates", "deaths", "exposure", "population")


def read_entries(title: str, file: PathOrFile, covariates: Collection[str] = ()) -> Entries:
    """`covariates` are columns of relative risks that hold labels, even if those are numbers."""
    source = Source(file)
    title_here = f"{title} in {source.name}" if source.name else title
    try:
        sheet = _sheet(source)
        heading, fields = _table(sheet)
        if is_database := _is_database(fields):
            _check_contents(title, heading, fields)
        numeric = _numeric(title, fields, covariates, is_database)
        style = find_style(numeric, sheet.is_comma_separated, [])
        named = [(x.name, _numbers(x, style) if x in numeric else _labels(x)) for x in fields]
    except DataError as error:
        problem, answers = asked(error)
        advice = "; or load it with pandas, and pass the frame" if answers else ""
        raise DataError(f"{title_here}: {problem}{advice}") from None
    lines = fields[0].rows
    if is_database:
        named, lines = _from_database(title, heading, named, lines)
    return Entries.of(title_here, named, lambda row: f"line {lines[row]}")


def _sheet(source: Source) -> Sheet:
    content = source.content()
    head = content[:_HEAD_BYTES]
    # Enough of any encoding to find a header in ASCII.
    start = head if isinstance(head, str) else head.replace(b"\0", b"").decode("ascii", "ignore")
    if _ALIGNED.search(start.replace("\r", "\n")):
        return _aligned(to_utf8(content, None, []).decode())
    sheets = source.sheets(Options({}))
    if len(sheets) > 1 and len(sheets := list(filter(has_table, sheets)) or sheets) > 1:
        raise DataError(
            f"it has the sheets {names(x.name for x in sheets)}; load one with pandas, and pass "
            "the frame"
        )
    if sheets[0].cut_short:
        raise sheets[0].cut_short
    return sheets[0]


def _aligned(text: str) -> Sheet:
    """Spaces part the cells, so a row with too few could put a number in the wrong column."""
    lines, width = text.split("\n"), 0
    for place, line in enumerate(lines):
        cells = line.split()
        width = width or len(cells) * bool(_ALIGNED.match(line))
        is_row = width and cells and (cells[0][0].isdigit() or _ALIGNED.match(line))
        if is_row and len(cells) != width:
            raise DataError(f"line {place + 1} has {len(cells)} entries, but the header {width}")
        lines[place] = ("\t" if is_row else " ").join(cells).replace('"', "")
    return read_delimited("\n".join(lines) + "\n", None, "\t")


def _table(sheet: Sheet) -> tuple[str, list[Field]]:
    """The text above the header, and the named columns under it."""
    head = [] if sheet.names else [x for x in sheet.grid.take(slice(_HEAD_ROWS)) if x.cells]
    header, body = sheet.names or _header(head), sheet.grid
    if not sheet.names:
        body = body_under(Header([header], []), sheet.grid)
    if not len(body):
        raise DataError(f"there are no data below the header in line {header.number}")
    above = " ".join(x for row in head if row.number < header.number for x in row.cells.values())
    return above.casefold(), _named(header, body)


def _header(head: list[Row]) -> Row:
    rows = [row for row in head if len(row.cells) > 1 and not is_comment(row.lead)]
    if not rows:
        raise DataError("found no header of two or more columns")
    # A title may have a cell such as "Year" too.
    return max(rows, key=lambda row: len(set(map(role_of, row.cells.values())) - {None}))


def _named(header: Row, body: Grid) -> list[Field]:
    fields: list[Field] = []
    for field in body.fields:
        if field.columns in header.cells:
            fields.append(replace(field, name=header.cells[field.columns]))
        elif (row := first_true(field.filled)) is not None:
            # pandas and R number the rows in a first column without a name.
            is_index = not fields and len(field.texts) == len(field)
            if not (is_index and all(map(str.isdecimal, field.texts))):
                raise DataError(f"{quoted(field[row])} in {field.place(row)} has no column name")
    return fields


def _is_database(fields: list[Field]) -> bool:
    keys = [label_key(field.name) for field in fields]
    is_life_table = keys[2:] == ["mx", "qx", "ax", "lx", "dx", "lx", "tx", "ex"]
    is_by_sex = tuple(keys[2:]) in (_SEXES, ("cohort", *_SEXES))
    return keys[:2] == ["year", "age"] and (is_life_table or is_by_sex)


def _check_contents(title: str, heading: str, fields: list[Field]) -> None:
    keys = [label_key(field.name) for field in fields]
    found = next((x for x in _CONTENTS if x in heading or x in keys), None)
    found = "life table" if "mx" in keys and found != "cohort" else found
    if title == RISKS:
        raise DataError("it is a table of the Human Mortality Database, not of relative risks")
    if title == TABLE and found not in (None, "life table", "death rates"):
        raise DataError(
            f"it holds {'rates or counts by cohort' if found == 'cohort' else found}, not death "
            "rates by period; use the file Mx_1x1 or a period life table"
            + ", and pass this one as population="
            * (found in ("exposure", "population"))
        )
    if title == POPULATION and found not in (None, "exposure", "population"):
        raise DataError(
            f"its title says {found!r}; use the file Exposures_1x1 (by period) or Population"
        )


def _numeric(
    title: str, fields: list[Field], covariates: Collection[str], is_database: bool
) -> list[Field]:
    if is_database:
        return fields[2:]
    if title != RISKS or any(role_of(field.name) == "state" for field in fields):
        return [field for field in fields if role_of(field.name) in AMOUNTS]
    labelled = set(map(label_key, ("age", *covariates)))
    return [
        field
        for field in fields
        if label_key(field.name) not in labelled and 2 * field.test(has_number).sum() >= len(field)
    ]


def _numbers(field: Field, style: NumberStyle) -> Array:
    """What is not a number stays as text, to be refused by its line."""

    def read(text: str) -> float | str:
        number = style.parse(text)
        if np.isnan(number):
            return number if is_no_value(text) else text
        return number / 100 if "%" in text else number

    return field.each(objects(map(read, field.texts)))


def _labels(field: Field) -> Array:
    return field.each(objects(whole_or_text(field.texts)))


def _from_database(
    title: str, heading: str, named: list[tuple[str, Array]], lines: Array
) -> tuple[list[tuple[str, Array]], Array]:
    """Its columns in our layout, and the line of each row."""
    (_, years), (_, ages), *rest = named
    by_sex = {label_key(name): values for name, values in rest}
    if "mx" in by_sex:
        sex = re.search(r"\b(female|male|total|both)s?\b", heading.rpartition("life table")[2])
        by_sex = {sex[1].replace("both", "total") if sex else "": by_sex["mx"]}
    # A year in which the territory changed is given before the change, "1959-", and after it.
    kept = np.array([not str(year).endswith("-") for year in years])
    if not kept.any():
        kept = ~kept
    years = objects(str(year).rstrip("+-") for year in years[kept])
    columns = {x: np.tile(y, len(by_sex)) for x, y in (("time", years), ("age", ages[kept]))}
    if "" not in by_sex:
        columns["sex"] = np.repeat(objects(by_sex), len(years))
    parts = [values[kept] for values in by_sex.values()]
    if title == TABLE:
        parts = [_without_last_zeros(rates, years, ages[kept]) for rates in parts]
    else:
        parts = [objects(map(_yearly, exposures, years)) for exposures in parts]
    columns["death_rate" if title == TABLE else "population"] = np.concatenate(parts)
    return list(columns.items()), np.tile(lines[kept], len(by_sex))


def _without_last_zeros(rates: Array, years: Array, ages: Array) -> Array:
    """A zero among the last few survivors would, if it held, let them live for ever."""
    lowest = {age: band.low if (band := band_in(str(age))) else 0 for age in set(ages)}
    rates, settled = rates.copy(), set()
    for row in np.argsort([-lowest[age] for age in ages]):
        if years[row] not in settled:
            if rates[row] == 0:
                rates[row] = np.nan
            elif rates[row] == rates[row]:
                settled.add(years[row])
    return rates


def _yearly(exposure: float | str, period: str) -> float | str:
    """The exposure of "1970-1974" is the person-years of all five years."""
    ends = re.fullmatch(r"(\d{4})\D+(\d{4})", period)
    if ends is None or isinstance(exposure, str):
        return exposure
    return exposure / max(int(ends[2]) - int(ends[1]) + 1, 1)
