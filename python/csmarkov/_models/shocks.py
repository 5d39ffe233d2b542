"""Any model with shocks, a drifting trend and noisy waves added."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn

import pandas as pd

from .. import plots
from .._data import MAX_STEPS, Floats, Observations, Panel, TimeGrid
from .._design import Design
from .._inference import Posed, Refitted
from .._results import (
    MAX_PEOPLE,
    Interval,
    PathSampler,
    Shocked,
    read_future,
    require_waves,
)
from .._saving import Json, effects_file, format_2
from .._support import DataError, Unavailable, seed_or_fresh, switch, whole_number
from .ageing import AgeingCohorts
from .baselines import MLR, LastWave
from .csm import CSM
from .fit import Fit
from .model import Model, Restored

#: The models that shocks can be added to, by their names in saved files.
BASES: dict[str, Any] = {model._KIND: model for model in (CSM, AgeingCohorts, MLR, LastWave)}
_STEPS_AHEAD = 100


def read_base(saved: Json, states: tuple[Hashable, ...], grid: TimeGrid) -> Restored:
    """A saved model without shocks."""
    if saved["kind"] != effects_file.KIND:
        restored: Restored = BASES[saved["kind"]]._read(saved, states, grid)
        return restored
    model, design, effects = BASES[saved["base"]["kind"]]._outline(saved["base"], states, grid)
    return model, *effects_file.read(saved, design, effects, model._complete)


class ShocksFit(Fit["Shocks", Refitted]):
    """What `Shocks.fit` returns. Its `forecast` is smoothed up to the last wave, then predicted.

    With misclassification the waves, `predict` and `paths` are of states as seen, while `forecast`
    and the sampler have the true shares that would be seen so.

    It has no likelihood, so only held-out waves can rank it. `dof` and `diagnostics` are those of
    its `base`.
    """

    _ensemble: Shocked
    _LACKS: ClassVar = {
        "scenario project life_expectancy": "shocks say nothing of who moves or dies; see `base`",
        "bootstrap profile delta posterior": "with shocks, use predict() or paths()",
        "transition transitions initial steady_state joint n_step cohort expected_time "
        "first_passage mean_first_passage at rates coefficients": "its rates change; see "
        "sampler().transitions, or `base` for the constant ones",
        "decode misclassification": "shocks leave that to the model beneath; see `base`",
    }
    plot = plots.prediction

    @property
    def base(self) -> Any:
        """The fit of the model beneath, without shocks."""
        return self._model.model._face(self._ensemble.base)

    @property
    def bootstrap(self) -> NoReturn:
        """Not available, as `predict` and `paths` give the uncertainty."""
        raise Unavailable

    def flows(
        self, level: float = 0.95, change: float | None = None, *, age: Any = None
    ) -> Interval[Any]:
        """Bound the average probability of each move.

        Parameters
        ----------
        level, change, age
            As in the `flows` of a `CSMFit`.

        Returns
        -------
        Interval
            That of `base`, since the bounds do not assume constant rates.
        """
        bounds: Interval[Any] = self.base.flows(level, change, age=age)
        return bounds

    def net_transition(self, *, age: Any = None) -> pd.DataFrame:
        """Find the matrix with the least movement that gives the observed change in shares.

        Parameters
        ----------
        age
            One band of an ageing fit.

        Returns
        -------
        DataFrame
            That of `base`.
        """
        matrix: pd.DataFrame = self.base.net_transition(age=age)
        return matrix

    def paths(
        self, count: int, until: Any, seed: int | None = 0, *, size: float | None = math.inf
    ) -> Floats:
        """Draw whole futures, for questions about several times at once.

        Parameters
        ----------
        count
            How many.
        until
            The last time.
        seed
            A future is the same whatever `count` and `until` are. None draws a seed.
        size
            As in `predict`; but by default the futures are of the population, not of surveys.

        Returns
        -------
        ndarray
            Futures x times x states, with any age bands after the times. The times are those of
            `predict`, from the step after the last wave.

        Examples
        --------
        >>> futures = cm.Shocks().fit(cm.datasets.party()).paths(1000, until=2030, seed=1)
        >>> futures.shape
        (1000, 12, 3)
        """
        outlook, number = self._ensemble.outlook, whole_number("count", count, 1, 10_000_000)
        futures = outlook.futures(number, outlook.ahead(until), size, seed_or_fresh(seed))
        return futures if outlook.bands else futures[:, :, 0]

    def sampler(self, time: Any = None, until: Any = None, *, path: Any = None) -> PathSampler:
        """Prepare a microsimulation whose shares follow the forecast, or one drawn future.

        Each step takes the model's matrix, with its columns scaled and its rows renormalised until
        it gives the next shares. So who moves where is still the model's guess.

        Parameters
        ----------
        time : time, optional
            By default the first. Pass the last wave to simulate the future.
        until : time, optional
            Where the last step ends. By default the end of `path`, or 100 steps past the last wave.
        path : array or DataFrame, optional
            The shares to follow after the last wave, laid out like one of `paths`.

        Returns
        -------
        PathSampler
            Its `start` draws from the population at `time`.

        Warns
        -----
        DataWarning
            If the moves that `allowed` leaves cannot reach the path.

        Examples
        --------
        >>> sampler = cm.Shocks().fit(cm.datasets.party()).sampler(2018, until=2030)
        >>> people = sampler.step(sampler.start([0.2, 0.9]), [0.5, 0.5], time=2018)
        >>> list(sampler.states[sampler.state(people)])
        ['democrat', 'republican']
        """
        outlook, grid = self._ensemble.outlook, self._ensemble.design.grid
        first = 0 if time is None else grid.position(time)
        future = None if path is None else read_future(outlook, path)
        end = outlook.last + 1 + (_STEPS_AHEAD if future is None else len(future))
        stop = end if until is None else grid.stop(until)
        if future is not None and stop > end:
            raise DataError(f"until is {until!r}, and the path ends at {grid.label(end - 1)}")
        if stop < first + 2:
            raise DataError(
                f"the sampler would end at {grid.label(stop - 1)}; give an `until` after "
                f"{grid.label(first)}"
            )
        steering = self._ensemble.steer(first, stop, future)
        return PathSampler._of(steering=steering, notes=steering.doubts(), made={})

    def simulate(
        self, people: int, steps: int, seed: int | None = None, *, seen: bool = False
    ) -> Panel:
        """Draw people at the first time, and follow them along the forecast.

        Parameters
        ----------
        people, steps, seed, seen
            As in the `simulate` of a `CSMFit`.

        Returns
        -------
        Panel
            Without gaps.
        """
        people = whole_number("people", people, 1, MAX_PEOPLE)
        steps = whole_number("steps", steps, 1, MAX_STEPS)
        return self._ensemble.simulate(people, steps, seed_or_fresh(seed), switch("seen", seen))

    def _notes(self) -> list[str]:
        outlook = self._ensemble.outlook
        weight = outlook.predict(range(0)).curve_weights.mean()
        notes = [
            "Trust predict() for later surveys, and paths() for whole futures. They allow for "
            f"shocks, drift and noise. The model's own curve has {weight:.0%} of the weight."
        ]
        if self._ensemble.design.law.curve is None:
            notes.append(
                "A sampler follows the shares, but who moves where is the model's guess, bent to "
                "fit them. base.summary() judges that guess, and flows() bounds the moves."
            )
        return notes + [finding.text for finding in self._ensemble.findings()]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        following = self.predict(self._ensemble.design.grid.label(self._ensemble.outlook.last + 1))
        return {f"The next step, with a 95% {following.method}": following.to_frame()}


@dataclass(frozen=True, init=False, repr=False)
class Shocks(Model[ShocksFit]):
    """A model with lasting shocks, a drifting trend and extra noise in each wave.

    Its `forecast` is the estimate of the model's own `predict`, so `compare` and `backtest` can
    judge that prediction, and a microsimulation can follow it. There is nothing to tune.

    Parameters
    ----------
    model
        By default `CSM()`. Its curve counts as far as the waves bear it out, and its matrix says
        who moves. With `AgeingCohorts`, each age band is predicted.

    Examples
    --------
    >>> models = {"plain": cm.CSM(), "shocks": cm.Shocks(), "last": cm.LastWave()}
    >>> cm.backtest(models, cm.datasets.party(), min_waves=6).best()
    'shocks'
    """

    _KIND, _FIT, _FORMAT = "shocks", ShocksFit, 2
    model: Model[Any]

    def __init__(self, model: Model[Any] | None = None) -> None:
        if model is not None and type(model) not in BASES.values():
            raise DataError(
                f"model is a {type(model).__name__}; it must be an unfitted model without shocks, "
                "such as CSM()"
            )
        vars(self).update(model=model or CSM())

    def __repr__(self) -> str:
        return f"Shocks({self.model!r})"

    def _title(self) -> str:
        return f"Shocks, drift and noise about {self.model!r}"

    def _order_users(self, states: tuple[Hashable, ...]) -> list[str]:
        return self.model._order_users(states)

    def _design(self, observed: Observations) -> Design:
        return replace(self.model._design(observed), shocks=True)

    def _pose(self, observed: Observations) -> Posed:
        posed = super()._pose(observed)
        require_waves(posed.study)
        return posed

    def _write(self, fitted: Any) -> Json:
        base = self.model._entries(fitted.base)[0]
        return format_2.write_shocks(fitted, base, _STEPS_AHEAD)

    @classmethod
    def _read(cls, saved: Json, states: tuple[Hashable, ...], grid: TimeGrid) -> Restored:
        model, design, estimations = read_base(saved["base"], states, grid)
        format_2.check_shocks(design, saved)
        return cls(model), replace(design, shocks=True), estimations
