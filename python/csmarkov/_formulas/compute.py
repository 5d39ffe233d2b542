"""The interpreter of vetted expressions. Arithmetic is in floats, so nothing grows or wraps."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import Array, Floats
from .._data.arrays import first_true
from .._data.labels import is_number, quoted
from .._support import DataError
from .inputs import Coded, unknown_level
from .nodes import GROUPINGS, Node
from .transforms import STATEFUL, State

_COMPARISONS = ("equal", "not_equal", "less", "less_equal", "greater", "greater_equal")
# Whole numbers stay whole under these, so that the levels of C(age // 10) read 3, not 3.0.
_WHOLE = (
    *("add", "subtract", "multiply", "floor_divide", "mod", "negative", "positive"),
    *("abs", "absolute", "maximum", "minimum", "clip", "where"),
)


@dataclass
class Interpreter:
    data: Mapping[str, Array | Coded]
    states: dict[str, State]  # by the code of a transform
    weights: Floats | None = None  # given while the states are being learnt

    def factor(self, node: Node) -> Any:
        """Labels, finite numbers, or a sequence of columns of them."""
        node = node.args[0] if node.op in GROUPINGS else node
        value = self._value(node)
        if not isinstance(value, Coded) and node.op != "variable":
            for column in value if isinstance(value, list) or value.ndim == 2 else [value]:
                self._refuse(~np.isfinite(column), node)
        return value

    def _refuse(self, bad: Array, node: Node) -> None:
        if (row := first_true(bad)) is None:
            return
        places = []
        for name in node.variables:
            x = self.data[name]
            value = x.levels[x.codes[row]] if isinstance(x, Coded) else x[row]
            places.append(f"{name} is {quoted(value)}")
        where = f" where {' and '.join(places)}" if places else ""
        raise DataError(f"{node.code} is not finite{where}")

    def _value(self, node: Node) -> Any:
        if node.op == "constant":
            return node.value
        if node.op == "variable":
            return self.data[node.value]
        if node.op in STATEFUL:
            return self._transform(node)
        args = [self._value(x) for x in node.args]
        if node.op == "in":
            found = np.zeros(np.shape(getattr(args[0], "codes", args[0])), dtype=bool)
            for label in node.value:
                found |= self._compare("equal", node, args[0], label)
            return found
        if node.op in _COMPARISONS:
            return self._compare(node.op, node, *args)
        if node.op == "where" and all(isinstance(x, Coded | str) for x in args[1:]):
            return _choose(_floats(args[0], node.args[0]) != 0, *args[1:])
        numbers = [_floats(x, arg) for x, arg in zip(args, node.args, strict=True)]
        if node.op == "exp10":
            return np.power(10.0, numbers[0])
        if node.op.startswith("logical") or node.op == "where":
            for x, arg in list(zip(numbers, node.args, strict=True))[: 1 + (node.op != "where")]:
                self._refuse(np.isnan(x), arg)
        result = getattr(np, node.op)(*numbers)
        whole = node.op in _WHOLE and all(np.asarray(x).dtype.kind in "biu" for x in args)
        return result.astype(np.int64) if whole and (np.abs(result) < 2**53).all() else result

    def _transform(self, node: Node) -> Any:
        (argument,), transform = node.args, STATEFUL[node.op]
        x = _floats(self._value(argument), argument)
        self._refuse(~np.isfinite(x), argument)
        try:
            if self.weights is not None and node.code not in self.states:
                state = tuple(map(float, transform.learn(node, x, self.weights)))
                if not np.isfinite(state).all():
                    raise DataError("its values are too large")
                self.states[node.code] = state
            return transform.apply(node, x, self.states[node.code])
        except (ValueError, ArithmeticError, IndexError) as error:
            raise DataError(f"{node.code} cannot be computed: {error}") from None

    def _compare(self, op: str, node: Node, left: Any, right: Any) -> Any:
        first, last = node.args[0], node.args[-1]
        if isinstance(left, Coded) and isinstance(right, Coded) and op in _COMPARISONS[:2]:
            left, right = (x.codes for x in _together(left, right))
        elif isinstance(left, Coded) and not isinstance(right, Coded | np.ndarray):
            left, right = _ranks(op, left, right, first.code)
        elif isinstance(right, Coded) and not isinstance(left, Coded | np.ndarray):
            right, left = _ranks(op, right, left, last.code)
        elif any(x is None or isinstance(x, str | tuple) for x in (left, right)):
            raise DataError(f"{node.code} compares a number with a label")
        left, right = _floats(left, first), _floats(right, last)
        self._refuse(np.isnan(left), first)
        self._refuse(np.isnan(right), last)
        return getattr(np, op)(left, right)


def _floats(value: Any, node: Node) -> Floats:
    if isinstance(value, Coded | str):
        raise DataError(f"{node.code} is categorical, but is used as a number")
    return np.asarray(value, dtype=float)


def _ranks(op: str, coded: Coded, label: Any, name: str) -> tuple[Array, Any]:
    """Numbers that compare as the rows' labels do with this one."""
    by_place = coded.ordered or op in _COMPARISONS[:2]
    if by_place and label in coded.levels:
        return coded.codes, coded.levels.index(label)
    if op not in _COMPARISONS[:2] and all(map(is_number, (label, *coded.levels))):
        return np.array(coded.levels, dtype=float)[coded.codes], label
    if by_place:
        raise unknown_level(name, label, coded.levels)
    raise DataError(f"the levels of {name} have no order; compare them by ==, != or 'in'")


def _together(*values: Coded | str) -> list[Coded]:
    """With common levels."""
    coded = [Coded(np.zeros((), dtype=int), (x,)) if isinstance(x, str) else x for x in values]
    levels = tuple(dict.fromkeys(label for x in coded for label in x.levels))
    if all(isinstance(x, str) for x in levels):
        levels = tuple(sorted(levels, key=str))
    place = {label: i for i, label in enumerate(levels)}
    return [Coded(np.array([place[y] for y in x.levels])[x.codes], levels) for x in coded]


def _choose(condition: Array, *choices: Coded | str) -> Coded:
    yes, no = _together(*choices)
    return Coded(np.where(condition, yes.codes, no.codes), yes.levels)
