"""The options of transforms and contrasts: literals, bound to names and checked."""

import ast
from collections.abc import Callable
from typing import Any

from .._data.labels import is_number, names, quoted
from .._support import DataError
from .limits import MAX_DEGREE, MAX_DF
from .syntax import dotted, unsafe

Options = dict[str, Any]

_BOUNDS = {"lower_bound": None, "upper_bound": None}
_CUBIC = {"df": None, "knots": None, **_BOUNDS, "constraints": None}
# After the data, in formulaic's order and with its defaults, but for `extrapolation`.
TRANSFORMS: dict[str, Options] = {
    "bs": {
        **{"df": None, "knots": None, "degree": 3, "include_intercept": False},
        **{**_BOUNDS, "extrapolation": "clip"},
    },
    "cr": {**_CUBIC, "extrapolation": "clip"},
    "cs": {**_CUBIC, "extrapolation": "clip"},
    "cc": {**_CUBIC, "extrapolation": "extend"},  # it repeats
    "poly": {"degree": 1, "raw": False},
    "center": {},
    "scale": {"center": True, "scale": True, "ddof": 1},
    "standardize": {"center": True, "rescale": True, "ddof": 0},
    "C": {"contrasts": None, "levels": None},
    "smooth": {"df": 10, "strength": None},
    "pooled": {"strength": None},
}
# The name in formulaic's `contr`, and the options.
CONTRASTS = {
    "contr.treatment": ("treatment", ("base",)),
    "contr.SAS": ("SAS", ("base",)),
    "contr.sum": ("sum", ()),
    "contr.helmert": ("helmert", ("reverse", "scale")),
    "contr.diff": ("diff", ("backward",)),
    "contr.poly": ("poly", ("scores",)),
    "contr.custom": ("custom", ("contrasts", "names")),
    "Treatment": ("treatment", ("reference",)),
    "Sum": ("sum", ()),
    "Helmert": ("helmert", ("reverse", "scale")),
    "Diff": ("diff", ("backward",)),
    "Poly": ("poly", ("scores",)),
}


def _whole(least: int, most: int) -> tuple[str, Callable[[Any], bool]]:
    return f"a whole number from {least} to {most}", lambda x: type(x) is int and least <= x <= most


def _numbers(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) <= MAX_DF and all(map(is_number, value))


def _distinct(value: Any) -> bool:
    return isinstance(value, tuple) and 0 < len(value) == len(set(value))


_FLAG = "True or False", lambda x: isinstance(x, bool)
_NUMBER = "a number", is_number
_FLAG_OR_NUMBER = "True, False or a number", lambda x: isinstance(x, int | float)
_EXTRAPOLATIONS = ("clip", "extend", "zero", "raise", "na")
_RULES: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "df": _whole(1, MAX_DF),
    "degree": _whole(0, MAX_DEGREE),
    "knots": (f"a list of at most {MAX_DF} numbers", _numbers),
    "constraints": ("'center'", lambda x: x == "center"),
    "extrapolation": (f"one of {names(_EXTRAPOLATIONS)}", lambda x: x in _EXTRAPOLATIONS),
    "strength": ("a positive number", lambda x: is_number(x) and x > 0),
    "levels": ("a list of different labels", _distinct),
    **dict.fromkeys(("include_intercept", "raw"), _FLAG),
    **dict.fromkeys(("lower_bound", "upper_bound", "ddof"), _NUMBER),
    **dict.fromkeys(("center", "scale", "rescale"), _FLAG_OR_NUMBER),
}


def literal(node: ast.expr) -> Any:
    """A number, text, flag or None, or a tuple for a list of them."""
    match node:
        case ast.Constant(value=None | int() | float() | str() as value):
            return value
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=ast.Constant(value=number)):
            if isinstance(number, int | float):
                return -number if isinstance(sign, ast.USub) else number
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return tuple(map(literal, items))
    raise unsafe(node, "only a plain number, text or a list of them may stand here")


def bind(call: ast.Call, parameters: tuple[str, ...], skip: int = 0) -> dict[str, ast.expr]:
    """The arguments by name, after the first `skip`."""
    function = dotted(call.func)
    if len(call.args) - skip > len(parameters):
        raise DataError(f"{quoted(ast.unparse(call))} has too many arguments")
    bound = dict(zip(parameters, call.args[skip:], strict=False))
    for given in call.keywords:
        if given.arg is None:
            raise unsafe(call, "arguments cannot be unpacked")
        if given.arg in bound:
            raise DataError(f"{function}() is given {given.arg} twice")
        if given.arg not in parameters:
            known = f"; it has {names(parameters)}" if parameters else ""
            raise DataError(f"{function}() has no option {quoted(given.arg)}{known}")
        bound[given.arg] = given.value
    return bound


def _table(node: ast.expr) -> Any:
    """A literal, or a dictionary of them."""
    if not isinstance(node, ast.Dict):
        return literal(node)
    if None in node.keys:
        raise unsafe(node, "a dictionary cannot be unpacked")
    return {literal(k): literal(v) for k, v in zip(node.keys, node.values, strict=True) if k}


def _contrasts(node: ast.expr) -> tuple[str, Options]:
    if isinstance(node, ast.Dict | ast.List | ast.Tuple):
        return "custom", {"contrasts": _table(node)}
    name = dotted(node.func if isinstance(node, ast.Call) else node)
    if name not in CONTRASTS:
        raise unsafe(node, f"the contrasts are {', '.join(CONTRASTS)}")
    kind, parameters = CONTRASTS[name]
    given = bind(node, parameters) if isinstance(node, ast.Call) else {}
    return kind, {"base" if k == "reference" else k: _table(v) for k, v in given.items()}


def read_options(function: str, call: ast.Call) -> Options:
    """All the options of a transform, with defaults for those that are not given."""
    options = dict(TRANSFORMS[function])
    for name, node in bind(call, tuple(options), skip=1).items():
        if name == "contrasts":
            options[name] = _contrasts(node)
            continue
        value, (wanted, holds) = literal(node), _RULES[name]
        if not (holds(value) or (value is None and options[name] is None)):
            raise DataError(f"{name} of {function}() must be {wanted}, not {quoted(value)}")
        options[name] = value
    _check_together(function, options)
    return options


def _check_together(function: str, options: Options) -> None:
    df, knots = options.get("df"), options.get("knots")
    if df is not None and knots is not None:
        raise DataError(f"{function}() takes df or knots, not both")
    if "constraints" in options and df is None and knots is None:
        raise DataError(f"{function}() needs df or knots")
    least = 3 if function == "smooth" else 1 if options.get("constraints") else 2
    if function == "bs":
        least = options["degree"] + options["include_intercept"]
    if df is not None and df < least:
        raise DataError(f"df of {function}() must be at least {least} here, not {df}")
    if options.get("degree") == 0 and df is None and not knots:
        raise DataError(f"degree of {function}() must be at least 1 here")
