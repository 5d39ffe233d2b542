"""Runs every model through the same folds."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from .._arguments import real_number
from .._baselines.models import Baseline
from .._chain import MarkovChain
from .._csm import CSM
from .._data import Alignment, align, label_index
from .._errors import ConvergenceWarning, DataError, DataWarning, warn
from .._problem import CodedModel, CodedStudy, Data, Floats
from .._search import Search
from .._sweeps.jobs import BaselineKind, Fold, Folds
from .._sweeps.runner import Runner
from .plans import Plan

Model = CSM | Baseline
Models = Mapping[Any, Model] | Sequence[Model]
_COLUMNS = ("error", "impossible", "converged", "starts")


def name_models(models: object) -> dict[Hashable, Model]:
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
        if isinstance(model, Model):
            continue
        if hasattr(model, "objective"):
            advice = "fits may be of different data, whose likelihoods cannot be ranked"
        elif hasattr(model, "smoothing"):
            advice = "ageing cohorts fit other data, by age; rank their fits with score()"
        else:
            advice = "for example CSM(memory=1)"
        raise DataError(
            f"the model {name!r} is a {type(model).__name__}; give an unfitted CSM, MLR or "
            f"LastWave ({advice})"
        )
    return named


@dataclass(frozen=True, eq=False)
class Validation:
    """The models and data of a comparison, coded."""

    names: tuple[Hashable, ...]
    models: tuple[CodedModel | BaselineKind, ...]
    study: CodedStudy
    alignment: Alignment
    search: Search
    floor: float

    @classmethod
    def of(
        cls, models: Mapping[Hashable, Model], data: Sequence[Data], search: Search, floor: object
    ) -> "Validation":
        alignment, coded = align(data), []
        for name, model in models.items():
            try:
                study, coded_model = model._code(data, alignment)
            except DataError as error:
                raise DataError(f"the model {name!r}: {error}") from None
            coded.append(coded_model)
        least = real_number("floor", floor, 0, 0.01)
        return cls(tuple(models), tuple(coded), study, alignment, search, least)

    def run(self, plans: Mapping[str, Plan], runner: Runner) -> pd.DataFrame:
        """A row for each model and fold."""
        folds = tuple(fold for plan in plans.values() for fold in plan.folds)
        tables = runner.run([self._jobs(model, folds) for model in self.models], "folds", " folds")
        labels = [
            (criterion, *divmod(index, len(plan.folds) // plan.repeats), *self._describe(fold))
            for criterion, plan in plans.items()
            for index, fold in enumerate(plan.folds)
        ]
        columns = ["criterion", "repeat", "fold", "held_out", "origin"]
        frame = pd.DataFrame(labels * len(self.names), columns=columns, dtype=object)
        frame.insert(0, "model", label_index(self.names).repeat(len(folds)))
        rows = np.concatenate(tables).reshape(len(frame), len(_COLUMNS))
        frame[list(_COLUMNS)] = rows
        return frame.astype({"repeat": int, "fold": int, "converged": bool, "starts": int})

    def refit(self, name: Hashable, fold: Fold) -> MarkovChain:
        model = self.models[self.names.index(name)]
        if isinstance(model, BaselineKind):
            raise DataError(f"the model {name!r} is a baseline, and has no Markov chain")
        jobs = replace(self._jobs(model, (fold,)), keep_parameters=True)
        parameters: Floats = jobs.run(_core.Chunk(0, 1, 1), None)[0, len(_COLUMNS) :]
        states, grid = self.alignment.states, self.alignment.grid
        entries = len(states) ** (model.memory + 2)
        return MarkovChain(states, model.memory, grid, parameters[entries:], parameters[:entries])

    def report_troubles(self, folds: pd.DataFrame) -> list[str]:
        """Warns of impossible observations and of folds that failed, and returns the same."""
        notes = []
        for name, rows in zip(self.names, self.by_model(folds), strict=True):
            if affected := int((rows["impossible"] > 0).sum()):
                charge = (
                    f"zeros were raised to {self.floor:g}" if self.floor else "error is infinite"
                )
                notes.append(
                    f"{name}: {affected} of {len(rows)} folds gave probability zero to held-out "
                    f"observations ({rows['impossible'].sum():,.6g} in all); there the {charge}."
                )
                warn(notes[-1], DataWarning)
            if failed := int((~rows["converged"]).sum()):
                notes.append(f"{name}: {failed} of {len(rows)} folds did not converge; they count.")
                warn(notes[-1], ConvergenceWarning)
        return notes

    def by_model(self, folds: pd.DataFrame) -> list[pd.DataFrame]:
        each = len(folds) // len(self.names)
        return [folds.iloc[place * each : (place + 1) * each] for place in range(len(self.names))]

    def describe_effort(self, folds: pd.DataFrame) -> str:
        starts = folds["starts"]
        return (
            f"{len(folds) // len(self.names):,} a model, each with its own search "
            f"(starts={self.search.starts!r}: {starts.min()} to {starts.max()} starts)"
        )

    def _jobs(self, model: CodedModel | BaselineKind, folds: tuple[Fold, ...]) -> Folds:
        return Folds(self.study, model, folds, self.search, self.floor)

    def _describe(self, fold: Fold) -> tuple[tuple[Any, ...], Any]:
        """The times held out, and the last one known to a forecast."""
        if fold.target >= 0:
            return (self._times[fold.target],), self._times[fold.origin]
        times = sorted({self.study.waves[wave].time for wave in fold.waves})
        return tuple(self._times[time] for time in times), None

    @cached_property
    def _times(self) -> list[Any]:
        return list(self.alignment.grid.labels(self.alignment.grid.size))
