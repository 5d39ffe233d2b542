"""Divides a population's chains by group and by person, as the data's covariates require."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data import Array, Floats, Observations, Tallies, Trajectories
from .._data.arrays import take_runs
from .._engine import ChainArrays, CodedPanel, CodedStudy, CodedWave, Refinement
from .._support import DataError
from .census import entries, require
from .groups import Groups, Labels, first_rows, labels_of, number_rows, stack, unseen_group
from .population import Population
from .terms import Courses

_MAX_PARTS = 5_000_000


class Part(NamedTuple):
    """Some chains, each with a coarse chain, start, last time, weight and row of covariates."""

    owners: Array
    starts: Array
    lasts: Array
    weights: Floats
    rows: Array
    covariates: pd.DataFrame
    #: By chain, where the formula uses a panel's ages: that at the first time.
    ages: Any = None
    changes: tuple[Array, Array, Array] | None = None


class Divided(NamedTuple):
    """A study whose schedules still name matrices, and what its effects need."""

    study: CodedStudy
    courses: Courses
    covariates: pd.DataFrame
    #: By chain: its people, and its covariates at the start.
    weights: Floats
    entries: pd.DataFrame


def split(observed: Observations, groups: Groups) -> tuple[Observations, list[tuple[int, ...]]]:
    """With a table for each group of each table; and the model's groups that each is made of."""
    tables: list[Tallies] = []
    members = []
    for table in observed.tables:
        if table.groups is None or table.by_group is None:
            tables.append(table)
            members.append(tuple(range(len(groups.values))))
            continue
        shared = [name for name in table.groups if name in groups.names]
        matching: dict[Labels, list[int]] = {}
        for group, labels in enumerate(labels_of(groups.values[shared])):
            matching.setdefault(labels, []).append(group)
        for labels, counts in zip(
            labels_of(table.groups[shared]), table.by_group.swapaxes(0, 1), strict=True
        ):
            if labels not in matching:
                raise unseen_group(shared, labels)
            seen = counts.any(axis=(1, 2))
            by_age = counts[seen][:, : len(table.bands)]
            tables.append(
                Tallies(
                    table.times[seen], counts[seen].sum(axis=1), table.bands, by_age, table.follows
                )
            )
            members.append(tuple(matching[labels]))
    return observed._replace(tables=tuple(tables)), members


def _waves(
    population: Population, groups: Groups, coarse: CodedStudy, members: list[tuple[int, ...]]
) -> tuple[list[CodedWave], Part]:
    """`members` are by wave."""
    if (
        sum(len(x.parts) * len(own) for x, own in zip(coarse.waves, members, strict=True))
        > _MAX_PARTS
    ):
        raise DataError(
            "the waves would each be a mixture of too many groups; give them the formula's "
            "covariates, or bin those"
        )

    @cache
    def mixture(own: tuple[int, ...], low: int) -> list[tuple[int, float]]:
        shares = groups.shares[list(own), int(population.holding(np.array(low)))]
        shares = shares / shares.sum() if shares.any() else np.full(len(own), 1 / len(own))
        return [(group, x) for group, x in zip(own, shares.tolist(), strict=True) if x]

    numbers: dict[tuple[int, int], int] = {}
    waves, lasts, weights = [], dict[int, int](), dict[int, float]()
    for wave, own in zip(coarse.waves, members, strict=True):
        parts = tuple(
            (numbers.setdefault((chain, group), len(numbers)), share * part)
            for chain, share in wave.parts
            for group, part in mixture(own, wave.band.low if wave.band else 0)
        )
        size = float(wave.counts.sum())
        for chain, share in parts:
            lasts[chain] = max(lasts.get(chain, 0), wave.time)
            weights[chain] = weights.get(chain, 0) + share * size
        waves.append(wave._replace(parts=parts, groups=own))
    owners, rows = np.array(list(numbers), dtype=np.int64).reshape(-1, 2).T
    ends, people = np.array(list(lasts.values()), dtype=np.int64), np.array(list(weights.values()))
    ages = groups.values["age"].to_numpy()[rows] if "age" in groups.values else None
    return waves, Part(owners, groups.starts[rows], ends, people, rows, groups.values, ages)


def _starts(groups: Groups, panel: Trajectories, frame: pd.DataFrame) -> Array:
    places = {labels: place for place, labels in enumerate(groups.start_labels)}
    if None in places and not set(groups.own) <= set(frame):
        return np.full(len(frame), places[None])
    require(panel, frame, groups.own)
    codes, firsts = number_rows(frame[list(groups.own)])
    found = labels_of(frame[list(groups.own)].iloc[firsts])
    for labels in (labels for labels in found if labels not in places):
        raise unseen_group(groups.own, labels)
    return np.array([places[labels] for labels in found])[codes]


def _people(
    groups: Groups,
    needed: list[str],
    observed: Observations,
    panel: Trajectories,
    coded: CodedPanel,
) -> tuple[Array, Part]:
    """Each person's chain, and those chains. People who are alike throughout share one."""
    frame = entries(panel, observed, list(groups.values.columns))
    require(panel, frame, needed)
    people, starts = len(frame), _starts(groups, panel, frame)
    owners = np.zeros(people, dtype=np.int64) if coded.chains is None else coded.chains
    ages = frame["age"].to_numpy() if "age" in needed else None
    names, records, changes = [x for x in needed if x != "age"], panel.covariates, None
    rows, covariates, chains = np.arange(people), frame[names], np.arange(people)
    if records is not None and names and len(records.values) > people:
        rows, covariates = records.offsets[:-1], records.values[names]
        later = np.ones(len(covariates), dtype=bool)
        later[rows] = False
        changes = records.persons()[later], records.times[later], np.flatnonzero(later)
    if all(name in groups.levels for name in names):
        codes, firsts = number_rows(covariates)
        rows, covariates = codes[rows], covariates.iloc[firsts]
        changes = changes and (*changes[:2], codes[changes[2]])
        keys = pd.DataFrame(
            {
                "owner": owners,
                "start": starts,
                "row": rows,
                "age": 0 if ages is None else ages,
                "own": -1,
            }
        )
        if changes is not None:
            keys.loc[changes[0], "own"] = changes[0]
        chains = number_rows(keys)[0]
        changes = changes and (chains[changes[0]], *changes[1:])
    firsts = first_rows(chains)
    lasts = np.zeros(len(firsts), dtype=np.int64)
    np.maximum.at(lasts, chains, panel.times[panel.offsets[1:] - 1].astype(np.int64))
    weights: Any = np.bincount(chains, panel.weights)
    kept = owners[firsts], starts[firsts], lasts, weights, rows[firsts]
    return chains, Part(*kept, covariates, None if ages is None else ages[firsts], changes)


def divide(
    population: Population, groups: Groups, needed: list[str], observed: Observations
) -> Divided:
    """`needed` are the covariates that effects or the starts' regression use."""
    observed, members = split(observed, groups)
    coarse = population.code(observed)
    counts = [
        x.by_age.any(axis=2).sum() if population.bands else len(x.times) for x in observed.tables
    ]
    waves, surveyed = _waves(
        population,
        groups,
        coarse,
        [x for x, n in zip(members, counts, strict=True) for _ in range(n)],
    )
    parts, panels = [surveyed] * bool(waves), []
    for panel, coded in zip(observed.panels, coarse.panels, strict=True):
        chains, part = _people(groups, needed, observed, panel, coded)
        panels.append(
            coded._replace(chains=(chains + sum(len(x.owners) for x in parts)).astype(np.int32))
        )
        parts.append(part)
    owners, starts, lasts, weights = (
        np.concatenate([x[field] for x in parts]) for field in range(4)
    )
    chain_offsets, row_offsets = (
        np.cumsum([0, *map(len, sizes)])
        for sizes in ([x.owners for x in parts], [x.covariates for x in parts])
    )
    rows = np.concatenate([x.rows + row for x, row in zip(parts, row_offsets, strict=False)])
    changes: Any = [
        (x.changes[0] + chain, x.changes[1], x.changes[2] + row)
        for x, chain, row in zip(parts, chain_offsets, row_offsets, strict=False)
        if x.changes
    ]
    changes = tuple(map(np.concatenate, zip(*changes, strict=True)))
    covariates = stack([x.covariates[[name for name in needed if name != "age"]] for x in parts])
    at_entry = covariates.take(rows).reset_index(drop=True)
    ages = np.array([chain.age for chain in coarse.chains])[owners]  # type: ignore[union-attr]
    if "age" in needed:
        ages = np.concatenate([x.ages for x in parts])
    at_entry["age"] = ages
    chains_of = _take(ChainArrays.of(coarse.chains), owners)
    courses = Courses(
        chains_of,
        lasts - chains_of.starts,
        ages,
        rows,
        changes or None,
    )
    study = CodedStudy(
        coarse.states,
        tuple(waves),
        tuple(panels),
        chains_of,
        sized=coarse.sized,
        refinement=Refinement(coarse, owners, starts),
        sets=coarse.sets,
    )
    return Divided(study, courses, covariates, weights, at_entry)


def _take(chains: ChainArrays, chosen: Array) -> ChainArrays:
    offsets, places = take_runs(chains.offsets, chosen)
    return ChainArrays(
        chains.starts[chosen], chains.initials[chosen], offsets, chains.schedules[places]
    )
