"""The flows that could join the observed shares, as linear programs.

The unknowns are each chain's shares p at each time, and its flows F >= 0 in each step, which leave
the shares before and add up to those after. A margin holds a mixture of shares within a box. An
average rate is a ratio of linear sums, which Charnes and Cooper make linear: scale every unknown by
one more, tau, so that the denominator is 1. So all constraints here are homogeneous. A known
rate adds least * p <= F <= most * p in each step, which lets an uncertain one vary in its range.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data import Floats
from .._support import DataError
from .binomial import exact_range
from .known import Known, Mask
from .network import Network

#: Shares that differ by less are equal to the solver.
TOLERANCE = 1e-7
# A looser cap is lost in that tolerance, and constrains nothing.
_LOOSEST = 1e6
_ITERATIONS_A_ROW = 10


def solve(cost: Floats, **constraints: Any) -> Any:
    """The minimum over unknowns >= 0, as `linprog` gives it; None if there is no solution."""
    from scipy.optimize import linprog

    rows = sum(len(constraints.get(name, ())) for name in ("b_ub", "b_eq"))
    verdicts = []
    # Presolve can take a very thin box for an empty one.
    for method, presolve in ("highs-ds", True), ("highs-ds", False), ("highs-ipm", True):
        limits = {"presolve": presolve, "maxiter": 1000 + _ITERATIONS_A_ROW * rows}
        settings: dict[str, Any] = {"method": method, "options": limits}
        found = linprog(cost, **constraints, **settings)
        if found.status == 0:
            return found
        verdicts.append(found.status)
        if verdicts.count(2) == 2:
            break
    if 2 in verdicts:
        return None
    raise DataError(f"a linear program for the flows could not be solved: {found.message}")


class Extreme(NamedTuple):
    """The greatest ratio within the boxes, and what proves it.

    By duality, numerator - value * denominator <= sum(weights * shares) - (its greatest value in
    the boxes), for any shares at all. At the observed shares the right side is -`gain`.
    """

    value: float
    gain: float
    #: Margins x classes.
    weights: Floats
    unknowns: Floats
    #: 2 x states x states: the value's gain for a unit fall and a unit rise of each known rate.
    slopes: Floats


class Program:
    """A network's constraints over classes of states. The unknowns are F, p, rates q and tau."""

    def __init__(
        self,
        network: Network,
        classes: Any,
        box: tuple[Floats, Floats],
        change: float | None = None,
        miss: float = 0.0,
    ) -> None:
        """`change` caps the rates, which panels and known rates then each hold but for `miss`."""
        from scipy.sparse import csr_array, eye_array, hstack, kron, vstack

        stepwise, network = network, network if change is None else network.in_blocks()
        self.network, self.classes = network, classes
        self.members = np.eye(count := classes.max() + 1)[classes]
        self.moves = np.argwhere(self.members.T @ network.allowed @ self.members)
        self.lower, self.upper = box[0] @ self.members, np.minimum(box[1] @ self.members, 1)
        self.counts = network.counts @ self.members
        links, nodes = network.origins.shape
        rates = 0 if change is None else len(network.blocks) * len(self.moves)
        self._widths = links * len(self.moves), nodes * count, rates, 1
        leaving = np.eye(count)[self.moves[:, 0]].T
        if (key := (rates, self.moves.tobytes())) not in network.frames:
            network.frames[key] = self._frame()
        conserved, sampled = network.frames[key]
        limits = np.append(-self.upper.ravel(), self.lower.ravel())
        equal, below = [conserved], [hstack([sampled, csr_array(limits[:, None])], "csr")]
        known = network.known if change is None else network.known.at_once(miss)
        # The uncertain rates' rows come straight after the boxes', where `greatest` reads them.
        if known.uncertain.any():
            least, most = (self._excess(known.uncertain, x) for x in known.ranges)
            below += [-least, most]
        if known.fixed.any():
            equal.append(self._excess(known.fixed, known.rates))
        if change is not None and known.given.any():
            below += self._known_under_cap(known)
        if change is not None:
            sums = kron(eye_array(len(network.blocks)), leaving, "csr")
            equal.append(self._rows(None, None, sums, -np.ones(sums.shape[0])))
            below += self._capped(change, miss, *stepwise.matches)
        self._equal, self._below = vstack(equal, "csr"), vstack(below, "csr")

    def _frame(self) -> tuple[Any, Any]:
        """The equations, and the boxes' rows without tau. Most entries of a matrix share them."""
        from scipy.sparse import eye_array, kron, vstack

        network, count = self.network, self.members.shape[1]
        links, nodes = network.origins.shape
        leaving, arriving = (np.eye(count)[self.moves[:, end]].T for end in (0, 1))
        each, every = eye_array(count), eye_array(links)
        shares = self._rows(None, kron(network.sampled, each))[:, :-1]
        equal = [
            self._rows(kron(every, leaving, "csr"), -kron(network.origins, each)),
            self._rows(kron(every, arriving, "csr"), -kron(network.destinations, each)),
            self._rows(None, kron(eye_array(nodes), np.ones((1, count))), None, -np.ones(nodes)),
        ]
        return vstack(equal, "csr"), vstack([shares, -shares], "csr")

    def _rows(self, flows: Any, shares: Any, rates: Any = None, tau: Any = None) -> Any:
        from scipy.sparse import csr_array, hstack

        parts = flows, shares, rates, None if tau is None else tau[:, None]
        height = next(part.shape[0] for part in parts if part is not None)
        shaped = zip(parts, self._widths, strict=True)
        return hstack([csr_array((height, n) if x is None else x) for x, n in shaped], "csr")

    def _picking(self, moves: Mask) -> Floats:
        """Some moves x all moves between classes."""
        return np.asarray(
            (self.classes[np.argwhere(moves)][:, None] == self.moves).all(axis=2), float
        )

    def _excess(self, moves: Mask, rates: Floats) -> Any:
        """F - rate * p, for each link and each of the moves."""
        from scipy.sparse import eye_array, kron

        origins = self.network.origins
        shares = rates[moves][:, None] * self.members[np.nonzero(moves)[0]]
        flows = kron(eye_array(origins.shape[0]), self._picking(moves), "csr")
        return self._rows(flows, -kron(origins, shares, "csr"))

    def _known_under_cap(self, known: Known) -> list[Any]:
        """Holds q to the known ranges, which the envelope alone would do only loosely."""
        from scipy.sparse import eye_array, kron

        count = len(self.network.blocks)
        rates = kron(eye_array(count), self._picking(known.given), "csr")
        lower, upper = (np.tile(x[known.given], count) for x in known.ranges)
        return [self._rows(None, None, rates, -upper), self._rows(None, None, -rates, lower)]

    def _capped(self, change: float, miss: float, margin: Any, apart: Floats) -> list[Any]:
        """F = p q is bilinear. McCormick's envelope, least p q <= F <= most p q, relaxes it."""
        from scipy.sparse import csr_array, diags_array, eye_array, kron

        network, (origin, destination) = self.network, self.moves.T
        starts, pooling = np.array(network.blocks), network.pooling
        count, length = len(starts), network.blocks.step
        least, most = np.zeros((len(apart), len(origin))), np.ones((len(apart), len(origin)))
        if len(self.counts):
            least = np.maximum(self.lower[margin] - apart[:, None], 0)[:, origin]
            most = np.minimum(self.upper[margin] + apart[:, None], 1)[:, origin]
        flows = kron(pooling @ network.occupants, eye_array(len(origin)))
        # Staying takes up what the moves leave, and a merged origin's rates vary with its mixture.
        single = self.members.sum(axis=0)[origin] == 1
        capped = np.eye(len(origin))[single & (origin != destination)]
        earlier, later = np.eye(count)[:-1], np.eye(count)[1:]
        now, then = (kron(csr_array(x), csr_array(capped), "csr") for x in (earlier, later))
        rows = [
            self._rows(flows, None, -diags_array((pooling @ most).ravel())),
            self._rows(-flows, None, diags_array((pooling @ least).ravel())),
        ]
        # Two steps of neighbouring blocks are less than two lengths apart.
        if (exponent := (2 * length - 1) * math.log(change)) < math.log(_LOOSEST):
            factor = math.exp(exponent)
            rows += [self._rows(None, None, a - factor * b) for a, b in ((then, now), (now, then))]
        if network.pairs.any():
            state = self.members.argmax(axis=0)[origin]
            ranges = exact_range(network.pairs, miss)
            lower, upper = ((x @ self.members)[:, state, destination] for x in ranges)
            lower, upper = np.minimum.reduceat(lower, starts), np.maximum.reduceat(upper, starts)
            each = eye_array(lower.size)
            rows.append(self._rows(None, None, each, -np.where(single, upper, 1).ravel()))
            rows.append(self._rows(None, None, -each, np.where(single, lower, 0).ravel()))
        return rows

    def _sum(self, part: int, weights: Floats) -> Floats:
        blocks = [np.zeros(width) for width in self._widths]
        blocks[part] = weights.ravel()
        return np.concatenate(blocks)

    def flow(self, origin: int, destination: int, by_step: Floats) -> Floats:
        """The coefficients of the band's flow between two states, with a weight for each step."""
        move = (self.moves == self.classes[[origin, destination]]).all(axis=1)
        return self._sum(0, np.outer(by_step @ self.network.occupants, move))

    def share(self, state: int, by_step: Floats) -> Floats:
        """Those of its share in a state, as steps begin."""
        by_node = by_step @ self.network.occupants @ self.network.origins
        return self._sum(1, np.outer(by_node, self.members[state]))

    def _nodes(self, unknowns: Floats) -> Floats:
        """Nodes x classes: the shares, times tau."""
        return unknowns[self._widths[0] :][: self._widths[1]].reshape(-1, self.members.shape[1])

    def shares_at(self, state: int, unknowns: Floats) -> Floats:
        """The band's share in a state as each step begins, times tau."""
        nodes = self._nodes(unknowns)
        return np.asarray(
            self.network.occupants @ (self.network.origins @ nodes @ self.members[state])
        )

    def greatest(self, numerator: Floats, denominator: Floats | None = None) -> Extreme | None:
        """None if nothing meets the constraints with a denominator above zero."""
        from scipy.sparse import csr_array, vstack

        scale = self._sum(3, np.ones(1)) if denominator is None else denominator
        found = solve(
            -numerator,
            A_ub=self._below,
            b_ub=np.zeros(self._below.shape[0]),
            A_eq=vstack([self._equal, csr_array(scale[None])]),
            b_eq=np.append(np.zeros(self._equal.shape[0]), 1),
        )
        if found is None:
            return None
        duals = -found.ineqlin.marginals[: 2 * self.counts.size]
        above, below = duals.reshape(2, *self.counts.shape)
        shares = self.counts / self.counts.sum(axis=1, keepdims=True)
        gain = np.sum(above * (self.upper - shares) + below * (shares - self.lower))
        return Extreme(-found.fun, float(gain), above - below, found.x, self._slopes(found))

    def _slopes(self, found: Any) -> Floats:
        """By the envelope theorem, each row's dual times the share that its rate multiplies."""
        uncertain, origins = self.network.known.uncertain, self.network.origins
        slopes = np.zeros((2, *uncertain.shape))
        if uncertain.any():
            held = (origins @ self._nodes(found.x))[:, self.classes[np.nonzero(uncertain)[0]]]
            duals = -found.ineqlin.marginals[2 * self.counts.size :][: 2 * held.size]
            slopes[:, uncertain] = (duals.reshape(2, *held.shape) * held).sum(axis=1)
        return slopes

    def is_possible(self) -> bool:
        return self.greatest(np.zeros(sum(self._widths))) is not None

    def least_slack(self) -> float:
        """The least by which every box must widen to hold a solution."""
        from scipy.sparse import csr_array, hstack

        below, equal = self._below.tocsc(), self._equal.tocsc()
        found = solve(
            np.append(np.zeros(below.shape[1] - 1), 1),
            A_ub=hstack([below[:, :-1], csr_array(-np.ones((below.shape[0], 1)))]),
            b_ub=-below[:, [-1]].toarray().ravel(),
            A_eq=hstack([equal[:, :-1], csr_array((equal.shape[0], 1))]),
            b_eq=-equal[:, [-1]].toarray().ravel(),
        )
        return float(found.fun)


def widened(network: Network, miss: float) -> Network:
    """With the least slack that lets the mask and the known rates give shares within the boxes."""
    # Without either, only margins that sample the same people can conflict.
    if not len(network.counts) or (
        not network.known.options and network.sampled.nnz <= len(network.counts)
    ):
        return network
    slack = Program(network, np.arange(len(network.allowed)), network.box(miss)).least_slack()
    return replace(network, slack=slack + TOLERANCE if slack > 0 else 0.0)
