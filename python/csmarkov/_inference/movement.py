"""What a fit's data show of movement, without its matrix: shares at times, and one-step moves."""

import math
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple, cast

import numpy as np

from .._data import Floats
from .._design import Table, tables
from .._engine import CodedStudy, Labels, Reading, unusable
from .._results import Ensemble, Fitted, as_misread, impossible_shares, true_counts
from .._support import DataError

#: Some people, as (key of a chain, share).
Parts = tuple[tuple[int, float], ...]
_MAX_STEPS = 10_000
_RARE = 1e-9
_MAX_CELLS = 20_000_000


class Margin(NamedTuple):
    """Everyone who was asked at one time, of one mixture of chains."""

    time: int
    parts: Parts
    counts: Floats


@dataclass(frozen=True, eq=False)
class Movement:
    sized: bool
    #: Whether there are waves. If not, any margins are a panel's.
    surveyed: bool
    margins: list[Margin]
    #: Bands x steps: who takes the step by that band's matrix.
    occupants: list[list[Parts]]
    #: Bands x steps x states x states: the people of panels seen at both ends of a step.
    pairs: Floats
    #: Bands x steps: those seen at or before its start, and at or after its end.
    followed: Floats
    #: What was corrected or left out, because states are noisy or merged.
    notes: tuple[str, ...]

    @classmethod
    def of(cls, fit: Fitted, purpose: str) -> "Movement":
        design, observed = fit.design.pooled(), fit.whole(purpose)
        steps, states, bands = design.grid.size - 1, len(design.states), design.law.matrices
        if steps == 0:
            raise DataError(f"{purpose} needs data at two times or more, and these have one")
        if steps > _MAX_STEPS or bands * steps * states**2 > _MAX_CELLS:
            raise DataError(
                f"{purpose} takes at most {_MAX_STEPS:,} steps and {_MAX_CELLS:,} moves in all, "
                f"and the data span {steps:,} steps of {bands * states**2:,} moves; give them a "
                "longer `step`, or fewer states"
            )
        study = design.code(observed)
        labels, errors = Labels.of(study), fit.errors[0] if design.law.noisy else None
        if errors is not None and np.linalg.matrix_rank(errors) < states:
            raise DataError(
                f"{purpose} needs the true shares, and this misclassification hides some"
            )
        pairs, followed, seen = _tally_panels(study, bands, steps, errors)
        shown = [
            x._replace(counts=own) for x in seen if (own := labels.by_state(x.counts)) is not None
        ]
        seen = [x._replace(counts=_corrected(x.counts, errors)) for x in shown]
        waves = (x._replace(counts=_corrected(x.counts, errors)) for x in labels.whole(study.waves))
        notes, study = _notes(fit, study), replace(study, waves=tuple(waves))
        occupants = [
            [tuple(design.population.occupants(band, time)) for time in range(steps)]
            for band in range(bands)
        ]
        margins = _pool_waves(_without_deaths(fit, study))
        # A panel's own shares stand in where no wave has any.
        covered = {(key, margin.time) for margin in margins for key, _ in margin.parts}
        margins += [x for x in seen if covered.isdisjoint((key, x.time) for key, _ in x.parts)]
        if not margins:
            raise DataError(f"{purpose} needs a time at which every state is shown by itself")
        return cls(study.sized, bool(study.waves), margins, occupants, pairs, followed, notes)

    def is_panel_alone(self, band: int) -> bool:
        return not self.surveyed and bool(self.pairs[band].any())


def _corrected(counts: Floats, errors: Floats | None) -> Floats:
    return counts if errors is None else true_counts(counts, errors)


def _notes(fit: Fitted, study: CodedStudy) -> tuple[str, ...]:
    noisy = fit.design.law.noisy
    corrected = "The shares were corrected for the misclassification, which is taken as exact."
    unused = (
        "A noisy panel's moves are used only between exact waves, since only the model tells the "
        "rest from errors. profile() bounds them under it."
    )
    merged = (
        "Waves that merge states are left out, and so are a panel's moves to and from a wave at "
        "which more than a few people are partly known."
    )
    applies = noisy, noisy and study.panels, study.sets
    notes = tuple(compress((corrected, unused, merged), applies))
    return notes + impossible_shares(fit, study)


def _immortal(fit: Fitted) -> Ensemble:
    """The same starts and rates, in equal cohorts of which nobody dies."""
    return Ensemble(replace(fit.design, lives=None), fit.parameters) if fit.design.lives else fit


def _without_deaths(fit: Fitted, study: CodedStudy) -> CodedStudy:
    """Each wave's counts, times the fit's shares without deaths over those with them."""
    if fit.design.lives is None or not study.waves:
        return study
    shares = []
    for ensemble in fit, _immortal(fit):
        asked = [(cast(Any, x.band), range(x.time, x.time + 1)) for x in study.waves]
        people = (x for band, time in asked for x in ensemble.design.surveyed([band], time))
        shares.append(ensemble.read(tables.mixtures(Reading.STATES, people))[0])
    seen = np.array([wave.counts for wave in study.waves])
    counts = seen * (shares[1] + _RARE) / (shares[0] + _RARE)
    counts *= seen.sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True)
    waves = (wave._replace(counts=own) for wave, own in zip(study.waves, counts, strict=True))
    return replace(study, waves=tuple(waves))


def _pool_waves(study: CodedStudy) -> list[Margin]:
    pooled: dict[tuple[int, Parts], Any] = {}
    for wave in study.waves:
        who = wave.time, tuple((study.keys[chain], share) for chain, share in wave.parts)
        pooled[who] = pooled.get(who, 0) + wave.counts
    return [Margin(*who, counts) for who, counts in sorted(pooled.items()) if counts.any()]


def _tally_panels(
    study: CodedStudy, bands: int, steps: int, errors: Floats | None
) -> tuple[Floats, Floats, list[Margin]]:
    """The pairs and the followed of a `Movement`, and the panels' shares by band and time."""
    states, chains = study.states, len(study.chains)
    pairs, followed = np.zeros((bands, steps, states, states)), np.zeros((bands, steps))
    if not study.panels:
        return pairs, followed, []
    band_of = np.array(
        [[x.matrix_at(time) for time in range(steps + 1)] for x in cast(Any, study.chains)]
    )
    entries = np.zeros((chains, steps + 1))
    seen = np.zeros((chains, steps + 1, states + len(study.sets)))
    for panel in study.panels:
        lengths, times, codes = np.diff(panel.offsets), panel.times, panel.states
        person = np.repeat(np.arange(len(lengths)), lengths)
        weight = np.ones(len(person)) if panel.weights is None else panel.weights[person]
        chain = np.zeros_like(person) if panel.chains is None else panel.chains[person]
        np.add.at(seen, (chain, times, codes), weight)
        if errors is not None and panel.exact is not None:
            # Exact ones are counted as they would be misread, so that all are corrected alike.
            own = np.flatnonzero(panel.exact & (codes < states))
            shifts = as_misread(codes[own], weight[own], errors)
            np.add.at(seen[..., :states], (chain[own], times[own]), shifts)
        again = np.flatnonzero(person[1:] == person[:-1])
        np.add.at(entries, (chain[again], times[again]), weight[again])
        np.add.at(entries, (chain[again], times[again + 1]), -weight[again])
        at = again[times[again + 1] == times[again] + 1]
        noisy = errors is not None and (panel.exact is None or ~panel.exact)
        hidden = unusable(times, (codes >= states) | noisy)
        at = at[~hidden[at] & ~hidden[at + 1]]
        cells = band_of[chain[at], times[at]], times[at], codes[at], codes[at + 1]
        np.add.at(pairs, cells, weight[at])
    under_way = entries.cumsum(axis=1)[:, :-1]
    # Sums of weights that should cancel leave rounding.
    under_way[under_way < 1e-9 * np.abs(entries).max()] = 0
    np.add.at(followed, (band_of[:, :-1], np.arange(steps)), under_way)
    margins, sizes = [], seen.sum(axis=2)
    for time in np.flatnonzero(sizes.any(axis=0)).tolist():
        for band in np.unique(band_of[sizes[:, time] > 0, time]):
            held = np.flatnonzero((band_of[:, time] == band) & (sizes[:, time] > 0))
            shares = (sizes[held, time] / sizes[held, time].sum()).tolist()
            parts = tuple(zip((study.keys[x] for x in held), shares, strict=True))
            margins.append(Margin(time, parts, seen[held, time].sum(axis=0)))
    return pairs, followed, margins


def fitted_flows(fit: Fitted, band: int) -> Floats:
    """States x states: the share who make each move under the fit, summed over the steps."""
    people, states = _immortal(fit), len(fit.design.states)
    design = people.design
    stretches = design.surveyed(design.population.bands[band:][:1], range(design.grid.size - 1))
    paths = people.read(tables.mixtures(Reading.STATES, stretches, 2))[0]
    return np.asarray(paths.sum(axis=0).reshape(states, states))


def as_rates(flows: Floats, allowed: Any) -> Floats:
    """Rows that sum to one. Those of an empty state stay, or else spread over the allowed moves."""
    stays = np.diag(allowed)[:, None]
    idle = np.where(stays, np.eye(len(flows)), allowed)
    filled = np.where(flows.sum(axis=1, keepdims=True) > math.ulp(1.0), flows, idle)
    return np.asarray(filled / filled.sum(axis=1, keepdims=True))


def place_of(table: Table, index: int) -> str:
    """Words that name the band of a table's `index`th matrix, if it has several."""
    several = table.rows.names[0] == "age"
    return f" at ages {table.rows.unique(0)[index]}" if several else ""
