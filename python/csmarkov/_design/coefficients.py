"""The coefficients of a design's effects, in the covariates' own units."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data import Floats, label_index, text
from .._engine import Contrast, Estimation, Quantity, Reading, judged
from .._support import Unavailable
from .design import Design
from .tables import Table
from .terms import CURVES_SLOPES, SLOPE_STRENGTH, Terms, block_of

Label = tuple[Hashable, Hashable, str]
#: A standard error of this, in log odds for a standard deviation of the covariate, leaves the odds
#: open by a factor of 10^8 each way.
_UNDETERMINED = 10.0


def _index(labels: Sequence[Label], states: Sequence[Hashable]) -> pd.MultiIndex:
    """Moves come in the states' order, so their codes are sorted, as pandas wants for look-up."""
    columns = [[label[level] for label in labels] for level in range(3)]
    levels: Any = [label_index(x) for x in (states, states, dict.fromkeys(columns[2]))]
    codes: Any = [
        level.get_indexer(label_index(x)) for level, x in zip(levels, columns, strict=True)
    ]
    return pd.MultiIndex(levels, codes, names=["from", "to", "term"])


def _base_rows(design: Design, origin: int) -> Iterator[tuple[int, str]]:
    """The rows of the matrices that end in a state, and what tells each from the others."""
    matrices, histories, states = design.shape
    possible: Any = design.markov().open_entries(states).any(axis=1)
    for row in range(origin, matrices * histories, states):
        if possible[row % histories]:
            label: Any = design.row_label(row)
            band, history = label if matrices > 1 else (None, label)
            parts = [band] * (matrices > 1) + list(history if design.law.memory else ())
            yield row, f"[{', '.join(map(text, parts))}]" * bool(parts)


@dataclass(frozen=True, eq=False)
class Coefficients:
    design: Design
    terms: Terms
    labels: tuple[Label, ...]
    contrasts: tuple[Contrast, ...]

    @classmethod
    def of(cls, design: Design) -> "Coefficients":
        if (terms := design.terms) is None or not design.has_effects:
            raise Unavailable("this model has no coefficients, as it has no `effects`")
        states, columns = len(design.states), terms.basis.columns
        first, found = design.markov().probabilities(states), dict[Label, Contrast]()
        for (origin, destination, against), uses in zip(terms.moves, terms.basis.uses, strict=True):
            move = design.states[origin], design.states[destination]
            # The base matrix is that of the covariates' means, and an intercept that of zeros.
            # Pooled slopes are deviations about the mean, and leave the intercept alone.
            centred = (x for x in uses if columns[x].centre and not columns[x].shrunk)
            means = tuple((first + x, -columns[x].centre / columns[x].scale) for x in centred)
            for row, name in _base_rows(design, origin):
                found[(*move, f"Intercept{name}")] = Contrast(
                    means, row * states + destination, row * states + against
                )
            for column in uses:
                found[(*move, columns[column].name)] = Contrast(
                    ((first + column, 1 / columns[column].scale),)
                )
            first += len(columns)
        return cls(design, terms, tuple(found), tuple(found.values()))

    def table(self) -> Table:
        quantity = Quantity(Reading.STATES, len(self.labels), (), (), contrasts=self.contrasts)
        return Table(quantity, _index(self.labels, self.design.states), "estimate")

    def _strengths(self, parameters: Floats) -> dict[tuple[int, int, str], float]:
        blocks = self.terms.blocks(len(self.design.states))
        end = len(parameters) - len(self.design.states) * self.design.law.uncertain_risks
        return dict(zip(blocks, parameters[end - len(blocks) : end], strict=True))

    def undetermined(self, found: Estimation) -> NDArray[np.bool_]:
        """An intercept far from the data is unsure too, but only counts if its slopes are open."""
        vague = {x.name for x in self.terms.basis.columns if block_of(x) == CURVES_SLOPES}
        # A curve's slope is open where the data hardly narrow its prior.
        priors = [
            x for key, x in self._strengths(found.parameters).items() if key[2] == CURVES_SLOPES
        ]
        like_the_prior = 0.9 / max([SLOPE_STRENGTH, *priors]) ** 0.5
        listed, open_slopes = (
            list(zip(self.labels, self.contrasts, found.errors, strict=True)),
            set(),
        )
        for (*_, term), (parts, above, _), error in listed:
            limit = like_the_prior if term in vague else _UNDETERMINED
            if above < 0 and error > limit * parts[0][1]:
                open_slopes.add(parts[0][0])
        return np.array(
            [
                error == np.inf
                or (
                    any(i in open_slopes for i, _ in parts)
                    and (above < 0 or error > like_the_prior)
                )
                for _, (parts, above, _), error in listed
            ]
        )

    def name_undetermined(self, found: Estimation) -> Estimation:
        doubted = zip(self.labels, self.undetermined(found), strict=True)
        labels = tuple(label for label, is_open in doubted if is_open)
        health = replace(found.diagnostics, has_effects=True, undetermined=labels)
        return replace(found, diagnostics=judged(health, found.likelihood.has_sizes))

    def strengths(self, parameters: Floats, shrunk: Sequence[float]) -> pd.DataFrame:
        """Each shrunk term's strength, and its effective degrees of freedom."""
        basis, states = self.terms.basis, self.design.states
        uses = {move[:2]: own for move, own in zip(self.terms.moves, basis.uses, strict=True)}
        rows = {}
        for place, ((origin, destination, name), strength) in enumerate(
            self._strengths(parameters).items()
        ):
            used = uses.get((origin, destination), ())
            if size := sum(basis.columns[x].shrunk == name for x in used):
                dof = max(size - shrunk[place], 0) if shrunk else np.nan
                rows[states[origin], states[destination], name] = strength, dof
        return pd.DataFrame(
            list(rows.values()), _index(list(rows), states), ["strength", "dof"], float
        )
