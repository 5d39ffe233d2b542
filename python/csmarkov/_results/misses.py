"""When an observed share is too far from a fitted one to be chance or a trifle."""

import numpy as np

from .._data import Floats

LEAST_SIGHTINGS = 20
# A share is off if it is this far from the fit, both absolutely and in standard errors.
NOTABLE_GAP, NOTABLE_SCORE = 0.03, 5


def worst_miss(seen: Floats, fitted: Floats, sizes: Floats) -> tuple[int, int] | None:
    """The row and column of the share that is furthest off, if any is. `sizes` is a column."""
    with np.errstate(under="ignore"):
        gaps = np.abs(seen - fitted)
        gaps *= gaps**2 * sizes > NOTABLE_SCORE**2 * fitted * (1 - fitted)
    gaps *= sizes >= LEAST_SIGHTINGS
    return divmod(int(gaps.argmax()), gaps.shape[1]) if gaps.max() > NOTABLE_GAP else None
