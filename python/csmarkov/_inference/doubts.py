"""What an interval should say about the fit under it, and how far it is widened."""

import math
from typing import NamedTuple

from .._engine import Diagnostics, is_open, is_refuted, premise
from .._support import DataError, DataWarning, real_number, warn


class Widening(NamedTuple):
    """A factor on the sampling variance. If estimated, it has `dof` degrees of freedom."""

    factor: float
    dof: float
    notes: tuple[str, ...]

    @property
    def estimated(self) -> bool:
        return math.isfinite(self.dof)


def read_design_effect(design_effect: object, health: Diagnostics) -> Widening:
    scatter = (
        f"The waves scatter {health.dispersion:,.1f} times as much as multinomial samples "
        "(their dispersion), so these intervals are too narrow. "
        "design_effect='estimated' widens them."
    )
    if design_effect is None:
        if health.overdispersed:
            warn(scatter, DataWarning)
        return Widening(1.0, math.inf, (scatter,) * health.overdispersed)
    if not isinstance(design_effect, str):
        factor = real_number("design_effect", design_effect, 0.01, 1e12)
        notes = (f"Widened for a design effect of {factor:g}.",) * (factor != 1)
        too_narrow = health.overdispersed and health.dispersion > 1.5 * factor
        return Widening(factor, math.inf, notes + (scatter,) * too_narrow)
    if design_effect != "estimated":
        raise DataError(f"design_effect is {design_effect!r}; it must be a number or 'estimated'")
    if math.isnan(health.dispersion):
        raise DataError(
            "the dispersion cannot be estimated without waves that outnumber the parameters; "
            "give design_effect as a number"
        )
    if health.dispersion <= 1:
        return Widening(1.0, math.inf, ("Not widened, as the dispersion is below 1.",))
    note = f"Widened for the estimated dispersion of {health.dispersion:.2f}."
    return Widening(health.dispersion, health.residual_dof, (note,))


def doubts_of_fit(health: Diagnostics, trusts_curvature: bool) -> tuple[str, ...]:
    """`trusts_curvature` is for methods that look only around the estimate."""
    notes, refuted = [], is_refuted(health)
    if not health.converged:
        notes.append("The fit itself did not converge.")
    if health.settled_by_penalty:
        notes.append("The penalty settles what the data leave open, and is taken as true here.")
    elif health.identified is False and (is_open(health) or not refuted) and trusts_curvature:
        notes.append(
            "The data do not determine the model. Beyond the observed shares these intervals may "
            "be too narrow; profile likelihood shows how little is known."
        )
    if refuted:
        notes.append(
            f"These intervals take {premise(health).taken}, which the waves reject. flows() "
            "bounds the moves without that, and predict() later surveys."
        )
    return tuple(notes)
