"""Data and models from the flags."""

import shlex
from argparse import Namespace
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._data import MAX_AGE, Data, label_index, text, unknown_state
from .._data.partial import UNUSED
from .._design import JumpPenalty, Mortality, Penalty, TargetPenalty
from .._files import read
from .._formulas import variables
from .._models import CSM, AgeingCohorts, Model
from .._support import DataError, DataWarning, held_warnings, warn, whole_number

READ_OPTIONS = {
    "time": "the column of times",
    "state": "the column of states",
    "count": "the column of counts",
    "share": "the column of shares",
    "size": "the row or column of sample sizes, or one number",
    "weight": "the column of sampling weights",
    "age": "the column of ages; False adds them up",
    "id": "the column that names people",
    "states": "the states in order, as 'a|b|c'",
    "step": "the time that a transition takes, as 1 or '6 months'",
    "round_times": "round times to the step: nearest, down or up",
    "kind": "cross-sections, panel or cohort",
    "values": "counts, percent, proportions or states",
    "sheet": "a sheet's name or number; several, as 'Men|Women', are one table",
    "rows": "the rows to read, as '4,254-257'",
    "where": "a filter, as 'geo=AT; sex=female'",
    "pool": "columns to add up over",
    "groups": "states to merge, as 'low=none|some'",
    "rest": "a name for the state that the table omits",
    "missing": "marks that mean unknown",
    "zero": "marks that mean nobody, as --zero=-",
    "encoding": "such as cp1251",
    "separator": "between cells",
    "decimal": "'.' or ','",
    "date_order": "dmy or mdy",
    "waves": "the waves in order, as 'before|after', or with times, as 'before=0|after=5'",
    "end": "the column in which spells end",
    "keep": "last or first: which of a person's rows at one time to keep",
    "hidden": "True or False: whether to read a workbook's hidden cells",
    "covariates": "columns to keep beside the states, as 'sex|region'",
    "partial": "a label that stands for a set of states, as alive 'well|ill'; may be repeated, "
    "and holds for all files",
    "exact": "the column that marks a panel's observations as free of error",
}
_SWITCHES = (
    "count",
    "share",
    "weight",
    "age",
    "id",
    "round_times",
    "state",
    "end",
    "hidden",
    "exact",
)
# A flag that has no effect without one of some others.
_NEEDS = {
    "target": ("target_penalty",),
    "design_effect": ("bootstrap", "profile"),
    "bands": ("ageing",),
    "smoothing": ("ageing",),
    "trend": ("effects",),
    "max_age": ("ageing",),
    "mortality": ("ageing",),
    "population": ("mortality",),
    "relative_risk": ("mortality",),
    "relative_risks": ("mortality",),
    "life_expectancy": ("mortality",),
}
_TABLE_NEEDS = {"impact": "change", "projection": "mortality", "life-expectancy": "life_expectancy"}
#: The flags, besides the data and the model, that name a file to read.
INPUT_FILES = ("mortality", "population", "relative_risks")


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def as_flags(name: str, value: Any) -> str:
    """An option of `read` as it is typed in a shell."""
    if name == "partial":
        return " ".join(shlex.join([flag_of(name), *pair]) for pair in value.items())
    return f"{flag_of(name)}={shlex.quote(str(value))}"


def _has_time(formula: str | None) -> bool:
    return formula is not None and "time" in variables(formula)


def _lacks(options: Namespace, name: str) -> bool:
    """A saved model may have its own deaths and changes, which are checked once it is read."""
    if options.model and name in ("mortality", "change"):
        return False
    value = getattr(options, name)
    return value is None if name == "life_expectancy" else not value


def refuse_idle_flags(options: Namespace) -> None:
    if (flag := _TABLE_NEEDS.get(options.table)) and _lacks(options, flag):
        raise DataError(f"--table {options.table} needs {flag_of(flag)}")
    for name, needed in _NEEDS.items():
        if getattr(options, name, None) is not None and all(_lacks(options, x) for x in needed):
            raise DataError(
                f"{flag_of(name)} has no effect without {' or '.join(map(flag_of, needed))}"
            )
    if getattr(options, "trend", None) is not None:
        formulas = [options.effects] if isinstance(options.effects, str) else options.effects
        if not any(map(_has_time, formulas)):
            raise DataError("--trend has no effect without time in --effects")


def read_options(options: Namespace, place: int) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for name in (name for name in READ_OPTIONS if name != "partial"):
        values = getattr(options, name) or [""]
        if len(values) not in (1, len(options.files)):
            raise DataError(
                f"{flag_of(name)} is given {len(values)} times; give it once, or once a file"
            )
        if (value := values[place % len(values)]) != "":
            is_switch = name in _SWITCHES and value in ("True", "False")
            given[name] = value == "True" if is_switch else value
    # The flag cannot be withheld from one file, and an anonymised cohort would refuse it.
    if options.partial and (given.get("kind") != "cohort" or len(set(options.kind)) == 1):
        for label, times in Counter(label for label, _ in options.partial).items():
            if times > 1:
                raise DataError(f"--partial is given {times} times for {label!r}")
        given["partial"] = dict(options.partial)
    return given


def read_files(options: Namespace) -> list[Data]:
    if not options.files or not options.partial:
        return _read_each(options)
    with held_warnings() as messages:
        data = _read_each(options)
    # A label of --partial needs to be in only one of the files.
    unused = [x.split(UNUSED)[0].replace("'", "") if UNUSED in x else None for x in messages]
    for message, label in zip(messages, unused, strict=True):
        if label is None or unused.count(label) == sum(bool(x.partial) for x in data):
            warn(message, DataWarning)
    return data


def _read_each(options: Namespace) -> list[Data]:
    data = []
    for place, path in enumerate(options.files):
        given = read_options(options, place)
        try:
            data.append(read(path, **given))
        except DataError as error:
            hint = "(to give a flag to one file only, repeat it for each, with '' for none)"
            hint *= len(options.files) > 1 and bool(given)
            if "," in given.get("states", "") and "|" not in given["states"]:
                hint = "(separate the states with |, not with commas)"
            if "," in given.get("covariates", "") and "|" not in given["covariates"]:
                hint = "(separate the covariates with |, not with commas)"
            gap = "\n" if "\n" in str(error) else " "  # advice ends with a command
            raise DataError(gap.join(filter(None, [str(error), hint]))) from None
    return data


def _place(states: Sequence[Hashable], name: str) -> int:
    names = [text(state) for state in states]
    if name not in names:
        raise unknown_state(name, states)
    return names.index(name)


def move_of(states: Sequence[Hashable], origin: str, destination: str) -> tuple[Any, Any]:
    return states[_place(states, origin)], states[_place(states, destination)]


def _estimate(given: str, role: str, example: str) -> Any:
    """A number, or one with its standard error."""
    try:
        estimate, *error = map(float, given.split(",", 1))
    except ValueError:
        raise DataError(
            f"{role} {given!r}; write {example.split(',')[0]}, or with a standard error {example}"
        ) from None
    return (estimate, *error) if error else estimate


def _known(options: Namespace, states: Sequence[Hashable]) -> dict[Any, Any]:
    return {
        move_of(states, *move): _estimate(rate, "--known has the rate", "0.02,0.005")
        for *move, rate in options.known
    }


def read_mortality(options: Namespace, methods: Sequence[str | None]) -> Mortality | None:
    if options.mortality is None:
        return None
    if "joint" not in methods:
        raise DataError("--mortality needs --ageing joint, since chained bands have no cohorts")
    if options.relative_risk and options.relative_risks is not None:
        raise DataError("give either --relative-risk or --relative-risks, and not both")
    risks = {}
    for state, risk in options.relative_risk or ():
        if state in risks:
            raise DataError(f"--relative-risk is given twice for {state!r}")
        risks[state] = _estimate(risk, "--relative-risk has the risk", "2.8,0.04")
    return Mortality(
        options.mortality, risks or options.relative_risks, population=options.population
    )


def _mask(options: Namespace, states: Sequence[Hashable]) -> pd.DataFrame | None:
    if not options.forbid and not options.absorbing:
        return None
    place = partial(_place, states)
    allowed = np.ones((len(states), len(states)), dtype=bool)
    for origin, destination in options.forbid:
        allowed[place(origin), place(destination)] = False
    for row in map(place, options.absorbing):
        allowed[row] = np.arange(len(states)) == row
    return pd.DataFrame(allowed, label_index(states), label_index(states))


def _errors(options: Namespace, states: Sequence[Hashable]) -> bool | pd.DataFrame:
    if not options.misread:
        return bool(options.misclassification)
    estimated = {rate == "estimate" for *_, rate in options.misread}
    if options.misclassification or len(estimated) > 1:
        raise DataError(
            "errors are either all estimated or all given: use --misclassification, or --misread "
            "with 'estimate' for each, or with a probability for each"
        )
    errors, truth = np.zeros((len(states), len(states))), np.eye(len(states))
    for true, seen, rate in options.misread:
        place = _place(states, true), _place(states, seen)
        if true == seen or errors[place]:
            raise DataError(f"--misread {true} {seen} is no error, or is given twice")
        try:
            errors[place] = 1 if rate == "estimate" else float(rate)
        except ValueError:
            raise DataError(f"--misread has the rate {rate!r}; write 0.05 or estimate") from None
    matrix = errors > 0 if estimated.pop() else errors + truth * (1 - errors.sum(axis=1))
    return pd.DataFrame(matrix, label_index(states), label_index(states))


def make_model(
    options: Namespace,
    states: Any,
    memory: int,
    jump: float,
    ageing: str | None,
    smoothing: Any,
    effects: str | None,
    mortality: Mortality | None,
    initial: list[str] | None = None,
) -> Model[Any]:
    penalties: list[Penalty] = [JumpPenalty(jump)] if jump else []
    if options.target_penalty:
        penalties.append(
            TargetPenalty(options.target_penalty, 1.0 if options.target is None else options.target)
        )
    # Where formulas are compared, the trend is for those that have time.
    trend = options.trend if options.trend is not None and _has_time(effects) else "hold"
    outside: Any = {
        "effects": effects,
        "known": _known(options, states),
        "trend": trend,
        "initial": initial,
        "misclassification": _errors(options, states),
    }
    model, bands = CSM(memory, penalties, _mask(options, states), **outside), options.bands
    if ageing is None:
        return model
    cohorts: Any = {"smoothing": smoothing or 0, "bands": bands and bands.split("|")}
    if options.max_age is not None:
        cohorts["max_age"] = whole_number("--max-age", options.max_age, 0, MAX_AGE)
    return AgeingCohorts(model, ageing, mortality=mortality, **cohorts)
