"""Numbers of people in each state at each wave: cross-sections and anonymised cohorts."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from .._support import DataError
from .ages import AgeBand, members, read_band, read_bands
from .arrays import Array, Floats, proportions
from .base import LabelledData, size_range
from .columns import Columns
from .count_rows import long_table
from .count_tables import NOMINAL_SIZE, wide_shares, wide_table
from .covariate_values import coded_of, decode_values, describe_values, encode_values
from .covariates import covariate_names
from .groups import add_over, check_names, count_fields, find_groups, matching_groups
from .labels import decode_labels, encode_labels, label_index, listing, text
from .partial import Sets, given_sets

CountsT = TypeVar("CountsT", bound="Counts")


class Counts(LabelledData):
    """A table of counts by wave and state, and perhaps by age and group.

    Every array of counts has a column for each state, and then one for each set of states.
    """

    _FIELDS = ("_counts", "_counts_by_age", "_bands", "_has_sizes", "_groups", "_counts_by_group")
    _TAKES_COVARIATES: ClassVar[bool] = False
    _TAKES_SETS: ClassVar[bool] = False

    _counts: Floats
    _counts_by_age: Floats | None
    _bands: tuple[AgeBand, ...] | None
    _has_sizes: bool
    _groups: pd.DataFrame | None = None
    _counts_by_group: Floats | None = None

    def __init__(
        self,
        counts: Any,
        *,
        times: Any = None,
        states: Any = None,
        step: Any = None,
        partial: Mapping[Any, Iterable[Any]] | None = None,
    ) -> None:
        table = wide_table(counts, times, states, self._sets(partial), "count")[0]
        table.recognise_shares()
        self.__setstate__(table.attributes(step))

    @classmethod
    def from_shares(
        cls: type[CountsT],
        shares: Any,
        *,
        sizes: Any = None,
        times: Any = None,
        states: Any = None,
        step: Any = None,
        partial: Mapping[Any, Iterable[Any]] | None = None,
    ) -> CountsT:
        """Build from a waves x states table of shares or percentages, which may be rounded.

        Parameters
        ----------
        shares : array or DataFrame
            Each row adds up to about 1, or each to about 100.
        sizes : number, sequence, or mapping from time, optional
            Sample sizes. Without them a model can be fitted, but has no intervals or criteria.
        times, states, step, partial : optional
            As in the constructor.

        Returns
        -------
        CrossSections or CohortCounts
            Each wave rescaled to its size.
        """
        table = wide_shares(shares, sizes, times, states, cls._sets(partial))
        return cls._assemble(**table.attributes(step))

    @classmethod
    def from_frame(
        cls: type[CountsT],
        df: Any,
        *,
        time: Any = None,
        state: Any = None,
        count: Any = None,
        share: Any = None,
        size: Any = None,
        weight: Any = None,
        age: Any = None,
        states: Any = None,
        step: Any = None,
        round_times: bool | str = False,
        waves: Any = None,
        date_order: str | None = None,
        covariates: str | Iterable[str] | None = None,
        partial: Mapping[Any, Iterable[Any]] | None = None,
    ) -> CountsT:
        """Build from a long frame of counts, of shares, or of one row a respondent.

        Column options default to their own names; False ignores such a column.

        Parameters
        ----------
        df : pandas or polars DataFrame, or Arrow table
            Rows in any order. With neither counts nor shares, each row is one respondent.
        time, state : column name, optional
        count : column name, optional
            Numbers of people. A state without a row in some wave has none.
        share : column name, optional
            Shares or percentages, which may be rounded. "percent" is also found by default.
        size : column name, number, or mapping from time, optional
            The sample size behind the shares. Intervals and criteria need it.
        weight : column name, optional
            Sampling weights, used only when named, and rescaled to each wave's effective size.
        age : column name or False, optional
            Ages, or bands such as "16-24" and "75+". False pools them.
        states : sequence, optional
            The states in order. Give it for a jump penalty, or to add a state nobody was seen in.
        step : number or str, optional
            The time that one transition takes: 0.5, or "6 months" for dates. By default, the
            greatest common divisor of the gaps in a fit.
        round_times : bool, "nearest", "down" or "up", optional
            Round times to multiples of `step`, as for dates of interviews.
        waves : sequence or mapping, optional
            For labels such as "baseline" that tell no time: their order, or the time of each.
        date_order : {"dmy", "mdy"}, optional
            For text such as "01/02/2024".
        covariates : column name or list of them, optional
            What divides people into groups for life, such as sex. Each group has its own counts,
            or shares and sizes. Only for `CrossSections`.
        partial : mapping, optional
            Labels that stand for a set of states, as in ``{"alive": ["well", "ill"]}``. Such a
            label counts the people known only to be in one of them, and is not their subtotal.
            Only for `CrossSections`.

        Returns
        -------
        CrossSections or CohortCounts
            Its repr shows what was understood.
        """
        options = {"time": time, "state": state, "count": count, "share": share, "size": size}
        options |= {"weight": weight, "age": age, "states": states, "step": step}
        options |= {"round_times": round_times, "waves": waves, "date_order": date_order}
        options |= {"covariates": covariates, "partial": partial}
        return counts_of_frame(Columns(df, options), cls)

    @property
    def counts(self) -> pd.DataFrame:
        """Waves x states, over all ages and groups. Shares without sizes make 1,000 a wave.

        The labels of `partial` have columns after those of the states.
        """
        return self._frame(self._counts.copy())

    @property
    def shares(self) -> pd.DataFrame:
        """Waves x states and labels of `partial`, each row adding up to one."""
        return self._frame(proportions(self._counts))

    @property
    def sizes(self) -> "pd.Series[float]":
        """The size of each wave: effective with weights, and nominal unless `has_sizes`."""
        return pd.Series(self._counts.sum(axis=1), index=self.times, name="size")

    @property
    def has_sizes(self) -> bool:
        """False for shares that came without sample sizes."""
        return self._has_sizes

    @property
    def ages(self) -> tuple[Any, ...] | None:
        """The labels of the age bands, youngest first, or None if the data are not by age."""
        return None if self._bands is None else tuple(band.label for band in self._bands)

    def band(self: CountsT, label: Any) -> CountsT:
        """Take the waves of one age band.

        Parameters
        ----------
        label : age or band
            One of `ages`, or a wider band made of whole ones, such as "65+".

        Returns
        -------
        data of the same kind
            No longer by age.
        """
        bands, band = self._age_bands(), read_band(label)
        cells = self._cells()[:, :, members(band, bands)].sum(axis=2, keepdims=True)
        return self._with_cells(cells, self._groups, None)._with_notes(f"Ages {band.label} only.")

    def group_ages(self: CountsT, bands: Iterable[Any]) -> CountsT:
        """Merge ages into wider bands.

        Parameters
        ----------
        bands : sequence
            Labels such as "16-24" and "75+", or pairs (low, high). Each must be made of whole
            bands of the data. Ages outside all of them are left out, with a note.

        Returns
        -------
        data of the same kind
            By the new bands.
        """
        old = self._age_bands()
        new = read_bands(list(bands))[0] if pd.api.types.is_list_like(bands) else ()
        if not new:
            raise DataError(f"bands must be a list such as ['16-44', '45+'], not {bands!r}")
        groups = [members(band, old) for band in new]
        cells = np.stack([self._cells()[:, :, group].sum(axis=2) for group in groups], axis=2)
        grouped = self._with_cells(cells, self._groups, new)
        kept = {place for group in groups for place in group}
        if left_out := [band.label for place, band in enumerate(old) if place not in kept]:
            return grouped._with_notes(f"Ages left out: {listing(left_out)}.")
        return grouped

    def to_frame(self) -> pd.DataFrame:
        """Give the data in the long form that `from_frame` reads.

        Returns
        -------
        DataFrame
            Time, covariates and age if any, state, and count (or share, without sample sizes).
        """
        values = self._cells()
        if not self._has_sizes:
            values = proportions(values)
        places = np.indices(values.shape).reshape(values.ndim, -1)
        columns: dict[str, Any] = {"time": self._timeline.times[places[0]]}
        if self._groups is not None:
            columns |= {name: self._groups[name].array.take(places[1]) for name in self.covariates}
        if self.ages is not None:
            columns["age"] = label_index(self.ages)[places[2]]
        columns["state"] = self._state_column(places[-1])
        columns["count" if self._has_sizes else "share"] = values.flatten()
        return pd.DataFrame(columns)

    def _frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, index=self.times, columns=label_index(self._labels, "state"))

    def _age_bands(self) -> tuple[AgeBand, ...]:
        if self._bands is None:
            raise DataError("these data are not by age; build them with from_frame(..., age=...)")
        return self._bands

    def _cells(self) -> Floats:
        """Waves x groups x bands x states, with one group or band where there are none."""
        if self._counts_by_group is not None:
            return self._counts_by_group
        by_age = self._counts[:, None] if self._counts_by_age is None else self._counts_by_age
        return by_age[:, None]

    def _with_cells(
        self: CountsT, cells: Floats, groups: pd.DataFrame | None, bands: tuple[AgeBand, ...] | None
    ) -> CountsT:
        """The same waves with other counts, less those that are now empty."""
        observed = np.asarray(cells.any(axis=(1, 2, 3)))
        if not observed.any():
            raise DataError("nobody was observed at these ages")
        cells = cells[observed]
        if not self._has_sizes:
            cells = NOMINAL_SIZE * proportions(cells, axis=(1, 2, 3))
        timeline = self._timeline.keep(observed)
        return self._replace(_timeline=timeline, **count_fields(cells, groups, bands))

    def _keep_waves(self: CountsT, kept: Array) -> CountsT:
        fields = count_fields(self._cells()[kept], self._groups, self._bands)
        return self._replace(_timeline=self._timeline.keep(kept), **fields)

    def _covariate_values(self) -> pd.DataFrame | None:
        return self._groups

    def _label_totals(self) -> Array:
        return np.asarray(self._counts.sum(axis=0))

    def _headline(self) -> str:
        return ""

    def _details(self) -> list[tuple[str, str]]:
        sizes = "unknown (shares only), so there will be no intervals or criteria"
        if self._has_sizes:
            sizes = f"{size_range(self._counts.sum(axis=1))}, {self._counts.sum():,.0f} in all"
        ages = [] if self.ages is None else [("ages", listing(self.ages, most=12))]
        groups = {} if self._groups is None else dict(self._groups.items())
        by = [("by", f"{name}: {describe_values(column)}") for name, column in groups.items()]
        return [*ages, *by, ("sizes", sizes)]

    def _fields_to_dict(self) -> dict[str, Any]:
        counts = self._counts if self._counts_by_age is None else self._counts_by_age
        saved: dict[str, Any] = {
            "has_sizes": self._has_sizes,
            "ages": None if self.ages is None else encode_labels(self.ages),
            "counts": counts.tolist(),
        }
        if self._groups is not None:
            columns = encode_values(self._groups)
            saved["covariates"] = {"columns": columns, "counts": self._cells().tolist()}
        return saved

    @classmethod
    def _fields_from_dict(cls, saved: dict[str, Any], waves: int, labels: int) -> dict[str, Any]:
        cls._check_sets(bool(saved.get("partial")))
        counts = np.array(saved["counts"], dtype=np.float64)
        bands = None if saved["ages"] is None else read_bands(decode_labels(saved["ages"]))[0]
        if counts.shape != ((waves, len(bands), labels) if bands else (waves, labels)):
            raise DataError("the counts do not match the times and states")
        pooled = counts.sum(axis=1) if bands else counts
        if not (np.isfinite(counts).all() and (counts >= 0).all() and pooled.any(axis=1).all()):
            raise DataError("some counts are negative or missing")
        cells, groups = counts.reshape(waves, 1, -1, labels), None
        if "covariates" in saved:
            cls._check_covariates()
            cells, groups = _saved_groups(saved["covariates"], cells)
        return count_fields(cells, groups, bands) | {"_has_sizes": bool(saved["has_sizes"])}

    @classmethod
    def _check_covariates(cls) -> None:
        if not cls._TAKES_COVARIATES:
            raise DataError(
                "an anonymised cohort cannot have covariates; build one for each group, or use "
                "CrossSections if every wave is a fresh sample"
            )

    @classmethod
    def _check_sets(cls, has_sets: bool) -> None:
        if has_sets and not cls._TAKES_SETS:
            raise DataError(
                "an anonymised cohort cannot have partial states: each wave is predicted from the "
                "shares of the one before, so those must be known. Merge the states in every "
                "wave, or use CrossSections if every wave is a fresh sample"
            )

    @classmethod
    def _sets(cls, partial: Any) -> Sets:
        sets = given_sets(partial)
        cls._check_sets(bool(sets))
        return sets


def _saved_groups(saved: Any, sums: Floats) -> tuple[Floats, pd.DataFrame]:
    cells = np.array(saved["counts"], dtype=np.float64)
    if not (
        cells.ndim == 4
        and (len(cells), 1, *cells.shape[2:]) == sums.shape
        and (cells >= 0).all()
        and np.allclose(cells.sum(axis=1, keepdims=True), sums, rtol=1e-9, atol=0)
    ):
        raise DataError("the counts of the groups do not add up to the counts")
    groups, places = find_groups(coded_of(decode_values(saved["columns"], cells.shape[1])))
    if not np.array_equal(places, np.arange(len(places))):
        raise DataError("the groups must be distinct and in order")
    return cells, groups


def counts_of_frame(columns: Columns, kind: type[CountsT]) -> CountsT:
    if covariate_names(columns.options.get("covariates")):
        kind._check_covariates()
    kind._check_sets(bool(columns.sets))
    return kind._assemble(**long_table(columns).attributes(columns.options["step"]))


class CrossSections(Counts):
    """Repeated surveys of one population, each with a fresh sample.

    Parameters
    ----------
    counts : array or DataFrame
        A row a wave and a column a state. Counts need not be whole. A row of zeros is a missing
        wave. For percentages use `from_shares`, and for long frames `from_frame`.
    times : sequence, optional
        Numbers, dates, periods, or text such as "2011/12" and "2020Q1", in any order and at any
        intervals. By default a frame's index, or 0, 1, 2 and so on.
    states : sequence, optional
        The labels of the states in order. They name an array's columns, and reorder a frame's.
    step : number or str, optional
        The time that one transition takes: 0.5, or "6 months" for dates. By default, the greatest
        common divisor of the gaps in a fit; give it for yearly rates from two-yearly waves.
    partial : mapping, optional
        Labels that stand for a set of states, as in ``{"alive": ["well", "ill"]}``. Each has a
        column, in an array after those of the states, of the people known only to be in that set.

    Examples
    --------
    >>> waves = cm.CrossSections([[80, 20], [30, 20]], times=[2010, 2015], states=["no", "yes"])
    >>> waves.shares["yes"].to_dict()
    {2010: 0.2, 2015: 0.4}
    """

    _KIND = "cross_sections"
    _TAKES_COVARIATES = True
    _TAKES_SETS = True

    def where(self, /, **values: Any) -> "CrossSections":
        """Take the waves of one group.

        Parameters
        ----------
        **values
            A value for each of some covariates, as in ``sex="male"``.

        Returns
        -------
        CrossSections
            Without those covariates, and without the waves in which the group has nobody.
        """
        groups = check_names(self._groups, values)
        if not values:
            raise DataError(f"where needs a value, as in where({self.covariates[0]}=...)")
        chosen = matching_groups(groups, values)
        cells, left = add_over(self._cells()[:, chosen], groups[chosen], values)
        note = ", ".join(f"{name} {text(value)}" for name, value in values.items())
        return self._with_cells(cells, left, self._bands)._with_notes(f"Only {note}.")

    def pool(self, *names: str) -> "CrossSections":
        """Add up the groups.

        Parameters
        ----------
        *names : str
            The covariates to add over. By default, all of them.

        Returns
        -------
        CrossSections
            Without those covariates.
        """
        if self._groups is None and not names:
            return self
        names = names or self.covariates
        cells, left = add_over(self._cells(), check_names(self._groups, names), names)
        note = f"Added up over {', '.join(names)}."
        return self._with_cells(cells, left, self._bands)._with_notes(note)


class CohortCounts(Counts):
    """An anonymised cohort: the same people at every wave, known only by their totals.

    A model predicts each wave from the observed shares of the one before. If every wave is a
    fresh sample, use `CrossSections`.

    Parameters
    ----------
    counts, times, states, step
        As for `CrossSections`.
    partial
        Refused, as a wave's shares must be known to predict the next.
    """

    _KIND = "cohort_counts"
