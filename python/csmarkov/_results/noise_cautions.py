"""What data show of noise that a fit leaves out, and what errors and sets keep from them."""

from statistics import NormalDist

import numpy as np

from .._data import Observations
from .._data.arrays import take_runs
from .._data.labels import names
from .._design import Design
from .._engine import CodedPanel, CodedStudy, Labels, count_two_steps, unusable
from .ensemble import Ensemble
from .misses import worst_miss
from .noise import unmix

#: The chance that a panel of a true Markov chain is doubted is below this.
_FALSE_ALARM = 0.001
#: A share must also be so far off, and its count have such a variance that it is nearly normal.
_NOTABLE_GAP, _LEAST_VARIANCE = 0.01, 5
#: A larger panel is checked on evenly spaced people, with at least so many sightings.
_AMPLE_SIGHTINGS = 100_000
#: An error this near the true reading is held there by the tie of the labels.
_TIED = 0.005
#: A smaller chance of misreading an absorbing state changes little.
_NOTABLE_ERROR = 0.005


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


def _clear(panel: CodedPanel, study: CodedStudy) -> CodedPanel:
    """With the code of a set, which the count passes over, on every sighting that is unusable."""
    if not study.sets:
        return panel
    hidden = unusable(panel.times, panel.states >= study.states)
    return panel._replace(states=np.where(hidden, study.states, panel.states))


def _two_steps(fit: Ensemble, study: CodedStudy) -> tuple[str, ...]:
    states, matrix = fit.design.states, fit.matrices[0, 0]
    panels = (_clear(_sample(panel), study) for panel in study.panels)
    sums = np.sum([count_two_steps(x, len(states), matrix) for x in panels], axis=0)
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


def _all_exact(observed: Observations) -> tuple[str, ...]:
    caution = "Every observation is marked exact, so nothing informs the misclassification."
    exact = all(x.exact is not None and x.exact.all() for x in observed.panels)
    return (caution,) * (exact and not observed.tables)


def _misread_ends(fit: Ensemble, observed: Observations) -> tuple[str, ...]:
    """Nobody is followed after death, so nothing tells a false report of it from a true one."""
    states, errors = fit.design.states, fit.errors[0] - np.diag(np.diag(fit.errors[0]))
    exits = fit.design.markov().open_entries(len(states)).reshape(-1, *errors.shape).any(axis=0)
    ends = ~(exits & ~np.eye(len(states), dtype=bool)).any(axis=1)
    for panel in observed.panels:
        ends &= panel.exits(len(states)) == 0
    worst = np.maximum(errors.max(axis=0), errors.max(axis=1))
    return tuple(
        f"Nobody is seen to leave {states[end]!r}, yet the fit confuses it with another state "
        f"{worst[end]:.1%} of the time. If it is recorded without error, as death is, say so with "
        "a mask for `misclassification`."
        for end in np.flatnonzero(ends & (worst > _NOTABLE_ERROR)).tolist()
    )


def impossible_shares(fit: Ensemble, study: CodedStudy) -> tuple[str, ...]:
    """Names the share of a wave that is furthest from any that the errors can show."""
    waves = Labels.of(study).whole(study.waves) if fit.design.law.noisy else []
    if not (waves := [wave for wave in waves if wave.counts.any()]):
        return ()
    counts, errors = np.array([wave.counts for wave in waves]), fit.errors[0]
    sizes = counts.sum(axis=1, keepdims=True)
    nearest = unmix(seen := counts / sizes, errors)[0] @ errors
    if (cell := worst_miss(seen, nearest, sizes)) is None:
        return ()
    return (
        f"No true shares are seen as those at time {fit.design.grid.label(waves[cell[0]].time)}: "
        f"the misclassification comes no nearer than {nearest[cell]:.1%} to the {seen[cell]:.1%} "
        f"in {fit.design.states[cell[1]]!r}. It is too large for these surveys, or transposed.",
    )


def _never_apart(fit: Ensemble, study: CodedStudy) -> tuple[str, ...]:
    members = Labels.of(study).members
    used = sum((wave.counts for wave in study.waves), np.zeros(len(members)))
    used += sum(np.bincount(x.states, minlength=len(members)) for x in study.panels)
    together: dict[bytes, list[object]] = {}
    for state, labels in zip(fit.design.states, members[used > 0].T, strict=True):
        if labels.any():
            together.setdefault(labels.tobytes(), []).append(state)
    return tuple(
        f"No data show {names(states)} apart, so of their shares trust only the total. The split "
        "rests on the model alone, and flows(), net_transition() and predict() need it."
        for states in together.values()
        if len(states) > 1
    )


def noise_cautions(fit: Ensemble, observed: Observations, study: CodedStudy) -> tuple[str, ...]:
    with np.errstate(under="ignore"):
        cautions = impossible_shares(fit, study) + (_never_apart(fit, study) if study.sets else ())
        if not observed.panels:
            return cautions
        if fit.design.law.error_mask is None:
            return cautions + (_two_steps(fit, study) if _is_one_matrix(fit.design) else ())
        estimated = *_short_panels(observed), *_tied_labels(fit), *_misread_ends(fit, observed)
        return cautions + (_all_exact(observed) or estimated)
