"""Python's syntax with back-ticked names: from text to a tree of bounded depth, and back."""

import ast
import keyword
import re
import warnings

from .._data.labels import quoted
from .._support import DataError
from .limits import MAX_DEPTH

_QUOTED = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`([^`]+)`""")


def spelled(name: str) -> str:
    """A variable's name as an expression must write it."""
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def read_expression(code: str) -> ast.expr:
    """The tree of an expression. Names keep the back-ticks that they need, so it unparses."""
    prefix = "ticked"
    while prefix in code:
        prefix += "_"
    ticked: dict[str, str] = {}

    def alias(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        name = f"{prefix}{len(ticked)}"
        ticked[name] = spelled(match[1])
        return f" {name} "

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # the compiler's doubts become syntax errors
            tree = ast.parse(_QUOTED.sub(alias, code).strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else "it cannot be read"
        raise DataError(f"syntax error in {quoted(code)}: {cause}") from None
    layer: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH):
        for node in layer:
            if isinstance(node, ast.Name):
                node.id = ticked.get(node.id, node.id)
            elif isinstance(node, ast.Constant) and _is_huge(node.value):
                raise DataError(f"{quoted(code)} has a number that is too large")
        layer = [child for node in layer for child in ast.iter_child_nodes(node)]
    if layer:
        raise DataError(f"{quoted(code)} is nested more than {MAX_DEPTH} deep")
    return tree


def _is_huge(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) > 1e308


def dotted(node: ast.expr) -> str | None:
    """'f' or 'module.f', if the node is no more than that."""
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        return f"{node.value.id}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def unsafe(node: ast.AST, why: str) -> DataError:
    try:
        shown = quoted(ast.unparse(node))
    except ValueError:  # some f-strings have no text
        shown = "in quotes"
    return DataError(f"unsafe expression {shown}: {why}")
