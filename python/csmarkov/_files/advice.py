"""Turns a reading's question into whole calls, each of which has been tried and works."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import filterfalse
from typing import Any

from .._data.labels import is_number, names, plain, text
from .._data.steps import read_step
from .._support import Answer, DataError, as_arguments, asked
from .options import Options, assignments, escaped, labels_of
from .reading import Reading, interpret
from .source import Source

# Readings tried for each answer, for small files and for large ones.
_TRIES, _TRIES_IF_LARGE, _LARGE_BYTES = 25, 6, 20_000_000
_MOST_CALLS = 5
_PROSE_WORDS = 20


def _merged(given: Mapping[str, Any], answer: Answer) -> dict[str, Any]:
    """The options with an answer added as text, which the command line takes too."""
    options = dict(given)
    for name, value in answer.options.items():
        if name == "where":
            pairs = assignments(name, given.get(name))
            for column, labels in assignments(name, value):
                if column.endswith("!") and column in dict(pairs):
                    dict(pairs)[column].extend(x for x in labels if x not in dict(pairs)[column])
                elif (column, labels) not in pairs:
                    pairs.append((column, labels))
            value = "; ".join(f"{escaped([x], '|;=')}={escaped(y, '|;=')}" for x, y in pairs)
        elif name in ("zero", "missing", "pool", "covariates"):
            value = escaped(dict.fromkeys(x or "empty" for x in labels_of(given.get(name)) + value))
        elif name == "states" and "partial" in given:
            value = escaped(filterfalse(Options(given).names_set, map(str, value)))
        elif isinstance(value, Mapping):
            value = "|".join(f"{escaped([x], '|=')}={text(y)}" for x, y in value.items())
        elif isinstance(value, list):
            value = escaped(value, "|=" if name == "waves" else "|")
        options[name] = value
    return options


def _follow(
    source: Source, given: Mapping[str, Any], answer: Answer, tries: Iterator[int]
) -> Reading | DataError:
    """The reading with this answer and the likeliest ones to what follows, or what stops it."""
    options = _merged(given, answer)
    try:
        found: Reading | DataError = interpret(source, options)
    except DataError as error:
        found = error
        for further in asked(error)[1]:
            is_new = repr(_merged(options, further)) != repr(options)
            if is_new and not further.is_doubtful and next(tries, 0):
                if isinstance(outcome := _follow(source, options, further, tries), Reading):
                    choice = further.condition[0].lower() + further.condition[1:]
                    found = replace(outcome, assumptions=(choice, *outcome.assumptions))
                    break
                found = outcome if found is error else found
    if isinstance(found, Reading) and (flaw := flaw_in(found, set(answer.options))):
        return DataError(flaw)
    return found


def flaw_in(reading: Reading, chosen: set[str]) -> str | None:
    """Why these data are not what anybody is after. `chosen` are the options that were tried."""
    labels = list(map(str, reading.data.states))
    if len(labels) < 2:
        return f"the only state is {labels[0]!r}"
    are_odd = [len(x.split()) > _PROSE_WORDS or re.match(r"(19|20)\d\d\b", x) for x in labels]
    if 2 * sum(map(bool, are_odd)) > len(labels):
        return f"the states would be {names((x[:40] for x in labels), 5)}"
    # A part of a file that has only one time is some other kind of table.
    is_lone = len(reading.data.times) < 2 and chosen & {"sheet", "rows", "time"}
    return "there is only one wave" if is_lone else None


def readings(
    source: Source, given: Mapping[str, Any], answers: Iterable[Answer]
) -> tuple[dict[str, Reading], str]:
    """By their conditions, the readings to which the answers lead; or else what stops the first."""
    found: dict[str, Reading] = {}
    obstacle, most = "", _TRIES if source.size < _LARGE_BYTES else _TRIES_IF_LARGE
    for answer in answers:
        outcome = _follow(source, given, answer, iter(range(most, 0, -1)))
        if isinstance(outcome, DataError):
            obstacle = obstacle or f"{answer.condition}, it remains that {asked(outcome)[0]}."
        elif all(repr(outcome.given) != repr(other.given) for other in found.values()):
            found.setdefault(answer.condition, outcome)
        if len(found) == _MOST_CALLS:
            break
    series = {condition: x for condition, x in found.items() if len(x.data.times) > 1}
    return series or found, "" if found else obstacle


def offer(source: Source, condition: str, reading: Reading) -> list[str]:
    """The lines that give a call, under its condition."""
    also = [f"    # and {assumption}" for assumption in reading.assumptions]
    return [f"{condition}:", f"    {call(source, reading.given)}", *also]


def advise(source: Source, given: Mapping[str, Any], error: DataError) -> str:
    """The problem, and a call for each answer that leads to data."""
    problem, answers = asked(error)
    found, obstacle = readings(source, given, answers)
    lines = [line for x, y in found.items() for line in offer(source, x, y)]
    return "\n".join([f"{problem}.", *(lines or [obstacle])]) if answers else problem


def call(source: Source, given: Mapping[str, Any]) -> str:
    """Code that reads the file. An open file without a name is called `file`."""
    arguments = {name: _literal(value) for name, value in given.items()}
    with suppress(KeyError, DataError):
        is_literal = isinstance(given["step"], str | int | float)
        arguments["step"] = arguments["step"] if is_literal else read_step(given["step"]).describe()
    file = "file" if source.path is None else repr(source.path)
    return f"cm.read({', '.join(filter(None, [file, as_arguments(arguments)]))})"


def _literal(value: Any) -> Any:
    """A value whose repr is code that needs no import."""
    if hasattr(value, "items"):
        return {_literal(x): _literal(y) for x, y in value.items()}
    if isinstance(value, str):
        return str(value)
    if hasattr(value, "__len__"):
        return value if isinstance(value, range) else list(map(_literal, value))
    value = plain(value)
    return (
        value
        if isinstance(value, int | float)
        else float(value)
        if is_number(value)
        else text(value)
    )


def named(source: Source, message: str) -> str:
    return f"{source.name}: {message}" if source.name else message
