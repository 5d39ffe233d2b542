"""Fractional powers of a stochastic matrix, or the nearest that are stochastic."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data import Floats
from .._support import DataError

Mask = NDArray[np.bool_]
Complexes = NDArray[np.complex128]

#: The most by which a root's power may miss the chance of a move to any state or set of states.
#: It is the largest standard error of a share of 100 people; further off lies another chain.
NEAR = 0.05
#: Rounding in a root's power, which grows with the degree, stays below this.
_EXACT = 1e-9
#: A smaller eigenvalue is the rounding of zero, which a root would magnify: 1e-16^(1/12) is 0.05.
_ZERO = 1e-13
#: Rounding splits a double eigenvalue by about this part of it.
_SPLIT = 1e-7
#: A descent ends after so many evaluations, or so many multiplications of numbers.
_MAX_EVALUATIONS, _MAX_WORK = 2000, 10**10
_MAX_SQUARE_ROOTS = 64


def stochastic_power(matrix: Floats, fraction: Fraction) -> tuple[Floats, float]:
    """P^(p/q), and the largest entry of |Q^q - P| for the root Q behind it, or 0 if it is exact."""
    power, degree = np.linalg.matrix_power, fraction.denominator
    # A trial may overflow or be undefined. Each is judged by its power.
    with np.errstate(all="ignore"):
        reach = _reach(matrix)
        if degree == 1:
            return _tidy(power(matrix, fraction.numerator), reach), 0.0

        starts = [np.eye(len(matrix)) * (1 - 1 / degree) + matrix / degree]
        with suppress(np.linalg.LinAlgError):
            root = _real_root(matrix, degree)
            if np.abs(power(root, degree) - matrix).max() <= _EXACT:
                # P^(5/2) may be stochastic where P^(1/2) is not.
                found = power(root, fraction.numerator)
                tidied = _tidy(found, reach)
                if np.abs(tidied - found).max() <= _EXACT * min(float(fraction), 1) + 1e-14:
                    return tidied, 0.0
            if np.abs(root).max() < 1 / _EXACT:
                starts.insert(0, _project(root, reach))

        descents = (_descend(start, degree, matrix, reach) for start in starts)
        root = _tidy(min(descents, key=lambda x: x[0])[1], reach)
        gaps = np.abs(power(root, degree) - matrix)
        # Among many states every entry is small, so a row is judged by its total variation.
        distance, misplaced = float(gaps.max()), gaps.sum(axis=1).max() / 2
        if misplaced > NEAR:
            raise DataError(
                f"the chain cannot be rescaled by {fraction}: {_obstacle(matrix, degree)}. Over "
                f"{degree:,} steps, the nearest stochastic matrix that was found misses an entry "
                f"by {distance:.3g} and misplaces {misplaced:.3g} of a state's people, where the "
                f"limit is {NEAR}; keep the present step, or a multiple of it"
            )
        whole, rest = divmod(fraction.numerator, degree)
        found = _tidy(power(matrix, whole) @ power(root, rest), reach)
        return found, distance if distance > _EXACT else 0.0


def _reach(matrix: Floats) -> Mask:
    """Whether a state leads to another, in any number of steps or none."""
    reach = (matrix > 0) | np.eye(len(matrix), dtype=bool)
    for _ in range(len(matrix).bit_length()):
        reach = reach.astype(float) @ reach > 0
    return np.asarray(reach)


def _tidy(matrix: Floats, reach: Mask) -> Floats:
    """Without the rounding in its zeros and its sums."""
    kept = np.where(reach & (matrix > 0), matrix, 0.0)
    return np.asarray(kept / kept.sum(axis=1, keepdims=True))


def _project(matrix: Floats, reach: Mask) -> Floats:
    """Each row's nearest distribution on the states in reach: max(x - level, 0), of sum one."""
    rows = np.where(reach, matrix, -np.inf)
    sums = np.sort(rows)[:, ::-1].cumsum(axis=1)
    level = ((sums - 1) / np.arange(1, len(matrix) + 1)).max(axis=1, keepdims=True)
    return np.asarray(np.maximum(rows - level, 0))


def _is_zero(value: Any) -> Any:
    return abs(value) < _ZERO


def _is_negative(value: Any) -> Any:
    return (value.real < 0) & (abs(value.imag) <= _SPLIT * abs(value))


def _real_root(matrix: Floats, degree: int) -> Floats:
    """The principal root, but that a negative eigenvalue takes its real root, or zero if none."""

    def negative(block: Complexes) -> Complexes:
        return -_principal_root(-block, degree) if degree % 2 else np.zeros_like(block)

    def regular(block: Complexes) -> Complexes:
        return _by_parts(block, _is_negative, negative, lambda x: _principal_root(x, degree))

    return np.array(_by_parts(matrix.astype(complex), _is_zero, np.zeros_like, regular).real)


def _by_parts(
    matrix: Complexes,
    chosen: Callable[..., bool],
    first: Callable[[Complexes], Complexes],
    second: Callable[[Complexes], Complexes],
) -> Complexes:
    """The matrix function that is `first` on the chosen eigenvalues and `second` on the others.

    Each is given a triangular block of the Schur form T. F T = T F gives the block between them.
    """
    from scipy.linalg import schur, solve_sylvester

    form, basis, count = schur(matrix, output="complex", sort=chosen)
    a, b, found = slice(count), slice(count, None), np.zeros_like(form)
    if count:
        found[a, a] = first(form[a, a])
    if count < len(form):
        found[b, b] = second(form[b, b])
    if 0 < count < len(form):
        known = found[a, a] @ form[a, b] - form[a, b] @ found[b, b]
        found[a, b] = solve_sylvester(form[a, a], -form[b, b], known)
    return np.asarray(basis @ found @ basis.conj().T)


def _principal_root(triangle: Complexes, degree: int) -> Complexes:
    """exp(log(T) / degree), where log T = 2^s log T^(1/2^s). It needs no eigenvectors.

    SciPy's `logm` and `fractional_matrix_power` draw on NumPy's global random stream.
    """
    from scipy.linalg import expm, solve_triangular

    identity = np.eye(len(triangle))
    for halvings in range(_MAX_SQUARE_ROOTS):
        if np.linalg.norm(gap := identity - triangle, 1) < 0.25:
            series = np.zeros_like(gap)
            for term in range(26, 0, -1):  # -log(I - X) is the sum of X^k / k, and 4^-26 is 2e-16.
                series = gap @ (identity / term + series)
            return np.asarray(expm(-series * (2.0**halvings / degree)))
        root = np.diag(np.sqrt(triangle.diagonal()))
        for j in range(1, len(root)):
            shifted = root[:j, :j] + root[j, j] * identity[:j, :j]
            root[:j, j] = solve_triangular(shifted, triangle[:j, j], check_finite=False)
        triangle = root
    raise np.linalg.LinAlgError("the square roots do not approach the identity")


def _misfit(root: Floats, degree: int, matrix: Floats) -> tuple[float, Floats]:
    """Half the sum of the squares of Q^q - P, and its gradient, back through repeated squaring."""
    tape, power = [], root
    for bit in f"{degree:b}"[1:]:
        square = power @ power
        tape.append((power, square if bit == "1" else None))
        power = square @ root if bit == "1" else square
    back = power - matrix
    value, gradient = float(np.vdot(back, back)) / 2, np.zeros_like(root)
    for factor, squared in reversed(tape):
        if squared is not None:
            gradient += squared.T @ back
            back = back @ root.T
        back = back @ factor.T + factor.T @ back
    return value, gradient + back


def _descend(root: Floats, degree: int, matrix: Floats, reach: Mask) -> tuple[float, Floats]:
    """The least misfit and its root, by projected gradients with Barzilai-Borwein steps."""
    products = 3 * (degree.bit_length() + degree.bit_count() - 2)
    budget = min(_MAX_EVALUATIONS, _MAX_WORK // (products * len(root) ** 3))
    value, gradient = _misfit(root, degree, matrix)
    best, recent = (value, root), deque([value], maxlen=10)
    # Near the identity the misfit's curvature is q^2.
    length = unit = 1 / degree**2
    move = _project(root - length * gradient, reach) - root
    for _ in range(budget):
        slope = float(np.vdot(gradient, move))
        if -slope <= 1e-12 * value or value < _ZERO**2:
            break
        value_there, gradient_there = _misfit(root + move, degree, matrix)
        if value_there > max(recent) + 1e-4 * slope:
            move = move / 4
            continue
        curvature = float(np.vdot(move, gradient_there - gradient))
        length = float(np.vdot(move, move)) / curvature if curvature > 0 else 10 * length
        length = min(length, 1e6 * unit)
        root, value, gradient = root + move, value_there, gradient_there
        recent.append(value)
        if value < best[0]:
            best = value, root
        move = _project(root - length * gradient, reach) - root
    return best


def _obstacle(matrix: Floats, degree: int) -> str:
    """Why no root is near, as far as the eigenvalues tell."""
    values = np.linalg.eigvals(matrix)
    if ((abs(values) > 1 - _EXACT) & (abs(values - 1) > 1e-3)).any():
        return "it goes round a cycle of states in fixed time, which shorter steps cannot keep"
    negative = values[_is_negative(values) & (abs(values) > NEAR)].real
    if len(negative) and degree % 2 == 0:
        return (
            f"its matrix has the negative eigenvalue {negative.min():.3g}, so people swap states "
            "more often than an even number of equal steps can make them"
        )
    rank = np.linalg.matrix_rank
    if (abs(values) < _SPLIT).any() and rank(matrix @ matrix) < rank(matrix):
        return "some of its states last for a fixed time, which shorter steps cannot keep"
    return (
        "its principal root has negative probabilities, as when people often move from A to B and "
        "from B to C but seldom from A to C in one step"
    )
