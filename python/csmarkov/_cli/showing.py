"""A table or an interval, as a flat table and as text."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from .._design import by_band
from .._results import Interval, long_table

SHOWN = "{:.4f}".format


class Part(NamedTuple):
    """Of a report. Without a table it is only in the text."""

    name: str
    table: pd.DataFrame | None
    texts: list[str]
    notes: Sequence[str] = ()


def whole(number: float) -> str:
    return f"{round(number, 0) + 0:,.0f}"


def each(result: Any, function: Callable[[pd.DataFrame], pd.DataFrame]) -> Any:
    """Applies to a table, or to an interval's estimate and bounds."""
    if not isinstance(result, Interval):
        return function(result)
    ends: Any = {x: function(getattr(result, x)) for x in ("estimate", "lower", "upper")}
    return replace(result, **ends)


def flat(result: pd.DataFrame | Interval[pd.DataFrame]) -> pd.DataFrame:
    table = result.to_frame() if isinstance(result, Interval) else long_table({"estimate": result})
    return table.reset_index()


def as_texts(
    caption: str, result: Any, form: Callable[[float], str] = SHOWN, said: Collection[str] = ()
) -> list[str]:
    """`said` are notes that the report gives elsewhere."""
    if not isinstance(result, Interval):
        return [f"{caption}\n{result.to_string(float_format=form)}"]
    estimate, lower, upper = (x.map(form) for x in (result.estimate, result.lower, result.upper))
    method = f"with {100 * result.level:g}% intervals by {result.method}"
    notes = [f"- {note}" for note in result.notes if note not in said]
    parts = by_band(estimate + " (" + lower + ", " + upper + ")", caption)
    return ["\n".join([f"{name}, {method}", *notes, x.to_string()]) for name, x in parts.items()]
