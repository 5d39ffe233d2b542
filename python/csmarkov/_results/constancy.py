"""Whether a matrix rests on rates never having changed, and whether the waves reject that."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np

from .._data import Floats, Observations
from .._design import Design, tables
from .._engine import ChainArrays, CodedStudy, Diagnostics, Labels, Reading, judged
from .closure import UNSETTLED, mask_conflict, panel_shortfall
from .ensemble import Fitted

# Without sizes, residual shares of this root mean square may be rounding alone.
_ROUNDING = 5e-4
# A normal deviate that chance exceeds in 1 study of 100.
_SIGNIFICANT = 2.326


def _moves(fit: Fitted, first: int, last: int) -> Floats:
    """From each state at one time to each at another, without memory."""
    if not fit.design.uses("time"):
        return np.linalg.matrix_power(fit.matrices[0, 0], last - first)
    steps = fit.read(tables.mixtures(Reading.MATRIX, fit.design.surveyed((), range(first, last))))
    return np.asarray(reduce(np.matmul, steps.reshape(last - first, *fit.design.shape[1:])))


def _residuals(fit: Fitted, study: CodedStudy) -> tuple[Floats, Floats]:
    """Waves x states: observed less fitted shares, and the same as Pearson residuals."""
    counts = np.array([wave.counts for wave in study.waves])
    sizes = counts.sum(axis=1, keepdims=True)
    fitted = fit.read(tables.expected(study, study.waves))[0]
    shares = Labels.of(study).shares(counts, fitted)
    for index, wave in enumerate(study.waves):
        if wave.previous >= 0:
            moves = _moves(fit, study.waves[wave.previous].time, wave.time)
            fitted[index] = shares[wave.previous] @ moves
    gaps = shares - fitted
    # The half count keeps a nearly empty state from outweighing the rest.
    return gaps, gaps * (sizes / np.sqrt(fitted * sizes + 0.5))


def _neighbours(design: Design, study: CodedStudy, observed: Observations) -> list[tuple[int, int]]:
    """Waves that follow one another in a series: of one table or age band, and of one group."""
    series: dict[object, list[int]] = defaultdict(list)
    owners: list[object]
    if not design.population.bands:
        counted = design.tallies(observed)
        owners = [place for place, table in enumerate(counted) for _ in table.times]
    elif isinstance(study.chains, ChainArrays):
        owners = [(wave.groups, wave.band) for wave in study.waves]
    else:
        owners = []
        for wave in study.waves:
            chain = study.chains[wave.parts[len(wave.parts) // 2][0]]
            owners.append(chain.matrix_at(wave.time))
    for index, owner in enumerate(owners):
        series[owner].append(index)
    ordered = (sorted(x, key=lambda index: study.waves[index].time) for x in series.values())
    return [pair for indexes in ordered for pair in pairwise(indexes)]


def _serial(fit: Fitted, study: CodedStudy, observed: Observations) -> tuple[float, bool]:
    """The residuals' correlation with those of the wave before, and whether it is beyond chance."""
    shares, parameters = Labels.of(study).shown(study.waves), fit.diagnostics.parameters
    pairs = _neighbours(fit.design, study, observed)
    if shares <= parameters or not pairs:
        return math.nan, False
    gaps, residuals = _residuals(fit, study)
    if not (largest := float(np.abs(residuals).max())) > 0:
        return math.nan, False
    residuals, (before, after) = residuals / largest, np.array(pairs).T
    total = float(np.square(residuals).sum())
    products = (residuals[before] * residuals[after]).sum(axis=1)
    # What lies within sampling error or rounding is no evidence, however smooth: exact data leave
    # such residuals, and so do waves that ask the same people.
    if study.sized:
        notable = total * largest * largest > shares - parameters
    else:
        notable = bool(np.square(gaps).mean() > _ROUNDING**2)
    # Fitting takes from 0 to 1 residual variance out of the sum for each parameter, by how smooth
    # its effect is. The products' own squares give the variance, whatever the waves' sizes.
    lost = 0.5 * parameters * total / shares
    spread = math.sqrt(np.square(products).sum())
    beyond_chance = bool(products.sum() > 0 and products.sum() + lost > _SIGNIFICANT * spread)
    return float(products.sum() / total), notable and beyond_chance


def _closure(fit: Fitted, observed: Observations | None, rejected: bool) -> tuple[bool, list[str]]:
    """Whether a mask or a panel settles the moves, and cautions on those that fail to."""
    design, shortfall = fit.design, None
    conflict = observed and mask_conflict(design, observed)
    if len(fit.data) < len(fit.sources):
        by_panel = not any(x.startswith(UNSETTLED) for x in fit.diagnostics.cautions)
    elif observed and observed.panels:
        shortfall = panel_shortfall(fit, observed, rejected)
        by_panel = shortfall is None
    else:
        by_panel = False
    by_mask = design.markov().closes_bounds(len(design.states)) and not conflict
    return by_panel or by_mask, [x for x in (conflict, None if by_mask else shortfall) if x]


def with_constancy(
    fit: Fitted, observed: Observations | None = None, study: CodedStudy | None = None
) -> Fitted:
    """With the verdict on constant rates. Saved files hold none, so it needs no panel."""
    design = fit.design
    if design.law.curve is not None:
        return fit
    if observed is None and fit.data:
        observed = design.observe(fit.data)
    correlation, correlated = math.nan, False
    if observed is not None and observed.tables:
        waves = design.regrouped(study or design.code(observed._replace(panels=())))
        with np.errstate(under="ignore"):
            correlation, correlated = _serial(fit, waves, observed)
    rejected = correlated or fit.diagnostics.overdispersed
    closed, doubts = _closure(fit, observed, rejected)
    cautions = tuple(dict.fromkeys([*fit.diagnostics.cautions, *doubts]))

    def reviewed(health: Diagnostics) -> Diagnostics:
        health = replace(
            health,
            assumes_constant_rates=not closed,
            rejects_constant_rates=rejected,
            serial_correlation=correlation,
            cautions=cautions,
        )
        return judged(health, fit.likelihood.has_sizes)

    parts = tuple(replace(x, diagnostics=reviewed(x.diagnostics)) for x in fit.estimations)
    return replace(fit, estimations=parts)
