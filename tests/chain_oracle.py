"""Random processes, and slow, obvious answers about them from the square matrix."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st


def random_process(rng, states, memory, zeros=0.0):
    """The initial distribution and the matrix, with about that share of zero entries."""

    def rows(count, width):
        values = (rng.random((count, width)) + 0.05) * (rng.random((count, width)) >= zeros)
        empty = np.flatnonzero(values.sum(axis=1) == 0)
        values[empty, rng.integers(width, size=len(empty))] = 1
        return values / values.sum(axis=1, keepdims=True)

    histories = states ** (memory + 1)
    return rows(1, histories)[0], rows(histories, states)


@st.composite
def processes(draw, shapes=((2, 0), (3, 0), (5, 0), (2, 1), (3, 1), (2, 2), (2, 3))):
    states, memory = draw(st.sampled_from(shapes))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    return random_process(rng, states, memory, draw(st.sampled_from([0, 0.4, 0.7, 1])))


def square(transition):
    histories, states = transition.shape
    matrix = np.zeros((histories, histories))
    for history, state in np.ndindex(transition.shape):
        matrix[history, (history * states + state) % histories] = transition[history, state]
    return matrix


def latest(transition):
    """Histories x states: 1 at each history's latest state."""
    histories, states = transition.shape
    return np.eye(states)[np.arange(histories) % states]


def discounted_visits(matrix, discount):
    """(I - discount * matrix)^-1 in exact fractions. Rows that are not zero are made stochastic."""
    exact = np.array([[Fraction(value) for value in row] for row in matrix])
    exact = np.array([row / (row.sum() or 1) for row in exact])
    size = len(matrix)
    identity = np.eye(size, dtype=int).astype(object)
    work = np.hstack([identity - discount * exact, identity])
    for pivot in range(size):
        work[pivot] /= work[pivot, pivot]
        for row in range(size):
            if row != pivot and work[row, pivot]:
                work[row] -= work[row, pivot] * work[pivot]
    return work[:, size:]
