"""From the covariates on a long frame's rows to each person's records."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support import Answer, DataError, question
from .arrays import Array, first_true
from .columns import Columns
from .covariates import Coded
from .histories import Covariates, changes
from .labels import counted, quoted, text
from .panel_rows import Rows


@dataclass
class Knowledge:
    """What the rows of a frame tell of their people, whether or not they have a state."""

    coded: dict[str, Coded]
    columns: Columns
    #: For each row of the frame.
    person: Array
    has_state: Array
    #: The place of the row's time among all the times, before any rounding.
    moment: Array
    #: The first of the panel's times at which the row holds.
    wave: Array

    def records(self, rows: Rows, is_wanted: Array) -> Covariates:
        """For the sorted observations `rows`. People who are not wanted, or unseen, get none."""
        waves = len(rows.times)
        firsts = np.flatnonzero(np.diff(rows.person, prepend=-1))
        entries = np.full(len(rows.ids), waves)
        entries[rows.person[firsts]] = rows.wave[firsts]
        is_wanted = is_wanted & (entries < waves)
        order = self._order(is_wanted)
        person, moment, wave = (
            x if order is None else x[order] for x in (self.person, self.moment, self.wave)
        )
        is_tied = (person[1:] == person[:-1]) & (moment[1:] == moment[:-1])
        complete, has_news = {}, np.zeros(len(person), dtype=bool)
        for name, (values, levels, known) in self.coded.items():
            if order is not None:
                values, known = values[order], None if known is None else known[order]
            if is_tied.any() and self.columns.options["keep"] is None:
                self._refuse_conflicts(name, values, known, is_tied, order)
            has_news |= True if known is None else known
            if known is not None and not known.all():
                _refuse_unknown(name, rows, entries, is_wanted, person[known], wave[known])
                values = values[_sources(person, known)]
                gaps = counted(int((~known).sum()), "missing value")
                rows.notes.append(f"Filled from the person's latest known {quoted(name)}: {gaps}.")
            complete[name] = Coded(values, levels, None)
        if late := int(np.count_nonzero(has_news & (wave > rows.wave.max()))):
            rows.notes.append(
                f"Not used: covariates after the last wave, in {counted(late, 'row')}."
            )
        return changes(person, wave, complete, entries, waves)

    def _order(self, is_wanted: Array) -> Array | None:
        """The rows to use by person and time, the one that prevails last; None for all, as is."""
        keep, size = self.columns.options["keep"], len(self.person)
        keys = self.person.astype(np.int64) * (int(self.moment.max()) + 1) + self.moment
        if is_wanted.all() and (keys[1:] > keys[:-1]).all():
            return None
        is_used = is_wanted[self.person]
        if keep is not None:
            is_used[self.has_state] &= ~pd.Index(keys[self.has_state]).duplicated(keep)
        order = np.flatnonzero(is_used)[:: -1 if keep == "first" else 1]
        if int(keys.max()).bit_length() + (bits := size.bit_length()) > 63:
            return order[np.argsort(keys[order], kind="stable")]
        packed = keys[order] << bits | np.arange(len(order))  # values sort faster than an index
        packed.sort()
        return np.asarray(order[packed & (2**bits - 1)])

    def _refuse_conflicts(
        self, name: str, values: Array, known: Array | None, is_tied: Array, order: Array | None
    ) -> None:
        told = np.arange(len(values)) if known is None else np.flatnonzero(known)
        occasion = np.append(0, np.cumsum(~is_tied))[told]
        differs = (np.diff(occasion) == 0) & (values[told[1:]] != values[told[:-1]])
        if (place := first_true(differs)) is not None:
            row = told[place + 1] if order is None else order[told[place + 1]]
            raise question(
                f"the covariate {quoted(name)} has another value for the same person and time as "
                f"in {self.columns.row(int(row))} ({counted(int(differs.sum()), 'row')} in all)",
                Answer("To keep the later row for each person and time", {"keep": "last"}),
            )


def _refuse_unknown(
    name: str, rows: Rows, entries: Array, is_wanted: Array, person: Array, wave: Array
) -> None:
    """`person` and `wave` are those of the known values."""
    lacking = is_wanted.copy()
    lacking[person[wave <= entries[person]]] = False
    if (first := first_true(lacking)) is not None:
        raise DataError(
            f"the covariate {quoted(name)} is not known for person {quoted(rows.ids[first])} at or "
            f"before their first observation, at time {text(rows.times[int(entries[first])])} "
            f"({counted(int(lacking.sum()), 'person', 'people')} in all); fill it in, or leave out "
            "those people or their first rows"
        )


def _sources(person: Array, known: Array) -> Array:
    """The row of the person's latest known value, or before that of their first."""
    told = np.flatnonzero(known)
    latest = np.cumsum(known) - 1
    latest += (latest < 0) | (person[told[latest]] != person)
    return np.asarray(told[latest])
