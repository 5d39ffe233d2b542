"""What format 2 adds: models whose rates change, with the matrix of each step for hosts."""

import math

import numpy as np

from .._design import Cells, Design
from .._results import AgeingSampler, Shocked
from .format_1 import Json, read_numbers

#: The prior and the filter. A file holds the waves and not what follows from them, so a change to
#: either needs a new number, and must keep this one.
_METHOD = 1
#: A large model gets fewer steps, to keep its matrices within so many numbers.
_MAX_NUMBERS = 1_000_000


def write_shocks(fit: Shocked, base: Json, steps: int) -> Json:
    """`base` are the entries of the model beneath, as format 1 has them."""
    entries, design, outlook = {"method": _METHOD, "base": base}, fit.design, fit.outlook
    if design.law.curve is not None:
        return entries
    each = len(Cells.of(design.population, outlook.bands).matrices) * math.prod(design.shape[1:])
    steps = min(steps, max(_MAX_NUMBERS // each, 1))
    steering = fit.steer(outlook.last, outlook.last + 1 + steps)
    return entries | {
        "memory": design.law.memory,
        "first_step": outlook.last,
        "lower_bounds": steering.cells.lower_bounds.tolist(),
        "transitions": steering.matrices.tolist(),
        "initials": steering.initials.tolist(),
        "gaps": np.abs(steering.gaps[1:]).max(axis=(1, 2)).round(6).tolist(),
    }


def check_shocks(design: Design, saved: Json) -> None:
    """Only hosts use the matrices, but Python refuses what C++ does."""
    if saved["method"] != _METHOD:
        raise ValueError(f"its method of prediction is {saved['method']!r}, which is unknown")
    if design.law.curve is not None:
        return
    bounds = read_numbers("lower_bounds", saved["lower_bounds"], (len(saved["lower_bounds"]),))
    shape = max(len(saved["transitions"]), 1), max(len(bounds), 1), *design.shape[1:]
    matrices = read_numbers("transitions", saved["transitions"], shape)
    initials = read_numbers("initials", saved["initials"], shape[:3])
    if read_numbers("memory", saved["memory"], ()) != design.law.memory:
        raise ValueError("memory differs from that of its base")
    for step in zip(matrices, initials, strict=True):
        AgeingSampler(bounds if len(bounds) else [0], *step)
