"""What a panel shows plainly, and a fit contradicts."""

from collections.abc import Hashable, Sequence

import numpy as np

from . import _core
from ._data import TimeGrid
from ._problem import CodedPanel, CodedStudy, Floats

_LEAST_SIGHTINGS = 20
_NOTABLE_EXIT = 0.05
# A share is off if it is this far from the fit, both absolutely and in standard errors.
_NOTABLE_GAP, _NOTABLE_SCORE = 0.03, 5


def _exits(panel: CodedPanel, states: int) -> np.ndarray:
    moved = panel.states[1:] != panel.states[:-1]
    moved[panel.offsets[1:-1] - 1] = False
    return np.bincount(panel.states[:-1][moved], minlength=states)


def _counts(panel: CodedPanel, states: int, times: int) -> Floats:
    weights = None if panel.weights is None else np.repeat(panel.weights, np.diff(panel.offsets))
    cells = panel.times * states + panel.states
    return np.bincount(cells, weights, times * states).reshape(times, states).astype(float)


def panel_cautions(
    study: CodedStudy, memory: int, parameters: Floats, states: Sequence[Hashable], grid: TimeGrid
) -> tuple[str, ...]:
    count = study.states
    if not study.panels or grid.size * count > 10**7:
        return ()
    histories = count ** (memory + 1)
    initial, matrix = parameters[-histories:], parameters[:-histories].reshape(-1, count, count)
    counts = sum((_counts(panel, count, grid.size) for panel in study.panels), np.zeros(1))
    exits = sum((_exits(panel, count) for panel in study.panels), np.zeros(1))
    leaving = 1 - np.diagonal(matrix, axis1=1, axis2=2).min(axis=0)
    unseen_exit = (
        (exits == 0) & (counts.sum(axis=0) >= _LEAST_SIGHTINGS) & (leaving > _NOTABLE_EXIT)
    )
    cautions = [
        f"Nobody is seen to leave {states[state]!r}, yet the fit lets people leave it, in its "
        "forecast too. If it is absorbing, say so with `allowed`."
        for state in np.flatnonzero(unseen_exit).tolist()
    ]
    fitted = _core.forecast(count, memory, initial[None], matrix[None], grid.size - 1)[0]
    sizes = np.maximum(counts.sum(axis=1, keepdims=True), 1)
    with np.errstate(under="ignore"):
        gaps = np.abs(counts / sizes - fitted)
        gaps *= (gaps**2 * sizes > _NOTABLE_SCORE**2 * fitted * (1 - fitted)) & (
            sizes >= _LEAST_SIGHTINGS
        )
    time, state = divmod(int(gaps.argmax()), count)
    if gaps[time, state] > _NOTABLE_GAP:
        cautions.append(
            f"The fit misses the panel's shares: at time {grid.label(time)} it has "
            f"{fitted[time, state]:.1%} in {states[state]!r}, against "
            f"{counts[time, state] / sizes[time, 0]:.1%} observed. The rates may change over time "
            "or need more memory, or those who are seen may differ from the rest."
        )
    return tuple(cautions)
