"""Whole fits from Python on prepared data, beside NLopt's SLSQP alone."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import csmarkov as cm
from harness import frame, in_time, in_units, median_seconds, print_table, problems, timed

SINGLE_STARTS = [
    ("NLSY79", problems.nlsy, 0),
    ("NLSY79", problems.nlsy, 1),
    ("NLSY79", problems.nlsy, 2),
    ("Marijuana", problems.marijuana, 3),
    ("Marijuana", problems.marijuana, 5),
]


def over_seeds(model: cm.CSM, data: Any, seeds: int, **options: Any) -> tuple[float, str]:
    """The median time; and the median objective, with the number of fits that did not converge."""
    runs = [timed(model.fit, *data, seed=seed, **options) for seed in range(seeds)]
    failed = sum(not fit.converged for _, fit in runs)
    objective = f"{median(fit.objective for _, fit in runs):.4f}"
    return median(
        seconds for seconds, _ in runs
    ), objective + f" ({failed}/{seeds} unconverged)" * bool(failed)


def further_start(data: Any, starts: int, solver: str) -> float:
    few, many = (
        median_seconds(5, cm.CSM().fit, *data, starts=count, solver=solver, threads=1)
        for count in (1, 1 + starts)
    )
    return (many - few) / starts


def speed_rows() -> Iterator[list[object]]:
    def row(work: str, ours: tuple[float, str], slsqp: tuple[float, str]) -> list[object]:
        return [
            work,
            in_units(ours[0]),
            in_time(ours[0]),
            ours[1],
            in_units(slsqp[0]),
            slsqp[1],
        ]

    hse = problems.hse(frame)
    default = (over_seeds(cm.CSM(), hse, 21, solver=solver) for solver in ("auto", "slsqp"))
    yield row("HSE, memory 0, default search", *default)
    further = (further_start(hse, 2000, "auto"), ""), (further_start(hse, 100, "slsqp"), "")
    yield row("HSE, memory 0, each further start", *further)
    for name, load, memory in SINGLE_STARTS:
        model, data = cm.CSM(memory), load(frame)
        ours = over_seeds(model, data, 21, starts=1, threads=1)
        slsqp = over_seeds(model, data, 5, starts=1, threads=1, solver="slsqp")
        yield row(f"{name}, memory {memory}, one start", ours, slsqp)


def thread_rows() -> Iterator[list[object]]:
    for name, load, memory, starts in [
        ("HSE", problems.hse, 0, 10_000),
        ("Marijuana", problems.marijuana, 3, 1000),
        ("NLSY79", problems.nlsy, 1, 400),
    ]:
        # The least of alternating runs, because other work on the machine steals one core.
        fit = partial(cm.CSM(memory).fit, *load(frame), starts=starts)
        one, two = np.min([[timed(fit, threads=n)[0] for n in (1, 2)] for _ in range(7)], axis=0)
        yield [
            f"{name}, memory {memory}, {starts:,} starts",
            in_time(one),
            in_time(two),
            f"{one / two:.2f}",
        ]


def report_fits() -> None:
    header = [
        "Work",
        "Units",
        "Time",
        "Objective",
        "SLSQP, units",
        "SLSQP, objective",
    ]
    print_table("Fits", header, speed_rows())


def report_threads() -> None:
    print_table("Threads", ["Work", "One thread", "Two threads", "Ratio"], thread_rows())
