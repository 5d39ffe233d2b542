"""Transforms that learn from the data. Each one's state is a flat tuple of numbers."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._data import Floats
from .._support import DataError
from .moments import moments, shares
from .nodes import Node
from .smooth import Smooth

State = tuple[float, ...]


class Transform(NamedTuple):
    learn: Callable[[Node, Floats, Floats], Sequence[float]]  # from values and weights
    apply: Callable[[Node, Floats, State], Any]  # to a column, or a sequence of them
    check: Callable[[Node, State], object]


def _require(holds: bool) -> None:
    if not holds:
        raise DataError("its saved state has the wrong size or order")


def width(node: Node) -> int:
    """How many columns a numerical factor has. A smooth may have fewer."""
    options = node.value
    if node.op == "poly":
        return int(options["degree"])
    if node.op not in ("bs", "cr", "cs", "cc", "smooth"):
        return 1
    if options["df"] is not None:
        return int(options["df"])
    knots = options["knots"] or ()
    if node.op == "bs":
        return int(len(knots) + options["degree"] + options["include_intercept"])
    return len(set(knots)) + 2 - (node.op == "cc") - bool(options["constraints"])


def spans_intercept(node: Node) -> bool:
    """Whether a numerical factor's columns sum to 1. formulaic overlooks that cubic splines do."""
    if node.op in ("cr", "cs", "cc"):
        return not node.value["constraints"]
    return node.op == "bs" and node.value["include_intercept"]


def _formulaic(node: Node, x: Floats, state: dict[str, Any]) -> Any:
    from formulaic.transforms import TRANSFORMS

    return TRANSFORMS[node.op](x, **node.value, _state=state)


def _learn_spline(node: Node, x: Floats, weights: Floats) -> Sequence[float]:
    state: dict[str, Any] = {}
    _formulaic(node, x, state)
    knots = list(state["knots"])
    if knots != sorted(knots) or knots[0] == knots[-1]:
        raise DataError("its knots must rise, within a range of values that is not empty")
    return [*knots, *(state["constraints"].ravel() if node.value.get("constraints") else ())]


def _knots(node: Node) -> int:
    options = node.value
    if node.op == "bs":
        return int(width(node) + (not options["include_intercept"]) + options["degree"] + 1)
    return width(node) + (node.op == "cc") + bool(options["constraints"])


def _apply_spline(node: Node, x: Floats, state: State) -> list[Floats]:
    knots, constraints = state[: _knots(node)], state[_knots(node) :]
    restored = {
        "knots": list(knots),
        "lower_bound": knots[0],
        "upper_bound": knots[-1],
        "constraints": np.array([constraints]) if constraints else None,
    }
    return [np.broadcast_to(y, x.shape) for y in _formulaic(node, x, restored).values()]


def _check_spline(node: Node, state: State) -> None:
    knots = state[: _knots(node)]
    constraints = width(node) + 1 if node.value.get("constraints") else 0
    _require(len(state) == _knots(node) + constraints and knots[0] < knots[-1])
    _require(all(a < b or (a == b and node.op == "bs") for a, b in itertools.pairwise(knots)))


def _learn_poly(node: Node, x: Floats, weights: Floats) -> Sequence[float]:
    """Orthonormal polynomials are the same in any units, so take those that cannot overflow."""
    degree = node.value["degree"]
    if node.value["raw"]:
        return ()
    centre, scale = moments(x, shares(None, len(x)))
    if scale == 0 or len(np.unique(x)) <= degree:
        raise DataError(f"it needs at least {degree + 1} distinct values")
    state: dict[str, Any] = {}
    _formulaic(node, (x - centre) / scale, state)
    alpha, norms = ([state[key][k] for k in sorted(state[key])] for key in ("alpha", "norms2"))
    return [centre, *alpha, scale, *norms]


def _apply_poly(node: Node, x: Floats, state: State) -> Floats:
    degree, restored = node.value["degree"], {}
    if state:
        x = (x - state[0]) / state[degree + 1]
        restored = {"alpha": state[1 : degree + 1], "norms2": state[degree + 2 :]}
    return np.asarray(_formulaic(node, x, restored)).T


def _check_poly(node: Node, state: State) -> None:
    degree = node.value["degree"]
    _require(len(state) == (0 if node.value["raw"] else 2 * degree + 3))
    _require(all(x > 0 for x in state[degree + 1 :]))


def _learn_scale(node: Node, x: Floats, weights: Floats) -> Sequence[float]:
    """As formulaic's, which has no weights, but without squaring the values."""
    options = node.value
    centre, scale = options.get("center", True), options.get("scale", options.get("rescale", False))
    average, deviation = moments(x, shares(None, len(x)))
    if isinstance(centre, bool):
        centre = average if centre else 0.0
    if scale is True:
        inflation = len(x) / max(len(x) - options["ddof"], 1)
        scale = np.hypot(deviation, average - centre) * inflation**0.5
    return centre, scale or 1.0


def _apply_smooth(node: Node, x: Floats, state: State) -> list[Floats]:
    return [x, *Smooth.from_state(state, node.value["df"]).curves(x)]


_SCALE = Transform(
    _learn_scale,
    lambda node, x, state: (x - state[0]) / state[1],
    lambda node, state: _require(len(state) == 2 and state[1] != 0),
)
_SPLINE = Transform(_learn_spline, _apply_spline, _check_spline)
STATEFUL = {
    **dict.fromkeys(("center", "scale", "standardize"), _SCALE),
    **dict.fromkeys(("bs", "cr", "cs", "cc"), _SPLINE),
    "poly": Transform(_learn_poly, _apply_poly, _check_poly),
    "smooth": Transform(
        lambda node, x, weights: Smooth.of(x, weights, node.value["df"]).state,
        _apply_smooth,
        lambda node, state: Smooth.from_state(state, node.value["df"]),
    ),
}
