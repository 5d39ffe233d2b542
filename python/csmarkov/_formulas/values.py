"""The values of a layout's slots on the rows of a frame."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import Array, Floats
from .._support import DataError
from .inputs import Coded, Levels, as_coded
from .layout import Layout, Part, Slot
from .moments import ROUNDING, moments, typical_size
from .nodes import GROUPINGS, Node

_CACHED = 1 << 16  # numbers that are assembled at a time


@dataclass(frozen=True)
class Units:
    """A slot's value is (raw - centre) / scale."""

    centre: float = 0.0
    scale: float = 1.0
    constant: bool = False  # then what differs from the centre only by rounding is 0


def learn_levels(node: Node, value: Any) -> Levels | None:
    """A factor's levels, if it is categorical."""
    if node.op == "C" and node.value["levels"]:
        return tuple(node.value["levels"])
    if node.op in GROUPINGS or isinstance(value, Coded):
        return as_coded(value, node.code).levels
    return None


def encode(node: Node, value: Any, levels: Levels | None) -> Any:
    """A factor's codes if it has levels, and otherwise its numbers."""
    name = node.args[0].code if node.op in GROUPINGS else node.code
    if levels is not None:
        return (value if isinstance(value, Coded) else as_coded(value, name)).among(levels, name)
    if isinstance(value, Coded):
        raise DataError(f"{name} is categorical, but is used as a number")
    return value


def _product(parts: Iterable[Part], factors: Mapping[str, Any], rows: slice) -> Any:
    result: Any = None
    for part in parts:
        value = factors[part.code]
        if part.by_level is not None:
            column = part.by_level[value[rows]]
        elif part.column is None and part.penalised:  # pooled: 1 in the row's own column
            continue
        else:
            column = np.asarray((value if part.column is None else value[part.column])[rows], float)
        column = column - part.offset if part.offset else column
        result = column if result is None else result * column
    return 1.0 if result is None else result


def learn_units(layout: Layout, factors: Mapping[str, Any], weights: Floats) -> tuple[Units, ...]:
    blocks: dict[str | None, Units] = {}

    def units(slot: Slot) -> Units:
        free = [x for x in slot.parts if not x.penalised]
        if slot.block in blocks:
            return blocks[slot.block]
        raw = _product(free, factors, slice(None))
        if slot.penalised and not slot.pooled:
            scale = layout.smooth(slot.penalised.node).scale
            scale *= typical_size(raw, weights) if free else 1.0
            found = blocks[slot.block] = Units(0.0, scale)
        elif free:
            centre, scale = moments(raw, weights)
            found = Units(centre, scale or 1.0, scale == 0)
        else:
            found = Units()
        if not np.isfinite([found.centre, found.scale]).all():
            raise DataError(f"{slot.name} is not finite: its values are too large")
        return found

    return tuple(map(units, layout.slots))


def assemble(
    layout: Layout, units: Sequence[Units], factors: Mapping[str, Any], rows: int
) -> tuple[Floats, Array]:
    slots = layout.slots
    values = np.empty((rows, len(slots)))
    # Columns are written across rows, which is quick only within a piece that the cache holds.
    step = max(_CACHED // max(len(slots), 1), 1024)
    buffer = np.empty((len(slots), min(step, rows)))
    for start in range(0, rows, step):
        piece, columns = slice(start, start + step), buffer[:, : rows - start]
        for slot, unit, column in zip(slots, units, columns, strict=True):
            np.subtract(_product(slot.parts, factors, piece), unit.centre, out=column)
            if unit.constant:
                column[np.abs(column) <= ROUNDING * abs(unit.centre)] = 0.0
            column /= unit.scale
        if not np.isfinite(columns).all():
            index, row = np.argwhere(~np.isfinite(columns))[0]
            raise DataError(f"{slots[index].name} is not finite in row {start + row}: too large")
        values[piece] = columns.T
    places = np.empty((rows, len(slots) - layout.dense), dtype=np.int32)
    for f, slot in enumerate(slots[layout.dense :]):
        places[:, f] = next(factors[x.code] for x in slot.parts if x.penalised)
        places[:, f] += layout.starts[layout.dense + f]
    return values, places
