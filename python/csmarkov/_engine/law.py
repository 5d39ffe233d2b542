"""A model as the core reads it, and what a fit finds."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .._core import BaselineKind, Problem, Score, estimate, read, score
from .._data import Floats, Observations
from .._support import Report
from .diagnostics import Diagnostics, Finding
from .problem import CodedEffect, CodedPenalty, CodedStudy, Contrast, KnownRate, Quantity
from .search import Search


@dataclass(frozen=True)
class Likelihood:
    loglik: float
    divergence: float
    penalty: float
    objective: float
    dof: float
    sample_size: float
    has_sizes: bool


@dataclass(frozen=True, eq=False)
class Estimation:
    parameters: Floats
    likelihood: Likelihood
    diagnostics: Diagnostics
    search: Search = field(default_factory=Search)
    #: The other good optima that the search found, best first.
    rivals: tuple[Floats, ...] = ()
    #: The standard error of each of the law's contrasts.
    errors: tuple[float, ...] = ()
    #: The degrees of freedom that each block's shrinkage takes, and last those that smoothing does.
    shrunk: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Law(ABC):
    """How parameters give the shares of chains: by transitions, or along a baseline's curve."""

    curve: ClassVar[BaselineKind | None] = None
    memory: int = 0
    allowed: NDArray[np.bool_] | None = None
    penalties: tuple[CodedPenalty, ...] = ()
    smoothing: float = 0.0
    matrices: int = 1
    initials: int = 1
    #: Those to which a curve is fitted.
    wave_times: tuple[int, ...] = ()
    effects: tuple[CodedEffect, ...] = ()
    #: By block of shrunk coefficients; 0 is estimated, and -x is x times the dispersion.
    strengths: tuple[float, ...] = ()
    #: Those whose standard errors a fit finds.
    contrasts: tuple[Contrast, ...] = ()
    known: tuple[KnownRate, ...] = ()
    #: The arguments that its mask comes from, for messages.
    forbidder: str = "`allowed`"
    #: Whether the parameters end with a deviate for each state's relative risk of death.
    uncertain_risks: bool = False
    #: [true, seen]: the readings whose chances are estimated, or else those chances.
    error_mask: NDArray[np.bool_] | None = None
    given_errors: Floats | None = None

    @property
    def noisy(self) -> bool:
        """Whether a state can be read as another."""
        return self.error_mask is not None or self.given_errors is not None

    @property
    def bends(self) -> bool:
        """Whether chains move by functions of the parameters, and not by the parameters."""
        fixes = any(not rate.standard_error for rate in self.known)
        return bool(self.effects) or fixes or self.uncertain_risks

    @abstractmethod
    def admit(self, observed: Observations) -> None:
        """Refuse the kinds of data that the law cannot describe."""

    @abstractmethod
    def findings(self, health: Diagnostics) -> list[Finding]: ...

    def estimate(
        self,
        study: CodedStudy,
        search: Search,
        threads: int,
        tell: Report,
        forewarn: Callable[[float], None] | None = None,
    ) -> Estimation:
        """Its uninformed rows are numbers, which the design labels."""
        problem, options = Problem(study, self), (study.sized, search.to_core(), threads)
        best, fit, health, rivals, effects = estimate(problem, self, *options, tell, forewarn)
        evidence = sum(rate.standard_error > 0 for rate in self.known)
        health["constraints"] = None if study.panels else health["constraints"] + evidence
        likelihood = Likelihood(**fit, sample_size=study.sample_size, has_sizes=study.sized)
        diagnostics = Diagnostics(**health, parameters=likelihood.dof)
        found = Estimation(best, likelihood, diagnostics, search, tuple(rivals), **effects)
        return self._judge(problem, found)

    def _judge(self, problem: Problem, found: Estimation) -> Estimation:
        return found

    def read(self, states: int, parameters: Floats, quantity: Quantity) -> Floats:
        """From draws x parameters to draws x rows x columns."""
        return read(states, self, parameters, quantity)

    def score(self, study: CodedStudy, parameters: Floats) -> Score:
        fixed = tuple(rate for rate in self.known if not rate.standard_error)
        bare = replace(self, allowed=None, penalties=(), smoothing=0.0, known=fixed)
        return score(Problem(study, bare), self, parameters)
