"""A population divided by its covariates, which are taken as fixed for life."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._data import Array, Floats, plain
from .._data.labels import names, quoted
from .._support import DataError
from .population import Member

Labels = tuple[Any, ...]


def labels_of(frame: pd.DataFrame) -> list[Labels]:
    """Each row, in plain values."""
    return list(zip(*(frame[x].tolist() for x in frame), strict=True)) or [()] * len(frame)


def number_rows(frame: pd.DataFrame) -> tuple[Array, Array]:
    """The same number for equal rows, in order of appearance; and the first row of each number."""
    codes = np.zeros(len(frame), dtype=np.int64)
    for name in frame:
        column, levels = pd.factorize(frame[name])
        codes = pd.factorize(codes * len(levels) + column)[0]
    return codes, first_rows(codes)


def first_rows(codes: Array) -> Array:
    firsts = np.empty(int(codes.max(initial=-1)) + 1, dtype=np.int64)
    firsts[codes[::-1]] = np.arange(len(codes))[::-1]
    return firsts


def stack(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One under another, with each covariate's levels joined."""
    if len(frames) == 1:
        return frames[0]
    joined = pd.concat(frames, ignore_index=True)
    for name in joined:
        levels = [x[name].cat.categories for x in frames if x[name].dtype == "category"]
        if 0 < len(levels) < len(frames):
            raise DataError(
                f"the covariate {name!r} is a number in some data and a label in others"
            )
        if levels:
            every = pd.Index(
                list(dict.fromkeys(x for own in levels for x in own)), tupleize_cols=False
            )
            joined[name] = pd.Categorical(joined[name].astype(object), every)
    return joined


def unknown_covariate(name: str, known: Iterable[str], owner: str, advice: str = "") -> DataError:
    listed = list(known)
    guess = "".join(f"; did you mean {x!r}?" for x in get_close_matches(name, listed, 1))
    if name.casefold() in ("year", "wave", "date", "period", "t"):
        guess = guess or "; the data's own times are called 'time'"
    there = f"has the covariates {names(listed, 20)}" if listed else "has no covariates"
    return DataError(f"there is no covariate {name!r}: {owner} {there}{guess or advice}")


def unseen_level(name: str, value: Any, levels: Iterable[Any]) -> DataError:
    return DataError(
        f"{name} is {quoted(value)}, which the fit has not seen; it has {names(levels, 12)}"
    )


def unseen_group(names: Iterable[str], labels: Labels) -> DataError:
    group = ", ".join(f"{name}={quoted(x)}" for name, x in zip(names, labels, strict=True))
    return DataError(f"the data have the group {group}, which the fit has not seen")


@dataclass(frozen=True, eq=False)
class Groups:
    #: A row a group. Where a formula uses a panel's ages, `age` is that at the first time.
    values: pd.DataFrame
    #: Groups x age bands, or one column: how many people are in each.
    sizes: Floats
    #: The covariates whose every combination starts from its own distribution; those combinations,
    #: with None for people who lack them; and each group's place among these.
    own: tuple[str, ...]
    start_labels: tuple[Labels | None, ...]
    starts: Array
    #: The values of each covariate that takes few, and the covariates that change in a panel.
    levels: Mapping[str, Labels]
    changing: tuple[str, ...] = ()
    #: Whether each group stands for several people with like values, by their mean.
    averaged: bool = False
    #: In a view: the covariates that were given, and which of the fit's groups it is made of.
    given: tuple[str, ...] = ()
    kept: frozenset[int] | None = None

    @property
    def names(self) -> list[str]:
        return [name for name in self.values.columns if name != "age"]

    @cached_property
    def shares(self) -> Floats:
        """Within each band. One that nobody was seen in is divided as the whole is."""
        sizes = np.where(self.sizes.any(axis=0), self.sizes, self.sizes.sum(axis=1, keepdims=True))
        return np.asarray(sizes / sizes.sum(axis=0))

    def mean(self, name: str) -> float:
        return float(np.average(self.values[name], weights=self.sizes.sum(axis=1)))

    @cached_property
    def _parts(self) -> list[list[tuple[int, int, float, float | None]]]:
        """By band: each group with anyone in it, with its start, share and any age."""
        ages = self.values["age"].tolist() if "age" in self.values else [None] * len(self.starts)
        rows = range(len(ages)), self.starts.tolist()
        return [
            [x for x in zip(*rows, band, ages, strict=True) if x[2]]
            for band in self.shares.T.tolist()
        ]

    def divide(self, members: list[Member], bands: list[int]) -> list[Member]:
        """`bands` are those that the members are in."""
        count = len(self.start_labels)
        return [
            Member(
                chain._replace(
                    initial=chain.initial * count + start,
                    group=group,
                    age=chain.age if age is None else age,
                ),
                share * part,
                years if age is None else age,
            )
            for (chain, share, years), band in zip(members, bands, strict=True)
            for group, start, part, age in self._parts[band]
        ]

    def check(self, name: str, value: Any, as_level: bool) -> Any:
        """The value of a covariate. `as_level` allows a number only if it has been seen."""
        if name not in self.names:
            raise unknown_covariate(name, self.names, "the model")
        value, levels = plain(value), self.levels.get(name, ())
        if pd.api.types.is_hashable(value) and pd.isna(value) is not True and value in levels:
            return levels[levels.index(value)]
        if as_level or self.values[name].dtype == "category":
            raise unseen_level(name, value, levels)
        if not isinstance(value, int | float) or not abs(value) < 1e300:
            raise DataError(f"{name} is {quoted(value)}; it must be a finite number")
        return value

    def only(self, groups: Sequence[int]) -> "Groups":
        rows = list(groups)
        values = self.values.iloc[rows].reset_index(drop=True)
        return replace(self, values=values, sizes=self.sizes[rows], starts=self.starts[rows])

    def assumptions(self) -> list[str]:
        if not self.names:
            return []
        notes = [
            f"Whole-population results mix the people of each {', '.join(self.names)} as the data "
            "do, in constant shares; at() gives a group's."
        ]
        if self.averaged:
            notes.append(
                f"They take people with like values together, in {len(self.values)} strata."
            )
        if self.changing:
            notes.append(f"They hold {', '.join(self.changing)} as at each person's entry.")
        return [" ".join(notes)]

    def at(self, given: Mapping[str, Any]) -> "Groups":
        """The groups with these values. Where there are none, the others are given them."""
        chosen, values = np.ones(len(self.values), dtype=bool), self.values.copy()
        kept = self.kept
        # In an order of its own, so that the caller's cannot matter.
        for name in (x for x in dict.fromkeys([*self.own, *values]) if x in given):
            value = given[name]
            matches = chosen & (self.values[name] == value).to_numpy()
            if name in self.levels and matches.any():
                chosen = matches
            else:
                kept = frozenset()
            is_label = values[name].dtype == "category"
            values[name] = pd.Series(
                [value] * len(values), dtype=values[name].dtype if is_label else None
            )
        if kept is None:
            kept = frozenset(np.flatnonzero(chosen).tolist())
        elif kept:
            kept = (
                frozenset(np.array(sorted(kept))[chosen].tolist())
                if len(kept) == len(chosen)
                else frozenset()
            )
        values, places = values[chosen], {x: place for place, x in enumerate(self.start_labels)}
        # People who are given other values take those values' start, if anyone has them.
        owns = zip(labels_of(values[list(self.own)]), self.starts[chosen].tolist(), strict=True)
        starts = np.array([places.get(labels, start) for labels, start in owns])
        codes, firsts = number_rows(values.assign(**{" start": starts}))
        sizes = np.zeros((len(firsts), self.sizes.shape[1]))
        np.add.at(sizes, codes, self.sizes[chosen])
        rows: Any = {"values": values.iloc[firsts].reset_index(drop=True), "starts": starts[firsts]}
        named = tuple(dict.fromkeys([*self.given, *given]))
        return replace(self, **rows, sizes=sizes, given=named, kept=kept)
