"""The design columns of some formulas, learnt from one frame and evaluated on any."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data import Floats
from .._support import DataError
from .compute import Interpreter
from .inputs import Levels, learn_variable, read_variable
from .layout import Layout, factors_of
from .learnt import Learnt, require
from .moments import shares
from .nodes import GROUPINGS
from .parsing import check_formulas
from .values import assemble, encode, learn_levels, learn_units


@dataclass(frozen=True)
class Column:
    """Its value is (raw - centre) / scale. That of a pooled column is 0 outside its level."""

    name: str
    centre: float
    scale: float
    shrunk: str | None  # its penalised block, or None if it is free
    strength: float | None  # of the block's penalty, or None to estimate it


@dataclass(frozen=True)
class Basis:
    """The union of the columns of some formulas, without the intercept."""

    columns: tuple[Column, ...]
    uses: tuple[tuple[int, ...], ...]  # each formula's columns, in rising order
    dense: int  # the later columns belong to pooled terms
    learnt: Learnt

    @classmethod
    def of(
        cls, formulas: Sequence[str], frame: pd.DataFrame, weights: Floats | None = None
    ) -> "Basis":
        """Learn the levels, knots, centres and scales."""
        texts = check_formulas(formulas)
        nodes = factors_of(texts)
        if nodes and not len(frame):
            raise DataError("there are no rows to learn the formulas' columns from")
        with np.errstate(all="ignore"):
            names = dict.fromkeys(name for x in nodes.values() for name in x.variables)
            read = [learn_variable(frame, name) for name in names]
            weights = shares(weights, len(frame)) if len(frame) else np.empty(0)
            interpreter = Interpreter({x.name: value for x, value in read}, {}, weights)
            factors, levels = {}, {}
            for code, node in nodes.items():
                value = interpreter.factor(node)
                if (found := learn_levels(node, value)) is not None:
                    levels[code] = found
                factors[code] = encode(node, value, found)
            layout = Layout(texts, levels, interpreter.states)
            units = learn_units(layout, factors, weights)
        variables = tuple(x for x, _ in read)
        states = tuple(sorted(interpreter.states.items()))
        learnt = Learnt(texts, variables, tuple(sorted(levels.items())), states, units)
        return cls._laid_out(learnt, layout)

    @classmethod
    def _laid_out(cls, learnt: Learnt, layout: Layout) -> "Basis":
        columns: list[Column] = []
        for slot, names, units in zip(layout.slots, layout.names, learnt.units, strict=True):
            given = slot.penalised.node.value["strength"] if slot.penalised else None
            block, strength = slot.block, None if given is None else float(given)
            columns += (Column(x, units.centre, units.scale, block, strength) for x in names)
        basis = cls(tuple(columns), layout.uses, layout.dense, learnt)
        vars(basis)["_layout"] = layout
        return basis

    @cached_property
    def _layout(self) -> Layout:
        return _layout_of(self.learnt)

    def __getstate__(self) -> dict[str, Any]:
        return {x.name: getattr(self, x.name) for x in fields(self)}

    @property
    def formulas(self) -> tuple[str, ...]:
        return self.learnt.formulas

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(x.name for x in self.learnt.variables)

    @property
    def levels(self) -> dict[str, Levels]:
        """Of the variables that are categorical, or that C() or pooled() takes as they are."""
        found = {x.name: x.levels for x in self.learnt.variables}
        for code, levels in self.learnt.levels:
            node = self._layout.factors[code]
            if node.op in GROUPINGS and node.args[0].op == "variable":
                found[node.args[0].value] = found[node.args[0].value] or levels
        return {name: levels for name, levels in found.items() if levels}

    def evaluate(self, frame: pd.DataFrame) -> tuple[Floats, NDArray[np.int32]]:
        """Values and places. values[row, dense + f] is that of column places[row, f]."""
        layout = self._layout
        with np.errstate(all="ignore"):
            data = {x.name: read_variable(frame, x) for x in self.learnt.variables}
            if not len(frame):
                slots = len(layout.slots)
                return np.empty((0, slots)), np.empty((0, slots - self.dense), dtype=np.int32)
            interpreter = Interpreter(data, dict(self.learnt.states))
            factors = {
                code: encode(node, interpreter.factor(node), layout.levels.get(code))
                for code, node in layout.factors.items()
            }
            return assemble(layout, self.learnt.units, factors, len(frame))

    def to_dict(self) -> dict[str, Any]:
        """As strict JSON. The slots' names let a reader check that it lays them out alike."""
        return {**self.learnt.to_dict(), "names": [x.name for x in self._layout.slots]}

    @classmethod
    def from_dict(cls, saved: Any) -> "Basis":
        learnt = Learnt.from_dict(saved)
        layout = _layout_of(learnt)
        require(saved["names"] == [x.name for x in layout.slots], "names of columns")
        require(len(learnt.units) == len(layout.slots), "units")
        return cls._laid_out(learnt, layout)


def _layout_of(learnt: Learnt) -> Layout:
    with np.errstate(all="ignore"):
        return Layout(learnt.formulas, dict(learnt.levels), dict(learnt.states))
