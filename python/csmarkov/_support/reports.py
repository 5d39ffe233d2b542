"""Results, and reports that read well in a terminal and in a notebook."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import pandas as pd

from .errors import DataError, Unavailable

ResultT = TypeVar("ResultT", bound="Result")
_WIDTH = 88
_MAX_ROWS, _MAX_COLUMNS = 32, 12


class Result:
    """What only the package builds."""

    #: What to call for one.
    _SOURCE: ClassVar[str]
    #: Facilities of other results that this lacks, apart by spaces, with the reason.
    _LACKS: ClassVar[Mapping[str, str]] = {}

    def __init__(self, *arguments: Any, **options: Any) -> None:
        raise DataError(f"{type(self).__name__} has no public constructor; call {self._SOURCE}")

    @classmethod
    def _of(cls: type[ResultT], **parts: Any) -> ResultT:
        result = cls.__new__(cls)
        vars(result).update({f"_{name}": part for name, part in parts.items()})
        return result

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            for names, reason in self._LACKS.items():
                if name in names.split():
                    raise Unavailable(f"{type(self).__name__} has no {name}: {reason}")
            return object.__getattribute__(self, name)


class Summary(str):
    """Text that also shows itself, unquoted, at a prompt and as HTML in a notebook."""

    _html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


class Reported(ABC):
    """A result that prints as its summary."""

    @abstractmethod
    def _report(self) -> Summary: ...

    def summary(self) -> Summary:
        """The result, and how far it can be trusted, in plain words. Printing shows the same.

        Returns
        -------
        str
            Text, which a notebook shows as HTML.
        """
        return self._report()

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


class Noted(Reported, Result):
    _notes: tuple[str, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """What does not apply, and what to read with care. Printing shows them too."""
        return self._notes


def make_summary(
    title: str,
    facts: Mapping[str, str],
    notes: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    decimals: int = 4,
) -> Summary:
    form = f"{{:.{decimals}f}}".format
    shown: Any = {"float_format": form, "max_rows": _MAX_ROWS, "max_cols": _MAX_COLUMNS}
    margin, left = max(map(len, facts), default=0) + 2, 'style="text-align: left"'
    lines, tags = [title, ""] if facts else [title], f"<h4>{html.escape(title)}</h4><table>"
    for name, fact in facts.items():
        lines += textwrap.wrap(
            fact, _WIDTH, initial_indent=name.ljust(margin), subsequent_indent=" " * margin
        )
        tags += f"<tr><th {left}>{html.escape(name)}</th><td {left}>{html.escape(fact)}</td></tr>"
    lines += [""] if notes else []
    for note in notes:
        lines += textwrap.wrap(note, _WIDTH, initial_indent="- ", subsequent_indent="  ")
    tags += f"</table><ul>{''.join(f'<li>{html.escape(note)}</li>' for note in notes)}</ul>"
    for caption, table in tables.items():
        lines += ["", caption, table.to_string(**shown)]
        tags += f"<p><b>{html.escape(caption)}</b></p>{table.to_html(**shown)}"
    summary = Summary("\n".join(lines))
    # These classes stop MathJax from reading a label's "$" as mathematics.
    summary._html = f'<div class="tex2jax_ignore mathjax_ignore">{tags}</div>'
    return summary
