"""Hard searches and large models, on two threads with the default search."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import numpy as np

import csmarkov as cm
from harness import frame, in_time, in_units, print_table, problems, timed
from simulated import simulate_waves

#: Takes a seed.
Work = Callable[[int], object]


def wide_surveys(states: int) -> cm.CrossSections:
    """20 waves of 50,000 people, of whom 30% are dealt a state by a flat Dirichlet row."""
    random = np.random.default_rng([0, states])
    transition = 0.7 * np.eye(states) + 0.3 * random.dirichlet(np.ones(states), states)
    sampler = cm.Sampler(transition, random.dirichlet(np.ones(states)))
    return simulate_waves(sampler, 50_000, 20, random)


def fitting(model: object, *data: object) -> Work:
    return lambda seed: model.fit(*data, seed=seed, threads=2)


def mvad_profile() -> Work:
    fit = cm.CSM().fit(cm.Panel.from_frame(frame("mvad.csv")).cross_sections())
    return lambda _: fit.profile(threads=2)


def many_states(states: int, memory: int = 0) -> Work:
    return fitting(cm.CSM(memory), wide_surveys(states))


#: What prepares each piece of work, and how many seeds it is timed on.
CASES: dict[str, tuple[Callable[[], Work], int]] = {
    "HSE, memory 1": (lambda: fitting(cm.CSM(1), *problems.hse(frame)), 9),
    "HSE, 5 states": (
        lambda: fitting(cm.CSM(), cm.CrossSections.from_frame(frame("hse_bmi5.csv"))),
        21,
    ),
    "Profile of mvad as cross-sections, 6 states": (mvad_profile, 3),
    "20 states": (partial(many_states, 20), 3),
    "30 states": (partial(many_states, 30), 3),
    "50 states": (partial(many_states, 50), 1),
    "200 states": (partial(many_states, 200), 1),
    "20 states, memory 1": (partial(many_states, 20, 1), 1),
}


def search_rows() -> Iterator[list[object]]:
    for name, (prepare, seeds) in CASES.items():
        work = prepare()
        seconds = median(timed(work, seed)[0] for seed in range(seeds))
        yield [name, in_units(seconds), in_time(seconds)]


def report_searches() -> None:
    print_table("Searches", ["Work", "Units", "Time"], search_rows())
