"""Between true states and what is seen of them, under a matrix of errors, [true, seen]."""

import numpy as np

from .._data import Array, Floats

#: A shortfall that would not show in three decimals is rounding.
_NOTABLE_MISS = 5e-4
#: Keeps the draws of errors apart from those of deaths, which have the same seed.
_ERROR_STREAM = 1


def misread(codes: Array, errors: Floats, seed: int) -> Array:
    """People x times of true states, as read. A person's do not depend on how many follow."""
    uniforms = np.random.default_rng([seed, _ERROR_STREAM]).random(codes.shape)
    seen = np.empty_like(codes)
    for state, chances in enumerate(errors):
        possible, own = np.flatnonzero(chances), codes == state
        seen[own] = possible[chances[possible[:-1]].cumsum().searchsorted(uniforms[own], "right")]
    return seen


def as_misread(codes: Array, weights: Floats, errors: Floats) -> Floats:
    """Sightings x states: what turns the count of each exact one into that of its readings."""
    return np.asarray(weights[:, None] * (errors - np.eye(len(errors)))[codes])


def unmix(seen: Floats, errors: Floats) -> tuple[Floats, bool]:
    """The true shares that are seen nearest to these; and whether any are seen notably apart."""
    from scipy.optimize import nnls

    rows = seen.reshape(-1, len(errors))
    with np.errstate(under="ignore"):
        shares = rows @ np.linalg.pinv(errors)
        for row in np.flatnonzero((shares < 0).any(axis=1)):
            shares[row] = nnls(errors.T, rows[row])[0]
        totals = shares.sum(axis=1, keepdims=True)
        shares = np.where(totals > 0, shares / np.where(totals > 0, totals, 1), rows)
        missed = bool(np.abs(shares @ errors - rows).max(initial=0) > _NOTABLE_MISS)
    return shares.reshape(seen.shape), missed


def true_counts(seen: Floats, errors: Floats) -> Floats:
    """A sample of true states that tells no more of any share than this noisy one does."""
    inverse, shares = np.linalg.pinv(errors), seen / seen.sum()
    truth = unmix(shares, errors)[0]
    # With half a person in each state, so that an empty one has a variance to compare.
    even = (truth * seen.sum() + 0.5) / (seen.sum() + len(seen) / 2)
    noisy = even @ errors @ inverse**2 - even**2
    return np.asarray(truth * seen.sum() / max((noisy / (even * (1 - even))).max(), 1))
