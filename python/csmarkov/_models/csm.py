"""The cross-sectional Markov model."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .. import plots
from .._data import Observations, TimeGrid
from .._design import (
    Design,
    Effects,
    Known,
    Misclassification,
    Penalty,
    Population,
    StateTable,
    check_penalties,
    read_mask,
    with_effects,
)
from .._engine import Markov
from .._inference import Bootstrap, Posterior
from .._results import Fitted, MarkovChain
from .._saving import Json, effects_file, format_1
from .._support import real_number, seed_or_fresh, whole_number
from .chain_fit import ChainFit
from .model import Model, Restored

_MAX_MEMORY = 12


class CSMFit(ChainFit["CSM", Bootstrap], MarkovChain):
    """What `CSM.fit` returns: a Markov chain, with its likelihood, its health and its intervals."""

    _BOOTSTRAP = Bootstrap
    plot = plots.forecast

    def posterior(
        self, draws: int = 4000, *, prior: float = 1.0, seed: int | None = 0
    ) -> Posterior:
        """Find the Dirichlet posterior, for panels without gaps or late entry.

        Parameters
        ----------
        draws, seed
            How many matrices to draw, and from which seed, for intervals without a closed form.
        prior
            The count added to each allowed move. 1 is the paper's flat prior; 0.5 is Jeffreys'.

        Returns
        -------
        Posterior
            With the methods of a bootstrap.
        """
        count = whole_number("draws", draws, 1, 10_000_000)
        added = real_number("prior", prior, 1e-6, 1e12)
        return Posterior._draw_from(self._ensemble, count, added, seed_or_fresh(seed))


@dataclass(frozen=True, init=False, repr=False)
class CSM(Model[CSMFit]):
    """The cross-sectional Markov model: a transition matrix, which covariates and time may bend.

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
    effects
        A formula for the log odds of every move, such as "sex + smooth(age) + time", or a
        dictionary from some moves, (from, to), to their own. It can use the data's covariates,
        `time`, `age`, formulaic's terms, `smooth(x)` and `pooled(group)`.
    known
        A dictionary from moves to a fixed probability, or to (estimate, standard error) as outside
        evidence. Use it where cross-sections leave the matrix open.
    trend
        What terms in `time` do after the last wave: "hold" their value, "continue", or for a
        number between 0 and 1, slow by that factor at each step.
    initial
        The covariates that a panel's initial distribution depends on. By default those of
        `effects`; give the same ones to models that are compared.
    misclassification
        For states that are misreported. True estimates the chance of each reading, which needs a
        panel of three waves or more. A Boolean mask, [true, seen], limits the errors to those that
        are True, and a matrix of probabilities fixes them.

    Examples
    --------
    >>> waves = cm.CrossSections([[1000, 0], [800, 200], [640, 360]])
    >>> cm.CSM(allowed=[[1, 1], [0, 1]]).fit(waves).transition.round(3).to_numpy().tolist()
    [[0.8, 0.2], [0.0, 1.0]]
    """

    _KIND, _FIT = "csm", CSMFit
    memory: int
    _penalties: tuple[Penalty, ...]
    _allowed: StateTable | None
    # The defaults serve models that an earlier release pickled.
    _effects: Effects = Effects()  # noqa: RUF009
    _known: Known = Known()  # noqa: RUF009
    _errors: Misclassification = Misclassification()  # noqa: RUF009

    def __init__(
        self,
        memory: int = 0,
        penalty: Penalty | Sequence[Penalty] | None = None,
        allowed: ArrayLike | pd.DataFrame | None = None,
        *,
        effects: str | Mapping[Any, str] | None = None,
        known: Mapping[Any, float | tuple[float, float]] | None = None,
        trend: str | float = "hold",
        initial: Sequence[str] | None = None,
        misclassification: bool | ArrayLike | pd.DataFrame | None = False,
    ) -> None:
        vars(self).update(
            memory=whole_number("memory", memory, 0, _MAX_MEMORY),
            _penalties=check_penalties(penalty),
            _allowed=None if allowed is None else read_mask(allowed),
            _effects=Effects.read(effects, trend, initial),
            _known=Known.read(known),
            _errors=Misclassification.read(misclassification),
        )

    @property
    def penalty(self) -> Penalty | tuple[Penalty, ...] | None:
        """The penalty, a tuple of several, or None."""
        return self._penalties[0] if len(self._penalties) == 1 else self._penalties or None

    @property
    def allowed(self) -> NDArray[np.bool_] | pd.DataFrame | None:
        """A copy of the mask, or None."""
        return None if self._allowed is None else self._allowed.to_public().astype(bool)

    @property
    def effects(self) -> str | dict[Any, str] | None:
        """The formula, a copy of the dictionary of them, or None."""
        return self._effects.public()

    @property
    def known(self) -> dict[Any, Any] | None:
        """A copy of the known rates, or None."""
        return self._known.public()

    @property
    def trend(self) -> str | float:
        """What terms in `time` do after the last wave."""
        return self._effects.public_trend()

    @property
    def initial(self) -> tuple[str, ...] | None:
        """The covariates that were given for a panel's initial distribution, or None."""
        return self._effects.initial

    @property
    def misclassification(self) -> bool | NDArray[Any] | pd.DataFrame:
        """Whether all errors are estimated; or a copy of their mask, or of their matrix."""
        return self._errors.public()

    def __repr__(self) -> str:
        penalty = f", penalty={self.penalty!r}" if self._penalties else ""
        allowed = ", allowed=<mask>" if self._allowed else ""
        extras = "".join(f", {name}={value!r}" for name, value in self._extras().items())
        return f"CSM(memory={self.memory}{penalty}{allowed}{extras})"

    def _extras(self) -> dict[str, Any]:
        """The settings that format 1 cannot hold, where they are not the defaults."""
        given = {
            "effects": self.effects,
            "known": self.known,
            "trend": self.trend,
            "initial": self.initial,
            "misclassification": self._errors or None,
        }
        return {name: value for name, value in given.items() if value not in (None, "hold")}

    def _title(self) -> str:
        return f"Cross-sectional Markov model: {self!r}"

    def _law(self, states: Sequence[Hashable], smoothing: float = 0.0) -> Markov:
        Markov(self.memory).histories(len(states))  # Refuses a model that is too large.
        allowed = None if self._allowed is None else self._allowed.arranged("allowed", states) > 0
        penalties = tuple(penalty._coded(states, self.memory) for penalty in self._penalties)
        mask, known = self._known.coded(states, allowed)
        estimated, given = self._errors.coded(states)
        law = Markov(
            self.memory,
            mask,
            penalties,
            smoothing,
            known=known,
            error_mask=estimated,
            given_errors=given,
        )
        if mask is None or (allowed is not None and (mask == allowed).all()):
            return law
        return replace(law, forbidder="`known`" if allowed is None else "`allowed` with `known`")

    def _design(self, observed: Observations) -> Design:
        design = Design(observed.states, observed.grid, self._law(observed.states), Population())
        return with_effects(design, self._effects, observed)

    def _order_users(self, states: tuple[Hashable, ...]) -> list[str]:
        users = [type(x).__name__ for x in self._penalties if x._depends_on_order(states)]
        matrices = {"`allowed`": self._allowed, "`misclassification`": self._errors.table}
        return users + [name for name, x in matrices.items() if x and not x.resolved(states).rows]

    def _settings(self, states: tuple[Hashable, ...]) -> Json:
        penalties = [format_1.write_penalty(penalty, states) for penalty in self._penalties]
        extras = effects_file.write_settings(self._extras(), states)
        return {
            "penalties": penalties,
            "allowed": format_1.write_table(self._allowed, states),
            **extras,
        }

    @classmethod
    def _from_settings(cls, saved: Json) -> "CSM":
        penalties = list(map(format_1.read_penalty, saved["model"]["penalties"]))
        return cls(
            saved["memory"],
            penalties,
            format_1.read_table(saved["model"]["allowed"]),
            **effects_file.read_settings(saved["model"]),
        )

    def _entries(self, fitted: Fitted) -> tuple[Json, int]:
        if fitted.design.is_plain and not self._extras():
            return super()._entries(fitted)
        outline = {
            "kind": self._KIND,
            "memory": self.memory,
            "model": self._settings(fitted.design.states),
        }
        return effects_file.write(fitted, outline), 2

    @classmethod
    def _outline(
        cls, saved: Json, states: tuple[Hashable, ...], grid: TimeGrid
    ) -> tuple["CSM", Design, Effects]:
        """The model and its design, before any groups or effects."""
        model = cls._from_settings(saved)
        return model, Design(states, grid, model._law(states), Population()), model._effects

    def _write(self, fitted: Fitted) -> Json:
        return {
            "memory": self.memory,
            "transition": fitted.matrices[0, 0].tolist(),
            "initial": fitted.starts[0, 0].tolist(),
            "model": self._settings(fitted.design.states),
            "estimation": format_1.write_estimation(fitted.estimations[0]),
        }

    @classmethod
    def _read(cls, saved: Json, states: tuple[Hashable, ...], grid: TimeGrid) -> Restored:
        model, design, _ = cls._outline(saved, states, grid)
        parameters = format_1.read_parameters(design, [saved["transition"]], [saved["initial"]])
        return model, design, format_1.read_estimations(design, [saved["estimation"]], *parameters)
