"""What a panel shows of noise that a fit leaves out, or cannot show of that which it estimates."""

from statistics import NormalDist

import numpy as np

from .._data import Observations
from .._data.arrays import take_runs
from .._design import Design
from .._engine import CodedPanel, CodedStudy, count_two_steps
from .ensemble import Ensemble

#: The chance that a panel of a true Markov chain is doubted is below this.
_FALSE_ALARM = 0.001
#: A share must also be so far off, and its count have such a variance that it is nearly normal.
_NOTABLE_GAP, _LEAST_VARIANCE = 0.01, 5
#: A larger panel is checked on evenly spaced people, with at least so many sightings.
_AMPLE_SIGHTINGS = 100_000
#: An error this near the true reading is held there by the tie of the labels.
_TIED = 0.005


def _is_one_matrix(design: Design) -> bool:
    law = design.law
    return not (law.noisy or law.memory or design.has_effects or design.population.bands)


def _sample(panel: CodedPanel) -> CodedPanel:
    stride = len(panel.times) // _AMPLE_SIGHTINGS
    if stride < 2:
        return panel
    people = np.arange(0, len(panel.offsets) - 1, stride)
    offsets, kept = take_runs(panel.offsets, people)
    weights = None if panel.weights is None else panel.weights[people]
    return CodedPanel(offsets, panel.times[kept], panel.states[kept], weights)


def _two_steps(fit: Ensemble, study: CodedStudy) -> tuple[str, ...]:
    states, matrix = fit.design.states, fit.matrices[0, 0]
    sums = np.sum([count_two_steps(_sample(x), len(states), matrix) for x in study.panels], axis=0)
    seen, expected, variance, implied = sums.reshape(4, *matrix.shape)
    sizes, excess = seen.sum(axis=1, keepdims=True), np.abs(seen - expected)
    tested = variance >= _LEAST_VARIANCE
    reach = -NormalDist().inv_cdf(_FALSE_ALARM / 2 / max(tested.sum(), 1))
    off = tested & (excess > reach * np.sqrt(np.abs(variance)))
    off &= np.abs(seen - implied) > _NOTABLE_GAP * sizes
    if not off.any():
        return ()
    scores = np.where(off, excess, 0) / np.sqrt(np.maximum(variance, _LEAST_VARIANCE))
    # People who come back are the mark of noise, and the easiest to read.
    returns = np.diag(np.diag(scores * (seen > expected)))
    move = divmod(int((returns if returns.any() else scores).argmax()), len(states))
    observed, squared = (x[move] / sizes[move[0], 0] for x in (seen, implied))
    return (
        "The panel's moves over two steps disagree with the matrix squared: of those in "
        f"{states[move[0]]!r}, {observed:.1%} are in {states[move[1]]!r} two sightings later, "
        f"where the matrix gives {squared:.1%}. If states are misreported, the matrix overstates "
        "movement. Compare CSM(misclassification=True) and CSM(memory=1).",
    )


def _tied_labels(fit: Ensemble) -> tuple[str, ...]:
    errors, states = fit.errors[0], fit.design.states
    near = errors > np.diag(errors)[:, None] - _TIED
    np.fill_diagonal(near, False)
    return tuple(
        f"The fit reads {states[true]!r} as {states[seen]!r} about as often as it reads it right, "
        "which is the most that it may. That hidden state may not be what its label says; limit "
        "the errors with a mask, or give them."
        for true, seen in np.argwhere(near)[:1].tolist()
    )


def _short_panels(observed: Observations) -> tuple[str, ...]:
    longest = max(int(np.diff(panel.offsets).max()) for panel in observed.panels)
    caution = (
        "Nobody is seen three times, and it takes that to tell errors from moves. These estimates "
        "rest on a mask, on exact observations or on the trend; give the errors if they are known."
    )
    return (caution,) * (longest < 3)


def noise_cautions(fit: Ensemble, observed: Observations, study: CodedStudy) -> tuple[str, ...]:
    """Of a fit to some panels."""
    if fit.design.law.error_mask is not None:
        return *_short_panels(observed), *_tied_labels(fit)
    with np.errstate(under="ignore"):
        return _two_steps(fit, study) if _is_one_matrix(fit.design) else ()
