"""`--change`: from the flag to a scenario, and what a report says of that."""

import shlex
from argparse import Namespace
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from .._data import TimeGrid, text
from .._data.labels import names
from .._data.spelling import key
from .._design import Change, Design, Placed
from .._files import assignments, escaped
from .._results import ensemble_of
from .._support import DataError
from .inputs import move_of
from .showing import Part, as_texts, each, flat, whole

_NUMBERS, _TIMES = ("factor", "probability", "decay"), ("start", "end")
_SETTINGS = (*_NUMBERS, *_TIMES, "ages")
_Conditions = list[tuple[str, list[str]]]


def _setting(name: str, given: str, grid: TimeGrid) -> Any:
    """A time stays text unless the data's are numbers, since 2025 may mean a year of dates."""
    if name in _NUMBERS or (name in _TIMES and isinstance(grid.label(0), int | float)):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(given)
    if name in _NUMBERS:
        raise DataError(f"--change has {name}={given}; it must be a number")
    return given


def _parse(settings: str, grid: TimeGrid) -> tuple[dict[str, Any], _Conditions]:
    """The arguments of a Change, and the conditions on covariates."""
    arguments, conditions = dict[str, Any](), _Conditions()
    for name, values in assignments("--change", settings):
        if (setting := name.casefold()) in ("age", "time"):
            advice = "'ages=40-59'" if setting == "age" else "'start=2025; end=2030'"
            raise DataError(f"--change has no setting {name!r}; write {advice}")
        if setting not in _SETTINGS:
            conditions.append((name, values))
        elif setting in arguments or len(values) != 1:
            raise DataError(f"--change takes one {setting}; repeat the flag for another")
        else:
            arguments[setting] = _setting(setting, values[0], grid)
    if ("factor" in arguments) == ("probability" in arguments):
        raise DataError(
            f"--change has the settings {settings!r}; they need either a factor or a probability, "
            "as in 'factor=1.5; start=2025'"
        )
    return arguments, conditions


def _match(given: str, labels: Sequence[Any]) -> list[Any]:
    """By its text; or failing that, as loosely as a file's labels."""
    exact = [x for x in labels if text(x) == given]
    return exact or [x for x in labels if key(text(x)) == key(given)][:1]


def _where(conditions: _Conditions, design: Design) -> dict[str, list[Any]]:
    groups, where = design.groups, dict[str, list[Any]]()
    levels = {x: groups.levels[x] for x in groups.names if x in groups.levels} if groups else {}
    for given, values in conditions:
        if not (found := _match(given.removesuffix("!").strip(), list(levels))):
            raise DataError(
                f"--change has {given!r}, which is not one of its settings, {names(_SETTINGS)}, "
                f"nor a covariate with levels; the model has {names(levels) or 'none'}"
            )
        name, own = found[0], levels[found[0]]
        for value in (x for x in values if not _match(x, own)):
            raise DataError(f"--change has {name} {value!r}; the model has {names(own, 12)}")
        named = [x for value in values for x in _match(value, own)]
        where[name] = [x for x in where.get(name, own) if (x in named) != given.endswith("!")]
        if not where[name]:
            raise DataError(f"--change leaves no level of {name}, so it reaches nobody")
    return where


def _change(move: tuple[Any, Any], arguments: dict[str, Any]) -> Change:
    try:
        return Change(move, **arguments)
    except DataError as error:
        reason = str(error).replace("the youngest and oldest as in (40, 59), ", "")
        raise DataError(f"in --change, {reason}") from None


def check_changes(options: Namespace, states: Sequence[Hashable], grid: TimeGrid) -> None:
    """As much as can be checked before the time of a fit is spent."""
    check_results(options, bool(options.change))
    if options.change and options.shocks:
        raise DataError("--change needs the model's own moves, so it cannot go with --shocks")
    for origin, destination, settings in options.change or ():
        change = _change(move_of(states, origin, destination), _parse(settings, grid)[0])
        with in_change_flags([change]):
            Placed.on(change, states, grid)


def read_changes(options: Namespace, design: Design) -> list[Change]:
    if options.change and (design.shocks or design.law.curve is not None):
        raise DataError("--change needs a Markov model without shocks")
    changes = []
    for origin, destination, settings in options.change or ():
        arguments, conditions = _parse(settings, design.grid)
        move = move_of(design.states, origin, destination)
        changes.append(_change(move, arguments | {"where": _where(conditions, design)}))
    return changes


def as_flag(change: Change) -> str:
    given = change._options()
    if change.ages:
        low, high = change.ages
        given["ages"] = f"{low}+" if high is None else f"{low}-{high}"
    pairs = [*((name, [x]) for name, x in given.items() if name != "where"), *change._where]
    settings = "; ".join(f"{name}={escaped(map(text, x), '|;=')}" for name, x in pairs)
    return shlex.join(["--change", *map(text, change.move), settings])


@contextmanager
def in_change_flags(changes: Sequence[Change]) -> Iterator[None]:
    """Errors name each change as it would be typed."""
    try:
        yield
    except DataError as error:
        message = str(error)
        for change in changes:
            message = message.replace(repr(change), as_flag(change))
        raise DataError(message) from None


def check_results(options: Namespace, is_scenario: bool) -> None:
    if not is_scenario and options.table == "impact":
        raise DataError("--table impact needs --change, or a saved scenario")
    if is_scenario and (options.table == "prediction" or options.survey_size is not None):
        flag = "--survey-size" if options.survey_size is not None else "--table prediction"
        raise DataError(f"{flag} is for later surveys, and a scenario has none; see --table impact")
    if is_scenario and options.profile:
        raise DataError("--profile bounds a fit's own rates; for a scenario use --bootstrap")


def latest_start(design: Design) -> Any:
    """The time whose matrix a report gives: None, for the first, unless there are changes."""
    starts = [placed.first for placed in design.changes]
    return design.grid.label(max(*starts, design.first)) if starts else None


def preface(design: Design, options: Namespace) -> list[str]:
    if not design.changes:
        return []
    lines = [
        "The results are those of the scenario, with any matrix that of the step from "
        f"{text(latest_start(design))}. Criteria, coefficients and flows are the fit's."
    ]
    if min(placed.first for placed in design.changes) >= design.grid.stop(options.until) - 1:
        lines.append("No change shows in the shares by the last time; give a later --until.")
    return lines


def heading(scenario: Any, remarks: list[str]) -> str:
    notes = [f"- {note}" for note in (*remarks, *scenario.notes)]
    return "\n".join(["Scenario", *map(as_flag, scenario.changes), *notes])


def impact_of(scenario: Any, drawn: Any, options: Namespace) -> Part:
    design, until = ensemble_of(scenario, "this").design, options.until
    found = scenario.impact(until) if drawn is None else drawn.impact(until, options.level)
    states, stop = len(design.states), design.grid.stop(until)
    # Until a change begins every entry is zero.
    begins = max(min(stop - 1, *(placed.first for placed in design.changes)), 0)
    later = each(found, lambda x: x.iloc[begins * (len(x) // stop) :])
    shares = each(later, lambda x: x.iloc[:, :states])
    texts = as_texts(
        "Impact on the shares: the scenario less no change", shares, said=scenario.notes
    )
    if design.lives:
        gains, said = each(later, lambda x: x.iloc[:, states:]), getattr(found, "notes", ())
        texts += as_texts("Impact on lives, cumulative", gains, whole, said)
        found = each(found, lambda x: x.rename_axis(columns="quantity"))
    return Part("impact", flat(found), texts, (*scenario.notes, *getattr(found, "notes", ())))
