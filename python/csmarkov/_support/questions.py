"""Errors that an argument would settle. They carry it as data, so that it can be tried."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .errors import DataError


class Answer(NamedTuple):
    """The options to pass under a condition, such as "If they are counts"."""

    condition: str
    options: dict[str, Any]
    #: Possible, but against the evidence: it is offered, and never assumed.
    is_doubtful: bool = False

    def __str__(self) -> str:
        return f"{self.condition}, pass {as_arguments(self.options)}."


def as_arguments(options: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in options.items())


def question(problem: str, *answers: Answer) -> DataError:
    """An error with its answers, the likeliest first."""
    error = DataError(" ".join([f"{problem}.", *map(str, answers)]) if answers else problem)
    vars(error)["question"] = problem, answers
    return error


def asked(error: DataError) -> tuple[str, tuple[Answer, ...]]:
    """The problem that an error states, and its answers if it has any."""
    found: tuple[str, tuple[Answer, ...]] = vars(error).get("question", (str(error), ()))
    return found
