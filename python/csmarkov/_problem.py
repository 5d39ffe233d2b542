"""Data and models coded as integers, in the form that the core compiles. They pickle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._data import Alignment, CohortCounts, Panel, check_types
from ._data import Data as Data
from ._data.arrays import Floats as Floats
from ._errors import DataError
from ._nlopt import load_nlopt

load_nlopt()


class CodedChain(NamedTuple):
    """A population that starts from one distribution and follows a schedule of matrices."""

    start: int = 0
    initial: int = 0
    schedule: tuple[int, ...] = ()


class CodedWave(NamedTuple):
    """`parts` are (chain, share). `previous` is the wave before in an anonymised cohort."""

    time: int
    counts: Floats
    previous: int = -1
    parts: tuple[tuple[int, float], ...] = ((0, 1.0),)


class CodedPanel(NamedTuple):
    """Person i has the observations from offsets[i] up to offsets[i + 1]."""

    offsets: NDArray[np.int64]
    times: NDArray[np.int32]
    states: NDArray[np.int32]
    weights: Floats | None = None
    chains: NDArray[np.int32] | None = None


@dataclass(frozen=True, eq=False)
class CodedStudy:
    states: int
    waves: tuple[CodedWave, ...] = ()
    panels: tuple[CodedPanel, ...] = ()
    chains: tuple[CodedChain, ...] = (CodedChain(),)


class CodedPenalty(NamedTuple):
    """Each is states x states, by a history's latest state, or histories x states."""

    strength: Floats
    target: Floats


@dataclass(frozen=True, eq=False)
class CodedModel:
    memory: int = 0
    allowed: NDArray[np.bool_] | None = None
    penalties: tuple[CodedPenalty, ...] = ()
    smoothing: float = 0.0


def compile_problem(study: CodedStudy, model: CodedModel) -> _core.Problem:
    return _core.Problem(study, model)


def check_data(data: Sequence[Any]) -> tuple[Data, ...]:
    """Refuse what is not data, and shares without sizes beside data with sizes."""
    check_types(data)
    if len({has_sizes([item]) for item in data}) > 1:
        raise DataError(
            "shares without sample sizes cannot be weighed against other data; give their sizes"
        )
    return tuple(data)


def has_sizes(data: Sequence[Data]) -> bool:
    return all(isinstance(item, Panel) or item.has_sizes for item in data)


def sample_size(study: CodedStudy) -> float:
    """The n of BIC: respondents of cross-sections, and people of panels and cohorts."""
    sizes: list[float] = []
    for wave in study.waves:
        size = wave.counts.sum()
        sizes.append(size if wave.previous < 0 else max(size, sizes.pop()))
    for panel in study.panels:
        sizes.append(len(panel.offsets) - 1 if panel.weights is None else panel.weights.sum())
    return float(sum(sizes))


def _recode(codes: NDArray[np.int32], table: NDArray[np.integer]) -> NDArray[np.int32]:
    unchanged = np.array_equal(table, np.arange(len(table)))
    return codes if unchanged else table.astype(np.int32)[codes]


def code_study(data: Sequence[Data], alignment: Alignment) -> CodedStudy:
    """Waves come in the order of the data and then of time, without the empty ones."""
    states = len(alignment.states)
    waves: list[CodedWave] = []
    panels = []
    for item, positions, codes in zip(
        data, alignment.positions, alignment.state_codes, strict=True
    ):
        if isinstance(item, Panel):
            times = _recode(item._time_codes, positions)
            observed = _recode(item._state_codes, codes)
            panels.append(CodedPanel(item._offsets, times, observed, item._weights))
            continue
        counts = np.zeros((len(positions), states))
        counts[:, codes] = item._counts
        kept = counts.any(axis=1)
        follows = isinstance(item, CohortCounts)
        for index, (time, row) in enumerate(
            zip(positions[kept].tolist(), counts[kept], strict=True)
        ):
            waves.append(CodedWave(time, row, len(waves) - 1 if follows and index else -1))
    return CodedStudy(states, tuple(waves), tuple(panels))
