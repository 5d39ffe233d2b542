"""The health of a fit: its numbers, and the same in plain words."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._core import WEAK_STANDARD_ERROR
from .._support import ConvergenceWarning, IdentificationWarning

_SHOWN_ROWS = 6


@dataclass(frozen=True)
class Diagnostics:
    """How far a fit can be trusted. `fit.summary()` says the same in words.

    Attributes
    ----------
    converged
        Whether the first-order conditions hold at the estimate.
    optimality
        Their largest violation, per observation.
    starts, starts_at_best
        How many starts were run, and how many reached the best value without setting out from it.
    exact
        Whether the objective is zero, so that no better optimum can exist.
    identified
        Whether the data alone, without penalties, determine the matrix. None if that cannot be
        told, because the model is too large or the data have no sample sizes. False if it both
        assumes constant rates and rejects them.
    settled_by_penalty
        Whether the penalties determine what the data leave open.
    uninformed
        The rows of the matrix that no data inform.
    directions, rank, condition
        The free directions of the informed rows; how many of them the information spans; and the
        ratio of its largest and smallest eigenvalues. The initial distribution is eliminated first.
    largest_standard_error
        Over the informed rows, from that information.
    parameters, constraints
        The fit's `dof`, and the independent shares in the waves (None with a panel).
    rival_gap, rival_distance
        If the search found a clearly different matrix that the data do not reject: how much worse
        its objective is, and the largest difference in an entry. Otherwise None.
    dispersion, residual_dof
        The waves' deviance over its degrees of freedom. It is near 1 if they scatter as multinomial
        samples do, and NaN without waves, sample sizes or spare degrees of freedom.
    cautions
        Sentences on where the fit contradicts what a panel shows, or the waves the mask.
    assumes_constant_rates
        Whether the matrix is known only by taking rates never to have changed: neither a
        panel nor the mask settles the moves.
    rejects_constant_rates
        Whether the waves are overdispersed, or their residuals serially correlated beyond chance.
    serial_correlation
        Of each wave's Pearson residuals with those of the wave before. NaN without spare waves.
    has_effects
        Whether rates follow a formula. "Constant rates" above then means rates that follow it.
    undetermined
        The coefficients, as (from, to, term), that the data leave open or send to infinity.
    """

    converged: bool
    identified: bool | None
    parameters: float
    constraints: int | None
    dispersion: float
    residual_dof: float
    optimality: float = math.nan
    starts: int = 1
    starts_at_best: int = 1
    exact: bool = False
    settled_by_penalty: bool = False
    uninformed: tuple[Hashable, ...] = ()
    directions: int = 0
    rank: int = 0
    condition: float = math.nan
    largest_standard_error: float = math.nan
    rival_gap: float | None = None
    rival_distance: float | None = None
    cautions: tuple[str, ...] = ()
    assumes_constant_rates: bool = False
    rejects_constant_rates: bool = False
    serial_correlation: float = math.nan
    has_effects: bool = False
    undetermined: tuple[tuple[Hashable, Hashable, str], ...] = ()

    @property
    def overdispersed(self) -> bool:
        """Whether the deviance is above what a multinomial gives in 99 studies of 100."""
        if math.isnan(self.dispersion):
            return False
        # Wilson and Hilferty: the cube root of a chi-square is nearly normal.
        variance = 2 / (9 * self.residual_dof)
        return bool(self.dispersion ** (1 / 3) > 1 - variance + 2.326 * math.sqrt(variance))


class Finding(NamedTuple):
    """A sentence of the summary, and the warning that a fit gives with it, if any."""

    text: str
    warning: type[Warning] | None = None


def is_open(health: Diagnostics) -> bool:
    """Whether the data would leave the parameters open even if rates were constant."""
    return bool(health.undetermined or _reasons_for_doubt(health))


def is_refuted(health: Diagnostics) -> bool:
    """Whether the matrix rests on an assumption that the waves reject."""
    return health.assumes_constant_rates and health.rejects_constant_rates


def judged(health: Diagnostics, sized: bool) -> Diagnostics:
    """With the verdict that follows from its numbers."""
    if is_open(health):
        return replace(health, identified=False)
    checked = sized and not math.isnan(health.condition)
    verdict = False if is_refuted(health) else checked or None
    return replace(health, identified=verdict, settled_by_penalty=False)


def _convergence(health: Diagnostics) -> Finding:
    if health.converged:
        return Finding(f"Converged (optimality {health.optimality:.1e}).")
    return Finding(
        f"Not converged: the first-order conditions are off by {health.optimality:.1e}. "
        "Try more starts, a shorter memory or a penalty.",
        ConvergenceWarning,
    )


def _search(health: Diagnostics) -> Finding:
    if health.exact:
        return Finding("The fit reproduces the data exactly, so no start can do better.")
    if health.starts == 1:
        return Finding("Only one start was run, so a better optimum may exist.")
    if health.starts_at_best == 1:
        return Finding(
            f"The best value was found only once in {health.starts} starts, so a better optimum "
            "may exist. Try starts='thorough', or a larger number.",
            ConvergenceWarning if health.converged else None,
        )
    return Finding(f"{health.starts_at_best} of {health.starts} starts agreed on the best value.")


def _reasons_for_doubt(health: Diagnostics) -> list[str]:
    reasons = []
    if health.constraints is not None and health.parameters > health.constraints:
        reasons.append(f"{health.parameters:.0f} parameters face {health.constraints} constraints")
    if health.uninformed:
        rows = ", ".join(map(repr, health.uninformed[:_SHOWN_ROWS]))
        more = len(health.uninformed) - _SHOWN_ROWS
        reasons.append(
            f"no data inform the row{'s' * (len(health.uninformed) > 1)} for {rows}"
            + (f" and {more} more" if more > 0 else "")
            + " (uninformed: the values shown are placeholders)" * (not health.settled_by_penalty)
        )
    # An undetermined coefficient would explain either of these, and is named by itself.
    if health.rank < health.directions and not health.undetermined:
        reasons.append("some entries can change without changing the fit")
    elif health.largest_standard_error > WEAK_STANDARD_ERROR and not health.undetermined:
        reasons.append(f"an entry has a standard error of {health.largest_standard_error:.2g}")
    if health.rival_gap is not None:
        reasons.append(
            f"a matrix that differs by {health.rival_distance:.2f} in an entry fits about as well "
            f"({health.rival_gap:.2f} worse in log-likelihood)"
        )
    return reasons


class Premise(NamedTuple):
    """What a fit takes for granted about rates, in the forms that sentences need."""

    rates: str
    resting_on: str
    condition: str
    supposed: str
    taken: str


def premise(health: Diagnostics) -> Premise:
    if health.has_effects:
        follow = "rates following the formula", "rates follow the formula", "they do"
        return Premise("the formula's rates", *follow, "rates to follow the formula")
    never = "rates never having changed", "rates never changed", "they were constant"
    return Premise("constant rates", *never, "rates never to have changed")


def _undetermined(health: Diagnostics) -> list[Finding]:
    terms: dict[tuple[Hashable, Hashable], list[str]] = {}
    for origin, destination, term in health.undetermined:
        terms.setdefault((origin, destination), []).append(term)
    moves = [
        f"{', '.join(names[:_SHOWN_ROWS])}{' and more' * (len(names) > _SHOWN_ROWS)} of {a!r} -> "
        f"{b!r}"
        for (a, b), names in terms.items()
    ]
    more = len(moves) - _SHOWN_ROWS
    text = (
        f"The data do not determine the coefficients {'; '.join(moves[:_SHOWN_ROWS])}"
        f"{f'; and some of {more} more moves' * (more > 0)}. Some people never make the move, or "
        "terms repeat one another, as powers of a year do unless it is centred. Their standard "
        "errors are infinite; the rest stand."
    )
    return [Finding(text, IdentificationWarning)] * bool(terms)


def _rejection(health: Diagnostics, penalised: bool) -> str:
    sign = "scatter too widely around the fit" if health.overdispersed else "leave the fit in runs"
    return f"the waves reject {premise(health).rates}{', or the penalty' * penalised} (they {sign})"


def _identification(health: Diagnostics, penalised: bool) -> Finding:
    reasons = "; ".join(_reasons_for_doubt(health))
    if is_refuted(health):
        return Finding(
            f"The data do not determine the matrix: it rests on {premise(health).resting_on}, and "
            f"{_rejection(health, penalised)}{'; ' * bool(reasons)}{reasons}. Do not read it "
            "as individual behaviour; flows() bounds that.",
            IdentificationWarning,
        )
    if reasons and health.settled_by_penalty:
        return Finding(
            f"The data alone do not determine the matrix: {reasons}. The penalty settles it."
        )
    if reasons:
        return Finding(
            f"The data do not determine the matrix: {reasons}. Do not read it as individual "
            "behaviour. More data, a shorter memory, `allowed` or a TargetPenalty would narrow it.",
            IdentificationWarning,
        )
    if math.isnan(health.condition):
        return Finding("The model is too large to check how well the matrix is known.")
    if health.identified is None:
        return Finding("Without sample sizes it cannot be told how well the matrix is known.")
    error = f"largest standard error is {health.largest_standard_error:.2g}."
    if health.has_effects:
        error = (
            f"{error[:-1]} at the covariates' means. Rates far from those can be much less sure; "
            "delta(of='rates') bounds each."
        )
    if health.assumes_constant_rates:
        return Finding(
            f"The data determine the matrix only if {premise(health).condition}, which "
            f"cross-sections cannot confirm. If {premise(health).supposed}, the {error}"
        )
    return Finding(
        f"The data determine the matrix: the {error}"
        + " That assumes multinomial samples; profile(design_effect='estimated') does not."
        * health.overdispersed
    )


def _advice(health: Diagnostics, penalised: bool) -> list[Finding]:
    """What holds whether or not rates changed, and what would help."""
    if health.assumes_constant_rates:
        # The verdict has already said so, if it is either of these.
        said = health.identified or is_refuted(health)
        caveat = f" The matrix also rests on {premise(health).resting_on}." * (not said)
        return [
            Finding(
                f"Trust the shares and their net change, net_transition().{caveat} flows() bounds "
                "the moves if rates may change; `allowed`, or a panel seen at every step, would "
                "narrow them. To look ahead, use predict()."
            )
        ]
    average = Finding(
        f"The matrix is at best an average over time, as {_rejection(health, penalised)}. "
        "flows() bounds that average. To look ahead, use predict()."
    )
    return [average] * health.rejects_constant_rates


def dispersion_findings(health: Diagnostics) -> list[Finding]:
    scatter = "no more than multinomial samples"
    if health.overdispersed:
        scatter = (
            "more than multinomial samples, so plain intervals are too narrow and AIC and BIC "
            "favour large models"
        )
    figure = f"Dispersion {health.dispersion:.2f} on {health.residual_dof:.0f} degrees of freedom"
    return [Finding(f"{figure}: the waves scatter {scatter}.")] * (health.dispersion >= 0)


def findings(health: Diagnostics, penalised: bool) -> list[Finding]:
    verdicts = [_convergence(health), _search(health), *_undetermined(health)]
    if not health.undetermined or is_refuted(health) or _reasons_for_doubt(health):
        verdicts.append(_identification(health, penalised))
    verdicts += _advice(health, penalised)
    return [*verdicts, *dispersion_findings(health), *map(Finding, health.cautions)]
