"""Runs the replicates of a bootstrap, for any design."""

from typing import Any

import numpy as np

from .._engine import Outcome, Replicates, Resampling, Runner
from .._results import Ensemble, Fitted
from .._support import ConvergenceWarning, DataError, DataWarning, one_of, warn
from .doubts import doubts_of_fit, read_design_effect

_FEW_PEOPLE = 10
_MAX_NUMBERS = 250_000_000


def resample(
    fit: Fitted, count: int, scheme: str, effect: object, starts: int, seed: int, runner: Runner
) -> dict[str, Any]:
    """The parts of a bootstrap. A replicate's outcome is that of its worst block."""
    dirichlet = one_of("resample", scheme, ("multinomial", "dirichlet")) == "dirichlet"
    study, size = fit.design.code(fit.observed("the bootstrap")), fit.parameters.size
    widening = read_design_effect(effect, fit.diagnostics)
    if count * size > _MAX_NUMBERS:
        raise DataError(
            f"{count:,} replicates of {size:,} parameters pass the limit, {_MAX_NUMBERS:,} numbers"
        )
    # The waves' dispersion says nothing about a panel.
    effects, jobs = (widening.factor, 1.0 if widening.estimated else widening.factor), []
    for place, (block, law) in enumerate(fit.design.blocks(study)):
        drawing = Resampling(dirichlet, *effects, (seed + (place << 32)) % 2**64)
        found = fit.estimations[place]
        jobs.append(Replicates(block, law, count, drawing, found.parameters, found.rivals, starts))
    rows = runner.run(jobs, "bootstrap", " replicates")
    outcomes = np.max([block[:, -1] for block in rows], axis=0).astype(np.int8)
    notes = widening.notes + doubts_of_fit(fit.diagnostics, True)
    if fit.design.lives:
        drawn_too = fit.design.law.uncertain_risks
        notes += (
            "The relative risks of death are drawn too, and the life table is taken as exact."
            if drawn_too
            else "The life table and its relative risks are taken as exact.",
        )
    people = min((len(panel.offsets) - 1 for panel in study.panels), default=_FEW_PEOPLE)
    if people < _FEW_PEOPLE:
        notes += (
            f"People are resampled whole, and a panel has only {people}, so these intervals "
            "are too narrow; use profile() or posterior().",
        )
        warn(notes[-1], DataWarning)
    if retried := int((outcomes == Outcome.RETRIED).sum()):
        notes += (f"{retried} of {count} replicates converged only on a retry.",)
    if failed := int((outcomes == Outcome.FAILED).sum()):
        notes += (
            f"{failed} of {count} replicates did not converge; they count at their best point.",
        )
        warn(notes[-1], ConvergenceWarning)
    drawn = Ensemble(fit.design, fit.design.join([block[:, :-1] for block in rows]))
    return {"drawn": drawn, "outcomes": outcomes, "method": f"{scheme} bootstrap", "notes": notes}
