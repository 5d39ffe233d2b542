"""From a formula's text to its terms, without evaluating anything."""

import ast
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from .._data.labels import quoted
from .._support import DataError
from .limits import MAX_ALL_TERMS, MAX_FORMULAS, MAX_LENGTH, MAX_ORDER, MAX_PRODUCTS, MAX_TERMS
from .nodes import Factor, Term
from .syntax import read_expression
from .vetting import variable, vet


@dataclass(frozen=True)
class Formula:
    terms: tuple[Term, ...]  # by their number of factors, and without the intercept
    factors: tuple[Factor, ...]  # as they are written


def check_formula(text: object) -> str:
    """The text, if it is a formula that is safe to evaluate."""
    if not isinstance(text, str):
        raise DataError(f"a formula must be a string, like 'sex + time', not {type(text).__name__}")
    parse(text)
    return text


def variables(text: str) -> tuple[str, ...]:
    """The data columns that a formula uses, in the order of its text."""
    factors = parse(check_formula(text)).factors
    return tuple(dict.fromkeys(name for x in factors for name in x.node.variables))


def taken_by(functions: Collection[str], texts: Iterable[str]) -> set[str]:
    """The variables that any of these functions takes as they are, as in smooth(age)."""
    nodes = (x.node for text in set(texts) for x in parse(text).factors)
    return {x.args[0].value for x in nodes if x.op in functions and x.args[0].op == "variable"}


def check_formulas(texts: Sequence[str]) -> tuple[str, ...]:
    if isinstance(texts, str) or not isinstance(texts, Sequence):
        raise DataError(f"the formulas must be a list of strings, not {type(texts).__name__}")
    if len({x for x in texts if isinstance(x, str)}) > MAX_FORMULAS:
        raise DataError(f"there are more than {MAX_FORMULAS} different formulas")
    checked = tuple(str(check_formula(x)) for x in texts)
    if sum(len(parse(x).terms) for x in set(checked)) > MAX_ALL_TERMS:
        raise DataError(f"the formulas have more than {MAX_ALL_TERMS:,} terms in all")
    return checked


@lru_cache(maxsize=MAX_FORMULAS)
def parse(text: str) -> Formula:
    from formulaic.errors import FormulaicError

    try:
        if len(text) > MAX_LENGTH:
            raise DataError(f"it is longer than {MAX_LENGTH:,} characters")
        outline, factors = _outline(text)
        terms = [tuple(factors[x] for x in term) for term in _expand(outline)]
        for term in terms:
            _check_term(term)
    except DataError as error:
        raise DataError(f"in the formula {quoted(text)}, {error}") from None
    except FormulaicError as error:
        cause = str(error).partition("\n")[0]
        raise DataError(f"in the formula {quoted(text)}, syntax error: {cause}") from None
    used = {x.name for term in terms for x in term}
    kept = tuple(x for x in factors.values() if x.name in used)
    return Formula(tuple(sorted(terms, key=len)), kept)


def _outline(text: str) -> tuple[str, dict[str, Factor]]:
    """The formula with an alias for each factor, so that formulaic never sees an expression."""
    from formulaic.parser.algos import tokenize

    words: list[str] = []
    aliases: dict[tuple[str, str], str] = {}
    factors: dict[str, Factor] = {}
    for token in tokenize(text):
        kind, word = token.kind.value, token.token
        if kind in ("name", "python"):
            factor = _factor(kind, word)
            word = aliases.setdefault((factor.name, factor.node.code), f"f{len(aliases)}")
            factors[word] = factor
        elif kind == "value" and not (word.isascii() and word.isdecimal() and len(word) < 10):
            raise DataError(f"syntax error: {word} is not a term; name each variable, unquoted")
        elif "~" in word:
            raise DataError("there is a '~': give only the right-hand side, like 'sex + time'")
        elif "|" in word:
            raise DataError("there is a '|': for effects of groups write pooled(g) or pooled(g):x")
        elif kind == "operator" and word == "in":
            word = "%in%"
        elif kind == "operator" and word.strip("+-*/:^"):
            raise DataError(f"syntax error at {quoted(word)}; put an expression inside I()")
        words.append(word)
    if not words:
        raise DataError("there is nothing; write '1' for no effects")
    return " ".join(words), factors


def _factor(kind: str, word: str) -> Factor:
    if kind == "name":
        return Factor(word, variable(word))
    tree = read_expression(word)
    node = vet(tree)
    return Factor(ast.unparse(tree), node)


def _expand(outline: str) -> list[list[str]]:
    from formulaic.parser import DefaultFormulaParser

    parser = DefaultFormulaParser()
    try:
        tree = parser.get_ast(outline)
        _bound_products(tree)
        terms = [[x.expr for x in term.factors] for term in tree.to_terms()]
    except DataError:
        raise
    except (AttributeError, LookupError, StopIteration, TypeError, ValueError):
        raise DataError("syntax error: an operator lacks a term") from None
    except Exception as error:
        if not type(error).__module__.startswith("formulaic"):
            raise
        # Its words would name the aliases.
        raise DataError("syntax error: check its operators and brackets") from None
    if ["1"] not in terms:
        raise DataError("the intercept cannot be removed, as the base matrix always is one")
    if len(terms) > MAX_TERMS:
        raise DataError(f"there are more than {MAX_TERMS} terms")
    if any(x.isdecimal() and x != "1" for term in terms for x in term):
        raise DataError("a number is not a term; for arithmetic write I(2 * x)")
    # 1:x is x.
    named = {frozenset(term) - {"1"}: [x for x in term if x != "1"] for term in terms}
    return [term for term in named.values() if term]


def _bound_products(tree: Any) -> None:
    """Count the terms that each operator can give, from the leaves up, before any is formed."""
    nodes = [tree]
    for node in nodes:
        nodes.extend(getattr(node, "args", ()))
    sizes: dict[int, int] = {}
    products = 0
    for node in reversed(nodes):
        args = [sizes[id(x)] for x in getattr(node, "args", ())]
        size = sum(args) or 1
        symbol = node.operator.symbol if len(args) == 2 else "+"
        if symbol in ("**", "^"):
            power = getattr(node.args[1], "token", "")
            if not (power.isdecimal() and 1 <= int(power) <= MAX_ORDER):
                raise DataError(f"a power of terms must be a whole number from 1 to {MAX_ORDER}")
            if args[0] == 1:
                raise DataError("a power of one term is that term; write poly(x, 2) or I(x**2)")
            size = args[0] ** int(power)
        elif symbol in ("*", ":"):
            size = args[0] * args[1] + size * (symbol == "*")
        # A long sum is cheap, but sums that carry a large product along are not.
        products += size if symbol not in ("+", "-") else size // 50
        if products > MAX_PRODUCTS:
            raise DataError("there are too many terms to expand")
        sizes[id(node)] = size


def _check_term(term: Term) -> None:
    name, ops = ":".join(x.name for x in term), [x.node.op for x in term]
    if len(term) > MAX_ORDER:
        raise DataError(f"{name} has more than {MAX_ORDER} factors")
    if ops.count("smooth") + ops.count("pooled") > 1:
        raise DataError(f"{name} is not supported: a term can have only one smooth() or pooled()")
