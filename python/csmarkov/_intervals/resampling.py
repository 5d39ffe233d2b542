"""Runs the replicates of a bootstrap, for every kind of fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._errors import ConvergenceWarning, DataError, DataWarning, warn
from .._problem import CodedModel, CodedStudy, Floats
from .._sweeps.jobs import BaselineKind, Replicates, Resampling
from .._sweeps.runner import Runner
from .doubts import Widening

CONVERGED, RETRIED, FAILED = range(3)
_FEW_PEOPLE = 10
_MAX_NUMBERS = 250_000_000


@dataclass(frozen=True, eq=False)
class Refit:
    """A problem to resample. `optima` are its estimate, then the rivals."""

    study: CodedStudy
    model: CodedModel | BaselineKind
    optima: tuple[Floats, ...] = ()


@dataclass(frozen=True, eq=False)
class Resampled:
    """For each problem, replicates x parameters; and each replicate's worst outcome."""

    parameters: tuple[Floats, ...]
    outcomes: NDArray[np.int8]
    method: str
    notes: tuple[str, ...]


def resample(
    refits: Sequence[Refit],
    count: int,
    scheme: str,
    widening: Widening,
    random_starts: int,
    seed: int,
    runner: Runner,
    doubts: tuple[str, ...],
) -> Resampled:
    size = sum(
        len(x.optima[0]) if x.optima else (len(x.study.waves) + 1) * x.study.states for x in refits
    )
    if count * size > _MAX_NUMBERS:
        raise DataError(
            f"{count:,} replicates of {size:,} parameters pass the limit, {_MAX_NUMBERS:,} numbers"
        )
    # The waves' dispersion says nothing about a panel.
    effects = widening.factor, 1.0 if widening.estimated else widening.factor
    jobs = [
        Replicates(
            count,
            refit.study,
            refit.model,
            Resampling(scheme == "dirichlet", *effects, (seed + (index << 32)) % 2**64),
            refit.optima,
            random_starts,
        )
        for index, refit in enumerate(refits)
    ]
    tables = runner.run(jobs, "bootstrap", " replicates")
    outcomes = np.max([table[:, -1] for table in tables], axis=0).astype(np.int8)
    notes = widening.notes + doubts
    people = [len(panel.offsets) - 1 for refit in refits for panel in refit.study.panels]
    if people and min(people) < _FEW_PEOPLE:
        notes += (
            f"People are resampled whole, and a panel has only {min(people)}, so these intervals "
            "are too narrow; use profile() or posterior().",
        )
        warn(notes[-1], DataWarning)
    if retried := int((outcomes == RETRIED).sum()):
        notes += (f"{retried} of {count} replicates converged only on a retry.",)
    if failed := int((outcomes == FAILED).sum()):
        notes += (
            f"{failed} of {count} replicates did not converge; they count at their best point.",
        )
        warn(notes[-1], ConvergenceWarning)
    return Resampled(
        tuple(table[:, :-1] for table in tables), outcomes, f"{scheme} bootstrap", notes
    )
