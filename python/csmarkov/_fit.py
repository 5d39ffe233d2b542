"""A fitted cross-sectional Markov model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

from . import plots
from ._arguments import real_number, seed_or_fresh, whole_number
from ._chain import MarkovChain
from ._data import Alignment, TimeGrid
from ._diagnostics import describe_health
from ._estimation import Estimation, score_held_out
from ._fitted import Fitted
from ._intervals import likelihood
from ._intervals.bootstrap import Bootstrap
from ._intervals.interval import Interval
from ._intervals.posterior import Posterior
from ._intervals.resampling import Refit, Resampled
from ._problem import CodedModel, CodedStudy, Data, code_study
from ._search import check_threads
from ._summary import Summary, list_facts, make_summary

if TYPE_CHECKING:
    from ._csm import CSM


class CSMFit(Fitted[Bootstrap], MarkovChain):
    """What `CSM.fit` returns: a Markov chain, with its likelihood, its health and its intervals."""

    def __init__(
        self,
        model: CSM,
        states: Sequence[Hashable],
        grid: TimeGrid,
        estimation: Estimation,
        data_description: str,
        data: tuple[Data | str, ...],
    ) -> None:
        histories = len(states) ** (model.memory + 1)
        transition, initial = estimation.parameters[:-histories], estimation.parameters[-histories:]
        MarkovChain.__init__(self, states, model.memory, grid, initial, transition)
        self._model = model
        self._estimation = estimation
        self._likelihood, self._diagnostics = estimation.likelihood, estimation.diagnostics
        self._data_description, self._data = data_description, data

    plot = plots.forecast

    @property
    def model(self) -> CSM:
        """The model that was fitted."""
        return self._model

    def summary(self) -> Summary:
        """The data, the fit's health in plain words, and the matrix."""
        return make_summary(
            f"Cross-sectional Markov model: {self._model!r}",
            list_facts(self, self._data_description, self.states, self._grid),
            describe_health(self.diagnostics),
            {"Transition matrix, from each row to each column": self.transition},
        )

    def profile(
        self,
        level: float = 0.95,
        *,
        of: str | None = None,
        until: Any = None,
        design_effect: float | str | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Interval[Any]:
        """The range of each entry over all models that the data do not reject at this level.

        Use it for a matrix from cross-sections: it shows flat and rival optima, which a bootstrap
        can miss. Any penalty counts as part of the likelihood.

        Parameters
        ----------
        level
            The confidence level of each entry.
        of
            "transition", "initial", "forecast" or "steady_state". By default the first, or the
            forecast if `until` is given.
        until
            The last time of a forecast.
        design_effect, threads, progress
            As for `bootstrap`.
        """
        thread_count = check_threads(threads)
        return likelihood.profile(self, level, of, until, design_effect, thread_count, progress)

    def delta(
        self,
        level: float = 0.95,
        *,
        of: str | None = None,
        until: Any = None,
        design_effect: float | str | None = None,
    ) -> Interval[Any]:
        """Delta-method intervals on the logit scale, with the arguments of `profile`.

        They are instant, and meant for comparison: near 0 or 1 they cannot be trusted.
        """
        return likelihood.delta(self, level, of, until, design_effect)

    def posterior(
        self, draws: int = 4000, *, prior: float = 1.0, seed: int | None = 0
    ) -> Posterior:
        """The Dirichlet posterior, for panels without gaps or late entry.

        Parameters
        ----------
        draws
            How many matrices to draw, for the intervals that have no closed form.
        prior
            The count added to each allowed move. 1 is the paper's flat prior; 0.5 is Jeffreys'.
        seed
            For the draws.
        """
        count = whole_number("draws", draws, 1, 10_000_000)
        return Posterior(self, count, real_number("prior", prior, 1e-6, 1e12), seed_or_fresh(seed))

    def _coded(self, purpose: str) -> tuple[CodedStudy, CodedModel]:
        return code_study(*self._aligned_data(purpose)), self._model._coded(self.states)

    def _score(self, data: Sequence[Data], alignment: Alignment) -> float:
        study = code_study(data, alignment)
        return score_held_out(study, self.memory, self._estimation.parameters)

    def _refits(self) -> list[Refit]:
        return [Refit(*self._coded("the bootstrap"), self._estimation.optima)]

    def _wrap(self, resampled: Resampled) -> Bootstrap:
        return Bootstrap(self, resampled)
