"""The likelihood, slowly and obviously: square matrices, and one person at a time."""

from itertools import pairwise, product

import numpy as np


def split(study, model, parameters):
    """The matrices (histories x states each) and the initial distributions."""
    histories = study.states ** (model.memory + 1)
    initials = 1 + max(chain.initial for chain in study.chains)
    cut = len(parameters) - initials * histories
    return (
        parameters[:cut].reshape(-1, histories, study.states),
        parameters[cut:].reshape(initials, histories),
    )


def square(matrix):
    histories, states = matrix.shape
    result = np.zeros((histories, histories), dtype=matrix.dtype)
    for history, state in product(range(histories), range(states)):
        result[history, (history * states + state) % histories] += matrix[history, state]
    return result


def matrix_at(chain, time):
    schedule = chain.schedule or (0,)
    return schedule[min(time - chain.start, len(schedule) - 1)]


def advance(distribution, squares, chain, start, stop):
    for time in range(start, stop):
        distribution = distribution @ squares[matrix_at(chain, time)]
    return distribution


def people(study):
    """Each person's weight, chain and {time: state}."""
    for panel in study.panels:
        for person, (first, end) in enumerate(pairwise(panel.offsets)):
            weight = 1 if panel.weights is None else panel.weights[person]
            chain = study.chains[0 if panel.chains is None else panel.chains[person]]
            seen = dict(zip(panel.times[first:end], panel.states[first:end], strict=True))
            if seen:
                yield weight, chain, seen


def divergence(study, model, parameters):
    matrices, initials = split(study, model, parameters)
    squares = [square(matrix) for matrix in matrices]
    total = 0
    for wave in study.waves:
        predicted = 0
        for index, share in wave.parts:
            chain = study.chains[index]
            start, distribution = chain.start, initials[chain.initial]
            if wave.previous >= 0:
                before = study.waves[wave.previous]
                start, distribution = before.time, before.counts / before.counts.sum()
            distribution = advance(distribution, squares, chain, start, wave.time)
            predicted = predicted + share * distribution.reshape(-1, study.states).sum(axis=0)
        seen = wave.counts > 0
        shares = wave.counts[seen] / wave.counts.sum()
        total += wave.counts[seen] @ np.log(shares / predicted[seen])
    return total


def panel_loglik(study, model, parameters):
    """By the forward algorithm."""
    matrices, initials = split(study, model, parameters)
    squares = [square(matrix) for matrix in matrices]
    latest = np.arange(initials.shape[1]) % study.states
    total = 0
    for weight, chain, seen in people(study):
        now, distribution = chain.start, initials[chain.initial]
        for time, state in seen.items():
            distribution = advance(distribution, squares, chain, now, time) * (latest == state)
            total += weight * np.log(distribution.sum())
            now, distribution = time, distribution / distribution.sum()
    return total


def enumerated_panel_loglik(study, model, parameters):
    """By adding up every path that agrees with a person, the unseen past included."""
    matrices, initials = split(study, model, parameters)
    shape, memory = (study.states,) * (model.memory + 1), model.memory
    total = 0
    for weight, chain, seen in people(study):
        times = range(chain.start - memory, max(seen) + 1)
        probability = 0
        for path in product(*([seen[t]] if t in seen else range(study.states) for t in times)):
            term = initials[chain.initial].reshape(shape)[path[: memory + 1]]
            for step in range(len(path) - memory - 1):
                matrix = matrices[matrix_at(chain, chain.start + step)].reshape(*shape, -1)
                term *= matrix[path[step : step + memory + 2]]
            probability += term
        total += weight * np.log(probability)
    return total


def penalty(study, model, parameters):
    matrices, _ = split(study, model, parameters)
    total = model.smoothing * (np.diff(matrices, axis=0) ** 2).sum()
    for strength, target in model.penalties:
        for matrix in matrices:
            for history, row in enumerate(matrix):
                total += (
                    strength[history % len(strength)] @ (row - target[history % len(target)]) ** 2
                )
    return total


def objective(study, model, parameters):
    """Also takes complex parameters, for derivatives by the complex step."""
    return (
        divergence(study, model, parameters)
        - panel_loglik(study, model, parameters)
        + penalty(study, model, parameters)
    )
