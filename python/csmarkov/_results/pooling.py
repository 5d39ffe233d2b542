"""The likelihood and health of blocks that were fitted one by one, taken together."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._engine import Diagnostics, Likelihood, is_open


def pool_likelihoods(parts: Sequence[Likelihood]) -> Likelihood:
    summed = ("loglik", "divergence", "penalty", "objective", "dof", "sample_size")
    totals: dict[str, Any] = {name: sum(getattr(x, name) for x in parts) for name in summed}
    return replace(parts[0], **totals)


def pool_diagnostics(parts: Sequence[Diagnostics]) -> Diagnostics:
    """Counts add up, and each verdict is that of the worst block. All share that on constancy."""
    if len(parts) == 1:
        return parts[0]
    verdicts = {part.identified for part in parts}
    doubtful = [part for part in parts if is_open(part)]
    measured = [part for part in parts if not math.isnan(part.dispersion)]
    spare = sum(part.residual_dof for part in measured)
    deviance = sum(part.dispersion * part.residual_dof for part in measured)
    constraints = [part.constraints for part in parts if part.constraints is not None]
    rival = max(parts, key=lambda part: part.rival_distance or 0)
    return replace(
        min(parts, key=lambda part: (part.exact, part.starts_at_best)),
        converged=all(part.converged for part in parts),
        optimality=max(part.optimality for part in parts),
        identified=False if False in verdicts else None if None in verdicts else True,
        settled_by_penalty=bool(doubtful) and all(part.settled_by_penalty for part in doubtful),
        uninformed=tuple(row for part in parts for row in part.uninformed),
        directions=sum(part.directions for part in parts),
        rank=sum(part.rank for part in parts),
        condition=float(np.max([part.condition for part in parts])),
        largest_standard_error=max(part.largest_standard_error for part in parts),
        parameters=sum(part.parameters for part in parts),
        constraints=sum(constraints) if len(constraints) == len(parts) else None,
        rival_gap=rival.rival_gap,
        rival_distance=rival.rival_distance,
        dispersion=deviance / spare if measured else math.nan,
        residual_dof=spare,
        cautions=parts[0].cautions,
    )
