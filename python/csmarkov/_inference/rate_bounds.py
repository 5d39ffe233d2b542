"""Bounds on one band's average rates, with their sampling error."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._data import Floats
from .binomial import exact_range, score_range
from .known import CHOOSING, Known, Mask
from .network import Network
from .transport import TOLERANCE, Program

# A cap says more with no states merged, so up to this many moves none are.
_FEW_MOVES = 40


class Bounds(NamedTuple):
    """Each is states x states. The inner two leave out sampling error."""

    lower: Floats
    inner_lower: Floats
    inner_upper: Floats
    upper: Floats


def _before_data(known: Known) -> Floats:
    """The four bounds, from the mask and the known rates alone."""
    lower, upper = known.limits(known.reach)
    return np.array([lower, lower, upper, upper])


def confined(bounds: Bounds, known: Known, reach: float) -> Bounds:
    """Within the known rates' limits, which stand alone where the data leave nothing of them."""
    if not known.given.any():
        return bounds
    least, most = known.limits(reach)
    apart = (bounds.lower > most + 10 * TOLERANCE) | (bounds.upper < least - 10 * TOLERANCE)
    ends = np.clip(bounds, least, most)
    ends[0, apart], ends[3, apart] = least[apart], most[apart]
    # Each row must still hold a distribution.
    apart = np.maximum(ends[0].sum(axis=1) - 1, 1 - ends[3].sum(axis=1)) > 10 * TOLERANCE
    ends[0, apart], ends[3, apart] = least[apart], most[apart]
    return Bounds(*ends)


def _sampling_error(program: Program, weights: Floats, reach: float) -> float:
    """`reach` standard errors of the proof's weighted sum of shares."""
    if not program.network.sized:
        return 0.0
    # As in Agresti and Coull's interval, added counts give an empty state some doubt.
    counts = program.counts + reach**2 / 2
    shares = counts / counts.sum(axis=1, keepdims=True)
    centred = weights - (weights * shares).sum(axis=1, keepdims=True)
    variances = (shares * centred**2).sum(axis=1) / program.counts.sum(axis=1)
    return reach * math.sqrt(variances.sum())


def _exposure(program: Program, state: int, reach: float) -> tuple[float, float]:
    """The most that a state's average share can be: as observed, and with sampling error."""
    steps = len(program.network.pairs)
    found = program.greatest(program.share(state, np.full(steps, 1 / steps)))
    if found is None:
        return 0.0, 0.0
    seen = max(found.value - found.gain, 0.0)
    return seen, min(seen + _sampling_error(program, found.weights, reach), found.value)


def _can_avoid(network: Network, move: list[int]) -> bool:
    """Whether Fréchet's lower bound, p(origin) + p(destination) - 1, is plainly never above 0."""
    shares = network.counts[:, move] / network.counts.sum(axis=1, keepdims=True)
    return bool(not network.known.options and shares.max(axis=0, initial=0).sum() <= 1)


def _ordered(ends: list[float]) -> list[float]:
    """The four bounds, from an inner and an outer one at each end."""
    lower, upper = sorted(np.clip(ends[1::2], 0, 1).tolist())
    return [lower, *sorted(np.clip(ends[::2], lower, upper).tolist()), upper]


def _range(
    program: Program, move: list[int], pairs: Floats, exposure: tuple[float, float], reach: float
) -> list[float]:
    """An entry's four bounds. `pairs`, steps x states, give the rate in the steps that have any.

    Boxes that hold every share at once give bounds that are safe but too wide. So they only choose
    the proof: a weighted sum of shares, which rests on no change that noise could explain. The
    bound is that sum as observed, plus its own sampling error, over the largest likely denominator.
    The ranges of uncertain known rates are boxes too, and the proof is read at their estimates.
    """
    (origin, destination), sizes = move, pairs.sum(axis=1)
    seen, even = sizes > 0, np.full(len(sizes), 1 / len(sizes))
    rates = pairs[:, destination] / np.where(seen, sizes, 1)
    numerator = program.flow(origin, destination, even * ~seen) + program.share(
        origin, even * rates
    )
    denominator, ends, known = program.share(origin, even), [], program.network.known
    for sign in -1, 1:
        if sign < 0 and not seen.any() and _can_avoid(program.network, move):
            ends += [0.0, 0.0]
            continue
        if (found := program.greatest(sign * numerator, denominator)) is None:
            return [0.0, 0.0, 1.0, 1.0]
        panel = 0.0
        weights = (even * program.shares_at(origin, found.unknowns))[seen]
        if (covered := weights.sum()) > TOLERANCE:
            # A weighted mean of binomial shares, taken as one share of Kish's effective size.
            mean = min(max(weights @ rates[seen] / covered, 0.0), 1.0)
            size = covered**2 / (weights**2 / sizes[seen]).sum()
            panel = covered * abs(score_range(mean, size, reach)[sign > 0] - mean)
        if program.network.is_strained:
            # The mask rules out the observed shares, so no proof can be read at them.
            inner, outer = found.value, found.value + panel
        else:
            error = math.hypot(_sampling_error(program, found.weights, reach) / exposure[1], panel)
            inner = found.value - found.gain / (exposure[0] or exposure[1])
            outer = found.value - found.gain / exposure[1]
            shift = known.shift(found.slopes, known.reach)
            inner, outer = (
                inner - shift,
                outer - shift + known.with_error(error, found.slopes, reach),
            )
        ends += [sign * inner, sign * outer]
    return _ordered(ends)


def _telescoped(network: Network, move: list[int], reach: float) -> list[float] | None:
    """The four bounds of a move that alone feeds some states; None for any other.

    Its flows add up to their growth from the first time to the last. That proof is not chosen by
    the data, so its sampling error is exact, even where noise takes shares against the mask.
    """
    (origin, destination), states = move, len(network.allowed)
    exits = [x for x in np.flatnonzero(network.allowed[origin]).tolist() if x != origin]
    if network.allowed.all() or network.ends is None or network.is_strained:
        return None
    sides = [network.beyond(origin, x) for x in (exits if origin == destination else [destination])]
    if any(side is None for side in sides):
        return None
    program, steps = Program(network, np.arange(states), network.box(CHOOSING)), len(network.pairs)
    weights = np.zeros(network.counts.shape)
    weights[list(network.ends)] = np.outer([-1, 1], np.sum(np.array(sides), axis=0)) / steps
    flow = max((weights * network.counts / network.counts.sum(axis=1, keepdims=True)).sum(), 0)
    share, ends = program.share(origin, np.full(steps, 1 / steps)), []
    for sign in -1, 1:
        found = program.greatest(-sign * share)
        if found is None or (held := sign * (found.gain - found.value)) <= TOLERANCE:
            ends += [float(sign > 0)] * 2
            continue
        # The delta method for flow / held, over a denominator that may be smaller than it seems.
        error = _sampling_error(program, weights + sign * flow / held * found.weights, reach)
        least = max(held - (sign > 0) * _sampling_error(program, found.weights, reach), TOLERANCE)
        ends += [flow / held, flow / held + sign * error / least]
    return _ordered([1 - end for end in ends] if origin == destination else ends)


def _sides(unknown: Mask, move: list[int]) -> list[Floats]:
    """The origins and destinations on each side of a move, if no other `unknown` one joins them.

    Each is 2 x states: 1 for those on the origin's side, or -1 for those on the destination's.
    """
    from scipy.sparse.csgraph import connected_components

    count = len(unknown)
    edges = np.zeros((2 * count, 2 * count), dtype=bool)
    edges[:count, count:] = unknown
    edges[move[0], count + move[1]] = False
    parts = connected_components(edges, directed=False)[1].reshape(2, count)
    near, far = parts[0, move[0]], parts[1, move[1]]
    return [] if near == far else [1.0 * (parts == near), -1.0 * (parts == far)]


def _balanced(program: Program, move: list[int], given: Mask, reach: float) -> list[list[float]]:
    """The four bounds, by each side of a move that lies on no cycle once `given` ones are left out.

    Its flow is what the side's origins hold, less what its destinations come to hold and what known
    moves take away. With a wave at every time that is a sum of shares, not chosen by the data.
    """
    network, known, found = program.network, program.network.known, []
    shares = network.counts / network.counts.sum(axis=1, keepdims=True)
    before, after = network.series[:-1], network.series[1:]
    others, share = given.copy(), np.zeros(shares.shape)
    others[move[0], move[1]], share[before, move[0]] = False, 1
    held = shares[before].sum(axis=0)
    if (least := held[move[0]] - _sampling_error(program, share, reach)) <= 10 * TOLERANCE:
        return []
    for origins, destinations in _sides(known.allowed & ~others, move):
        leaving, weights = others * (origins[:, None] - destinations), np.zeros(shares.shape)
        weights[before] += origins - (leaving * known.rates).sum(axis=1)
        weights[after] -= destinations
        rate = (weights * shares).sum() / held[move[0]]
        # The delta method, over a denominator that may be smaller than it seems.
        error = _sampling_error(program, weights - np.clip(rate, 0, 1) * share, reach) / least
        slope, ends = leaving * held[:, None] / held[move[0]], []
        for sign in -1, 1:
            slopes = np.maximum([sign * slope, -sign * slope], 0)
            end = rate + sign * known.with_error(error, slopes, reach)
            # Noise that takes the rate beyond 0 or 1 leaves it its own error.
            ends += [rate, max(end, error) if sign > 0 else min(end, 1 - error)]
        found.append(_ordered(ends))
    return found


def _closed(network: Network, move: list[int], reach: float) -> tuple[list[list[float]], bool]:
    """The move's bounds by closed forms; and whether any of them needs no uncertain rate.

    If all need one, a program may know better, as the rate's range may be vague.
    """
    found, known = [ends] if (ends := _telescoped(network, move, reach)) else [], network.known
    if not known.given.any() or network.series is None or network.is_strained:
        return found, bool(found)
    program = Program(network, np.arange(len(known.allowed)), network.box(CHOOSING))
    found += _balanced(program, move, known.fixed, reach)
    rest = _balanced(program, move, known.given, reach) if known.uncertain.any() else []
    return found + rest, bool(found)


def from_shares(network: Network, reach: float) -> Bounds:
    """From margins, and from panels where they narrow an entry."""
    bounds, box = _before_data(network.known), network.box(CHOOSING)
    exposures: dict[int, tuple[float, float]] = {}
    for origin, destination in network.known.open_moves():
        move, pairs = [origin, destination], network.pairs[:, origin]
        found, is_settled = _closed(network, move, reach)
        if sources := [0 * pairs] * (not is_settled) + [pairs] * bool(pairs.any()):
            program = Program(network, network.classes(origin, destination), box)
            if origin not in exposures:
                exposures[origin] = _exposure(program, origin, reach)
            if exposures[origin][1] <= 10 * TOLERANCE:
                continue
            found += [_range(program, move, x, exposures[origin], reach) for x in sources]
        # Choosing by width keeps the level, which an intersection would lower.
        bounds[:, origin, destination] = min(found, key=lambda ends: ends[3] - ends[0])
    return Bounds(*bounds)


def capped_classes(network: Network, *singled: int) -> Any:
    few = network.allowed.sum() <= _FEW_MOVES
    return np.arange(len(network.allowed)) if few else network.classes(*singled)


def capped_program(network: Network, classes: Any, change: float, level: float) -> Program:
    """The boxes are never narrower than those which the mask was found to fit."""
    sources = 1 + int(network.pairs.any()) + int(network.known.uncertain.any())
    miss = min(1 - level, CHOOSING) / sources
    return Program(network, classes, network.box(miss), change, miss)


def under_cap(network: Network, change: float, level: float) -> tuple[Floats, Floats] | None:
    """Extremes over one set, which shrinks with the cap, so that they nest. None if it is empty."""
    lower, *_, upper = _before_data(network.known)
    even, program = np.full(len(network.pairs), 1 / len(network.pairs)), None
    for origin, destination in network.known.open_moves():
        classes = capped_classes(network, origin, destination)
        if program is None or not np.array_equal(classes, program.classes):
            program = capped_program(network, classes, change, level)
        flow, share = program.flow(origin, destination, even), program.share(origin, even)
        least, most = (program.greatest(sign * flow, share) for sign in (-1, 1))
        if least is not None and most is not None:
            lower[origin, destination], upper[origin, destination] = -least.value, most.value
        elif not program.is_possible():
            return None
    return lower, upper


def _spread(pairs: Floats, allowed: Mask, change: float, level: float) -> Any:
    """Steps x states x states: each rate's range, from every step's pairs. None if one is empty."""
    lower, upper = exact_range(pairs, 1 - level)
    moving = allowed & ~np.eye(len(allowed), dtype=bool)
    lower, upper = lower * moving, upper * moving
    for order in slice(None), slice(None, None, -1):
        low, high = lower[order], upper[order]
        for step in range(1, len(pairs)):
            low[step] = np.maximum(low[step], low[step - 1] / change)
            high[step] = np.minimum(high[step], high[step - 1] * change)
    if (lower > upper).any():
        return None
    state = np.flatnonzero(np.diag(allowed))
    staying = 1 - upper.sum(axis=2), 1 - lower.sum(axis=2)
    lower[:, state, state], upper[:, state, state] = (np.clip(x, 0, 1)[:, state] for x in staying)
    return lower, upper


def from_panel(
    pairs: Floats, followed: Floats, known: Known, reach: float, change: float | None, level: float
) -> Bounds | None:
    """For a panel alone, whose steps count by their people. None if it rejects the cap."""
    # The other moves share what the fixed ones leave.
    bounds, counts = _before_data(known), pairs.sum(axis=0) * ~known.fixed
    left = 1 - (known.rates * known.fixed).sum(axis=1, keepdims=True)
    sizes, blind = counts.sum(axis=1, keepdims=True), ~pairs.any(axis=(1, 2)) & (followed > 0)
    rates = counts / np.where(sizes > 0, sizes, 1)
    lower, upper = score_range(rates, sizes, reach)
    ends = left * np.array([lower, rates, np.where(sizes > 0, rates, 1), upper])
    least, most = bounds[0], bounds[3]
    if change is not None:
        if (spread := _spread(pairs, known.allowed, change, level)) is None:
            return None
        least = np.maximum(least, spread[0][blind].min(axis=0, initial=1))
        most = np.minimum(most, spread[1][blind].max(axis=0, initial=0))
    if hidden := followed[blind].sum():
        # All who were followed through a step that nobody saw may have been in any one state.
        weight = hidden / (pairs.sum(axis=0).sum(axis=1, keepdims=True) + hidden)
        ends[:2] += weight * np.minimum(least - ends[:2], 0)
        ends[2:] += weight * np.maximum(most - ends[2:], 0)
    # `confined` applies the known rates' limits, as it sees where the panel is outside them.
    return Bounds(*(ends if known.given.any() else np.clip(ends, bounds[0], bounds[3])))
