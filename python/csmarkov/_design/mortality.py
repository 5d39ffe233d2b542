"""Death rates, and how the states differ in them."""

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._data.death_rates import POPULATION, TABLE, death_rates
from .._data.keyed_rows import Entries, KeyedRows, label_key, saved_entries
from .._data.labels import listing
from .._data.relative_risks import RISKS, listed_risks, relative_risks, risk_covariates
from .._files import read_entries
from .._support import DataError
from .life_table import LifeTable, resolve


@dataclass(frozen=True, init=False, repr=False)
class Mortality:
    """A life table, and each state's relative risk of death.

    Past the table's last year or age, its last rates hold. Labels match those of the data by
    their text, whatever their case.

    Parameters
    ----------
    table : DataFrame or path
        With the columns `age` (whole years, or bands such as "20-24" and "85+") and `death_rate`
        (deaths per person-year), and optionally `time` (or `year`), `population` and covariates.
        A file is a CSV, or the Human Mortality Database's death rates or life table by period.
    relative_risk : mapping, Series, DataFrame or path, optional
        From each state to a number, or to (estimate, standard error); an absent state has 1. A
        frame is long, with `state`, `relative_risk` and optionally `standard_error`, `age` and
        covariates; or wide, with `age` or covariates and a column for each state. An age holds
        until the next one listed. The level "all" stands for any level without its own row.
    population : DataFrame or path, optional
        Where `table` has no such column: `age`, `population`, and the table's `time` and
        covariates; or the Human Mortality Database's file of exposures or population.

    Examples
    --------
    >>> cm.Mortality(cm.datasets.us_mortality(), {"current": (2.8, 0.04), "former": 1.5})
    <Mortality: ages 20-100, 1999-2017, by sex, with population; risks of current, former>
    """

    _table: KeyedRows = field(compare=False)
    _risks: KeyedRows | None = field(compare=False)
    _digest: tuple[str, ...]

    def __init__(self, table: Any, relative_risk: Any = None, *, population: Any = None) -> None:
        people = None if population is None else _entries(POPULATION, population)
        rates = death_rates(_entries(TABLE, table), people)
        self._hold(rates, _risk_entries(relative_risk, rates.levels))

    def _hold(self, table: KeyedRows, entries: Entries | None) -> None:
        risks = None if entries is None else relative_risks(entries, table.levels)
        digest = tuple(rows.digest() for rows in (table, risks) if rows)
        vars(self).update(_table=table, _risks=risks, _digest=digest)

    def __repr__(self) -> str:
        frame = self._table.frame
        ends = [sorted({frame[x].min(), frame[x].max()}) for x in ("age", "time") if x in frame]
        facts = ["-".join(map(str, pair)) for pair in ends]
        facts += [f"by {listing(self._covariates, most=5)}"] * bool(self._covariates)
        facts += ["with population"] * ("population" in frame)
        risks = f"; risks of {listing(self._risks.levels['state'], most=5)}" if self._risks else ""
        return f"<Mortality: ages {', '.join(facts)}{risks}>"

    @property
    def _covariates(self) -> tuple[str, ...]:
        """The columns of the table and the risks that the data may have."""
        return tuple(dict.fromkeys([*self._table.levels, *risk_covariates(self._risks)]))

    def _among(self, names: Iterable[Any]) -> list[str]:
        """Those of the data's covariates that it has too, in whatever case."""
        own = set(map(label_key, self._covariates))
        return [name for name in dict.fromkeys(names) if label_key(name) in own]

    def _resolve(
        self, states: tuple[Any, ...], groups: pd.DataFrame, ages: range, years: range
    ) -> LifeTable:
        """For these groups, a row each. It never warns, since loading a fit calls it too."""
        return resolve(self._table, self._risks, states, groups, ages, years)

    def _to_dict(self) -> dict[str, Any]:
        risks = self._risks.to_dict() if self._risks else None
        return {"table": self._table.to_dict(), "relative_risk": risks}

    @classmethod
    def _from_dict(cls, saved: Mapping[str, Any]) -> "Mortality":
        mortality, risks = cls.__new__(cls), saved["relative_risk"]
        table = death_rates(saved_entries(TABLE, saved["table"]))
        mortality._hold(table, None if risks is None else saved_entries(RISKS, risks))
        return mortality


def _is_file(given: Any) -> bool:
    is_open = hasattr(type(given), "read") or (hasattr(given, "read") and hasattr(given, "closed"))
    return isinstance(given, str | os.PathLike) or is_open


def _entries(title: str, given: Any, covariates: Collection[str] = ()) -> Entries:
    if _is_file(given):
        return read_entries(title, given, covariates)
    return Entries.of_frame(title, given)


def _risk_entries(given: Any, covariates: Collection[str]) -> Entries | None:
    if isinstance(given, pd.Series) and given.index.nlevels > 1 and "state" in given.index.names:
        given = given.to_frame("relative_risk")
    if isinstance(given, Mapping | pd.Series):
        return listed_risks(given) if len(given) else None
    if given is None:
        return None
    if isinstance(given, pd.DataFrame) or _is_file(given) or hasattr(given, "__arrow_c_stream__"):
        return _entries(RISKS, given, covariates)
    raise DataError(
        "relative_risk must map states to numbers, or be a frame or a file, not a "
        + type(given).__name__
    )
