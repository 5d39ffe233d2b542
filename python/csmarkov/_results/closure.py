"""Whether a panel or a mask settles the moves, so that they do not rest on constant rates."""

from collections.abc import Sequence

import numpy as np

from .._data import Floats, Observations, Tallies, text
from .._design import Design
from .ensemble import Fitted
from .misses import NOTABLE_GAP, NOTABLE_SCORE, worst_miss

#: A file saved without its panel has a caution that begins so, in place of the fact. It must stay.
UNSETTLED = "The panel does not settle the moves: "
#: Pairs of sightings, for each state of the model.
_LEAST_PAIRS = 20
#: The part of the waves' steps through which a panel must follow people, if rates change.
_LEAST_SPAN = 0.8


def _pairs(observed: Observations) -> tuple[float, Floats, np.ndarray]:
    """Of successive sightings: their number; and of those a step apart, the moves and the steps."""
    states, pairs = len(observed.states) + len(observed.sets), 0.0
    moves, steps = np.zeros(states * states), np.zeros(observed.grid.size, dtype=bool)
    for panel in observed.panels:
        lengths = np.diff(panel.offsets)
        weights = (
            np.ones(len(panel.times)) if panel.weights is None else panel.weights.repeat(lengths)
        )
        weights[panel.offsets[1:] - 1] = 0
        first = np.flatnonzero((np.diff(panel.times) == 1) & (weights[:-1] > 0))
        steps[panel.times[first]] = True
        cells = panel.states[first] * states + panel.states[first + 1]
        moves += np.bincount(cells, weights[first], len(moves))
        pairs += weights.sum()
    return pairs, moves.reshape(states, states), steps


def _contradiction(fit: Fitted, moves: Floats) -> str | None:
    if fit.design.law.memory or fit.design.population.bands or fit.design.has_effects:
        return None
    sizes, fitted = moves.sum(axis=1, keepdims=True), fit.matrices[0, 0]
    with np.errstate(under="ignore"):
        seen = moves / np.maximum(sizes, 1e-300)
    if (move := worst_miss(seen, fitted, sizes)) is None:
        return None
    origin, destination = (fit.design.states[state] for state in move)
    return (
        f"the waves outweigh it. It sees {seen[move]:.1%} go from {origin!r} to {destination!r} in "
        f"a step, and the fit has {fitted[move]:.1%}."
    )


def panel_shortfall(fit: Fitted, observed: Observations, rates_change: bool) -> str | None:
    """Why the panels leave the matrix resting on the waves, if they do."""
    if not observed.tables:
        followed = any(len(panel.times) >= len(panel.offsets) for panel in observed.panels)
        return None if followed else f"{UNSETTLED}it sees nobody twice."
    pairs, moves, steps = _pairs(observed)
    times = np.concatenate([table.times for table in observed.tables])
    spanned = steps[times.min() : times.max()]
    if pairs < _LEAST_PAIRS * len(observed.states):
        return f"{UNSETTLED}it sees a person again only {pairs:g} time(s)."
    if rates_change and spanned.sum() < _LEAST_SPAN * len(spanned):
        return (
            f"{UNSETTLED}it sees people at both ends of {spanned.sum()} of the waves' "
            f"{len(spanned)} steps. Fit it by itself, with its own step, for the rates of its time."
        )
    is_plain_to_see = not (fit.design.law.noisy or observed.sets)
    contradiction = _contradiction(fit, moves) if rates_change and is_plain_to_see else None
    return contradiction and UNSETTLED + contradiction


def _margins(sizes: Floats) -> Floats:
    """Two of these make a notable gap, plus so many standard errors of a difference at most."""
    return np.asarray(NOTABLE_SCORE / 2 / np.sqrt(2 * sizes) + NOTABLE_GAP / 2)


def _forbidden_rise(design: Design, counted: Sequence[Tallies]) -> str | None:
    """The states from which one can be reached take nobody in, so their share cannot rise."""
    if design.law.allowed is None:
        return None
    reach = design.law.allowed | np.eye(len(design.states), dtype=bool)
    for _ in range(len(reach).bit_length()):
        reach = reach @ reach
    # Those that one cannot reach take in nobody from the rest either.
    sets = np.hstack([reach, ~reach.T])
    for table in counted:
        sizes = table.counts.sum(axis=1, keepdims=True)
        with np.errstate(under="ignore"):
            shares = table.counts @ sets / sizes
        margins = _margins(sizes)
        rises = shares - margins - np.minimum.accumulate(shares + margins)
        if rises.max() > 0:
            wave, column = divmod(int(rises.argmax()), sets.shape[1])
            before = int((shares + margins)[:wave, column].argmin())
            names = ", ".join(repr(design.states[x]) for x in np.flatnonzero(sets[:, column]))
            first, last = (
                f"{shares[x, column]:.1%} at time {text(design.grid.label(int(table.times[x])))}"
                for x in (before, wave)
            )
            return (
                f"`allowed` lets nobody into {names}, yet that share rises from {first} to {last}. "
                "The mask is wrong, or the population changes its members; see AgeingCohorts."
            )
    return None


def _rate_conflict(design: Design, counted: Sequence[Tallies]) -> str | None:
    """Fixed rates put a floor and a ceiling on each share of the next wave."""
    fixed = np.full((len(design.states),) * 2, np.nan)
    for rate in (x for x in design.law.known if not x.standard_error):
        fixed[rate.origin, rate.destination] = rate.probability
    if np.isnan(fixed).all():
        return None
    least, is_free = np.nan_to_num(fixed), np.isnan(fixed) & design.markov().moves(len(fixed))
    most = least + is_free * (1 - least.sum(axis=1, keepdims=True))
    for table in counted:
        sizes = table.counts.sum(axis=1, keepdims=True)
        with np.errstate(under="ignore"):
            shares = table.counts / sizes
            lows, highs = np.maximum(shares - _margins(sizes), 0), shares + _margins(sizes)
            for wave, steps in enumerate(np.diff(table.times).tolist(), 1):
                floor, ceiling = lows[wave - 1], highs[wave - 1]
                for _ in range(steps):
                    floor, ceiling = floor @ least, np.minimum(ceiling @ most, 1)
                if (gaps := np.maximum(floor - highs[wave], lows[wave] - ceiling)).max() > 0:
                    state, time = int(gaps.argmax()), design.grid.label(int(table.times[wave]))
                    return (
                        f"No moves at the `known` rates take the share of {design.states[state]!r} "
                        f"from {shares[wave - 1, state]:.1%} to {shares[wave, state]:.1%} at time "
                        f"{text(time)}. A rate is wrong, or the population changes its members."
                    )
    return None


def _by_state(table: Tallies, observed: Observations) -> Tallies | None:
    """Its waves that count no set of states."""
    states = len(observed.states)
    kept = ~table.counts[:, states:].any(axis=1)
    own = table._replace(times=table.times[kept], counts=table.counts[kept, :states])
    return own if kept.any() else None


def mask_conflict(design: Design, observed: Observations) -> str | None:
    """How the shares plainly contradict the mask or a fixed rate, if they do."""
    law = design.law
    if design.population.bands or law.noisy or (law.allowed is None and not law.known):
        return None
    counted = [x for table in design.tallies(observed) if (x := _by_state(table, observed))]
    return _forbidden_rise(design, counted) or _rate_conflict(design, counted)
