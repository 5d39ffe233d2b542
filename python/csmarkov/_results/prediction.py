"""The interval for what later surveys will find."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._support import check_level
from .ensemble import Ensemble
from .interval import Interval
from .outlook import Outlook

#: With fewer waves than this, an interval rests mostly on what other series have done.
_FEW_WAVES = 6


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Interval[pd.DataFrame]):
    """It keeps what it was asked, so that a figure can draw narrower levels as a fan."""

    _asked: tuple[Outlook, range, Any] = field(kw_only=True)

    @classmethod
    def _make(cls, outlook: Outlook, times: range, size: Any, level: object) -> "Prediction":
        checked = check_level(level)
        estimate, bounds, _ = outlook.predict(times, size, checked)
        middle, lower, upper = (outlook.label(times, x) for x in (estimate, *bounds))
        method = f"prediction of {_subject(outlook.sizes(size).sum(), bool(outlook.bands))}"
        notes = _doubts(outlook, times)
        return cls(middle, lower, upper, checked, method, notes, _asked=(outlook, times, size))

    def _at(self, level: float) -> "Prediction":
        return self._make(*self._asked, level)


def predict(fit: Ensemble, until: Any, level: object = 0.95, size: Any = None) -> Prediction:
    outlook = Outlook.of(fit)
    return Prediction._make(outlook, outlook.ahead(until), size, level)


def _subject(size: float, aged: bool) -> str:
    if size == 0:
        return "the population"
    return "a later survey" + f" of {size:,.0f}{' over all ages' * aged}" * bool(np.isfinite(size))


def _doubts(outlook: Outlook, times: range) -> tuple[str, ...]:
    grid, notes = outlook.base.design.grid, []
    if (fewest := min(len(seen) for seen, _ in outlook.pooled)) < _FEW_WAVES:
        notes.append(f"With {fewest} waves, little is known of the trend or of the shocks.")
    if len(times) > outlook.last - min(seen[0] for seen, _ in outlook.pooled):
        notes.append("It looks further ahead than the waves reach back.")
    if merged := len(outlook.waves) - len(outlook.whole):
        notes.append(f"{merged} waves that merge states inform only the model's curve.")
    if outlook.base.design.law.noisy:
        notes.append("It is of the states as seen, with their misclassification.")
    if grid.size - 1 > outlook.last:
        notes.append(
            f"It sets out from the last cross-section, {grid.label(outlook.last)}. The panel's "
            "later waves inform only the model's curve."
        )
    shares = [counts / counts.sum(axis=1, keepdims=True) for _, counts in outlook.pooled]
    if not outlook.sized and any(np.ptp(x, axis=0).max() < 1e-12 for x in shares):
        notes.append("Shares that never change show no error but rounding; give their sizes.")
    return tuple(notes)
