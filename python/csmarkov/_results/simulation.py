"""Draws a panel from a plain law."""

from typing import NamedTuple

import numpy as np

from .._data import Floats, Panel
from .._design import Design, Member
from .._engine import Law, simulate
from .noise import misread


class Drawn(NamedTuple):
    """What is asked for. With `errors`, [true, seen], the states are those seen."""

    people: int
    waves: int
    seed: int
    errors: Floats | None


def simulate_panel(
    design: Design,
    law: Law,
    parameters: Floats,
    members: list[Member],
    drawn: Drawn,
    deaths: Floats | None = None,
) -> Panel:
    """`deaths` are members x times x states: the chance of dying in the step."""
    grid, (people, waves, seed, errors) = design.grid, drawn
    chains, shares, ages = zip(*members, strict=True)
    times, model = (
        grid.labels(design.first + waves)[design.first :],
        (len(design.states), law, parameters),
    )
    codes, owners = simulate(*model, chains, shares, people, waves, seed)
    lengths = None
    if deaths is not None:
        # Survivors move as anyone would, so each path can be drawn whole and then cut short.
        chances = deaths[owners[:, None], np.arange(waves), codes]
        dies = np.random.default_rng(seed).random(codes.shape) < chances
        lengths = np.where(dies.any(axis=1), dies.argmax(axis=1) + 1, waves)
    if errors is not None:
        codes = misread(codes, errors, seed)
    # A cohort's age is that at the design's first time, and a group's that at the data's.
    aged_at = design.first if design.population.bands or design.age is not None else 0
    ages = ages if design.age is None else (design.age,) * len(ages)
    births = None if ages[0] is None else grid.years(aged_at + 1)[-1] - np.array(ages)[owners]
    covariates = None
    if design.groups is not None and design.groups.names:
        groups = np.array([chain.group for chain in chains])[owners]
        covariates = design.groups.values[design.groups.names].take(groups).reset_index(drop=True)
    return Panel._from_codes(codes, times, design.states, grid.step, births, covariates, lengths)
