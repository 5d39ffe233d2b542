"""What a fit contradicts although it is plain, and what the data cannot show it."""

import math

import numpy as np

from .._data import Floats, Observations
from .._data.labels import names
from .._design import Design, tables
from .._engine import ChainArrays, CodedPanel, CodedStudy, CodedWave
from .._support import DataWarning, warn
from .ensemble import Ensemble
from .misses import LEAST_SIGHTINGS, worst_miss
from .noise_cautions import noise_cautions

_NOTABLE_EXIT = 0.05
_NOTABLE_CONFLICT = 3
_MAX_CELLS = 10**7
_MAX_CHAINS = 5000


def _counts(panel: CodedPanel, shape: tuple[int, int, int]) -> Floats:
    """Chains x times x labels."""
    lengths, cells = np.diff(panel.offsets), panel.times * shape[2] + panel.states
    if panel.chains is not None:
        cells += np.repeat(panel.chains, lengths) * (shape[1] * shape[2])
    weights = None if panel.weights is None else np.repeat(panel.weights, lengths)
    return np.bincount(cells, weights, math.prod(shape)).reshape(shape).astype(float)


def _missed_share(fit: Ensemble, study: CodedStudy, by_chain: Floats) -> list[str]:
    counts, sets = np.split(by_chain.sum(axis=0), [study.states], axis=1)
    # Only where everyone is read alike are the shares those that a survey would see.
    alike = sets.sum(axis=1) == 0
    for panel in (x for x in study.panels if x.exact is not None and fit.design.law.noisy):
        alike[panel.times[panel.exact]] = False
    times = np.flatnonzero(alike & (counts.sum(axis=1) >= LEAST_SIGHTINGS)).tolist()
    if not times:
        return []
    sizes = counts[times].sum(axis=1, keepdims=True)
    with np.errstate(under="ignore"):
        mixes = (by_chain[:, times].sum(axis=2).T / sizes).tolist()
        parts = [tuple(part for part in enumerate(mix) if part[1]) for mix in mixes]
        waves = [CodedWave(time, counts[time], -1, x) for time, x in zip(times, parts, strict=True)]
        fitted, seen = fit.read(tables.expected(study, waves))[0], counts[times] / sizes
    if (cell := worst_miss(seen, fitted, sizes)) is None:
        return []
    (row, state), law = cell, fit.design.law
    return [
        f"The fit misses the panel's shares: at time {fit.design.grid.label(times[row])} it has "
        f"{fitted[row, state]:.1%} in {fit.design.states[state]!r}, against "
        f"{seen[row, state]:.1%} observed. The rates may change over time or need more memory, or "
        "those who are seen may differ from the rest."
        + " Or the given misclassification may be wrong."
        * (law.noisy and law.error_mask is None)
    ]


def _borrowed_starts(design: Design, study: CodedStudy) -> tuple[str, ...]:
    if design.groups is None:
        return ()
    seen = len(np.unique(ChainArrays.of(design.regrouped(study).chains).initials))
    caution = (
        "Not every group was seen in every birth cohort, so nothing informs "
        f"{design.law.initials - seen} of the {design.law.initials} starting distributions. They "
        "are the mean of the rest, and no interval allows for that."
    )
    return (caution,) * (seen < design.law.initials and bool(design.population.bands))


def _unsurveyed_groups(design: Design, observed: Observations) -> tuple[str, ...]:
    lacking = [name for name in design.starting if name not in observed.surveyed]
    caution = (
        f"No survey has {', '.join(lacking)}, so the surveys show only the groups' total. Outside "
        "the panel's years a group's own shares are not determined, and can be far off."
    )
    return (caution,) * bool(lacking and observed.tables)


def warn_of_levels(design: Design, observed: Observations) -> None:
    """Of a formula's covariates: those with one level, or with other levels in each data set."""
    frames = [x.groups for x in observed.tables if x.groups is not None]
    frames += [x.covariates.values for x in observed.panels if x.covariates]
    for name in filter(design.uses, design.groups.names if design.groups else ()):
        own = [
            x[name].cat.categories.tolist()
            for x in frames
            if name in x and x[name].dtype == "category"
        ]
        if len(every := {level for levels in own for level in levels}) == 1:
            warn(f"{name} is {names(every)} for everyone, so it can have no effect.", DataWarning)
        several = [levels for levels in own if len(levels) > 1]
        if other := next((x for x in several if set(x).isdisjoint(several[0])), None):
            warn(
                f"{name} is {names(several[0])} in one data set and {names(other)} in another. "
                "They are kept apart; if they are the same groups, write them alike.",
                DataWarning,
            )


def _contradicted_evidence(fit: Ensemble) -> tuple[str, ...]:
    """Evidence bears on the base matrices, whose entries share what fixed rates leave."""
    states, known, cautions = fit.design.states, fit.design.law.known, []
    for rate in (x for x in known if x.standard_error):
        shape = fit.design.shape
        fixed = (x.probability for x in known if x.origin == rate.origin and not x.standard_error)
        base = (1 - sum(fixed)) * fit.parameters[0, : math.prod(shape)].reshape(shape)
        rows = np.broadcast_to(fit.design.markov().open_entries(len(states)), shape)
        at = np.s_[:, rate.origin :: len(states), rate.destination]
        gaps = np.abs(base[at][rows[at]] - rate.probability) / rate.standard_error
        if gaps.max(initial=0) > _NOTABLE_CONFLICT:
            cautions.append(
                f"The fit puts {states[rate.origin]!r} -> {states[rate.destination]!r} "
                f"{gaps.max():.1f} standard errors from its known rate. The data, or the model's "
                "form, contradict that evidence."
            )
    return tuple(cautions)


def _panel_cautions(fit: Ensemble, observed: Observations, study: CodedStudy) -> tuple[str, ...]:
    study, count = fit.design.regrouped(study), len(observed.states)
    # With a chain for each of many people, the fitted shares would cost more than the fit.
    by_chain = study.refinement is None or len(study.chains) <= _MAX_CHAINS
    shape = len(study.chains) if by_chain else 1, observed.grid.size, count + len(study.sets)
    if math.prod(shape) > _MAX_CELLS:
        return ()
    panels = study.panels if by_chain else [x._replace(chains=None) for x in study.panels]
    counts = np.sum([_counts(panel, shape) for panel in panels], axis=0)
    exits = np.sum([panel.exits(count) for panel in observed.panels], axis=0)
    possible = fit.design.markov().open_entries(count).any(axis=1, keepdims=True)
    rows = np.where(possible, fit.matrices[0], 1).reshape(-1, count, count)
    leaving = 1 - np.diagonal(rows, axis1=1, axis2=2).min(axis=0)
    # Effects can make any rate large for somebody.
    notable = 0 if fit.design.has_effects else _NOTABLE_EXIT
    never_left = (exits == 0) & (counts.sum(axis=(0, 1))[:count] >= LEAST_SIGHTINGS)
    cautions = [
        f"Nobody is seen to leave {observed.states[state]!r}, yet the fit lets people leave it, in "
        "its forecast too. If it is absorbing, say so with `allowed`."
        for state in np.flatnonzero(never_left & (leaving > notable)).tolist()
    ]
    return (*cautions, *(_missed_share(fit, study, counts) if by_chain else ()))


def cautions_of(fit: Ensemble, observed: Observations, study: CodedStudy) -> tuple[str, ...]:
    return (
        *_borrowed_starts(fit.design, study),
        *_unsurveyed_groups(fit.design, observed),
        *_contradicted_evidence(fit),
        *(_panel_cautions(fit, observed, study) if observed.panels else ()),
        *noise_cautions(fit, observed, study),
    )
