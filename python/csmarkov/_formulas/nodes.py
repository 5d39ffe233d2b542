"""A vetted expression, which is all that is ever evaluated."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

# These give a factor's columns or levels, which no other function can take.
SPLINES = ("bs", "cr", "cs", "cc")
GROUPINGS = ("C", "pooled")
OUTERMOST = (*SPLINES, *GROUPINGS, "poly", "smooth")


@dataclass(frozen=True)
class Node:
    op: str  # "constant", "variable", an operator, a transform, or NumPy's name of a function
    code: str  # as formulaic writes it
    args: tuple["Node", ...] = ()
    value: Any = None  # the constant, the variable's name, or a transform's options

    def walk(self) -> Iterator["Node"]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(x.value for x in self.walk() if x.op == "variable"))


@dataclass(frozen=True)
class Factor:
    name: str  # in the names of columns
    node: Node


Term = tuple[Factor, ...]
