from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Codes = NDArray[np.int64]
_Report = Callable[[int, int], None] | None

MAX_STEPS: int

def count_histories(states: int, memory: int) -> int: ...
def usable_threads(requested: int) -> int: ...

# In these three, the arrays and the result have a leading axis of processes.
def forecast(
    states: int,
    memory: int,
    initial: _Floats,
    transition: _Floats,
    steps: int,
    schedule: Sequence[int] = (),
    threads: int = 0,
) -> _Floats: ...
def joint(
    states: int,
    memory: int,
    initial: _Floats,
    transition: _Floats,
    length: int,
    steps: int,
    threads: int = 0,
) -> _Floats: ...
def steady_state(
    states: int, memory: int, initial: _Floats, transition: _Floats, threads: int = 0
) -> _Floats: ...

class Process:
    def __init__(self, states: int, memory: int, initial: _Floats, matrix: _Floats, /) -> None: ...
    def history_distribution(self, step: int, /) -> _Floats: ...
    def n_step(self, steps: int, /) -> _Floats: ...
    def expected_time(self, steps: int | None, /) -> _Floats: ...
    def mean_first_passage(self, targets: Sequence[int], /) -> _Floats: ...
    def first_passage(self, targets: Sequence[int], steps: int, /) -> _Floats: ...
    def expanded_matrix(self) -> _Floats: ...
    def simulate(self, people: int, waves: int, seed: int, /) -> NDArray[np.int32]: ...

class Sampler:
    def __init__(self, states: int, memory: int, initial: _Floats, matrix: _Floats, /) -> None: ...
    def start(self, uniforms: _Floats, /) -> _Codes: ...
    def start_in(self, states: _Codes, uniforms: _Floats, /) -> _Codes: ...
    def step(self, histories: _Codes, uniforms: _Floats, /) -> _Codes: ...
    def state(self, histories: _Codes, /) -> _Codes: ...

class AgeingSampler:
    def __init__(
        self, states: int, memory: int, initials: _Floats, matrices: _Floats, bounds: _Floats, /
    ) -> None: ...
    def start(self, uniforms: _Floats, ages: _Floats, /) -> _Codes: ...
    def start_in(self, states: _Codes, uniforms: _Floats, ages: _Floats, /) -> _Codes: ...
    def step(self, histories: _Codes, uniforms: _Floats, ages: _Floats, /) -> _Codes: ...
    def state(self, histories: _Codes, /) -> _Codes: ...

class Score:
    divergence: float
    panel_loss: float
    penalty: float
    log_likelihood: float
    impossible: float
    objective: float

class Problem:
    dof: int
    nodes: int
    possible_histories: list[bool]
    def __init__(self, study: object, model: object) -> None: ...
    def score(self, parameters: NDArray[np.float64]) -> Score: ...
    def value_and_gradient(
        self, parameters: NDArray[np.float64]
    ) -> tuple[float, NDArray[np.float64]]: ...

class SearchOptions:
    def __init__(self, starts: int, effort: int, slsqp: bool, seed: int) -> None: ...

class Estimate:
    parameters: NDArray[np.float64]
    score: Score
    optimality: float
    converged: bool
    starts: int
    starts_at_best: int
    perfect: bool
    optima: list[tuple[float, NDArray[np.float64]]]

class Identification:
    uninformed: list[int]
    assessed: bool
    directions: int
    rank: int
    condition: float
    wave_leverage: float
    standard_errors: NDArray[np.float64]

def load_nlopt(path: str, source: str) -> None: ...
def nlopt_source() -> str: ...
def estimate(
    problem: Problem,
    options: SearchOptions,
    threads: int,
    progress: _Report,
) -> Estimate: ...
def identify(
    problem: Problem, parameters: NDArray[np.float64], with_penalty: bool
) -> Identification: ...
def delta_method(
    problem: Problem, parameters: _Floats, kind: int, first: int, count: int, /
) -> _Floats: ...
def profile(
    problem: Problem,
    estimate: _Floats,
    rivals: Sequence[_Floats],
    kind: int,
    first: int,
    count: int,
    drop: float,
    seed: int,
    threads: int,
    progress: _Report,
    /,
) -> tuple[_Floats, _Floats, int, float]: ...

class Chunk:
    def __init__(self, first: int, count: int, threads: int, /) -> None: ...

def bootstrap(
    problem: Problem,
    estimate: _Floats,
    rivals: Sequence[_Floats],
    resampling: object,
    random_starts: int,
    chunk: Chunk,
    progress: _Report,
    /,
) -> _Floats: ...
def validate(
    problem: Problem, folds: object, search: SearchOptions, chunk: Chunk, progress: _Report, /
) -> _Floats: ...
def fit_baseline(problem: Problem, kind: int, /) -> _Floats: ...
def bootstrap_baseline(
    problem: Problem, kind: int, resampling: object, chunk: Chunk, progress: _Report, /
) -> _Floats: ...
def validate_baseline(
    problem: Problem, kind: int, folds: object, chunk: Chunk, progress: _Report, /
) -> _Floats: ...
