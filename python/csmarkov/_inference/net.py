"""The matrix with the least movement that gives the observed change in shares."""

from itertools import pairwise
from typing import Any

import numpy as np

from .._data import Floats
from .._design import tables
from .._results import Fitted
from .._support import DataError, DataWarning, warn
from .known import Known
from .movement import Margin, Movement, as_rates, fitted_flows, place_of
from .transport import solve

_ROUNDS = 60
# Smaller shares are rounding.
_NOTHING = 1e-6


def _around_known(held: Floats, change: Floats, known: Known) -> tuple[Floats, Floats]:
    """As `_least_movement`. Uncertain rates leave their estimates only to give the change."""
    flows, free = held[:, None] * known.rates, known.allowed & ~known.given
    leaving, arriving = held - flows.sum(axis=1), held + change - flows.sum(axis=0)
    stays = np.minimum(leaving, arriving) * np.diag(free)
    rest = np.outer(leaving - stays, (arriving - stays) / ((arriving - stays).sum() or 1))
    rest += np.diag(stays)
    if not rest[~free].any() and min(leaving.min(), arriving.min()) >= 0:
        return flows + rest, np.zeros_like(change)
    # The unknowns are the free flows, each uncertain flow's rise and fall, and the misses.
    groups, signs = (free, known.uncertain, known.uncertain), (1, 1, -1)
    origin, destination = np.hstack([np.nonzero(x) for x in groups])
    count, sizes = len(held), [int(x.sum()) for x in groups]
    each, sign = np.eye(count), np.repeat(signs, sizes)
    sums = np.block(
        [[sign * each[origin].T, 0 * each, 0 * each], [sign * each[destination].T, each, -each]]
    )
    # Each kind costs more than any path of the kinds before it could save.
    cost = np.repeat([1.0, 2 * count, 2 * count, 8 * count**2], [*sizes, 2 * count])
    cost[: sizes[0]] *= (origin != destination)[: sizes[0]]
    scale, most = 1e3 / held.sum(), np.full(len(cost), np.inf)
    room = (held[:, None] * np.abs(x - known.rates) for x in known.ranges[::-1])
    most[sizes[0] : sum(sizes)] = np.concatenate([x[known.uncertain] for x in room]) * scale
    limits = np.column_stack([np.zeros(len(cost)), most])
    found = solve(cost, A_eq=sums, b_eq=np.append(leaving, arriving) * scale, bounds=limits).x
    np.add.at(flows, (origin, destination), sign * found[: len(origin)] / scale)
    flows = np.maximum(flows, 0)
    return flows, held + change - flows.sum(axis=0)


def _rates(flows: Floats, known: Known) -> Floats:
    """As `as_rates`. An empty state keeps its known rates too."""
    rates = as_rates(flows, known.allowed)
    for state in np.flatnonzero(known.given.any(axis=1) & (flows.sum(axis=1) < _NOTHING**2)):
        row, free = known.rates[state].copy(), known.allowed[state] & ~known.given[state]
        if (left := 1 - row.sum()) >= 0 and free.any():
            takers = np.eye(len(row))[state] if free[state] else free
        else:
            lower, upper = known.ranges
            takers = (upper if left > 0 else lower)[state] - row
        rates[state] = row + left * takers / (takers.sum() or 1)
    return np.where(known.fixed, known.rates, rates)


def _least_movement(held: Floats, change: Floats, known: Known) -> tuple[Floats, Floats]:
    """Flows out of `held` that give `change`, and the part of it that the mask cannot give."""
    if known.given.any():
        return _around_known(held, change, known)
    allowed = known.allowed
    losses, gains = np.clip(-change, 0, held), np.maximum(change, 0)
    # Nothing moves less than going straight from losses to gains. Many ways may do that, and
    # sharing in proportion is the one that does not depend on the order of the states.
    flows = np.outer(losses, gains / (gains.sum() or 1)) + np.diag(held - losses)
    if not flows[~allowed].any() and (held + change > -(_NOTHING**2)).all():
        return flows, np.zeros_like(change)
    count, (origin, destination) = len(held), np.nonzero(allowed)
    each = np.eye(count)
    sums = np.block([[each[origin].T, 0 * each, 0 * each], [each[destination].T, each, -each]])
    # Mending a miss takes fewer moves than there are states, so none is left that can be mended.
    cost = np.append(origin != destination, np.full(2 * count, 2.0 * count))
    # The solver's tolerance is absolute.
    scale = 1e3 / held.sum()
    found = solve(cost, A_eq=sums, b_eq=np.append(held, held + change) * scale).x / scale
    flows[:] = 0
    flows[allowed] = np.maximum(found[: len(origin)], 0)
    return flows, held + change - flows.sum(axis=0)


def _held(margins: list[Margin], rates: Floats) -> Floats:
    """The shares as steps begin, summed. Between waves they follow the rates, bent to meet both."""
    total = np.zeros(len(rates))
    for before, after in pairwise(margins):
        path, steps = [before.counts / before.counts.sum()], after.time - before.time
        for _ in range(steps):
            path.append(path[-1] @ rates)
        miss = after.counts / after.counts.sum() - path.pop()
        bent = np.maximum(path + np.outer(np.arange(steps) / steps, miss), 0)
        total += (bent / bent.sum(axis=1, keepdims=True)).sum(axis=0)
    return total


def _from_waves(margins: list[Margin], known: Known) -> tuple[Floats, Floats]:
    """The steps' changes add up to the last wave less the first, so noise between them cancels."""
    first, last = (x.counts / x.counts.sum() for x in (margins[0], margins[-1]))
    rates = np.eye(len(first))
    for _ in range(_ROUNDS):
        flows, miss = _least_movement(_held(margins, rates), last - first, known)
        before, rates = rates, _rates(flows, known)
        if np.abs(rates - before).max() < 1e-12:
            break
    return flows, miss


def _net_flows(fit: Fitted, movement: Movement, band: int, known: Known) -> Any:
    """As `_least_movement`; None if the band was seen at one time only."""
    if movement.is_panel_alone(band):
        gross = movement.pairs[band].sum(axis=0)
    elif len({*movement.occupants[band]}) == 1 and len(who := movement.occupants[band][0]) == 1:
        margins = sorted((x for x in movement.margins if x.parts == who), key=lambda x: x.time)
        return _from_waves(margins, known) if len(margins) > 1 else None
    else:
        # Cohorts pass through the band, so no two waves sample the same ones: the fit follows them.
        gross = fitted_flows(fit, band)
    held, arrived = gross.sum(axis=1) / gross.sum(), gross.sum(axis=0) / gross.sum()
    return _least_movement(held, arrived - held, known)


def net_transition(fit: Fitted, age: Any) -> Any:
    table, states = tables.moves(fit.design, age), fit.design.states
    known, matrices = Known.of(fit.design), []
    named = " with ".join(f"`{x}`" for x in known.options or ["allowed"])
    causes = {"known": "a wrong known rate", "allowed": "a wrong mask"}
    cause = ", ".join(causes[x] for x in known.options or ["allowed"])
    with np.errstate(under="ignore"):
        movement = Movement.of(fit, "net_transition()")
        for index, band in enumerate(table.matrices):
            if (found := _net_flows(fit, movement, band, known)) is None:
                raise DataError(
                    f"net_transition() needs shares at two times{place_of(table, index)}, and the "
                    "data have them at one"
                )
            flows, miss = found
            if abs(miss[worst := int(np.abs(miss).argmax())]) > _NOTHING:
                warn(
                    f"{named} cannot give the observed change in shares{place_of(table, index)}. "
                    f"The nearest matrix leaves {states[worst]!r} {abs(miss[worst]):.2g} too "
                    f"{'low' if miss[worst] > 0 else 'high'}; beyond sampling error, that means "
                    f"{cause} or a population that changes its members.",
                    DataWarning,
                )
            matrices.append(_rates(flows, known))
    return table.label(np.array(matrices))
