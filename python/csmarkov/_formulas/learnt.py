"""All that a basis learns from its data, as plain values and as strict JSON."""

import math
from dataclasses import dataclass
from typing import Any

from .._data import decode_label, encode_label
from .._support import DataError
from .inputs import Levels, Variable
from .layout import factors_of
from .nodes import GROUPINGS
from .parsing import check_formulas
from .transforms import STATEFUL, State
from .values import Units


@dataclass(frozen=True)
class Learnt:
    formulas: tuple[str, ...]
    variables: tuple[Variable, ...]
    levels: tuple[tuple[str, Levels], ...]  # of each categorical factor, by its code
    states: tuple[tuple[str, State], ...]  # of each transform, by its code
    units: tuple[Units, ...]  # of each slot

    def to_dict(self) -> dict[str, Any]:
        return {
            "formulas": list(self.formulas),
            "variables": [
                {"name": x.name, "levels": x.levels and _encoded(x.levels), "ordered": x.ordered}
                for x in self.variables
            ],
            "levels": {code: _encoded(levels) for code, levels in self.levels},
            "states": {code: list(state) for code, state in self.states},
            "units": [[x.centre, x.scale, x.constant] for x in self.units],
        }

    @classmethod
    def from_dict(cls, saved: Any) -> "Learnt":
        formulas = check_formulas(_typed(_typed(saved, dict)["formulas"], list))
        learnt = cls(
            formulas,
            tuple(map(_variable, _typed(saved["variables"], list))),
            tuple(sorted((k, _levels(x)) for k, x in _typed(saved["levels"], dict).items())),
            tuple(sorted((k, _numbers(x)) for k, x in _typed(saved["states"], dict).items())),
            tuple(map(_units, _typed(saved["units"], list))),
        )
        learnt._check()
        return learnt

    def _check(self) -> None:
        factors, levels, states = factors_of(self.formulas), dict(self.levels), dict(self.states)
        variables = {x.name: x.levels for x in self.variables}
        used = dict.fromkeys(name for x in factors.values() for name in x.variables)
        require([x.name for x in self.variables] == list(used), "variables")
        require(levels.keys() <= factors.keys(), "levels")
        for code, node in factors.items():
            inner = node.args[0] if node.op in GROUPINGS else node
            own = variables[inner.value] if inner.op == "variable" else None
            if node.op == "C" and node.value["levels"]:
                own = node.value["levels"]
            if own is None and node.op in GROUPINGS:
                require(code in levels, "levels")
            elif own is not None or node.op != "where":  # which may choose labels or numbers
                require(levels.get(code) == own, "levels")
        transforms = {x.code: x for top in factors.values() for x in top.walk() if x.op in STATEFUL}
        require(states.keys() == transforms.keys(), "states")
        for code, node in transforms.items():
            try:
                STATEFUL[node.op].check(node, states[code])
            except DataError as error:
                raise DataError(f"{code} is damaged: {error}") from None


def require(holds: bool, what: str) -> None:
    if not holds:
        raise DataError(f"the saved {what} do not fit the formulas")


def _encoded(levels: Levels) -> list[Any]:
    return list(map(encode_label, levels))


def _typed(value: Any, kind: type) -> Any:
    if not isinstance(value, kind):
        raise DataError(f"a saved basis has a {type(value).__name__} for a {kind.__name__}")
    return value


def _levels(saved: Any) -> Levels:
    levels = tuple(map(decode_label, _typed(saved, list)))
    require(0 < len(levels) == len(set(levels)), "levels")
    return levels


def _numbers(saved: Any) -> tuple[float, ...]:
    for x in _typed(saved, list):
        if not ((type(x) is float and math.isfinite(x)) or (type(x) is int and abs(x) < 1e308)):
            raise DataError("a saved basis has something else where a finite number should be")
    return tuple(map(float, saved))


def _variable(saved: Any) -> Variable:
    levels = None if _typed(saved, dict)["levels"] is None else _levels(saved["levels"])
    return Variable(_typed(saved["name"], str), levels, _typed(saved["ordered"], bool))


def _units(saved: Any) -> Units:
    require(len(_typed(saved, list)) == 3, "units")
    centre, scale = _numbers(saved[:2])
    require(scale > 0, "units")
    return Units(centre, scale, _typed(saved[2], bool))
