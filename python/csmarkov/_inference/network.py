"""Who takes which step, and whom each margin sampled, for one band: the frame of its programs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._data import Floats
from .binomial import exact_range
from .known import Known, Mask
from .movement import Movement, Parts

# Beyond this many flows, a band's cohorts take each step together.
_MAX_COHORT_FLOWS = 3000
# A cap links the steps, which is slow to solve. Beyond this many it links blocks of them.
_MAX_BLOCKS = 50


def _sparse(rows: Sequence[Iterable[tuple[int, float]]], width: int) -> Any:
    """From each row's (column, value). Those of one column add up."""
    from scipy.sparse import csr_array

    cells = np.array([(i, *cell) for i, row in enumerate(rows) for cell in row]).reshape(-1, 3)
    return csr_array((cells[:, 2], tuple(cells[:, :2].T.astype(int))), (len(rows), width))


def _over_nodes(mixtures: list[tuple[int, Parts]]) -> Any:
    """Mixtures x nodes. Chains that count alike in every mixture of a time make one node."""
    roles: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
    for index, (time, parts) in enumerate(mixtures):
        for key, share in parts:
            roles[time, key].append((index, round(share, 12)))
    nodes: dict[Any, int] = {}
    node = {who: nodes.setdefault(tuple(role), len(nodes)) for who, role in roles.items()}
    return _sparse([[(node[t, key], x) for key, x in parts] for t, parts in mixtures], len(nodes))


def _links(movement: Movement, band: int, known: Known) -> tuple[list[tuple[int, Parts]], Any]:
    """Who takes each step; and steps x links, which of them are the band.

    A mask or a known rate limits what a cohort can bring from one band into the next, so then it
    pays to follow each by itself, through the neighbouring bands too. Merging them can only widen
    the bounds.
    """
    own, near = movement.occupants[band], movement.occupants[max(band - 1, 0) : band + 2]
    taken = {(time, key) for x in near for time, parts in enumerate(x) for key, _ in parts}
    shared = {key for parts in own for key, _ in parts}
    taken = {(time, key) for time, key in taken if key in shared}
    if not known.options or len(taken) * known.allowed.sum() > _MAX_COHORT_FLOWS:
        return list(enumerate(own)), _sparse([[(t, 1.0)] for t in range(len(own))], len(own))
    links = {link: index for index, link in enumerate(sorted(taken))}
    inside = [[(links[time, key], x) for key, x in parts] for time, parts in enumerate(own)]
    return [(time, ((key, 1.0),)) for time, key in links], _sparse(inside, len(links))


@dataclass(frozen=True, eq=False)
class Network:
    """A node is some people at a time, and a link is a step that a mixture of nodes takes."""

    #: Links x nodes.
    origins: Any
    destinations: Any
    #: Steps x links: who is in the band.
    occupants: Any
    #: Margins x nodes: whom each sampled.
    sampled: Any
    #: Margins x states.
    counts: Floats
    #: Steps x states x states, from panels.
    pairs: Floats
    known: Known
    sized: bool
    #: How far every box was widened, for the mask and the known rates to fit.
    slack: float = 0.0
    #: Constraints that its programs share, once built.
    frames: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, movement: Movement, band: int, known: Known) -> "Network":
        links, occupants = _links(movement, band, known)
        ends = links + [(time + 1, parts) for time, parts in links]
        met = {(time, key) for time, parts in ends for key, _ in parts}
        margins = [x for x in movement.margins if any((x.time, key) in met for key, _ in x.parts)]
        mixtures = _over_nodes(ends + [(x.time, x.parts) for x in margins])
        return cls(
            mixtures[: len(links)],
            mixtures[len(links) : len(ends)],
            occupants,
            mixtures[len(ends) :],
            np.array([x.counts for x in margins]).reshape(-1, len(known.allowed)),
            movement.pairs[band],
            known,
            movement.sized,
        )

    @property
    def allowed(self) -> Mask:
        return self.known.allowed

    def box(self, miss: float) -> tuple[Floats, Floats]:
        """Margins x states: ranges that hold all the true shares, but for a chance of `miss`."""
        shares = self.counts / self.counts.sum(axis=1, keepdims=True)
        lower, upper = exact_range(self.counts, miss) if self.sized else (shares, shares)
        return np.maximum(lower - self.slack, 0), np.minimum(upper + self.slack, 1)

    @property
    def is_strained(self) -> bool:
        """Whether the slack is more than the solver's rounding."""
        return self.slack > 1e-6

    @property
    def blocks(self) -> range:
        """The first step of each block that has one rate under a cap."""
        return range(0, len(self.pairs), -(-len(self.pairs) // _MAX_BLOCKS))

    @cached_property
    def pooling(self) -> Any:
        """Blocks x steps, which averages."""
        steps, length = range(len(self.pairs)), self.blocks.step
        blocks = [steps[first : first + length] for first in self.blocks]
        return _sparse([[(step, 1 / len(x)) for step in x] for x in blocks], len(steps))

    def in_blocks(self) -> "Network":
        """With one link for each block of steps, which can only widen the bounds."""
        if self.blocks.step == 1:
            return self
        mean = self.pooling @ self.occupants
        ends = {"origins": mean @ self.origins, "destinations": mean @ self.destinations}
        return replace(self, **ends, occupants=(self.pooling.T > 0).astype(float))

    @cached_property
    def matches(self) -> tuple[Any, Floats]:
        """For each step, the margin most like its occupants, and the share who are not in it."""
        wanted, given = (self.occupants @ self.origins).tocsr(), self.sampled.tocsr()
        near = (wanted @ given.T).tocoo()
        best, apart = np.zeros(len(self.pairs), dtype=int), np.ones(len(self.pairs))
        distances = abs(wanted[near.row] - given[near.col]).sum(axis=1) / 2
        for step, margin, distance in zip(near.row, near.col, distances, strict=True):
            if distance < apart[step]:
                best[step], apart[step] = margin, distance
        return best, apart

    @cached_property
    def ends(self) -> tuple[int, int] | None:
        """The margins of the first and last times, if there are both, of the same people."""
        steps = len(self.pairs)
        if (
            self.origins.shape != (steps, steps + 1)
            or (self.origins[1:] != self.destinations[:-1]).nnz
        ):
            return None
        outer = self.origins[[0]], self.destinations[[steps - 1]]
        first, last = (np.flatnonzero((self.sampled @ x.T).toarray() > 1 - 1e-9) for x in outer)
        return (int(first[0]), int(last[0])) if len(first) and len(last) else None

    @cached_property
    def series(self) -> Any:
        """The margin of every time, if there are all, of the same people. Otherwise None."""
        if self.ends is None:
            return None
        before, after = (self.sampled @ x.T > 1 - 1e-9 for x in (self.origins, self.destinations))
        if not (before.sum(axis=0).all() and after.sum(axis=0).all()):
            return None
        return np.append(before.argmax(axis=0), self.ends[1])

    def beyond(self, origin: int, destination: int) -> Mask | None:
        """The states on the far side of a move, if no other move enters or leaves them."""
        from scipy.sparse.csgraph import connected_components

        others = self.allowed.copy()
        others[origin, destination] = False
        sides = connected_components(others, directed=False)[1]
        return None if sides[origin] == sides[destination] else sides == sides[destination]

    def classes(self, *singled: int) -> Any:
        """Each state's class. States that the mask treats alike can be merged without loss.

        A known rate is of one origin and one destination, so neither is merged.
        """
        marks = np.arange(len(self.allowed))[:, None] == np.append(
            singled, np.unique(np.nonzero(self.known.given))
        )
        features = np.hstack([self.allowed, self.allowed.T, marks])
        return np.unique(features, axis=0, return_inverse=True)[1].ravel()

    def unknowns(self, classes: Any, capped: bool = False) -> int:
        members, (links, nodes) = np.eye(classes.max() + 1)[classes], self.origins.shape
        moves = int(np.count_nonzero(members.T @ self.allowed @ members))
        if capped:
            links = len(self.blocks) + (links if self.blocks.step == 1 else len(self.blocks))
        return int(links * moves + nodes * members.shape[1])
