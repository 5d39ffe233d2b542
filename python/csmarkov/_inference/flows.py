"""The average probability of each move, when rates may have changed over time."""

import math
from typing import Any

import numpy as np

from .._data import Floats
from .._design import tables
from .._results import FLOWS, Fitted, Interval, bounded
from .._support import DataError, DataWarning, check_level, real_number, warn
from . import rate_bounds
from .movement import Movement, as_rates, fitted_flows, place_of
from .network import Mask, Network
from .rate_bounds import Bounds
from .transport import TOLERANCE, widened

_MAX_WORK = 5_000_000


def _work(unknowns: int) -> float:
    """Of one linear program, roughly: setting it up, and the pivots of the simplex method."""
    return 300 + unknowns + unknowns**2 / 2000


def _check_work(networks: list[Network], change: float | None) -> None:
    work = 0.0
    for network in networks:
        for move in rate_bounds.open_moves(network.allowed):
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
            f"No panel sees anyone at both ends of {missed:,} of the {counted.sum():,} steps"
            f"{' of all bands' * (len(bands) > 1)}, so it does not narrow their moves."
        )
    return notes


def _cap_notes(network: Network) -> list[str]:
    notes = ["The cap narrows only the steps that begin at a wave."]
    notes *= bool((network.matches[1] > 0.5).any())
    if (length := network.blocks.step) > 1:
        notes.append(f"The cap was applied to blocks of {length} steps, so it narrows less.")
    return notes


def _mask_trouble(network: Network, place: str) -> list[str]:
    cause = "`allowed` or the data are wrong, or the population changed."
    if not network.sized:
        cause = f"That may be sampling error, so give the waves' sizes. If not, {cause}"
    return [
        f"No {'allowed ' * (not network.allowed.all())}moves give the observed shares{place}"
        f"{', even with their sampling error' * network.sized}, so each was let stray by "
        f"{network.slack:.2g}{' more' * network.sized}. {cause}"
    ] * network.is_strained


def _bound(
    movement: Movement,
    band: int,
    network: Network | None,
    allowed: Mask,
    change: float | None,
    level: float,
) -> Bounds | None:
    """None if the data reject the cap."""
    from scipy.special import ndtri

    # No level is so near 0 or 1 that the reach is nil or infinite.
    reach = max(float(-ndtri((1 - level) / 2)), 1e-12)
    if network is None:
        panel = movement.pairs[band], movement.followed[band]
        return rate_bounds.from_panel(*panel, allowed, reach, change, level)
    free = rate_bounds.from_shares(network, reach)
    return free if change is None else _within_cap(free, network, change, level)


def flows(fit: Fitted, level: float, change: float | None, age: Any) -> Interval[Any]:
    level, table = check_level(level), tables.moves(fit.design, age)
    if change is not None and math.isinf(change := real_number("change", change, 1, math.inf)):
        change = None
    allowed, bands = fit.design.markov().moves(len(fit.design.states)), list(table.matrices)
    results, troubles = [], []
    with np.errstate(under="ignore"):
        movement = Movement.of(fit, "flows()")
        surveyed = [band for band in bands if not movement.is_panel_alone(band)]
        networks = {band: Network.of(movement, band, allowed) for band in surveyed}
        _check_work(list(networks.values()), change)
        for index, band in enumerate(bands):
            network = widened(networks[band], rate_bounds.CHOOSING) if band in networks else None
            troubles += _mask_trouble(network, place_of(table, index)) if network else []
            if (bounds := _bound(movement, band, network, allowed, change, level)) is None:
                raise DataError(
                    f"the data reject change={change:g}{place_of(table, index)}: no rates that "
                    "change so slowly give what was observed"
                    f"{', which has no sampling error without sizes' * (not movement.sized)}; "
                    "raise it, or leave it out"
                )
            estimate = _estimate(as_rates(fitted_flows(fit, band), allowed), bounds)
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
    if change is not None:
        notes += dict.fromkeys(note for x in networks.values() for note in _cap_notes(x))
    rates = "free to change" if change is None else f"changing by at most {change:g} times a step"
    notes += _panel_notes(movement, bands) + troubles
    values = np.array(results).swapaxes(0, 1) + 0.0  # No zero is negative.
    return bounded(table, values, level, f"{FLOWS}, with rates {rates}", *notes)
