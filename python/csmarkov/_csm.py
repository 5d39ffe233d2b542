"""The cross-sectional Markov model, before it has seen data."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from . import _core
from ._arguments import whole_number
from ._cautions import panel_cautions
from ._data import Alignment, CohortCounts, align
from ._diagnostics import warn_of_doubts
from ._errors import DataError, DataWarning, warn
from ._estimation import estimate
from ._fit import CSMFit
from ._mask import Mask, check_possible, read_mask
from ._penalties import Penalty, check_penalties
from ._problem import CodedModel, CodedStudy, Data, check_data, code_study, has_sizes
from ._search import Search
from ._state_table import StateTable
from ._summary import describe_data

_MAX_MEMORY = 12


def label_history(history: int, states: Sequence[Hashable], memory: int) -> Hashable:
    """A state, or with memory a tuple of states, oldest first."""
    digits = np.unravel_index(history, (len(states),) * (memory + 1))
    labels = tuple(states[int(digit)] for digit in digits)
    return labels if memory else labels[0]


@dataclass(frozen=True, init=False, repr=False)
class CSM:
    """The cross-sectional Markov model: one transition matrix and one initial distribution.

    Parameters
    ----------
    memory
        How many states before the latest affect the next. Each one multiplies the parameters by
        the number of states, so raise it only if `compare` says that the data support it.
    penalty
        A `JumpPenalty`, a `TargetPenalty`, or a list of them to add up. Use one where
        cross-sections leave the matrix open.
    allowed
        A square mask, [from, to], that is False for impossible moves. A state that may only stay
        is absorbing. A DataFrame is matched to the states by its labels.
    """

    memory: int
    _penalties: tuple[Penalty, ...]
    _allowed: StateTable | None

    def __init__(
        self,
        memory: int = 0,
        penalty: Penalty | Sequence[Penalty] | None = None,
        allowed: ArrayLike | pd.DataFrame | None = None,
    ) -> None:
        object.__setattr__(self, "memory", whole_number("memory", memory, 0, _MAX_MEMORY))
        object.__setattr__(self, "_penalties", check_penalties(penalty))
        object.__setattr__(self, "_allowed", None if allowed is None else read_mask(allowed))

    @property
    def penalty(self) -> Penalty | tuple[Penalty, ...] | None:
        """The penalty, a tuple of several, or None."""
        return self._penalties[0] if len(self._penalties) == 1 else self._penalties or None

    @property
    def allowed(self) -> Mask | pd.DataFrame | None:
        """A copy of the mask, or None."""
        return None if self._allowed is None else self._allowed.to_public().astype(bool)

    def __repr__(self) -> str:
        penalty = f", penalty={self.penalty!r}" if self._penalties else ""
        allowed = ", allowed=<mask>" if self._allowed else ""
        return f"CSM(memory={self.memory}{penalty}{allowed})"

    def fit(
        self,
        data: Data,
        *more_data: Data,
        starts: int | str = "auto",
        solver: str = "auto",
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> CSMFit:
        """Find the maximum-likelihood matrix and initial distribution.

        Parameters
        ----------
        data, *more_data
            Cross-sections, panels and anonymised cohorts of one population, in any mixture.
        starts
            "auto" searches until starts agree. Use "thorough" if the summary says that the best
            value was found only once, and "quick" in large sweeps. A number runs that many random
            starts.
        solver
            "slsqp" runs NLopt alone, as the paper does. It is slower, and meant for comparison.
        seed
            The same seed gives the same fit on any number of threads. None draws one.
        threads
            None uses every core, or OMP_NUM_THREADS.
        progress
            None shows a bar on a terminal once the fit has taken a second.

        Warns
        -----
        IdentificationWarning
            If neither the data nor a penalty determine the matrix.
        ConvergenceWarning
            If the fit did not converge, or its best value was found only once.
        """
        search = Search.checked(starts, solver, seed)
        fit = self._fit(check_data([data, *more_data]), search, threads, progress)
        warn_of_doubts(fit.diagnostics)
        return fit

    def _fit(
        self,
        data: tuple[Data, ...],
        search: Search,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> CSMFit:
        """Fit without warning of doubts."""
        aligned = align(data)
        study, model = self._code(data, aligned)
        self._warn_of_guessed_order(aligned)
        estimation = estimate(
            study,
            model,
            has_sizes(data),
            search,
            lambda row: label_history(row, aligned.states, self.memory),
            threads,
            progress,
        )
        cautions = panel_cautions(
            study, self.memory, estimation.parameters, aligned.states, aligned.grid
        )
        estimation = replace(
            estimation, diagnostics=replace(estimation.diagnostics, cautions=cautions)
        )
        return CSMFit(self, aligned.states, aligned.grid, estimation, describe_data(data), data)

    def _coded(self, states: Sequence[Hashable]) -> CodedModel:
        _core.count_histories(len(states), self.memory)
        allowed = None if self._allowed is None else self._allowed.arranged("allowed", states) > 0
        penalties = tuple(penalty._coded(states, self.memory) for penalty in self._penalties)
        return CodedModel(self.memory, allowed, penalties)

    def _code(self, data: Sequence[Data], alignment: Alignment) -> tuple[CodedStudy, CodedModel]:
        """The problem for the core, after checking that this model can explain the data."""
        model = self._coded(alignment.states)
        if self.memory > 0 and any(isinstance(item, CohortCounts) for item in data):
            raise DataError(
                f"memory is {self.memory}, but an anonymised cohort allows only memory 0; "
                "give its counts as CrossSections to fit a longer one"
            )
        study = code_study(data, alignment)
        if model.allowed is not None:
            check_possible(model.allowed, data, study, alignment)
        return study, model

    def _open_entries(self, states: Sequence[Hashable], rows: Iterable[Hashable]) -> Mask:
        """Histories x states: the allowed entries of these rows."""
        wanted = set(rows)
        histories = product(states, repeat=self.memory + 1) if self.memory else states
        chosen = np.array([[history in wanted] * len(states) for history in histories])
        allowed = self._coded(states).allowed
        return chosen if allowed is None else chosen & np.resize(allowed, chosen.shape)

    def _warn_of_guessed_order(self, alignment: Alignment) -> None:
        users = [type(penalty).__name__ for penalty in self._penalties if penalty._depends_on_order]
        if self._allowed is not None and self._allowed.rows is None:
            users.append("`allowed`")
        if users and alignment.order_guessed:
            warn(
                f"{users[0]} depends on the order of the states, which was guessed from their "
                f"first appearance: {list(alignment.states)}. Give the data `states=` to fix it.",
                DataWarning,
            )
