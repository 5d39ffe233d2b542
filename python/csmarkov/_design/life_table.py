"""The death rates, populations and relative risks of the data's own groups, years and ages."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._data import MAX_AGE, Array, Floats, unknown_state
from .._data.arrays import frozen
from .._data.death_rates import sort_out
from .._data.keyed_rows import KeyedRows, described, is_everyone, label_key, runs
from .._data.labels import listing, names, quoted
from .._data.limits import MAX_GROUPED_CELLS
from .._data.relative_risks import risk_covariates
from .._support import DataError

_YEARS_HELD_SAFELY = 5


@dataclass(frozen=True, eq=False)
class LifeTable:
    """In each array the last year and the last age hold for all later ones."""

    first_age: int
    #: None if the rates do not change with time.
    first_year: int | None
    #: Groups x years x ages.
    rates: Floats
    #: Likewise. Groups that share a row of the table each have the whole of it.
    population: Floats | None
    #: The columns of the groups that the life table has.
    sized_by: tuple[str, ...]
    #: Groups x ages x states, with ages of its own.
    risks: Floats
    #: Their standard errors over their estimates.
    spreads: Floats | None
    notes: tuple[str, ...]
    #: The notes that deserve a warning.
    doubts: tuple[str, ...]


@dataclass
class _Need:
    """What the data ask for, and what is to be said about the answer."""

    groups: pd.DataFrame
    ages: range
    years: range
    #: Whether each note is a doubt.
    notes: dict[str, bool] = field(default_factory=dict)
    #: For each group whose oldest rates are missing, the youngest age that takes another's.
    held_from: list[int] = field(default_factory=list)

    def note(self, sentence: str, is_doubt: object = False) -> None:
        self.notes[sentence] = bool(is_doubt) or self.notes.get(sentence, False)

    def columns(self, covariates: list[str]) -> dict[str, Any]:
        """Those that the data have, with their names there."""
        own = {label_key(name): name for name in self.groups.columns}
        return {name: own[label_key(name)] for name in covariates if label_key(name) in own}

    def codes(self, table: KeyedRows, columns: dict[str, Any]) -> tuple[Array, Array, Array]:
        """The groups' distinct codes (-1 if absent), a group with each, and each group's row."""
        codes = np.zeros((len(self.groups), len(columns) + 1), dtype=np.int64)
        for place, (name, own) in enumerate(columns.items()):
            places = {key: code for code, key in enumerate(table.keys[name])}
            codes[:, place] = [places.get(label_key(x), -1) for x in self.groups[own]]
        distinct, first, back = np.unique(codes, axis=0, return_index=True, return_inverse=True)
        return distinct[:, :-1], first, back.ravel()

    def group(self, row: int, columns: dict[str, Any]) -> str:
        return described((name, self.groups[name].iloc[row]) for name in columns.values())


def resolve(
    table: KeyedRows,
    risks: KeyedRows | None,
    states: tuple[Any, ...],
    groups: pd.DataFrame,
    ages: range,
    years: range,
) -> LifeTable:
    need = _Need(groups if len(groups) else pd.DataFrame(index=[0]), ages, years)
    columns = need.columns(list(table.levels))
    first_year, rates, population = _rates(table, columns, need)
    estimates, spreads = _risks(risks, states, need)
    return LifeTable(
        ages.start,
        first_year,
        frozen(rates),
        None if population is None else frozen(population),
        tuple(name for name in groups.columns if name in columns.values()),
        frozen(estimates),
        frozen(spreads) if spreads.any() else None,
        tuple(need.notes),
        tuple(note for note, is_doubt in need.notes.items() if is_doubt),
    )


def _check_size(what: str, *shape: int) -> None:
    if np.prod(shape, dtype=float) > MAX_GROUPED_CELLS:
        raise DataError(
            f"{what} would need over {MAX_GROUPED_CELLS:,} cells; keep fewer groups or years"
        )


def _parts(frame: pd.DataFrame, columns: list[str]) -> dict[tuple[int, ...], Array]:
    """The positions of the rows with each combination of codes."""
    found = frame.groupby(columns).indices if columns else {(): np.arange(len(frame))}
    return {x if isinstance(x, tuple) else (x,): np.asarray(y) for x, y in found.items()}


def _rates(
    table: KeyedRows, columns: dict[str, Any], need: _Need
) -> tuple[int | None, Floats, Floats | None]:
    wanted, examples, back = need.codes(table, columns)
    kept = list(columns)
    rows = _parts(table.frame, kept)
    if absent := [x for x, y in zip(examples, wanted, strict=True) if tuple(y) not in rows]:
        raise DataError(
            f"the life table has no rows for {need.group(absent[0], columns)}; it has "
            + listing(list(rows), lambda codes: f"({table.group(kept, codes)})")
        )
    frame = table.frame.take(np.concatenate([rows[tuple(codes)] for codes in wanted]))
    frame, pooled = _without_spare_columns(table, frame, kept, need)
    years, last_age = _extent(frame, need)
    _check_size("the life table", len(back), len(years or "-"), last_age + 1)

    rates, people, rows = [], [], _parts(frame, kept)
    for codes in wanted:
        own = frame.take(rows[tuple(codes)])
        parts = _parts(own, pooled)
        blocks = (
            _block(own.take(y), table.group(kept + pooled, (*codes, *x)), years, last_age, need)
            for x, y in parts.items()
        )
        rate, size = next(blocks)
        if len(parts) > 1:
            deaths, plain = rate * size, rate
            for rate, more in blocks:
                deaths, plain, size = deaths + rate * more, plain + rate, size + more
            rate = np.divide(deaths, size, out=plain / len(parts), where=size > 0)
        if "population" in frame and (empty := size.sum(axis=1, keepdims=True) == 0).any():
            raise _lack("a population of zero", table.group(kept, codes), empty, years)
        rates.append(rate)
        people.append(size)
    if need.held_from:
        need.note(
            f"Death rates that are missing at the oldest ages, from {min(need.held_from)} at the "
            "earliest, take the last known rate of their year.",
            min(need.held_from) < need.ages.stop,
        )
    population = np.stack(people)[back] if "population" in frame else None
    return None if years is None else years.start, np.stack(rates)[back], population


def _without_spare_columns(
    table: KeyedRows, frame: pd.DataFrame, kept: list[str], need: _Need
) -> tuple[pd.DataFrame, list[str]]:
    """The rows to use, and the columns to pool them over."""
    frame, idle, chosen, pooled = sort_out(table, frame, kept)
    for name in sorted(idle):
        level = table.levels[name][frame[name].iloc[0]]
        if frame[name].nunique() == 1 and level is not None and not is_everyone(level):
            need.note(
                f"The life table is of {name} {quoted(level)} only, and is used for everyone, as "
                f"the data have no {quoted(name)}.",
                is_doubt=True,
            )
        else:
            # It may be the population under another name.
            unsized = "population" not in frame
            advice = "; if it is the population, call it 'population'" * unsized
            need.note(f"The life table's column {quoted(name)} is not used{advice}.", unsized)
    for name, level in chosen.items():
        need.note(f"The data have no {quoted(name)}, so the life table's {quoted(level)} is used.")
    if pooled and "population" not in frame:
        raise DataError(
            f"the life table is divided by {names(pooled)}, but the data are not; give the data "
            "that covariate, or give the table a level 'total' or a population to pool by, or keep "
            "the rows of one level"
        )
    if pooled:
        need.note(f"The life table is pooled over {names(pooled)}, weighted by population.")
    return frame, pooled


def _extent(frame: pd.DataFrame, need: _Need) -> tuple[range | None, int]:
    """The years to give, and the table's last age."""
    last_age, years = int(frame["age"].max()), None
    if (first_age := int(frame["age"].min())) > need.ages.start:
        raise DataError(
            f"the life table starts at age {first_age}, and lacks the data's "
            + runs("age", np.arange(need.ages.start, first_age))
        )
    past = f"age {last_age}"
    if "time" in frame:
        first, last, start = int(frame["time"].min()), int(frame["time"].max()), need.years.start
        if first > start:
            lacking = f"years {start}-{first - 1}" if first - 1 > start else f"year {start}"
            raise DataError(f"the life table starts in {first}, and lacks the data's {lacking}")
        years, past = range(min(start, last), last + 1), f"{last} and {past}"
    beyond = [f"age {need.ages.stop - 1}"] * (need.ages.stop - 1 > last_age)
    if years and need.years.stop - years.stop > _YEARS_HELD_SAFELY:
        beyond.insert(0, f"{need.years.stop - 1}")
    reach = f"; the data go on to {' and '.join(beyond)}" if beyond else ""
    need.note(f"Past {past} the life table's last rates hold{reach}.", beyond)
    return years, last_age


def _lack(
    what: str, group: str, cells: Array, years: range | None, first_age: int | None = None
) -> DataError:
    """`cells` are years x ages. Years that lack the same ages are named together."""
    patterns: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(cells.any(axis=1)).tolist():
        patterns.setdefault(cells[row].tobytes(), []).append(row)
    places, advice = [], ""
    for rows in list(patterns.values())[:3]:
        place = f" in {runs('year', years.start + np.array(rows))}" if years else ""
        if first_age is not None and not (years and cells[rows[0]].all()):
            place = f" at {runs('age', first_age + np.flatnonzero(cells[rows[0]]))}{place}"
        places.append(place)
    if first_age is not None and cells.mean() > 0.5:
        advice = "; if a row stands for several ages or years, write them as '20-24' or '1970-1974'"
    where = ", nor".join(places) + ", and elsewhere" * (len(patterns) > 3)
    return DataError(f"the life table has {what}{f' for {group}' if group else ''}{where}{advice}")


def _after_last(known: Array) -> Array:
    """The entries of each row that follow its last known one. A row without any has none."""
    later = np.logical_or.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(~later & later[:, :1])


def _block(
    frame: pd.DataFrame, group: str, years: range | None, last_age: int, need: _Need
) -> tuple[Floats, Floats]:
    """One group's rates and people, as years x ages."""
    frame = frame[frame["time"] >= years.start] if years else frame
    cells = frame["time"].to_numpy() - years.start if years else 0, frame["age"].to_numpy()
    rates, people = np.full((2, len(years or "-"), last_age + 1), np.nan)
    rates[cells] = frame["death_rate"]
    held = _after_last(~np.isnan(rates))
    last = rates[np.arange(len(rates)), last_age - held.sum(axis=1)]
    first = min(need.ages.start, last_age)
    rates, held = np.where(held, last[:, None], rates)[:, first:], held[:, first:]
    if np.isnan(rates).any():
        raise _lack("no death rate", group, np.isnan(rates), years, first)
    if held.any():
        need.held_from.append(first + int(held.any(axis=0).argmax()))
    if "population" not in frame:
        return rates, np.zeros(rates.shape)

    people[cells] = frame["population"]
    known = ~np.isnan(people)
    if years and (late := int(_after_last(known.any(axis=1)[None]).sum())):
        people[-late:], known[-late:] = people[-late - 1], known[-late - 1]
        need.note(
            f"Past {years[-late - 1]} the last population holds.",
            need.years.stop - 1 - years[-late - 1] > _YEARS_HELD_SAFELY,
        )
    is_needed = first + np.arange(rates.shape[1]) < need.ages.stop
    nobody = _after_last(known)[:, first:] & (held | ~is_needed)
    if (nobody & ~held).any():
        need.note("The population stops at a younger age than the death rates; nobody is older.")
    people = np.where(nobody, 0.0, people[:, first:])
    if np.isnan(people).any():
        raise _lack("no population", group, np.isnan(people), years, first)
    return rates, people


def _risks(risks: KeyedRows | None, states: tuple[Any, ...], need: _Need) -> tuple[Floats, Floats]:
    if risks is None:
        shape = len(need.groups), 1, len(states)
        return np.ones(shape), np.zeros(shape)
    covariates = risk_covariates(risks)
    columns = need.columns(covariates)
    if lacking := [name for name in covariates if name not in columns]:
        raise DataError(
            f"the relative risks are divided by {names(lacking)}, but the data are not; give the "
            "data that covariate, or keep the rows of one level and drop the column"
        )
    places = [_state_place(label, states) for label in risks.levels["state"]]
    wanted, examples, back = need.codes(risks, columns)
    bands = np.array(risks.levels["age"])[risks.frame["age"]]
    first = need.ages.start
    last = max(first, bands[:, 0].max())
    _check_size("the relative risks", len(back), last - first + 1, len(states))

    keys = risks.frame[covariates].to_numpy(np.int64)
    is_any = np.zeros(keys.shape, dtype=bool)
    for place, name in enumerate(covariates):
        is_any[:, place] = np.array(list(map(is_everyone, risks.levels[name])))[keys[:, place]]
    amounts = risks.frame[["relative_risk", "standard_error"]].to_numpy()
    state_codes = risks.frame["state"].to_numpy()
    found = np.ones((len(wanted), last - first + 1, len(states), 2)) * [1, 0]
    for row, (codes, example) in enumerate(zip(wanted, examples, strict=True)):
        group = need.group(example, columns)
        applies = ((keys == codes) | is_any).all(axis=1)
        breadth = (keys != codes).sum(axis=1)
        for code, place in enumerate(places):
            own = applies & (state_codes == code)
            whose = quoted(states[place]) + (f" for {group}" if group else "")
            if not own.any():
                has = np.unique(keys[state_codes == code], axis=0).tolist()
                raise DataError(
                    f"there is no relative risk of {whose}, only for "
                    f"{listing(has, lambda x: f'({risks.group(covariates, x)})')}; add a row, or "
                    "one with the level 'all'"
                )
            by_age = _by_age(bands[own], amounts[own], breadth[own], first, whose)
            found[row, :, place] = by_age[: last - first + 1]
    for name, used in zip(covariates, wanted.T, strict=True):
        levels = enumerate(risks.levels[name])
        if idle := [x for code, x in levels if code not in used and not is_everyone(x)]:
            need.note(f"The relative risks for {name} {names(idle)} match no group of the data.")
    found = found[back]
    return found[..., 0].copy(), found[..., 1] / found[..., 0]


def _state_place(label: Any, states: tuple[Any, ...]) -> int:
    places = [x for x, state in enumerate(states) if label_key(state) == label_key(label)]
    if len(places) > 1:
        places = [place for place in places if states[place] == label]
    if len(places) != 1:
        raise unknown_state(label, states, " of the relative risks")
    return places[0]


def _by_age(bands: Array, amounts: Floats, breadth: Array, first: int, whose: str) -> Floats:
    """A risk and its error from age `first` on, each from the narrowest group that gives it."""
    found, source = np.full((MAX_AGE + 1, 2), np.nan), np.full(MAX_AGE + 1, -1)
    for row in np.argsort(breadth, kind="stable"):
        ages = np.arange(bands[row, 0], bands[row, 1] + 1)
        if ((source[ages] == breadth[row]) & (found[ages] != amounts[row]).any(axis=1)).any():
            raise DataError(
                f"rows for 'all' of different covariates disagree on the relative risk of {whose}; "
                "give that group a row of its own"
            )
        ages = ages[source[ages] < 0]
        found[ages], source[ages] = amounts[row], breadth[row]
    if len(lacking := first + np.flatnonzero(np.isnan(found[first:, 0]))):
        raise DataError(f"there is no relative risk of {whose} at {runs('age', lacking)}")
    return found[first:]
