"""What every kind of data shares: times, states, notes, immutability and display."""

import html
import textwrap
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NoReturn, TypeVar

import numpy as np
import pandas as pd

from .arrays import Array, frozen
from .covariate_values import contents
from .labels import Index, counted, decode_labels, encode_labels, label_index, listing, text
from .partial import Partial, all_labels, decode_sets, encode_sets
from .states import States, given_states
from .time_labels import TO_UTC
from .timeline import Timeline

DataT = TypeVar("DataT", bound="LabelledData")


class LabelledData(ABC):
    """Observations of labelled states at labelled times."""

    #: The name of the kind in saved files.
    _KIND: ClassVar[str]
    #: The attributes that hold the observations, and decide equality with the times and states.
    _FIELDS: ClassVar[tuple[str, ...]]

    _timeline: Timeline
    _states: States
    _notes: tuple[str, ...]
    #: The labels that stand for sets of states. Their codes and columns follow the states'.
    _partial: Partial = ()

    @property
    def states(self) -> tuple[Any, ...]:
        """The labels of the states, in order."""
        return self._states.labels

    @property
    def partial(self) -> dict[Any, tuple[Any, ...]]:
        """The labels that stand for a set of states, each with its states. Empty if none does."""
        return {label: tuple(self.states[x] for x in codes) for label, codes in self._partial}

    @property
    def times(self) -> Index:
        """The times at which anything was observed, in order."""
        return self._timeline.times.copy(deep=True)

    @property
    def step(self) -> Any:
        """The step as it was given, or None if a fit is to infer it."""
        return self._timeline.step

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names of the columns kept beside the states, if any."""
        values = self._covariate_values()
        return () if values is None else tuple(values.columns)

    def between(self: DataT, first: Any = None, last: Any = None) -> DataT:
        """The waves from `first` to `last`, both included.

        The states and the step stay those of the whole, so a fit to one part can score another.

        Parameters
        ----------
        first, last : time, optional
            Leave one out for an open end. With dates, a year or a month covers all of its days.

        Returns
        -------
        data of the same kind
            With those waves only.
        """
        return self._keep_waves(self._timeline.within(first, last, self._in_utc))

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The data as a long frame, which `from_frame` reads."""

    @property
    def _labels(self) -> tuple[Any, ...]:
        """Of the states, and then of the sets."""
        return all_labels(self.states, self._partial)

    @property
    def _needs_format_2(self) -> bool:
        return bool(self.covariates or self._partial)

    @property
    def _order_guessed(self) -> bool:
        return self._states.guessed

    @property
    def _in_utc(self) -> bool:
        """Read off the notes, so that saved data know it too."""
        return any(note.endswith(TO_UTC) for note in self._notes)

    def _with_notes(self: DataT, *notes: str) -> DataT:
        return self._replace(_notes=tuple(dict.fromkeys(self._notes + notes)))

    def _state_column(self, codes: Array) -> Any:
        """A categorical, so that a frame keeps the order of the states."""
        categories = label_index(self._labels)
        return pd.Categorical.from_codes(codes, categories, ordered=not self._order_guessed)

    @abstractmethod
    def _keep_waves(self: DataT, kept: Array) -> DataT: ...

    @abstractmethod
    def _covariate_values(self) -> pd.DataFrame | None: ...

    @abstractmethod
    def _label_totals(self) -> Array:
        """How much of the data has each of `_labels`."""

    @abstractmethod
    def _headline(self) -> str: ...

    @abstractmethod
    def _details(self) -> list[tuple[str, str]]: ...

    @abstractmethod
    def _fields_to_dict(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def _fields_from_dict(cls, saved: dict[str, Any], waves: int, labels: int) -> dict[str, Any]:
        """The checked values of `_FIELDS`. `labels` counts the states and the sets."""

    @classmethod
    def _assemble(cls: type[DataT], **attributes: Any) -> DataT:
        data = cls.__new__(cls)
        data.__setstate__(attributes)
        return data

    def _replace(self: DataT, **attributes: Any) -> DataT:
        return self._assemble(**(vars(self) | attributes))

    def _to_dict(self) -> dict[str, Any]:
        return {
            "kind": self._KIND,
            "states": encode_labels(self.states),
            "order_guessed": self._order_guessed,
            **({"partial": encode_sets(self._partial)} if self._partial else {}),
            **self._timeline.to_dict(),
            "notes": list(self._notes),
            **self._fields_to_dict(),
        }

    @classmethod
    def _from_dict(cls: type[DataT], saved: dict[str, Any]) -> DataT:
        timeline = Timeline.from_dict(saved)
        labels = given_states(decode_labels(saved["states"])).labels
        partial = decode_sets(saved.get("partial", ()), labels)
        return cls._assemble(
            _timeline=timeline,
            _states=States(labels, bool(saved["order_guessed"])),
            _partial=partial,
            _notes=tuple(map(str, saved["notes"])),
            **cls._fields_from_dict(saved, len(timeline.times), len(labels) + len(partial)),
        )

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        for name, value in attributes.items():
            vars(self)[name] = value
            for part in value if isinstance(value, tuple) else [value]:
                if isinstance(part, np.ndarray):
                    frozen(part)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LabelledData):
            return NotImplemented
        return (
            self._KIND == other._KIND
            and self.states == other.states
            and self._partial == other._partial
            and self._timeline == other._timeline
            and all(_same(getattr(self, name), getattr(other, name)) for name in self._FIELDS)
        )

    def __hash__(self) -> int:
        return hash((self._KIND, self._labels, self._timeline.positions.tobytes()))

    def _description(self) -> list[tuple[str, str]]:
        timeline = self._timeline
        step = timeline.grid.describe_step() + (" (inferred)" if self.step is None else "")
        if skipped := timeline.grid.size - len(timeline.times):
            step += f"; {counted(skipped, 'step')} without a wave"
        order = " (order guessed; states= sets it)" if self._order_guessed else ""
        return [
            ("times", listing(timeline.times)),
            ("step", step),
            ("states", listing(self.states, most=30) + order),
            *self._describe_sets(),
            *self._details(),
            *(("note", note) for note in self._notes),
        ]

    def _describe_sets(self) -> list[tuple[str, str]]:
        if not self._partial:
            return []
        totals = self._label_totals()
        shares = totals[len(self.states) :] / totals.sum()
        return [
            ("partial", f"{text(label)}: {' or '.join(map(text, members))} ({100 * share:.3g}%)")
            for (label, members), share in zip(self.partial.items(), shares, strict=True)
        ]

    def _title(self) -> str:
        times = self._timeline.times
        span = f"from {text(times[0])} to" if len(times) > 1 else "at"
        waves = f"{counted(len(times), 'wave')} {span} {text(times[-1])}"
        return f"{type(self).__name__}: {self._headline()}{waves}"

    def __repr__(self) -> str:
        rows = [
            textwrap.fill(value, 100, initial_indent=f"  {name:8}", subsequent_indent=" " * 10)
            for name, value in self._description()
        ]
        return "\n".join([self._title(), *rows])

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{name}</th><td {left}>{html.escape(value)}</td></tr>"
            for name, value in self._description()
        )
        # The classes stop notebooks from typesetting the text between two dollar signs.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<strong>{html.escape(self._title())}</strong><table>{rows}</table></div>"
        )


def _same(left: Any, right: Any) -> bool:
    if left is None or right is None:
        return left is right
    if isinstance(left, pd.DataFrame):
        return _same(contents(left), contents(right))
    if isinstance(left, list | tuple) and isinstance(right, list | tuple):
        return len(left) == len(right) and all(map(_same, left, right))
    if isinstance(left, pd.Index):
        return left.equals(right) or left.tolist() == right.tolist()  # whatever the dtypes
    return np.array_equal(left, right) if isinstance(left, np.ndarray) else bool(left == right)


def size_range(sizes: Array) -> str:
    """'1,200 to 2,400 a wave'."""
    ends = (f"{size:,.0f}" if size >= 10 else f"{size:.3g}" for size in (sizes.min(), sizes.max()))
    return " to ".join(dict.fromkeys(ends)) + " a wave"
