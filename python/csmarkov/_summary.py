"""A report that reads well in a terminal and in a notebook."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence

import pandas as pd

from ._criteria import Criteria
from ._data import CohortCounts, Panel, TimeGrid
from ._problem import Data

_WIDTH = 88
_MAX_ROWS, _MAX_COLUMNS = 32, 12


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
    def summary(self) -> Summary: ...

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def describe_data(data: Sequence[Data]) -> str:
    parts = []
    for item in data:
        if isinstance(item, Panel):
            weighted = "" if item._weights is None else "weighted "
            parts.append(f"a {weighted}panel of {item.people:,} people in {len(item.times)} waves")
            continue
        waves = int(item._counts.any(axis=1).sum())
        if isinstance(item, CohortCounts):
            parts.append(f"an anonymised cohort in {waves} waves")
        elif item.has_sizes:
            parts.append(f"{waves} cross-sections, {item._counts.sum():,.0f} respondents")
        else:
            parts.append(f"{waves} cross-sections")
    return "; ".join(parts)


def list_facts(
    fit: Criteria, data: str, states: Sequence[Hashable], grid: TimeGrid
) -> dict[str, str]:
    """The lines that every kind of fit begins with."""
    likelihood = fit._likelihood
    penalty = f", of which penalty {likelihood.penalty:.4f}" if likelihood.penalty else ""
    if likelihood.has_sizes:
        criteria = f"AIC {fit.aic:.1f}, AICc {fit.aicc:.1f}, BIC {fit.bic:.1f}"
    else:
        criteria = "need sample sizes, as do intervals; each wave was counted as 1,000 respondents"
    return {
        "Data": data,
        "States": ", ".join(map(str, states)),
        "Times": f"{grid.label(0)} to {grid.label(grid.size - 1)}, step {grid.describe_step()}",
        "Objective": f"{fit.objective:.4f}{penalty}",
        "Likelihood": f"log-likelihood {fit.loglik:.2f}, {fit.dof} free parameters",
        "Criteria": criteria,
    }


def _as_text(
    title: str,
    facts: Mapping[str, str],
    health: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    form: Callable[[float], str],
) -> str:
    margin = max(map(len, facts), default=0) + 2
    lines = [title, ""] if facts else [title]
    for name, fact in facts.items():
        lines += textwrap.wrap(
            fact, _WIDTH, initial_indent=name.ljust(margin), subsequent_indent=" " * margin
        )
    lines += [""] if health else []
    for verdict in health:
        lines += textwrap.wrap(verdict, _WIDTH, initial_indent="- ", subsequent_indent="  ")
    for caption, table in tables.items():
        text = table.to_string(float_format=form, max_rows=_MAX_ROWS, max_cols=_MAX_COLUMNS)
        lines += ["", caption, text]
    return "\n".join(lines)


def _as_html(
    title: str,
    facts: Mapping[str, str],
    health: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    form: Callable[[float], str],
) -> str:
    left = 'style="text-align: left"'
    parts = [f"<h4>{html.escape(title)}</h4><table>"]
    parts += [
        f"<tr><th {left}>{html.escape(name)}</th><td {left}>{html.escape(fact)}</td></tr>"
        for name, fact in facts.items()
    ]
    parts += ["</table><ul>", *(f"<li>{html.escape(verdict)}</li>" for verdict in health), "</ul>"]
    for caption, table in tables.items():
        parts.append(f"<p><b>{html.escape(caption)}</b></p>")
        parts.append(table.to_html(float_format=form, max_rows=_MAX_ROWS, max_cols=_MAX_COLUMNS))
    # These classes stop MathJax from reading a label's "$" as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def make_summary(
    title: str,
    facts: Mapping[str, str],
    health: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    decimals: int = 4,
) -> Summary:
    form = f"{{:.{decimals}f}}".format
    summary = Summary(_as_text(title, facts, health, tables, form))
    summary._html = _as_html(title, facts, health, tables, form)
    return summary
