"""A design for some of its people, from some time on. It has the same parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._data import MAX_AGE
from .._support import DataError, real_number
from . import tables
from .design import Design
from .groups import unknown_covariate


def check_value(design: Design, name: str, value: Any) -> Any:
    """A number that no group has is taken only where a formula can use it as one."""
    if design.groups is None:
        raise unknown_covariate(name, (), "the model")
    terms = design.terms
    bases = [x for x in (terms.basis, terms.start_basis) if x] if terms else []
    is_number = any(name in x.variables for x in bases) and not any(name in x.levels for x in bases)
    return design.groups.check(name, value, not is_number)


def with_age_from(design: Design, youngest: float) -> Design:
    """Formulas then take ages down to this as they are."""
    if design.terms is None or design.terms.clock.ages is None:
        return design
    low, high = design.terms.clock.ages
    clock = replace(design.terms.clock, ages=(min(low, youngest), high))
    return replace(design, terms=replace(design.terms, clock=clock))


def _at_age(design: Design, age: float) -> Design:
    population, groups = design.population.at_age(age, design.first), design.groups
    if groups is not None and "age" in groups.values:
        groups = groups.at({"age": age - design.first * design.grid.step_in_years})
    elif population is design.population:
        raise DataError(
            f"age is {age:g}, and this model has no ages; use age in `effects`, or AgeingCohorts"
        )
    return with_age_from(replace(design, population=population, groups=groups, age=age), age)


def view(design: Design, values: Mapping[str, Any]) -> Design:
    """`values` are of covariates, `time` and `age`."""
    given = dict(values)
    first, age = tables.position(design, given.pop("time", None)), given.pop("age", None)
    given = {name: check_value(design, name, value) for name, value in given.items()}
    groups = design.groups.at(given) if design.groups and given else design.groups
    older = (
        None
        if design.age is None
        else design.age + (first - design.first) * design.grid.step_in_years
    )
    design = replace(design, groups=groups, first=first, age=older)
    return design if age is None else _at_age(design, real_number("age", age, 0, MAX_AGE))
