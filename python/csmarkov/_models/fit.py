"""The facilities of every fit. None of them knows which model it serves."""

import math
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import pandas as pd

from .. import _inference as inference
from .._data import Data, Panel
from .._design import tables
from .._engine import Diagnostics, Runner
from .._results import Fitted, Forecaster, Interval, predict, require_sizes
from .._saving import format_1, write_document
from .._support import FilePath, Reported, Summary, make_summary, seed_or_fresh, whole_number
from .model import Model

ModelT = TypeVar("ModelT", bound=Model[Any])
BootstrapT = TypeVar("BootstrapT", bound=inference.Refitted)
_MAX_REPLICATES = 10_000_000


class Fit(Reported, Forecaster, Generic[ModelT, BootstrapT]):
    _SOURCE = "a model's fit(data), or load(path)"
    _BOOTSTRAP: type[BootstrapT]
    _model: ModelT
    _ensemble: Fitted

    @property
    def model(self) -> ModelT:
        """The model that was fitted."""
        return self._model

    @property
    def data(self) -> tuple[Data, ...]:
        """The data that were fitted, less any panel that was left out of a saved file."""
        return self._ensemble.data

    @property
    def diagnostics(self) -> Diagnostics:
        """How far the fit can be trusted."""
        return self._ensemble.diagnostics

    @property
    def converged(self) -> bool:
        """Whether the first-order conditions hold. It does not prove the optimum the best."""
        return self.diagnostics.converged

    @property
    def loglik(self) -> float:
        """The log-likelihood, without penalties or multinomial coefficients."""
        return self._ensemble.likelihood.loglik

    @property
    def divergence(self) -> float:
        """The Kullback-Leibler divergence of the waves, weighted by size. 0 for a panel alone."""
        return self._ensemble.likelihood.divergence

    @property
    def objective(self) -> float:
        """What was minimised: `divergence`, minus the panels' log-likelihood, plus penalties.

        It leaves out the shrinkage of `smooth` and `pooled`, whose cost `dof` counts.
        """
        return self._ensemble.likelihood.objective

    @property
    def dof(self) -> float:
        """The number of free parameters. Moves and histories that a mask rules out have none.

        With `smoothing`, `smooth` or `pooled` it is the effective number, which need not be whole.
        """
        return self._ensemble.likelihood.dof

    @property
    def aic(self) -> float:
        """2k - 2l, where l includes the penalties."""
        return self._misfit("AIC") + 2 * self.dof

    @property
    def aicc(self) -> float:
        """AIC + 2k(k + 1) / (n - k - 1); infinite unless n is above k + 1."""
        aic = self._misfit("AICc") + 2 * self.dof
        spare = self._ensemble.likelihood.sample_size - self.dof - 1
        return aic + 2 * self.dof * (self.dof + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """k (ln n - ln 2 pi) - 2l, where n counts respondents of waves and people of panels."""
        size = self._ensemble.likelihood.sample_size
        return self._misfit("BIC") + self.dof * math.log(size / math.tau)

    def predict(
        self, until: Any, *, level: float = 0.95, size: float | None = None, **covariates: Any
    ) -> Interval[pd.DataFrame]:
        """Predict what later surveys will find, allowing for shocks, a drifting trend and noise.

        It needs cross-sections at three times or more, with or without sizes. The fit's own curve
        counts as far as the waves bear it out. With misclassification it is of the states as seen.

        Parameters
        ----------
        until : time
            The last time, in the data's own terms, such as 2040.
        level
            The chance that each share falls within its bounds.
        size
            The sample size of a later survey, over all ages. By default it is like the latest
            waves. `math.inf` gives the population's shares, free of any survey's error.
        **covariates
            A group to predict from its own waves, as in ``sex="male"``. By default everyone.

        Returns
        -------
        Interval
            A column a state, and a row for each time after the last wave; or with ageing cohorts
            for each time and age band.

        Examples
        --------
        >>> later = cm.Shocks().fit(cm.datasets.party()).predict(2030)
        >>> later.to_frame().loc[2022, "democrat"].round(2).to_dict()
        {'estimate': 0.33, 'lower': 0.29, 'upper': 0.38}
        """
        people = self._ensemble.at(covariates) if covariates else self._ensemble
        return predict(people, until, level, size)

    def score(self, data: Data, *more_data: Data) -> float:
        """Judge the fit on other data, such as later waves.

        Parameters
        ----------
        data, *more_data
            With the fit's states, at times on its grid.

        Returns
        -------
        float
            The objective without penalties; lower is better. It is infinite, with a warning, if
            the fit gives something that was observed probability zero.
        """
        return self._ensemble.score(self._ensemble.design.observe([data, *more_data]))

    def bootstrap(
        self,
        replicates: int = 1000,
        *,
        resample: str = "multinomial",
        design_effect: float | str | None = None,
        starts: int = 1,
        seed: int | None = 0,
        threads: int | None = None,
        executor: Any = None,
        checkpoint: FilePath | None = None,
        progress: bool | None = None,
    ) -> BootstrapT:
        """Refit to resampled data: waves by respondent, panels by person, and cohorts simulated.

        Parameters
        ----------
        replicates
            1,000 is enough for 95% intervals.
        resample
            "dirichlet" is the paper's scheme, which doubles the sampling variance of the waves.
        design_effect
            A factor on the sampling variance, for clustered surveys. "estimated" takes the waves'
            dispersion. None is 1, with a warning if the waves scatter more than that.
        starts
            Random starts of each replicate, besides the estimate and its rivals. Raise it if the
            fit's best value was found by few starts.
        seed
            The same seed gives the same replicates on any threads or workers. None draws one.
        threads
            None is as in `fit` here, and one thread in each task of an executor.
        executor
            A Dask client or a `concurrent.futures` executor, to run beyond this process.
        checkpoint
            A file in which finished replicates are kept. The same call resumes from it.
        progress
            None shows a bar on a terminal once the run has taken a second.

        Returns
        -------
        Bootstrap, AgeingBootstrap or BaselineBootstrap
            It gives intervals at any level and horizon.

        Examples
        --------
        >>> drawn = cm.CSM().fit(cm.datasets.synthetic()).bootstrap(200)
        >>> drawn.forecast(until=40).width.loc[40].round(2).tolist()
        [0.03, 0.03, 0.01]
        """
        count = whole_number("replicates", replicates, 1, _MAX_REPLICATES)
        search = whole_number("starts", starts, 0, 100_000), seed_or_fresh(seed)
        runner = Runner.checked(threads, executor, checkpoint, progress, seed)
        parts = inference.resample(self._ensemble, count, resample, design_effect, *search, runner)
        return self._BOOTSTRAP._of(fitted=self._ensemble, centre=self._ensemble, **parts)

    def save(self, path: FilePath, *, panels: bool = False) -> None:
        """Write the fit as JSON, exact to the bit. `csmarkov.load` reads it, and so can C++.

        Parameters
        ----------
        path
            An earlier file is replaced only once the new one is complete.
        panels
            Whether to include people's trajectories. Without them the file is small and can be
            shared, and the loaded fit needs ``load(path, data=panel)`` for new intervals.
        """
        own, version = self._model._entries(self._ensemble)
        if any(x._needs_format_2 for x in self.data if panels or not isinstance(x, Panel)):
            version = 2
        write_document(path, format_1.write_fit(self._ensemble, own, panels), version)

    def _misfit(self, criterion: str) -> float:
        require_sizes(self._ensemble.likelihood.has_sizes, criterion)
        return -2 * (self.loglik - self._ensemble.likelihood.penalty)

    def _notes(self) -> list[str]:
        has_panels, fitted = self.diagnostics.constraints is None, self._ensemble
        assumptions = fitted.design.assumptions(has_panels)
        return [finding.text for finding in fitted.findings()] + assumptions

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return {}

    def _report(self) -> Summary:
        fitted, design = self._ensemble, self._ensemble.design
        grid, likelihood = design.grid, fitted.likelihood
        facts = {
            "Data": fitted.description,
            "States": ", ".join(map(str, self.states)),
            "Times": f"{grid.label(0)} to {grid.label(grid.size - 1)}, step {grid.describe_step()}",
        }
        if not math.isnan(self.loglik):
            penalty = f", of which penalty {likelihood.penalty:.4f}" * bool(likelihood.penalty)
            facts["Objective"] = f"{self.objective:.4f}{penalty}"
            count = f"{self.dof} free" if isinstance(self.dof, int) else f"{self.dof:.1f} effective"
            facts["Likelihood"] = f"log-likelihood {self.loglik:.2f}, {count} parameters"
            facts["Criteria"] = (
                f"AIC {self.aic:.1f}, AICc {self.aicc:.1f}, BIC {self.bic:.1f}"
                if likelihood.has_sizes
                else "need sample sizes, as do intervals; each wave counted as 1,000 respondents"
            )
        if bands := design.population.bands:
            facts["Ages"] = ", ".join(str(band.label) for band in bands)
        shown = dict(self._tables())
        if design.law.noisy:
            errors = fitted.base.show(tables.misclassification(design))
            shown["Misclassification, from each true state to what is seen"] = errors
        return make_summary(self._model._title(), facts, self._notes(), shown)
