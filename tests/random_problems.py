"""Seeded coded problems of every kind."""

import numpy as np

from csmarkov._engine import (
    CodedChain,
    CodedPanel,
    CodedPenalty,
    CodedStudy,
    CodedWave,
    Markov,
)

KINDS = ("waves", "panel", "cohort", "mixture", "schedules")


def random_panel(rng, states, span, chains):
    people = rng.integers(1, 9)
    owners = rng.integers(len(chains), size=people)
    seen = rng.uniform(0.3, 1)
    times = [
        [time for time in range(chains[owner].start, span) if rng.random() < seen] or [span - 1]
        for owner in owners
    ]
    flat = np.concatenate(times).astype(np.int32)
    return CodedPanel(
        np.cumsum([0, *map(len, times)]),
        flat,
        rng.integers(states, size=len(flat), dtype=np.int32),
        rng.uniform(0.2, 3, people) if rng.random() < 0.5 else None,
        owners.astype(np.int32),
    )


def random_waves(rng, states, span, chains, first_index=None):
    """Cross-sections, or an anonymised cohort whose first wave has the given index."""
    waves = []
    for time in sorted(rng.choice(span, rng.integers(2, span + 1), replace=False).tolist()):
        counts = rng.uniform(1, 50, states) * (np.arange(states) != rng.integers(3 * states))
        present = [index for index, chain in enumerate(chains) if chain.start <= time]
        parts = tuple(zip(present, rng.dirichlet(np.ones(len(present))).tolist(), strict=True))
        previous = first_index + len(waves) - 1 if waves and first_index is not None else -1
        waves.append(CodedWave(time, counts, previous, parts))
    return waves


def random_problem(seed, kind, states, memory, span=6):
    """A study, a model and an interior point."""
    rng = np.random.default_rng(seed)
    memory = 0 if kind == "cohort" else memory
    chains, matrices = (CodedChain(),), 1
    if kind == "schedules":
        chains, matrices = (CodedChain(0, 0, (0, 0, 1, 2)), CodedChain(2, 1, (1, 0))), 3
    waves, panels = [], []
    if kind in ("waves", "mixture", "schedules"):
        waves += random_waves(rng, states, span, chains)
    if kind == "cohort" or (kind == "mixture" and memory == 0):
        waves += random_waves(rng, states, span, chains, len(waves))
    if kind in ("panel", "mixture", "schedules"):
        panels = [random_panel(rng, states, span, chains) for _ in range(rng.integers(1, 3))]
    histories = states ** (memory + 1)
    shapes = [(rng.choice([states, histories]), states) for _ in range(rng.integers(3))]
    penalties = tuple(
        CodedPenalty(rng.uniform(0, 20, shape), rng.random(shape)) for shape in shapes
    )
    model = Markov(memory, None, penalties, rng.uniform(0, 9) if matrices > 1 else 0.0)
    rows = rng.dirichlet(np.full(states, 3), matrices * histories)
    initials = rng.dirichlet(np.full(histories, 3), len(chains))
    study = CodedStudy(states, tuple(waves), tuple(panels), chains)
    return study, model, np.concatenate([rows.ravel(), initials.ravel()])
