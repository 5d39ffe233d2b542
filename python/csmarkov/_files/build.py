"""From records to labelled data."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data import CohortCounts, CrossSections, Panel
from .._support import DataError
from .ages import plain_age
from .grid import Cells, NumberCells, TextCells
from .labels import as_given, state_order
from .numbers import NumberStyle
from .options import Options
from .people import amounts, answers, refuse_bad_ids
from .records import Records, not_found
from .tallies import Tallies
from .text import is_whole_number, without_point
from .times import parse_times


def from_tallies(
    tallies: Tallies, layout: str, style: NumberStyle, options: Options
) -> CrossSections | CohortCounts:
    strata, states = tallies.values.shape
    labels = _objects(as_given(tallies.states, options))
    columns = {
        "time": parse_times(tallies.keys["time"], style, options.date_order).repeat(states),
        "state": np.tile(labels, strata),
        "share" if tallies.are_shares else "count": tallies.values.ravel(),
    }
    if age := tallies.keys.get("age"):
        columns["age"] = np.repeat(_labels(age.cells), states)
    order = state_order(
        tallies.states, options, is_ordered=layout != "long" and options.rest is None
    )
    frame = pd.DataFrame(columns)
    return _counts_class(options).from_frame(
        frame, size=options.sizes, states=order, **_common(frame, options)
    )


def from_people(
    records: Records, style: NumberStyle, options: Options, notes: list[str]
) -> CrossSections | CohortCounts | Panel:
    roles = records.roles
    if records.values == "shares" or ("value" in roles and records.layout != "long"):
        raise DataError("weight= applies to people and to long tables of counts")
    options.refuse("a file with a row for each person", "share", "size", "rest")
    for name in options.pool:
        if records.find(name) is None:
            raise not_found("pool", name, [*roles.values(), *records.others])
    cells = answers(roles["state"], options, notes)
    labels = [text for text in cells.texts if text]
    objects = dict(zip(labels, as_given(labels, options), strict=True))
    states = _objects([objects.get(text) for text in cells.texts])[cells.codes]
    columns: dict[str, Any] = {
        "time": parse_times(roles["time"], style, options.date_order),
        "state": pd.Index(states, dtype=object),
    }
    for role, name in (("weight", "weight"), ("value", "count")):
        if role in roles:
            columns[name] = amounts(roles[role], name, cells.filled(), style)
    if age := roles.get("age"):
        columns["age"] = _labels(
            age.cells.map(plain_age) if isinstance(age.cells, TextCells) else age.cells
        )
    is_panel = "panel" in records.layout and options.kind in (None, "panel")
    if is_panel and "id" in roles:
        refuse_bad_ids(roles["id"])
    if is_panel:
        columns["id"] = _labels(roles["id"].cells) if "id" in roles else 1
    # With the file's row numbers as its index, the frame's errors name the right place.
    frame = pd.DataFrame(columns, index=np.asarray(roles["state"].rows), copy=False)
    frame = frame[cells.filled()] if "" in cells.texts else frame
    order = state_order(labels, options, is_ordered=False)
    kind = Panel if is_panel else _counts_class(options)
    return kind.from_frame(frame, states=order, **_common(frame, options))


def _counts_class(options: Options) -> type[CrossSections] | type[CohortCounts]:
    return CohortCounts if options.kind == "cohort" else CrossSections


def _common(frame: pd.DataFrame, options: Options) -> dict[str, Any]:
    return {
        "weight": "weight" if "weight" in frame else None,
        "age": "age" if "age" in frame and "age" in options.columns else None,
        "step": options.step,
        "round_times": options.round_times,
    }


def _objects(items: list[Any]) -> NDArray[np.object_]:
    return np.fromiter(items, dtype=object, count=len(items))


def _labels(cells: Cells) -> NDArray[Any]:
    """Ids or ages, as integers if all are."""
    if isinstance(cells, NumberCells):
        return cells.numbers
    cells = cells.map(without_point)
    is_whole = all(map(is_whole_number, cells.texts))
    ids = np.array(cells.texts, dtype=np.int64) if is_whole else _objects(cells.texts)
    return ids[cells.codes]
