"""From Python's tree to a `Node`. Whatever is not listed here is refused."""

import ast
import difflib
import math

from .._data.labels import is_number, quoted
from .._support import DataError
from .limits import MAX_EXPONENT
from .nodes import OUTERMOST, Node
from .options import CONTRASTS, TRANSFORMS, literal, read_options
from .syntax import dotted, spelled, unsafe

_UNARY = (
    "abs absolute sign sqrt cbrt square exp exp2 expm1 log log2 log10 log1p floor ceil trunc rint "
    "round sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh logical_not"
)
_BINARY = "maximum minimum power mod floor_divide hypot arctan2 heaviside logical_and logical_or"
# How many arguments each elementwise function takes. NumPy would write into one more.
_ARITY = {
    **{f"np.{name}": 1 for name in _UNARY.split()},
    **{f"np.{name}": 2 for name in _BINARY.split()},
    **dict.fromkeys(("np.where", "np.clip"), 3),
    **dict.fromkeys(("I", "Q", "abs", "log", "log2", "log10", "exp", "exp2", "exp10"), 1),
}
_CONSTANTS = {"np.pi": math.pi, "np.e": math.e}
_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.FloorDiv: "floor_divide",
    ast.Mod: "mod",
    ast.Pow: "power",
    ast.BitAnd: "logical_and",
    ast.BitOr: "logical_or",
    ast.BitXor: "logical_xor",
    ast.USub: "negative",
    ast.UAdd: "positive",
    ast.Invert: "logical_not",
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
}


def variable(name: str) -> Node:
    return Node("variable", spelled(name), value=name)


def vet(tree: ast.expr) -> Node:
    """A whole factor."""
    node = _node(tree, outermost=True)
    if not node.variables:
        raise DataError(f"{quoted(node.code)} uses no variable")
    return node


def _node(tree: ast.expr, outermost: bool = False, text: bool = False) -> Node:
    """`text` says whether text may stand here, as it may where labels are compared or chosen."""
    match tree:
        case ast.Name(id=name):
            if name.startswith("__"):
                raise unsafe(tree, "a name cannot begin with two underscores")
            return variable(name.strip("`"))
        case ast.Constant(value=value):
            if not (isinstance(value, int | float) or (text and isinstance(value, str))):
                raise unsafe(tree, "arithmetic is for numbers only")
            return Node("constant", repr(value), value=value)
        case ast.Attribute():
            if (constant := dotted(tree)) not in _CONSTANTS:
                raise unsafe(tree, "attributes are not allowed")
            return Node("constant", constant, value=_CONSTANTS[constant])
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float())):
            return Node("constant", ast.unparse(tree), value=literal(tree))
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _applied(_OPERATORS[type(op)], tree, _node(operand))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _applied(_OPERATORS[type(op)], tree, _node(left), _node(right))
        case ast.Compare():
            return _comparison(tree)
        case ast.Call():
            return _call(tree, outermost)
        case ast.BoolOp() | ast.UnaryOp():
            raise DataError("for 'and', 'or' and 'not' write (a > 1) & (b > 1), | and ~")
    raise unsafe(tree, "a formula has only variables, arithmetic, comparisons and known functions")


def _applied(op: str, tree: ast.expr, *args: Node) -> Node:
    node = Node(op, ast.unparse(tree), args)
    if op == "power" and not node.variables:
        base, exponent = (x.value for x in args)
        plain = is_number(base) and is_number(exponent) and abs(exponent) <= MAX_EXPONENT
        if not plain or exponent * math.log10(abs(base) or 1e-308) > 308:
            raise unsafe(tree, "a constant power must be of two plain numbers, and not too large")
    return node


def _comparison(tree: ast.Compare) -> Node:
    links = []
    sides = [tree.left, *tree.comparators]
    if len(sides) > 3:
        raise unsafe(tree, "at most two comparisons can be chained")
    vetted = [_node(tree.left, text=True)]
    for op, right in zip(tree.ops, sides[1:], strict=True):
        left = vetted[-1]
        if type(op) in _OPERATORS:
            vetted.append(_node(right, text=True))
            links.append(_applied(_OPERATORS[type(op)], tree, left, vetted[-1]))
        elif isinstance(op, ast.In | ast.NotIn) and isinstance(right, ast.List | ast.Tuple):
            if len(sides) > 2:
                raise unsafe(tree, "'in' cannot be chained")
            among = Node("in", ast.unparse(tree), (left,), literal(right))
            links.append(among if isinstance(op, ast.In) else _applied("logical_not", tree, among))
        else:
            raise unsafe(tree, "the comparisons are ==, !=, <, <=, >, >= and 'in' a list")
    if len(links) == 1:
        return links[0]
    # The middle of a chain is used twice, so nested chains would double the tree at each level.
    if any(isinstance(x, ast.Compare) for x in ast.walk(sides[1])):
        raise unsafe(tree, "the middle of a chain of comparisons cannot hold another")
    return _applied("logical_and", tree, *links)


def _call(tree: ast.Call, outermost: bool) -> Node:
    function = dotted(tree.func)
    if function is None or "__" in function:
        raise unsafe(tree, "only known functions can be called")
    if function in TRANSFORMS:
        return _transform(function, tree, outermost)
    if function in CONTRASTS:
        raise DataError(f"{function}() belongs inside C(), as in C(x, {function}())")
    if function not in _ARITY:
        close = difflib.get_close_matches(function, [*_ARITY, *TRANSFORMS], n=1)
        close = ["smooth"] if function == "s" else close  # As in R's mgcv.
        hint = f"; did you mean {close[0]}?" if close else ""
        raise DataError(f"unknown function {quoted(function)}{hint}")
    if tree.keywords or len(tree.args) != _ARITY[function]:
        raise DataError(f"{function}() takes exactly {_ARITY[function]} unnamed argument(s)")
    if function == "I":
        return _node(tree.args[0], outermost)
    if function == "Q":
        if not isinstance(name := literal(tree.args[0]), str):
            raise DataError("Q() takes the name of a variable, in quotes")
        return variable(name)
    args = (_node(x, text=function == "np.where" and i > 0) for i, x in enumerate(tree.args))
    return _applied(function.removeprefix("np."), tree, *args)


def _transform(function: str, tree: ast.Call, outermost: bool) -> Node:
    if function in OUTERMOST and not outermost:
        raise DataError(f"{function}() cannot be part of an expression; join terms with ':'")
    if not tree.args or not (argument := _node(tree.args[0])).variables:
        raise DataError(f"the first argument of {function}() must use a variable")
    return Node(function, ast.unparse(tree), (argument,), read_options(function, tree))
