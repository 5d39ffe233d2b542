"""The average probability of each move, when rates may have changed over time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data import Floats
from .._design import tables
from .._results import FLOWS, Fitted, Interval, bounded
from .._support import DataError, DataWarning, check_level, real_number, warn
from . import rate_bounds
from .binomial import exact_range, normal_reach
from .known import CHOOSING, Known
from .movement import Movement, as_rates, fitted_flows, place_of
from .network import Network
from .rate_bounds import Bounds
from .transport import TOLERANCE, widened

_MAX_WORK = 5_000_000


def _work(unknowns: int) -> float:
    """Of one linear program, roughly: setting it up, and the pivots of the simplex method."""
    return 300 + unknowns + unknowns**2 / 2000


def _check_work(networks: list[Network], change: float | None) -> None:
    work = 0.0
    for network in networks:
        for move in network.known.open_moves():
            work += 2 * (1 + network.pairs.any()) * _work(network.unknowns(network.classes(*move)))
            if change is not None:
                work += 4 * _work(
                    network.unknowns(rate_bounds.capped_classes(network, *move), True)
                )
            if work > _MAX_WORK:
                raise DataError(
                    f"flows() does at most {_MAX_WORK:,} units of work, a few minutes' worth, and "
                    f"{len(network.pairs):,} steps of {network.allowed.sum():,} moves need more; "
                    "use a longer `step`, a shorter span or fewer states"
                    + ", or leave out `change`" * (change is not None)
                    + ", or ask for one band with `age`" * (len(networks) > 1)
                )


def _within_cap(free: Bounds, network: Network, change: float, level: float) -> Bounds | None:
    if (capped := rate_bounds.under_cap(network, change, level)) is None:
        return None
    lower, upper = np.maximum(free.lower, capped[0]), np.minimum(free.upper, capped[1])
    if (lower > upper + 10 * TOLERANCE).any():
        return None
    return Bounds(*np.clip(free, np.minimum(lower, upper), np.maximum(lower, upper)))


def _estimate(rates: Floats, bounds: Bounds) -> Floats:
    """The fitted rates, moved into the inner bounds, and then to rows that sum to one."""
    rates = np.clip(rates, bounds.inner_lower, bounds.inner_upper)
    for lower, upper in (bounds.inner_lower, bounds.inner_upper), (bounds.lower, bounds.upper):
        lacking = 1 - rates.sum(axis=1, keepdims=True)
        room = np.where(lacking > 0, upper, lower) - rates
        total = np.maximum(np.abs(room.sum(axis=1, keepdims=True)), math.ulp(1.0))
        rates = np.clip(rates + room * np.minimum(np.abs(lacking) / total, 1), lower, upper)
    return rates


def _panel_notes(movement: Movement, bands: list[int]) -> list[str]:
    if not movement.followed[bands].any():
        return []
    seen = movement.pairs[bands].any(axis=(2, 3))
    counted = np.ones_like(seen) if movement.surveyed else movement.followed[bands] > 0
    notes = ["Without waves, each step counts by the people seen to take it."]
    notes *= any(map(movement.is_panel_alone, bands))
    if missed := int((counted & ~seen).sum()):
        notes.append(
            f"No panel {'shows the states' if movement.notes else 'sees anyone'} at both ends of "
            f"{missed:,} of the {counted.sum():,} steps{' of all bands' * (len(bands) > 1)}, so it "
            "does not narrow their moves."
        )
    return notes


def _cap_notes(network: Network) -> list[str]:
    notes = ["The cap narrows only the steps that begin at a wave."]
    notes *= bool((network.matches[1] > 0.5).any())
    if (length := network.blocks.step) > 1:
        notes.append(f"The cap was applied to blocks of {length} steps, so it narrows less.")
    return notes


def _mask_trouble(network: Network, place: str) -> list[str]:
    options = network.known.options
    named = ", ".join(f"`{x}`" for x in options or ["allowed"])
    cause = f"{named} or the data are wrong, or the population changed."
    if not network.sized:
        cause = f"That may be sampling error, so give the waves' sizes. If not, {cause}"
    return [
        f"No {'allowed ' * ('allowed' in options)}moves "
        f"{'at the known rates ' * ('known' in options)}give the observed shares{place}"
        f"{', even with their sampling error' * network.sized}, so each was let stray by "
        f"{network.slack:.2g}{' more' * network.sized}. {cause}"
    ] * network.is_strained


def _panel_trouble(pairs: Floats, known: Known, states: Sequence[Any], place: str) -> list[str]:
    """Names the move that a panel puts furthest from its known rate."""
    if "known" not in known.options or not (counts := pairs.sum(axis=0)).any():
        return []
    (lower, upper), (least, most) = exact_range(counts, CHOOSING), known.ranges
    gaps = np.maximum(lower - most, least - upper)
    if gaps.max() <= 0:
        return []
    origin, destination = move = divmod(int(gaps.argmax()), len(gaps))
    return [
        f"The panel moves from {states[origin]!r} to {states[destination]!r}{place} at a rate of "
        f"{counts[move] / counts[origin].sum():.3g}, not the known {known.rates[move]:.3g}, even "
        "with sampling error. `known` or the data are wrong."
    ]


def _bound(
    movement: Movement,
    band: int,
    network: Network | None,
    known: Known,
    change: float | None,
    level: float,
) -> Bounds | None:
    """None if the data reject the cap."""
    reach = normal_reach(1 - level)
    if network is None:
        panel = movement.pairs[band], movement.followed[band]
        bounds = rate_bounds.from_panel(*panel, known, reach, change, level)
    else:
        free = rate_bounds.from_shares(network, reach)
        bounds = free if change is None else _within_cap(free, network, change, level)
    return None if bounds is None else rate_bounds.confined(bounds, known, reach)


def flows(fit: Fitted, level: float, change: float | None, age: Any) -> Interval[Any]:
    level, table = check_level(level), tables.moves(fit.design, age)
    if change is not None and math.isinf(change := real_number("change", change, 1, math.inf)):
        change = None
    known, bands = Known.of(fit.design).at_least(normal_reach(1 - level)), list(table.matrices)
    results, troubles = [], []
    with np.errstate(under="ignore"):
        movement = Movement.of(fit, "flows()")
        surveyed = [band for band in bands if not movement.is_panel_alone(band)]
        networks = {band: Network.of(movement, band, known) for band in surveyed}
        _check_work(list(networks.values()), change)
        for index, band in enumerate(bands):
            network = widened(networks[band], CHOOSING) if band in networks else None
            place = place_of(table, index)
            troubles += _mask_trouble(network, place) if network else []
            troubles += _panel_trouble(movement.pairs[band], known, fit.design.states, place)
            if (bounds := _bound(movement, band, network, known, change, level)) is None:
                raise DataError(
                    f"the data reject change={change:g}{place}: no rates that "
                    "change so slowly give what was observed"
                    f"{', which has no sampling error without sizes' * (not movement.sized)}; "
                    "raise it, or leave it out" + ", or check `known`" * ("known" in known.options)
                )
            estimate = _estimate(as_rates(fitted_flows(fit, band), known.allowed), bounds)
            results.append((estimate, bounds.lower, bounds.upper))
    if change == 1 and fit.diagnostics.rejects_constant_rates:
        troubles.append("change=1 takes rates to be constant, which the waves reject.")
    for trouble in troubles:
        warn(trouble, DataWarning)
    notes = [
        "The estimate is the fitted matrix, moved into the bounds. Where they are wide, the data "
        "favour it no more than any other value in them."
    ] * bool(networks)
    notes += ["The data have no sample sizes, so sampling error is left out."] * (
        not movement.sized
    )
    notes += ["The known rates are taken to hold at every step."] * ("known" in known.options)
    notes += ["What deaths do to the shares was taken out first, as the fit has it."] * bool(
        fit.design.lives and movement.surveyed
    )
    if change is not None:
        notes += dict.fromkeys(note for x in networks.values() for note in _cap_notes(x))
    rates = "free to change" if change is None else f"changing by at most {change:g} times a step"
    notes += [*movement.notes, *_panel_notes(movement, bands), *troubles]
    values = np.array(results).swapaxes(0, 1) + 0.0  # No zero is negative.
    return bounded(table, values, level, f"{FLOWS}, with rates {rates}", *notes)
