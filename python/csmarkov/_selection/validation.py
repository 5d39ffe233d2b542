"""Runs every model through the same folds."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from .._data import Observations, label_index
from .._engine import CodedStudy, Fold, Folds, Jobs, Runner, Search
from .._inference import Posed, ShockedFolds, fold_blocks, fold_jobs, posed_for, refitted
from .._models import Fit, Model
from .._results import Ensemble
from .._support import ConvergenceWarning, DataError, DataWarning, real_number, warn
from .plans import Plan

Models = Mapping[Any, Model[Any]] | Sequence[Model[Any]]


def name_models(models: object) -> dict[Hashable, Model[Any]]:
    """A list of models is named by their reprs."""
    listed: Any = models if pd.api.types.is_list_like(models) else []
    if isinstance(models, Mapping):
        pairs = list(models.items())
    else:
        pairs = [(repr(x) if isinstance(x, Model) else place, x) for place, x in enumerate(listed)]
    named = dict(pairs)
    if not named:
        raise DataError("models must be a dictionary of names and models, or a list of models")
    if len(named) < len(pairs):
        raise DataError("two of the models print alike; name them in a dictionary")
    for name, model in pairs:
        if not isinstance(model, Model):
            advice = "; fits may be of different data, whose likelihoods cannot be ranked"
            raise DataError(
                f"the model {name!r} is a {type(model).__name__}; give an unfitted model, for "
                f"example CSM(memory=1){advice * isinstance(model, Fit)}"
            )
    return named


@contextmanager
def _naming(name: Hashable, advice: str = "") -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"the model {name!r}: {error}{advice}") from None


def _evidence(study: CodedStudy) -> object:
    """What a likelihood is of: the waves as they were pooled, and the panels as they were cut."""
    waves = sorted((wave.time, wave.counts.tolist()) for wave in study.waves)
    return waves, [panel.offsets.tobytes() for panel in study.panels]


@dataclass(frozen=True, eq=False)
class Validation:
    """The models of a comparison, each with the same data in its own terms."""

    posed: dict[Hashable, Posed]
    observed: Observations
    search: Search
    floor: float

    @classmethod
    def of(cls, models: Any, observed: Observations, search: Search, floor: object) -> "Validation":
        posed, evidence, first = {}, {}, next(iter(models))
        for name, model in models.items():
            with _naming(name):
                posed[name] = model._pose(observed)
                posed[name].design.candidates(posed[name].study)  # Refuses a band without data.
            evidence[name] = _evidence(posed[name].study)
            grouped = [posed[x].design.groups is not None for x in (first, name)]
            if evidence[name] != evidence[first] and grouped[0] != grouped[1]:
                raise DataError(
                    f"of the models {first!r} and {name!r}, one adds the data's groups together, "
                    "so their scores cannot be ranked. Compare them on data.pool(), or on one "
                    "group with data.where(...)"
                )
            if evidence[name] != evidence[first]:
                raise DataError(
                    f"the models {first!r} and {name!r} divide the data by age in different ways, "
                    "so their scores cannot be ranked. Give every model the data's own bands, as "
                    "in AgeingCohorts(CSM(), 'chained'), or compare on data.group_ages([age]). "
                    "With a panel, chained bands match only each other"
                )
        return cls(posed, observed, search, real_number("floor", floor, 0, 0.01))

    @property
    def names(self) -> list[Hashable]:
        return list(self.posed)

    @property
    def study(self) -> CodedStudy:
        """Any model's, to plan the folds by."""
        return next(iter(self.posed.values())).study

    def run(
        self, plans: Mapping[str, Plan], runner: Runner, level: float | None = None
    ) -> pd.DataFrame:
        """A row for each model and fold. With a level, predictions also have their coverage."""
        folds = [fold for plan in plans.values() for fold in plan.folds]
        places = {fold: place for place, fold in enumerate(dict.fromkeys(folds))}
        jobs = [self._jobs(name, list(places), level) for name in self.posed]
        done = iter(runner.run([job for blocks in jobs for job in blocks], "folds", " folds"))
        names = [*Folds.COLUMNS, *ShockedFolds.EXTRA]
        sums = np.zeros((len(jobs), len(places), len(names)))
        for own, blocks in zip(sums, jobs, strict=True):
            for rows in islice(done, len(blocks)):
                own[:, : rows.shape[1]] += rows
        sums = sums[:, [places[fold] for fold in folds]]
        found = pd.DataFrame(sums.reshape(-1, len(names)), columns=names)
        labels = [
            (criterion, *divmod(index, len(plan.folds) // plan.repeats), *self._describe(fold))
            for criterion, plan in plans.items()
            for index, fold in enumerate(plan.folds)
        ]
        columns = ["criterion", "repeat", "fold", "held_out", "origin"]
        frame = pd.DataFrame(labels * len(jobs), columns=columns, dtype=object)
        frame.insert(0, "model", label_index(self.posed).repeat(len(folds)))
        kept = ["error", "impossible", "converged", "starts"]
        if level is not None and any(x.design.shocks for x in self.posed.values()):
            kept += ShockedFolds.EXTRA
        frame[kept] = found[kept]
        frame["converged"] = frame["converged"] == np.repeat(list(map(len, jobs)), len(folds))
        return frame.astype({"repeat": int, "fold": int, "starts": int})

    def refit(self, name: Hashable, fold: Fold) -> Ensemble:
        posed = posed_for(self.posed[name], fold)
        posed.design.markov(f"the fold_fit of {name!r}")
        if posed.design.shocks:
            raise DataError(f"{name!r} has shocks, so its folds have no one chain; fit it again")
        blocks = fold_blocks(posed, [fold], self.search, self.floor, True)
        rows = Runner(threads=1, progress=False).run(blocks, "", "")
        return refitted(posed.design, posed.study, fold, [row for (row,) in rows])

    def report_troubles(self, folds: pd.DataFrame) -> list[str]:
        """Warns of impossible observations and of folds that failed, and returns the same."""
        notes, each = [], len(folds) // len(self.posed)
        charge = f"zeros were raised to {self.floor:g}" if self.floor else "error is infinite"
        for place, name in enumerate(self.posed):
            rows = folds.iloc[place * each : (place + 1) * each]
            if self.posed[name].design.population.bands and each:
                notes.append(
                    f"{name}: where a fold hardly saw a cohort, the seed can sway its error."
                )
            if affected := int((rows["impossible"] > 0).sum()):
                notes.append(
                    f"{name}: {affected} of {each} folds gave probability zero to held-out "
                    f"observations ({rows['impossible'].sum():,.6g} in all); there the {charge}."
                )
                warn(notes[-1], DataWarning)
            if failed := int((~rows["converged"]).sum()):
                notes.append(f"{name}: {failed} of {each} folds did not converge; they count.")
                warn(notes[-1], ConvergenceWarning)
        return notes

    def describe_effort(self, folds: pd.DataFrame) -> str:
        starts = folds["starts"]
        return (
            f"{len(folds) // len(self.posed):,} a model, each searched afresh "
            f"(starts={self.search.starts!r}: {starts.min()} to {starts.max()} starts)"
        )

    def _jobs(self, name: Hashable, folds: list[Fold], level: float | None) -> Sequence[Jobs]:
        advice = " in what a fold leaves to fit; raise min_waves, or leave out tscv or kfcv"
        with _naming(name, advice):
            return fold_jobs(self.posed[name], folds, self.search, self.floor, level)

    def _describe(self, fold: Fold) -> tuple[tuple[Any, ...], Any]:
        """The times held out, and the last one known to a forecast."""
        if fold.target >= 0:
            return (self._times[fold.target],), self._times[fold.origin]
        return tuple(self._times[time] for time in fold.times), None

    @cached_property
    def _times(self) -> list[Any]:
        return list(self.observed.grid.labels(self.observed.grid.size))
