"""What every model shares, before it has seen data."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, Generic, TypeVar

from .._data import Data, Observations, TimeGrid
from .._design import Design, check_possible
from .._engine import Estimation, Search
from .._inference import Posed
from .._results import Fitted
from .._saving import Json
from .._support import DataError, DataWarning, Result, warn

FitT = TypeVar("FitT", bound=Result)
Restored = tuple["Model[Any]", Design, Iterable[Estimation]]


class Model(ABC, Generic[FitT]):
    #: Its name in saved files.
    _KIND: ClassVar[str]
    _FIT: type[FitT]
    #: The earliest version of the file format that can hold it.
    _FORMAT: ClassVar[int] = 1

    def fit(
        self,
        data: Data,
        *more_data: Data,
        starts: int | str = "auto",
        solver: str = "auto",
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> FitT:
        """Find the parameters under which the data are most likely.

        Parameters
        ----------
        data, *more_data
            Cross-sections, panels and anonymised cohorts of one population, in any mixture.
            Ageing cohorts need ages, and baselines take cross-sections only.
        starts
            "auto" searches until starts agree. Use "thorough" if the summary says that the best
            value was found only once, and "quick" in large sweeps. A number runs that many random
            starts. A baseline has a single optimum, so this and what follows change nothing.
        solver
            "slsqp" runs NLopt alone, as the paper does. It is slower, and meant for comparison.
        seed
            The same seed gives the same fit on any number of threads. None draws one.
        threads
            None uses OMP_NUM_THREADS, or else every core within the process's CPU quota.
        progress
            None shows a bar on a terminal once the fit has taken a second.

        Returns
        -------
        CSMFit, AgeingFit, BaselineFit or ShocksFit
            Read its `summary` first.

        Warns
        -----
        IdentificationWarning
            If neither the data nor a penalty determine the parameters, or they rest on constant
            rates and the waves reject those.
        ConvergenceWarning
            If the fit did not converge, or its best value was found only once.

        Examples
        --------
        >>> fit = cm.CSM(memory=1).fit(cm.datasets.synthetic())
        >>> fit.dof, fit.converged
        (26, True)
        """
        search = Search.checked(starts, solver, seed)
        fitted = self._pose(Observations.of([data, *more_data])).solve(search, threads, progress)
        for text, category in fitted.findings():
            if category:
                warn(text, category)
        return self._face(fitted)

    def _pose(self, observed: Observations) -> Posed:
        design = self._design(observed)
        posed = Posed(design, observed, design.code(observed))
        if design.law.error_mask is not None and not observed.panels:
            raise DataError(
                "cross-sections alone cannot determine misclassification: other errors with other "
                "moves give the same shares. Add a panel of three waves or more, or give the "
                "matrix of errors, [true, seen], as from a study that also measured the truth"
            )
        if design.law.allowed is not None or design.law.noisy:
            check_possible(design.markov(), observed)
        for user in self._order_users(observed.states)[: observed.order_guessed]:
            warn(
                f"{user} depends on the order of the states, which was guessed from their first "
                f"appearance: {list(observed.states)}. Give the data `states=` to fix it.",
                DataWarning,
            )
        return posed

    def _face(self, fitted: Fitted) -> FitT:
        return self._FIT._of(model=self, ensemble=fitted)

    def _entries(self, fitted: Fitted) -> tuple[Json, int]:
        """Its own entries of a saved file, with their kind, and the version that they need."""
        return {"kind": self._KIND, **self._write(fitted)}, self._FORMAT

    def _complete(self, design: Design) -> Design:
        """Adds whatever depends on the design's groups."""
        return design

    def _title(self) -> str:
        return repr(self)

    def _order_users(self, states: tuple[Hashable, ...]) -> list[str]:
        """The settings that depend on the order of the states."""
        return []

    @abstractmethod
    def _design(self, observed: Observations) -> Design: ...

    @abstractmethod
    def _write(self, fitted: Fitted) -> Json:
        """Its own entries of a saved file."""

    @classmethod
    @abstractmethod
    def _read(cls, saved: Json, states: tuple[Hashable, ...], grid: TimeGrid) -> Restored:
        """The inverse. It may raise any of the errors that malformed values cause."""
