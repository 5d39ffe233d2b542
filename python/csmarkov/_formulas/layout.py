"""The columns of some formulas, each as a product of columns of their factors."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from .._data import Floats
from .._support import DataError
from .contrasts import coding
from .inputs import Levels
from .limits import MAX_COLUMNS, MAX_POOLED
from .nodes import SPLINES, Factor, Node, Term
from .parsing import parse
from .smooth import Smooth
from .spans import Use, new_products
from .transforms import State, spans_intercept, width

_TOO_MANY = f"the formulas have more than {MAX_COLUMNS:,} columns"


@dataclass(frozen=True)
class Part:
    """One column of a factor. A pooled factor has one part, which stands for every level."""

    name: str
    code: str
    column: int | None = None  # among several numerical ones
    by_level: Floats | None = field(default=None, compare=False)
    offset: float = 0.0  # subtracted from it
    penalised: Factor | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Slot:
    """A product of parts: a dense column, or a pooled term."""

    parts: tuple[Part, ...]

    def _named(self, penalised: str | None) -> str:
        return ":".join(penalised if x.penalised and penalised else x.name for x in self.parts)

    @property
    def name(self) -> str:
        return self._named(None)

    @property
    def penalised(self) -> Factor | None:
        return next((x.penalised for x in self.parts if x.penalised), None)

    @property
    def pooled(self) -> bool:
        return self.penalised is not None and self.penalised.node.op == "pooled"

    @property
    def block(self) -> str | None:
        return self._named(self.penalised.name) if self.penalised else None

    def level_names(self, levels: Levels) -> list[str]:
        name = self.penalised.name if self.penalised else ""
        return [self._named(f"{name}[{level}]") for level in levels]


def factors_of(formulas: Sequence[str]) -> dict[str, Node]:
    """By their code."""
    nodes = {x.node.code: x.node for text in dict.fromkeys(formulas) for x in parse(text).factors}
    if sum(map(width, nodes.values())) > 2 * MAX_COLUMNS:
        raise DataError(_TOO_MANY)
    return nodes


class Layout:
    """The slots of some formulas, the dense ones first, and which of them each formula has."""

    def __init__(
        self, formulas: Sequence[str], levels: Mapping[str, Levels], states: Mapping[str, State]
    ) -> None:
        self.factors, self.levels, self.states = factors_of(formulas), levels, states
        self._codings: dict[tuple[str, bool], list[Part]] = {}
        sizes = {x: len(levels[x]) for x in levels if self.factors[x].op != "pooled"}
        if sum(sizes.values()) > 2 * MAX_COLUMNS or max(sizes.values(), default=0) > MAX_COLUMNS:
            code = max(sizes, key=sizes.__getitem__)
            raise DataError(f"{_TOO_MANY}: {code} has {sizes[code]:,} levels; try pooled()")
        found: dict[frozenset[Part], Slot] = {}
        keys: dict[str, list[frozenset[Part]]] = {}
        for text in dict.fromkeys(formulas):
            keys[text] = []
            for slot in self._slots(parse(text).terms):
                keys[text].append(frozenset(slot.parts))  # so that a:b and b:a are one
                found.setdefault(keys[text][-1], slot)
                if len(found) > MAX_COLUMNS:
                    raise DataError(_TOO_MANY)
        self.slots = sorted(found.values(), key=lambda x: x.pooled)
        self.dense = sum(not x.pooled for x in self.slots)
        counts = [len(self.groups(x)) if x.pooled else 1 for x in self.slots]
        if sum(counts) > MAX_POOLED:
            raise DataError(f"the pooled terms have more than {MAX_POOLED:,} columns")
        self.starts = [0, *itertools.accumulate(counts)]  # each slot's first column
        spans = map(range, self.starts, self.starts[1:])
        columns = {frozenset(x.parts): span for x, span in zip(self.slots, spans, strict=True)}
        uses = {text: tuple(sorted({i for x in keys[text] for i in columns[x]})) for text in keys}
        self.uses = tuple(uses[text] for text in formulas)
        self.names = [x.level_names(self.groups(x)) if x.pooled else [x.name] for x in self.slots]
        for name, count in Counter(itertools.chain(*self.names)).most_common(1):
            if count > 1:
                raise DataError(f"two different columns would both be named {name}")

    def groups(self, slot: Slot) -> Levels:
        """The levels of a pooled term."""
        return self.levels[slot.penalised.node.code] if slot.penalised else ()

    def smooth(self, node: Node) -> Smooth:
        return Smooth.from_state(self.states[node.code], node.value["df"])

    def _slots(self, terms: Sequence[Term]) -> Iterator[Slot]:
        spanned: set[frozenset[Use]] = {frozenset()}
        products: list[list[list[list[Part]]]] = [[] for _ in terms]
        smooth = [any(x.node.op == "smooth" for x in term) for term in terms]
        # Plain terms go first, so that it is a smooth that gives up its straight line.
        for i in sorted(range(len(terms)), key=lambda i: (len(terms[i]), smooth[i])):
            term = terms[i]
            self._check_pooled(term)
            for linear in (True, False) if smooth[i] else (False,):
                uses = [self._use(x, linear) for x in term]
                # In x:smooth(x) the line is x², and in x:I(x) so is the term.
                uses = [Use(x.key + "'" * uses[:k].count(x), x.reduced) for k, x in enumerate(uses)]
                factor = {use.key: x for use, x in zip(uses, term, strict=True)}
                for product in new_products(uses, spanned):
                    alone = len(product) == 1
                    parts = [self._parts(factor[x.key], x.reduced, linear, alone) for x in product]
                    if math.prod(map(len, parts)) > MAX_COLUMNS:
                        raise DataError(_TOO_MANY)
                    products[i].append(parts)
        for parts in itertools.chain(*products):
            # As in formulaic the first factor varies fastest, but a block's columns stay together.
            order = sorted(range(len(parts)), key=lambda k: not any(x.penalised for x in parts[k]))
            for chosen in itertools.product(*(parts[k] for k in reversed(order))):
                placed = dict(zip(reversed(order), chosen, strict=True))
                yield Slot(tuple(placed[k] for k in range(len(parts))))

    def _check_pooled(self, term: Term) -> None:
        others = [x.node for x in term if x.node.op != "pooled"]
        if len(others) < len(term) and any(x.code in self.levels or width(x) > 1 for x in others):
            name = ":".join(x.name for x in term)
            raise DataError(f"{name} is not supported: pooled() can only multiply a plain number")

    def _use(self, factor: Factor, linear: bool) -> Use:
        node = factor.node
        if node.op == "smooth" and linear:
            return Use(node.args[0].code, False)
        categorical = node.code in self.levels and node.op != "pooled"
        return Use(node.code, categorical or spans_intercept(node))

    def _parts(self, factor: Factor, reduced: bool, linear: bool, alone: bool) -> list[Part]:
        name, node, code = factor.name, factor.node, factor.node.code
        if node.op == "pooled":
            return [Part(name, code, penalised=factor)]
        if code in self.levels:
            if (name, reduced) not in self._codings:
                names, matrix = coding(factor, self.levels[code], reduced)
                parts = [Part(x, code, k, matrix[k]) for k, x in enumerate(names)]
                self._codings[name, reduced] = parts
            return self._codings[name, reduced]
        if node.op == "smooth":
            smooth = self.smooth(node)
            if linear:  # Lines by group meet at the data's centre, and not at an arbitrary zero.
                return [Part(f"{name}[linear]", code, 0, offset=0.0 if alone else smooth.centre)]
            curves = range(1, len(smooth.coefficients) - 1)
            return [Part(f"{name}[{k}]", code, k, penalised=factor) for k in curves]
        if node.op in (*SPLINES, "poly"):
            first = 0 if node.value.get("include_intercept") or node.value.get("raw") else 1
            return [Part(f"{name}[{first + k}]", code, k) for k in range(reduced, width(node))]
        return [Part(name, code)]
