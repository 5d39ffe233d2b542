"""Whether the rows that share an id are one person, and how long a step is by their ages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .ages import band_in
from .arrays import Array, Floats
from .factors import factorise
from .labels import quoted
from .roles import plays

_PEOPLE_TRIED = 20_000
# Real panels have a slip in a few pairs of rows in a hundred; strangers differ in half or more.
_MOST_SLIPS = 0.25
_AGE_SLIP = 2.5
_FEWEST_PAIRS, _MOST_CODES = 200, 100


class Pairs:
    """The successive rows of each id, among the first ids."""

    def __init__(self, person: Array, wave: Array, is_known: Array) -> None:
        rows = np.flatnonzero(is_known & (person < _PEOPLE_TRIED))
        rows = rows[np.lexsort((wave[rows], person[rows]))]
        is_pair = (np.diff(person[rows]) == 0) & (np.diff(wave[rows]) > 0)
        self.earlier, self.later = rows[:-1][is_pair], rows[1:][is_pair]

    def change(self, values: Array) -> Any:
        return values[self.later] - values[self.earlier]

    def codes(self, column: Any) -> tuple[Array, Array]:
        """A column's labels as codes, in the pairs that have both."""
        codes = factorise(pd.Series(column).iloc[np.r_[self.earlier, self.later]], False)[0]
        before, after = codes.reshape(2, -1)[:, (codes.reshape(2, -1) >= 0).all(axis=0)]
        return before, after

    def is_forgetful(self, column: Any) -> bool:
        """Whether, in many pairs, a value says no more of the next than a stranger's would."""
        before, after = self.codes(column)
        if len(before) < _FEWEST_PAIRS:
            return False
        size = max(before.max(), after.max()) + 1
        chance = np.bincount(before, None, size) @ np.bincount(after, None, size) / len(after) ** 2
        noise = 3 * np.sqrt(chance * (1 - chance) / len(after))
        return bool(abs(np.mean(before == after) - chance) < noise + 0.05 * (1 - chance))


def _are_many(slips: Array) -> bool:
    return bool(slips.any() and (slips.all() or (slips.sum() > 1 and slips.mean() > _MOST_SLIPS)))


def years_a_unit(pairs: Pairs, times: Floats, ages: Floats) -> float | None:
    """How much people age in a unit of time, if it is not a year. A fixed age says nothing."""
    older, later = pairs.change(ages), pairs.change(times)
    if not older.any():
        return None
    people = len(np.setdiff1d(pairs.earlier, pairs.later))
    # Whole ages blur each person's first and last by up to a year.
    is_yearly = abs((older - later).sum()) <= 0.25 * people + people**0.5 + 0.1 * later.sum()
    return None if is_yearly else float(older.sum() / later.sum())


def ages_clash(pairs: Pairs, times: Floats, ages: Floats, pace: float) -> str | None:
    older = pairs.change(ages)
    slips = (np.abs(older - max(pace, 0) * pairs.change(times)) > _AGE_SLIP) & (older != 0)
    if not _are_many(slips):
        return None
    first, second = (ages[rows[slips][0]] for rows in (pairs.earlier, pairs.later))
    return f"the age jumps, as from {first:g} to {second:g}, in {slips.mean():.0%} of cases"


def traits_clash(pairs: Pairs, columns: Mapping[Any, Any]) -> str | None:
    """Sex, birth and origin must not change, nor an age or a band of ages fall."""
    for name, column in columns.items():
        if plays(name, "own age"):
            codes, labels = factorise(
                pd.Series(column).iloc[np.r_[pairs.earlier, pairs.later]], False
            )
            lows = np.array([*(getattr(band_in(x), "low", np.nan) for x in labels[:500]), np.nan])
            before, after = lows[np.where(codes < 500, codes, -1)].reshape(2, -1)
            if _are_many(slips := after < before):
                return f"{quoted(name)} falls in {slips.mean():.0%} of cases"
        elif is_trait(name, column):
            before, after = pairs.codes(column)
            if _are_many(slips := before != after):
                return f"{quoted(name)} changes in {slips.mean():.0%} of cases"
    return None


def is_trait(name: Any, column: Any) -> bool:
    labels = {str(label).casefold() for label in pd.Series(column).iloc[:50].dropna()}
    is_sex = labels in ({"male", "female"}, {"man", "woman"}, {"m", "f"})
    is_own = plays(f"{name} sex", "own sex")
    return plays(name, "sex", "own sex", "birth", "origin") or (is_sex and is_own)


def ids_restart(
    pairs: Pairs, person: Array, wave: Array, state: Array, columns: Mapping[Any, Any]
) -> str | None:
    """Each wave uses the first so many ids, and nothing carries over from one to the next."""
    if not pairs.is_forgetful(np.where(state < 0, np.nan, state)):
        return None
    last = pd.Series(person).groupby(wave).agg(["max", "size"]) + 1
    density = (last["size"] / last["max"]).min()
    # Missed waves alone would leave the last id of each wave within a few of the last of all.
    is_uneven = density > 0.2 and np.ptp(last["max"].to_numpy()) > 12 / density
    coded = [x for x in columns.values() if pairs.codes(x)[0].max(initial=0) < _MOST_CODES]
    if is_uneven or (len(coded) > 1 and all(map(pairs.is_forgetful, coded))):
        return "the ids start afresh in each wave, and a state says nothing of the next"
    return None
