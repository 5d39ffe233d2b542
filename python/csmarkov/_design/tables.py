"""What can be asked of a design: each a labelled quantity, for a fit and for every interval."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from .._data import MAX_STEPS, AgeBand, Floats, Index, label_index, read_band, text
from .._engine import CodedChain, CodedStudy, CodedWave, Quantity, Reading, Term, count_paths
from .._support import DataError, IdentificationWarning, switch, warn, whole_number
from .design import Design
from .indexes import combinations, crossed, history_index, lag_levels, state_index
from .population import Member, Stretch

_MAX_STEPS_BY_AGE = 10_000


class Table(NamedTuple):
    quantity: Quantity
    rows: Index
    #: The name of a Series, in place of labels.
    columns: Index | str
    #: The matrices that it shows, if it shows matrices.
    matrices: Sequence[int] = ()

    def label(self, values: Floats) -> Any:
        if isinstance(self.columns, str):
            return pd.Series(values.ravel(), self.rows, name=self.columns, copy=False)
        return pd.DataFrame(values.reshape(len(self.rows), -1), self.rows, self.columns, copy=False)


def mixtures(reading: Reading, stretches: Iterable[Stretch], length: int = 1) -> Quantity:
    numbers: dict[CodedChain, int] = {}
    terms, row = [], 0
    for members, time, rows in stretches:
        for chain, share, _ in members:
            terms.append(Term(row, numbers.setdefault(chain, len(numbers)), time, share, rows))
        row += rows
    return Quantity(reading, row, list(numbers), terms, length)


def expected(study: CodedStudy, waves: Sequence[CodedWave]) -> Quantity:
    """The shares that each wave would see of the people whom it sampled."""
    terms = [Term(row, c, x.time, share) for row, x in enumerate(waves) for c, share in x.parts]
    return Quantity(Reading.STATES, len(waves), study.chains, terms, cells=study.cells, seen=True)


def band_place(bands: Sequence[AgeBand], age: Any, exception: str = "") -> int:
    """Of the band with this label."""
    labels = [band.label for band in bands]
    if not pd.api.types.is_hashable(age) or age not in labels:
        advice = f"it must be one of the bands {labels}{exception}"
        raise DataError(f"age is {age!r}; {advice if bands else 'this model has no age bands'}")
    return labels.index(age)


def _age_levels(bands: Sequence[AgeBand]) -> list[Index]:
    return [label_index([band.label for band in bands], "age")] if bands else []


def _bands(design: Design, age: Any) -> tuple[Sequence[AgeBand], list[Index]]:
    """The band with this label; or all, and a level of labels for them."""
    bands = design.population.bands
    if age is None:
        return bands, _age_levels(bands)
    return [bands[band_place(bands, age, ", unless of='cohort'")]], []


def _doubt_unseen(design: Design, bands: Sequence[AgeBand], times: Iterable[int]) -> None:
    for time, band in product(times, bands) if bands else ():
        if design.population.is_unseen(band, time):
            return warn(
                f"No data describe some of those aged {band.label} at time "
                f"{text(design.grid.label(time))}. Their shares are borrowed from other cohorts "
                "or times, and no interval allows for that.",
                IdentificationWarning,
            )


def check_reach(bands: Sequence[AgeBand], stop: int) -> None:
    if bands and stop > _MAX_STEPS_BY_AGE:
        raise DataError(f"a forecast by age may have at most {_MAX_STEPS_BY_AGE:,} steps")


def survey_labels(design: Design, bands: Sequence[AgeBand], times: range) -> tuple[Index, Index]:
    """Of shares by time, and then by any bands."""
    rows = crossed([design.grid.labels(times.stop)[times.start :], *_age_levels(bands)])
    return rows, state_index(design.states)


def _stop(design: Design, until: Any) -> int:
    """The end of a table that begins at the design's first time."""
    stop = max(design.grid.size, design.first + 1) if until is None else design.grid.stop(until)
    if stop <= design.first:
        first = text(design.grid.label(design.first))
        raise DataError(f"until is {until!r}, which is before this chain's time, {first}")
    return stop


def times(design: Design, time: Any = None, until: Any = None) -> range:
    """From `time`, or the design's first, up to `until`, or the last wave."""
    view = design if time is None else replace(design, first=position(design, time))
    return range(view.first, _stop(view, until))


def position(design: Design, time: Any) -> int:
    if time is None:
        return design.first
    if (found := design.grid.position(time)) < design.first:
        first = text(design.grid.label(design.first))
        raise DataError(f"time is {time!r}, which is before this chain's time, {first}")
    return found


def forecast(design: Design, until: Any = None, age: Any = None, seen: object = False) -> Table:
    stop, (bands, levels) = _stop(design, until), _bands(design, age)
    check_reach(design.lives.axis.bands if design.lives else bands, stop)
    _doubt_unseen(design, bands, range(min(stop, design.grid.size)))
    quantity = mixtures(Reading.STATES, design.surveyed(bands, range(design.first, stop)))
    rows = crossed([design.grid.labels(stop)[design.first :], *levels])
    return Table(quantity._replace(seen=switch("seen", seen)), rows, state_index(design.states))


def cohort(design: Design, age: Any = None, time: Any = None, until: Any = None) -> Table:
    if not design.population.bands or age is None:
        raise DataError("a cohort needs the fit of AgeingCohorts, and an age, such as age=25")
    grid, band, youngest = design.grid, read_band(age), design.population.bands[0]
    if band.low < youngest.low:
        raise DataError(f"age is {age!r}; the youngest band is {youngest.label!r}")
    first = position(design, time)
    stop = max(grid.size, first + 1) if until is None else grid.stop(until)
    if stop <= first:
        raise DataError(f"until is {until!r}, which is before the cohort's time, {time!r}")
    _doubt_unseen(design, [band], [first])
    if design.lives:
        check_reach([band], stop)
    quantity = mixtures(Reading.STATES, design.followed(band, first, stop))
    return Table(quantity, grid.labels(stop)[first:], state_index(design.states))


def headline(design: Design, until: Any) -> Table:
    """What a fit's plot puts bands on: the forecast, or with ages the youngest cohort."""
    bands = design.population.bands
    return cohort(design, bands[0].low, None, until) if bands else forecast(design, until)


def transition(design: Design, age: Any = None, time: Any = None) -> Table:
    """With effects, the mean over each band's people of the step that begins at `time`."""
    memory, (bands, levels) = design.markov("a transition matrix").memory, _bands(design, age)
    places = list(map(design.population.bands.index, bands)) or [0]
    first = position(design, time)
    if design.terms is None and design.age is None and not design.changes:
        stretches = [Stretch([Member(CodedChain(schedule=(place,)))], 0) for place in places]
    else:
        stretches = list(design.surveyed(bands, range(first, first + 1)))
        if bands and not design.uses("age"):
            stretches = list(map(_under_matrix, stretches, places))
        places = [x.members[0].chain.matrix_at(first) for x in stretches]
    rows = history_index(design.states, memory, "from", levels)
    quantity = mixtures(Reading.MATRIX, stretches)
    return Table(quantity, rows, state_index(design.states, "to"), places)


def misclassification(design: Design) -> Table:
    design.markov("misclassification")
    true, seen = (state_index(design.states, name) for name in ("true", "seen"))
    return Table(Quantity(Reading.ERRORS, 1, (), ()), true, seen)


def _under_matrix(stretch: Stretch, place: int) -> Stretch:
    """A cohort that straddles two bands moves by one's matrix, which may be the other's."""
    members = [x._replace(chain=x.chain._replace(schedule=(place,))) for x in stretch.members]
    return stretch._replace(members=members)


def moves(design: Design, age: Any = None) -> Table:
    """The labels of a matrix from state to state, whatever the memory. It reads the fitted one."""
    design = design.pooled()
    rows = history_index(design.states, 0, "from", _bands(design, age)[1])
    return transition(design, age)._replace(rows=rows)


def histories(design: Design, bands: Sequence[AgeBand], time: Any, doubt: bool = True) -> Quantity:
    """The distribution over histories in each band, or of everyone. No time is the first."""
    first = position(design, time)
    _doubt_unseen(design, bands, [first] * doubt)
    return mixtures(Reading.HISTORIES, design.surveyed(bands, range(first, first + 1)))


def initial(design: Design, age: Any = None) -> Table:
    memory, (bands, levels) = design.markov("a start").memory, _bands(design, age)
    rows = history_index(design.states, memory, "from", levels)
    return Table(histories(design, bands, None), rows, "initial")


def _everyone(design: Design, what: str, reading: Reading, stop: int, length: int = 1) -> Quantity:
    design.markov(what)
    if design.population.bands:
        raise DataError(f"{what} needs one transition matrix, and this model has one for each age")
    return mixtures(reading, design.surveyed((), range(design.first, stop)), length)


def steady_state(design: Design) -> Table:
    quantity = _everyone(design, "a steady state", Reading.LONG_RUN, design.first + 1)
    return Table(quantity, state_index(design.states), "steady_state")


def joint(design: Design, length: int, until: Any) -> Table:
    length, stop = whole_number("length", length, 1, MAX_STEPS), _stop(design, until)
    quantity = _everyone(design, "a table of paths", Reading.STATES, stop, length)
    count_paths(len(design.states), length)  # Refuses more than can be labelled.
    paths = combinations(lag_levels(design.states, range(length)))
    return Table(quantity, design.grid.labels(stop)[design.first :], paths)
