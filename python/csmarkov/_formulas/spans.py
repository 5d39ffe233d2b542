"""Which factors of a term lose a column, so that no two terms span the same thing.

This is the rule of patsy and formulaic. A factor that spans the constant is 1 + its reduced
columns, so a term is a sum of products of those. Products that an earlier term has are dropped,
and the rest are joined again where they can be.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple


class Use(NamedTuple):
    key: str  # equal for factors with the same columns
    reduced: bool


Product = tuple[Use, ...]


def new_products(term: Sequence[Use], spanned: set[frozenset[Use]]) -> list[Product]:
    """What a term adds to `spanned`. Its factors that span the constant are marked as reduced."""
    choices = [(x, None) if x.reduced else (x,) for x in term]
    products = [tuple(x for x in chosen if x) for chosen in itertools.product(*choices)]
    products = [x for x in products if frozenset(x) not in spanned]
    spanned.update(map(frozenset, products))
    return _joined(products)


def _joined(products: list[Product]) -> list[Product]:
    kept: list[Product] = []
    for product in sorted(products, key=len):
        for other in kept:
            extra = set(product) - set(other)
            if len(product) == len(other) + 1 and len(extra) == 1 and min(extra).reduced:
                whole = tuple(Use(x.key, False) if x in extra else x for x in product)
                kept = _joined([*(x for x in kept if x != other), whole])
                break
        else:
            kept.append(product)
    return kept
