"""A sampler whose matrices change from step to step."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data import Floats, Index, text
from .._support import DataError, Result
from .samplers import AgeingSampler, Codes, Sampler, Uniforms
from .steering import Steering


class PathSampler(Result):
    """What a `ShocksFit`'s `sampler` returns. The caller keeps the time, and any ages.

    It is a `Sampler` for each step, or with ages an `AgeingSampler`, and threads may share it.
    """

    _SOURCE = "Shocks().fit(data).sampler()"
    _steering: Steering
    _notes: tuple[str, ...]
    _made: dict[int, Any]

    def __repr__(self) -> str:
        steps = f"steps from {text(self.times[0])} to {text(self.times[-1])}"
        return f"<PathSampler: states {list(self.states)}, memory {self.memory}, {steps}>"

    @property
    def times(self) -> Index:
        """The times at which a step can begin."""
        first = self._steering.first
        return self._steering.design.grid.labels(first + len(self._steering.matrices))[first:]

    @property
    def states(self) -> Index:
        """The states' labels. ``states[codes]`` decodes, and ``get_indexer(labels)`` encodes."""
        return self._sampler(0).states

    @property
    def histories(self) -> Index:
        """The label of each history's integer, oldest state first."""
        return self._sampler(0).histories

    @property
    def memory(self) -> int:
        """How many states before the latest affect the next."""
        return self._sampler(0).memory

    @property
    def transitions(self) -> Floats:
        """A copy of the matrices: times x histories x next states, with any ages as axis 1."""
        matrices = self._steering.matrices
        return np.array(matrices if self._aged else matrices[:, 0], order="C")

    @property
    def notes(self) -> tuple[str, ...]:
        """Where forbidden moves keep the people from following the path."""
        return self._notes

    def at(self, time: Any) -> Any:
        """Give the sampler of one step. Its `start` also serves for people who enter then.

        Parameters
        ----------
        time : time
            One of `times`.

        Returns
        -------
        Sampler or AgeingSampler
        """
        step = self._steering.design.grid.position(time) - self._steering.first
        if not 0 <= step < len(self._steering.matrices):
            raise DataError(
                f"time is {time!r}, and this sampler's steps begin from {text(self.times[0])} to "
                f"{text(self.times[-1])}; give sampler() another `time` or `until`"
            )
        return self._sampler(step)

    def start(
        self,
        uniforms: Uniforms,
        people: int | None = None,
        *,
        ages: ArrayLike | None = None,
        given: ArrayLike | None = None,
    ) -> Codes:
        """Draw a history for each person from the population at the first of `times`.

        Parameters
        ----------
        uniforms, people, given
            As in `Sampler.start`.
        ages : array or number
            For a model with ages, in place of `people`.

        Returns
        -------
        integer array
            The histories.
        """
        (whom,) = self._ages(ages) or [people]
        if self._aged and people is not None:
            raise DataError("give an age for each person, in place of `people`")
        histories: Codes = self._sampler(0).start(uniforms, whom, given=given)
        return histories

    def step(
        self, histories: ArrayLike, uniforms: Uniforms, time: Any, *, ages: ArrayLike | None = None
    ) -> Codes:
        """Move each person one step.

        Parameters
        ----------
        histories, uniforms
            As in `Sampler.step`.
        time : time
            Before the step.
        ages : array or number
            Before the step, for a model with ages.

        Returns
        -------
        integer array
            The new histories.
        """
        moved: Codes = self.at(time).step(histories, uniforms, *self._ages(ages))
        return moved

    def state(self, histories: ArrayLike) -> Codes:
        """Find each person's latest state.

        Parameters
        ----------
        histories : integer array
            From `start` or `step`.

        Returns
        -------
        integer array
            Positions in `states`.
        """
        return self._sampler(0).state(histories)

    @property
    def _aged(self) -> bool:
        return len(self._steering.cells.lower_bounds) > 0

    def _ages(self, ages: ArrayLike | None) -> list[Any]:
        if self._aged == (ages is None):
            raise DataError("this model needs ages=" if self._aged else "this model has no ages")
        return [ages] * self._aged

    def _sampler(self, step: int) -> Sampler | AgeingSampler:
        if step not in self._made:
            steering, states = self._steering, self._steering.design.states
            matrices, cells = steering.matrices[step], steering.cells
            initials = steering.histories[step, cells.origins]
            self._made[step] = (
                AgeingSampler(cells.lower_bounds, matrices, initials, states=states)
                if self._aged
                else Sampler(matrices[0], initials[0], states=states)
            )
        made: Sampler | AgeingSampler = self._made[step]
        return made
