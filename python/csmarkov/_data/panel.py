"""People followed over time, with gaps, late entry and attrition."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support import DataError
from .arrays import Array, Floats, kish_weights
from .base import LabelledData, size_range
from .columns import Columns
from .counts import CrossSections
from .covariate_values import describe_values, frame_of
from .covariates import code_covariates, covariate_names, refuse_missing
from .exact import decode_marks
from .histories import Covariates, decode_records, encode_records
from .labels import Index, counted, decode_labels, encode_labels, label_index
from .limits import MAX_AGE
from .notes import Notes
from .panel_frames import Stance, rows_of_frame
from .panel_rows import Rows, rows_of_sequences
from .partial import given_sets
from .states import given_states
from .timeline import sort_waves


class Panel(LabelledData):
    """The states of the same people at several times.

    Parameters
    ----------
    sequences : list of sequences, array, mapping or DataFrame
        One sequence of states a person. None, NaN and `pd.NA` are missed waves, and a short
        sequence is a person who left early. A mapping's keys and a frame's index are ids. For long
        frames use `from_frame`.
    times : sequence, optional
        The time of each place in a sequence: numbers, dates, periods, or text such as "2011/12".
        By default a frame's columns, or 0, 1, 2 and so on.
    states : sequence, optional
        The states in order. Give it for a jump penalty, or to add a state nobody was seen in.
    step : number or str, optional
        The time that one transition takes: 0.5, or "6 months" for dates. By default, the greatest
        common divisor of the gaps in a fit; give it for yearly rates from two-yearly waves.
    partial : mapping, optional
        Labels that stand for a set of states, as in ``{"alive": ["well", "ill"]}``: the person
        was in one of them, and which is not known.

    Examples
    --------
    >>> panel = cm.Panel({7: ["well", None, "ill"], 8: ["ill", "ill"]}, states=["well", "ill"])
    >>> panel.people, len(panel.to_frame())
    (2, 4)
    """

    _KIND = "panel"
    _FIELDS = (
        "_offsets",
        "_time_codes",
        "_state_codes",
        "_ids",
        "_weights",
        "_births",
        "_covariates",
        "_exact",
    )

    # Person i has the observations from _offsets[i] up to _offsets[i + 1], in order of time.
    _offsets: NDArray[np.int64]
    _time_codes: NDArray[np.int32]
    _state_codes: NDArray[np.int32]
    _ids: Index
    _weights: Floats | None
    _births: Floats | None
    #: Their times are codes, as those of the observations are.
    _covariates: Covariates | None = None
    #: By observation: whether it is free of error. None if none is marked so.
    _exact: NDArray[np.bool_] | None = None

    def __init__(
        self,
        sequences: Any,
        *,
        times: Any = None,
        states: Any = None,
        step: Any = None,
        partial: Mapping[Any, Iterable[Any]] | None = None,
    ) -> None:
        rows = rows_of_sequences(sequences, times, states, given_sets(partial))
        self.__setstate__(rows.attributes(step))

    @classmethod
    def from_frame(
        cls,
        df: Any,
        *,
        id: Any = None,
        time: Any = None,
        state: Any = None,
        weight: Any = None,
        age: Any = None,
        states: Any = None,
        step: Any = None,
        round_times: bool | str = False,
        count: Any = None,
        end: Any = None,
        keep: str | None = None,
        waves: Any = None,
        date_order: str | None = None,
        covariates: str | Iterable[str] | None = None,
        partial: Mapping[Any, Iterable[Any]] | None = None,
        exact: Any = None,
    ) -> "Panel":
        """Build from a long frame with a row an observation, in any order.

        Parameters
        ----------
        df : pandas or polars DataFrame, or Arrow table
            A missed wave is an absent row, or a row without a state.
        id, time, state : column name, optional
            Each defaults to its own name.
        weight : column name, optional
            One sampling weight a person, used only when named, and rescaled to the panel's
            effective size.
        age : column name or False, optional
            Age in years, which only ageing cohorts need. Each person's first known age is used.
        states, step : optional
            As in the constructor.
        round_times : bool, "nearest", "down" or "up", optional
            Round exact times of visits to multiples of `step`. Where two of a person's visits
            meet, the later is kept, with a warning.
        count : column name, optional
            The number of people who share each id's path, used only when named.
        end : column name, optional
            Makes each row a spell from `time` to this time, observed at every step between.
        keep : {"last", "first"}, optional
            Which row to keep where a person has several at one time. By default that is an error.
        waves, date_order : optional
            As in `CrossSections.from_frame`.
        covariates : column name or list of them, optional
            Numbers or labels to keep beside the states. Each value holds until the person's next
            known one, and everyone needs one by their first observation.
        partial : mapping, optional
            As in the constructor.
        exact : column name, optional
            Marks the observations that are free of error, and is used only when named. Every row
            with a state needs true or false, yes or no, or 1 or 0.

        Returns
        -------
        Panel
            Its repr shows what was understood.
        """
        options = {"id": id, "time": time, "state": state, "weight": weight, "age": age}
        options |= {"states": states, "step": step, "round_times": round_times, "count": count}
        options |= {"end": end, "keep": keep, "waves": waves, "date_order": date_order}
        options |= {"covariates": covariates, "partial": partial, "exact": exact}
        return panel_of_frame(Columns(df, options), "warn", cls)

    @classmethod
    def _from_codes(
        cls,
        codes: Array,
        times: Any,
        states: Any,
        step: Any = None,
        births: Floats | None = None,
        covariates: pd.DataFrame | None = None,
        lengths: Array | None = None,
    ) -> "Panel":
        """A panel without gaps from people x waves state codes, with `times` in order.

        `covariates` has a row a person, and `lengths` the number of waves that each is seen in.
        """
        notes, (people, waves) = Notes(), codes.shape
        person = np.repeat(np.arange(people, dtype=np.int32), waves)
        wave = np.tile(np.arange(waves, dtype=np.int32), people)
        state, order = codes.ravel(), given_states(states)
        times, places = sort_waves(times, waves, notes)
        _check_codes(np.arange(people + 1) * waves, wave, state, waves, len(order.labels))
        if (np.diff(places) < 0).any():
            raise DataError("a panel needs its times in order")
        if lengths is not None:
            seen = wave < lengths[person]
            person, wave, state = (x[seen] for x in (person, wave, state))
        rows = Rows(person, wave, state, pd.RangeIndex(people), times, order, notes, None, births)
        if covariates is not None and len(covariates.columns):
            rows.covariates = _fixed_covariates(covariates, people)
        return cls._assemble(**rows.attributes(step))

    @property
    def ids(self) -> Index:
        """The label of each person."""
        return self._ids.copy(deep=True)

    @property
    def people(self) -> int:
        """The number of people, each of whom was observed at least once."""
        return len(self._offsets) - 1

    def cross_sections(self) -> CrossSections:
        """Count the people in each state at each wave, forgetting who is who.

        Returns
        -------
        CrossSections
            Sampling weights are rescaled to the effective size of each wave. The labels of
            `partial` are kept, and the marks of exact observations are not.
        """
        shape = (len(self._timeline.times), len(self._labels))
        weights = None
        if self._weights is not None:
            weights = kish_weights(self._weights[self._persons()], self._time_codes)
        cells = self._time_codes.astype(np.int64) * shape[1] + self._state_codes
        counts = np.bincount(cells, weights, shape[0] * shape[1]).astype(np.float64)
        return CrossSections._assemble(
            _timeline=self._timeline,
            _states=self._states,
            _partial=self._partial,
            _notes=self._notes + ("Exact marks are not kept.",) * (self._exact is not None),
            _counts=counts.reshape(shape),
            _counts_by_age=None,
            _bands=None,
            _has_sizes=True,
        )

    def to_frame(self) -> pd.DataFrame:
        """Give the data in the long form that `from_frame` reads.

        Returns
        -------
        DataFrame
            Id, time and state, with the rescaled weight and the age if known, and the covariates
            then in force. A change of covariates in a missed wave is a row without a state.
            If any observation is marked exact, there is a column "exact".
        """
        person, wave, state = self._persons(), self._time_codes, self._state_codes
        timeline, records, exact = self._timeline, self._covariates, self._exact
        if records is not None:
            owners = np.append(person, records.persons()).astype(np.int64)
            keys = (owners << 32) + np.append(wave, records.times)
            keys, firsts = np.unique(keys, return_index=True)
            person, wave = keys >> 32, keys.astype(np.int32)
            state = np.append(state, -1).take(firsts, mode="clip")
            exact = None if exact is None else np.append(exact, False).take(firsts, mode="clip")
        columns: dict[str, Any] = {
            "id": self._ids[person],
            "time": timeline.times[wave],
            "state": self._state_column(state),
        }
        if exact is not None:
            columns["exact"] = exact.copy()
        if self._weights is not None:
            columns["weight"] = self._weights[person]
        if self._births is not None:
            scale = timeline.grid.scale
            years = scale.years(scale.points(timeline.times))
            ages = np.round(years[wave] - self._births[person], 9)
            columns["age"] = np.where((ages < 0) | (ages > MAX_AGE), np.nan, ages)
        if records is not None:
            rows = records.in_force(person, wave)
            columns |= {name: records.values[name].array.take(rows) for name in self.covariates}
        return pd.DataFrame(columns)

    @property
    def _needs_format_2(self) -> bool:
        return super()._needs_format_2 or self._exact is not None

    def _label_totals(self) -> Array:
        return np.bincount(self._state_codes, minlength=len(self._labels))

    def _covariate_values(self) -> pd.DataFrame | None:
        return None if self._covariates is None else self._covariates.values

    def _persons(self) -> Array:
        """The person of each observation."""
        return np.repeat(np.arange(self.people, dtype=np.int32), np.diff(self._offsets))

    def _keep_waves(self, kept: Array) -> "Panel":
        if kept.all():
            return self
        timeline = self._timeline.keep(kept)
        rows = Rows(
            self._persons(),
            (np.cumsum(kept, dtype=np.int32) - 1)[self._time_codes],
            self._state_codes,
            self._ids,
            timeline.times,
            self._states,
            Notes(),
            self._weights,
            self._births,
            self._covariates,
            self._partial,
            self._exact,
        )
        rows.keep(kept[self._time_codes])
        return self._replace(_timeline=timeline, **rows.fields(kept))

    def _headline(self) -> str:
        return f"{counted(self.people, 'person', 'people')}, "

    def _details(self) -> list[tuple[str, str]]:
        complete = int((np.diff(self._offsets) == len(self._timeline.times)).sum())
        sizes = (
            f"{size_range(np.bincount(self._time_codes))}, "
            f"{counted(len(self._time_codes), 'observation')}; "
            f"{counted(complete, 'person', 'people')} in every wave"
        )
        details = [("sizes", sizes)]
        if self._exact is not None:
            details.append(("exact", counted(int(self._exact.sum()), "observation")))
        if self._weights is not None:
            details.append(("weights", f"effective size {self._weights.sum():,.1f}"))
        if self._births is not None:
            details.append(("born", f"{self._births.min():.6g} to {self._births.max():.6g}"))
        if (records := self._covariates) is not None:
            person = records.persons()
            for name, column in records.values.items():
                is_change = (column.array[1:] != column.array[:-1]) & (np.diff(person) == 0)
                changers = len(pd.unique(person[1:][np.asarray(is_change)]))
                pace = f"changes for {counted(changers, 'person', 'people')}"
                pace = pace if changers else "fixed"
                details.append(("by", f"{name}: {describe_values(column)} ({pace})"))
        return details

    def _fields_to_dict(self) -> dict[str, Any]:
        saved: dict[str, Any] = {
            "ids": self._ids.tolist() if self._ids.dtype.kind == "i" else encode_labels(self._ids),
            "offsets": self._offsets.tolist(),
            "time_codes": self._time_codes.tolist(),
            "state_codes": self._state_codes.tolist(),
            "weights": None if self._weights is None else self._weights.tolist(),
            "births": None if self._births is None else self._births.tolist(),
        }
        if self._covariates is not None:
            saved["covariates"] = encode_records(self._covariates)
        if self._exact is not None:
            saved["exact"] = np.flatnonzero(self._exact).tolist()
        return saved

    @classmethod
    def _fields_from_dict(cls, saved: dict[str, Any], waves: int, labels: int) -> dict[str, Any]:
        offsets = np.array(saved["offsets"], dtype=np.int64)
        wave = np.array(saved["time_codes"], dtype=np.int32)
        state = np.array(saved["state_codes"], dtype=np.int32)
        _check_codes(offsets, wave, state, waves, labels)
        people = len(offsets) - 1
        if len(saved["ids"]) != people:
            raise DataError("a panel needs one id a person")
        records = None
        if "covariates" in saved:
            records = decode_records(saved["covariates"], wave[offsets[:-1]], waves)
        return {
            "_covariates": records,
            "_offsets": offsets,
            "_time_codes": wave,
            "_state_codes": state,
            "_exact": decode_marks(saved["exact"], len(state)) if "exact" in saved else None,
            "_ids": label_index(decode_labels(saved["ids"]), "id"),
            "_weights": _personal(saved["weights"], people),
            "_births": _personal(saved["births"], people, signed=True),
        }


def panel_of_frame(columns: Columns, stance: Stance, kind: type[Panel] = Panel) -> Panel:
    return kind._assemble(**rows_of_frame(columns, stance).attributes(columns.options["step"]))


def _fixed_covariates(frame: pd.DataFrame, people: int) -> Covariates:
    if len(frame) != people:
        raise DataError(f"there are {people:,} people but {len(frame):,} rows of covariates")
    columns = Columns(frame, {})
    coded = code_covariates(columns, covariate_names(frame.columns, ["id"]), Notes())
    refuse_missing(coded, columns)
    offsets = np.arange(people + 1, dtype=np.int64)
    return Covariates(offsets, np.zeros(people, dtype=np.int32), frame_of(coded))


def _personal(values: Any, people: int, signed: bool = False) -> Floats | None:
    if values is None:
        return None
    array = np.array(values, dtype=np.float64)
    if array.shape != (people,) or not np.isfinite(array).all() or not (signed or array.min() >= 0):
        raise DataError("a panel's weights and births must be valid numbers, one a person")
    return array


def _check_codes(offsets: Array, wave: Array, state: Array, waves: int, states: int) -> None:
    if not (
        offsets.ndim == 1
        and len(offsets) > 1
        and offsets[0] == 0
        and offsets[-1] > 0
        and wave.shape == state.shape == (offsets[-1],)
        and (np.diff(offsets) >= 0).all()
    ):
        raise DataError("a panel's offsets must rise from 0 to its number of observations")
    if not (0 <= wave.min() <= wave.max() < waves and 0 <= state.min() <= state.max() < states):
        raise DataError("a panel's codes must index its times and states")
    starts = np.zeros(len(wave) + 1, dtype=bool)
    starts[offsets] = True
    if not (starts[1:-1] | (wave[1:] > wave[:-1])).all():
        raise DataError("each person's observations must be in order of time")
