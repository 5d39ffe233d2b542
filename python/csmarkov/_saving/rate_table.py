"""The entries from which a host runs a model with effects, with no need to read its formula."""

from collections import Counter
from typing import Any

from .._data import text
from .._engine import CompiledRateSampler
from .._results import RateTable
from .._support import DataError
from .format_1 import Json, read_numbers

#: As kMaxMemory in limits.hpp.
_MAX_MEMORY = 12


def write_rates(table: RateTable) -> Json:
    """The `memory` and `rates` entries."""
    if table.first != 0:
        raise ValueError("the saved rates must begin at the first time")
    columns = [list(map(text, column)) for _, column in table.groups.items()]
    covariates = list(map(text, table.groups.columns))
    groups = [[column[row] for column in columns] for row in range(len(table.groups))]
    _check_groups(covariates, groups)  # Labels that differ, such as 1 and "1", may not as text.
    rates = {
        "covariates": covariates,
        "groups": groups,
        "lower_bounds": table.lower_bounds.tolist(),
        "settled": bool(table.settled),
        "transitions": table.transitions.tolist(),
        "initials": table.initials.tolist(),
    }
    if table.deaths is not None:
        rates["deaths"] = table.deaths.tolist()
    return {"memory": table.memory, "rates": rates}


def check_rates(saved: Json, states: int) -> None:
    """Only hosts use these entries, but Python refuses what C++ does."""
    memory, rates = saved["memory"], saved["rates"]
    if type(memory) not in (int, float) or memory not in range(_MAX_MEMORY + 1):
        raise ValueError(f"memory must be a whole number from 0 to {_MAX_MEMORY}")
    if type(rates) is not dict:
        raise TypeError("rates must be an object")
    _check_groups(rates["covariates"], rates["groups"])
    if type(rates["settled"]) is not bool:
        raise TypeError("settled must be true or false")
    ages, rows = _length(rates["lower_bounds"], 0), states ** (int(memory) + 1)
    cells, steps = (len(rates["groups"]), max(ages, 1)), max(_length(rates["transitions"], 2), 1)
    shapes = {
        "initials": (*cells, rows),
        "transitions": (*cells, steps, rows, states),
        "lower_bounds": (ages,),
        "deaths": (*cells, steps, states) if "deaths" in rates else (0,),
    }
    try:
        arrays = [read_numbers(name, rates.get(name, []), shape) for name, shape in shapes.items()]
    except OverflowError:
        raise ValueError("rates holds a number that is too large") from None
    CompiledRateSampler(states, int(memory), *arrays)


def _check_groups(covariates: Any, groups: Any) -> None:
    if not _is_texts(covariates):
        raise TypeError("covariates must be a list of text")
    if type(groups) is not list or not groups or not all(map(_is_texts, groups)):
        raise TypeError("groups must be a list with a list of text for each group")
    if any(len(labels) != len(covariates) for labels in groups):
        raise ValueError("each of the groups needs a label for each covariate")
    for name, items in ("covariates", covariates), ("groups", list(map(tuple, groups))):
        if repeated := [item for item, count in Counter(items).items() if count > 1]:
            raise DataError(f"two {name} are both written as {repeated[0]!r}")


def _is_texts(saved: Any) -> bool:
    return type(saved) is list and all(type(item) is str for item in saved)


def _length(saved: Any, axis: int) -> int:
    """Of the first list at that depth, or 0 if there is none."""
    if type(saved) is not list or not saved:
        return 0
    return _length(saved[0], axis - 1) if axis else len(saved)
