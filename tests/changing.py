"""Populations whose rates change over time, with their true average flows."""

import warnings

import numpy as np
import pandas as pd

import csmarkov as cm

#: Never, current and former.
ONE_WAY = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]], dtype=bool)
SMOKING = np.array([[0.97, 0.03, 0], [0, 0.95, 0.05], [0, 0, 1]])
SMOKERS = np.array([0.6, 0.3, 0.1])


def scaled(matrix, factors):
    """A matrix for each factor on the moves. Staying takes up the difference."""
    each = np.eye(len(matrix))
    return np.array([each + factor * (matrix - each) for factor in factors])


def shares_under(initial, matrices):
    shares = [np.asarray(initial, dtype=float)]
    for matrix in matrices:
        shares.append(shares[-1] @ matrix)
    return np.array(shares)


def average(initial, matrices):
    """The flows of all steps over the shares from which they came."""
    flows = np.einsum("ti,tij->ij", shares_under(initial, matrices)[:-1], matrices)
    return flows / flows.sum(axis=1, keepdims=True)


def surveys(rng, initial, matrices, size):
    return cm.CrossSections(rng.multinomial(size, shares_under(initial, matrices)))


def paths(rng, initial, matrices, people):
    """People x times."""
    codes = [rng.choice(len(initial), people, p=initial)]
    for matrix in matrices:
        codes.append((rng.random((people, 1)) > matrix.cumsum(axis=1)[codes[-1], :-1]).sum(axis=1))
    return np.array(codes).T


def panel(codes, seen=True):
    """Of the sightings that are True in `seen`."""
    people, times = np.nonzero(np.broadcast_to(seen, codes.shape))
    rows = pd.DataFrame({"id": people, "time": times, "state": codes[people, times]})
    return cm.Panel.from_frame(rows, states=range(codes.max() + 1))


def fitted(*data, model=None, **options):
    """For what depends on the data alone, so that neither the search nor the verdict matters."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cm.IdentificationWarning)
        warnings.simplefilter("ignore", cm.ConvergenceWarning)
        return (model or cm.CSM(**options)).fit(*data, starts=2)


def holds(interval, truth, margin=1e-6):
    truth = np.asarray(truth)
    return (interval.lower.to_numpy() <= truth + margin) & (
        truth - margin <= interval.upper.to_numpy()
    )
