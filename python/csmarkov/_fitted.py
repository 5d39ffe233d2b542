"""What every kind of fit shares: its data, its health, the bootstrap, and saving."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, Generic, TypeVar

from ._arguments import one_of, seed_or_fresh, whole_number
from ._atomic import FilePath
from ._criteria import Criteria, require_sizes
from ._data import Alignment, TimeGrid, align_to
from ._diagnostics import Diagnostics
from ._errors import DataError
from ._intervals.doubts import doubts_of_fit, read_design_effect
from ._intervals.resampling import Refit, Resampled
from ._intervals.resampling import resample as run_replicates
from ._problem import Data, check_data
from ._summary import Reported
from ._sweeps.runner import Runner

BootstrapT = TypeVar("BootstrapT")
_MAX_REPLICATES = 10_000_000


class Fitted(Criteria, Reported, Generic[BootstrapT]):
    _states: tuple[Hashable, ...]
    _grid: TimeGrid
    _diagnostics: Diagnostics
    _data_description: str
    #: A panel that was left out of a saved file is its fingerprint here.
    _data: tuple[Data | str, ...]

    @property
    def states(self) -> tuple[Hashable, ...]:
        """The states' labels, in order."""
        return self._states

    @property
    def data(self) -> tuple[Data, ...]:
        """The data that were fitted, less any panel that was left out of a saved file."""
        return tuple(item for item in self._data if not isinstance(item, str))

    @property
    def diagnostics(self) -> Diagnostics:
        """How far the fit can be trusted."""
        return self._diagnostics

    @property
    def converged(self) -> bool:
        """Whether the first-order conditions hold. It does not prove the optimum the best."""
        return self._diagnostics.converged

    def score(self, data: Data, *more_data: Data) -> float:
        """The objective on other data, such as later waves. Lower is better.

        Penalties belong to the fit and not to the data, so they are left out. The score is
        infinite, with a warning, if the fit gives something that was observed probability zero.
        """
        held_out = check_data([data, *more_data])
        return self._score(held_out, align_to(self._grid, self._states, held_out))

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
        """Refit to resampled data. The result gives intervals at any level and horizon.

        Waves are resampled by respondent and panels by person. An anonymised cohort is simulated.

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
            None uses every core here, and one thread in each task of an executor.
        executor
            A Dask client or a `concurrent.futures` executor, to run beyond this process.
        checkpoint
            A file in which finished replicates are kept. The same call resumes from it.
        progress
            None shows a bar on a terminal once the run has taken a second.
        """
        require_sizes(self._likelihood.has_sizes, "the bootstrap")
        count = whole_number("replicates", replicates, 1, _MAX_REPLICATES)
        scheme = one_of("resample", resample, ("multinomial", "dirichlet"))
        random_starts = whole_number("starts", starts, 0, 100_000)
        runner = Runner.checked(threads, executor, checkpoint, progress, seed)
        stream, refits = seed_or_fresh(seed), self._refits()
        widening = read_design_effect(design_effect, self._diagnostics)
        doubts = doubts_of_fit(self._diagnostics, True)
        return self._wrap(
            run_replicates(refits, count, scheme, widening, random_starts, stream, runner, doubts)
        )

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
        from ._saving import save

        save(self, path, panels)

    def _aligned_data(self, purpose: str) -> tuple[tuple[Data, ...], Alignment]:
        if len(self.data) < len(self._data):
            raise DataError(
                f"{purpose} needs the panel, which was not saved with this fit; use "
                "load(path, data=panel), or save(path, panels=True)"
            )
        return self.data, align_to(self._grid, self._states, self.data)

    @abstractmethod
    def _score(self, data: Sequence[Data], alignment: Alignment) -> float: ...

    @abstractmethod
    def _refits(self) -> list[Refit]: ...

    @abstractmethod
    def _wrap(self, resampled: Resampled) -> BootstrapT: ...
