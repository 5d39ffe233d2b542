"""A hidden chain's likelihood and posterior from their definitions, as sums over every path."""

from itertools import product

import numpy as np


def paths(start, steps, states):
    """Each path of states from time 0, and its chance. `start` is over histories, and `steps` are
    each step's histories x states."""
    for history, first in enumerate(start):
        for later in product(range(states), repeat=len(steps)):
            chance, now = first, history
            for matrix, state in zip(steps, later, strict=True):
                chance, now = chance * matrix[now, state], (now * states + state) % len(start)
            yield (history % states, *later), chance


def weigh(start, steps, errors, sightings):
    """A person's probability, and times x states of their posterior. Each sighting is
    (time, the states that its label stands for, whether it is exact)."""
    states = len(errors)
    posterior = np.zeros((len(steps) + 1, states))
    for path, chance in paths(start, steps, states):
        for time, members, exact in sightings:
            chance *= (np.eye(states) if exact else errors)[path[time], members].sum()
        posterior[range(len(path)), path] += chance
    return posterior[0].sum(), posterior / posterior[0].sum()


def sightings_of(panel, first):
    """By id."""
    codes = {state: [code] for code, state in enumerate(panel.states)}
    codes |= {label: [codes[x][0] for x in members] for label, members in panel.partial.items()}
    frame = panel.to_frame()
    frame["exact"] = frame.get("exact", False)
    return {
        person: [(x.time - first, codes[x.state], x.exact) for x in rows.itertuples()]
        for person, rows in frame.groupby("id")
    }
