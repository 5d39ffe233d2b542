"""Figures. Each function takes `ax=`, and returns the matplotlib axes that it drew on.

States differ by colour, from the Okabe-Ito palette, and also by marker, so that a figure holds in
greyscale and for colour-blind readers. Matplotlib is imported on first use.
"""

from ._fan import prediction
from ._matrix import matrix
from ._panel import panel
from ._paths import joint
from ._rates import rates
from ._scenario import scenario
from ._selection import backtest, selection
from ._trends import cohorts, forecast, overlay, residuals

__all__ = [
    "backtest",
    "cohorts",
    "forecast",
    "joint",
    "matrix",
    "overlay",
    "panel",
    "prediction",
    "rates",
    "residuals",
    "scenario",
    "selection",
]
