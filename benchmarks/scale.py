"""Large data and large models, each in a fresh process so that its peak memory is its own."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import csmarkov as cm
from harness import in_time, in_units, print_table, timed
from simulated import random_sampler, simulate_panel, simulate_waves

Measured = tuple[float, float, bool]


def peak_gigabytes() -> float:
    line = next(x for x in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in x)
    return int(line.split()[1]) * 1024 / 1e9


def frame_to_fit(people: int, waves: int, memory: int) -> Measured:
    """A long frame of 32-bit ids, 16-bit times and categorical states, with a tenth missed."""
    random = np.random.default_rng(0)
    states = simulate_panel(random_sampler(random, 3, memory), people, waves, 0.1, random).ravel()
    seen = states >= 0
    table = pd.DataFrame(
        {
            "id": np.repeat(np.arange(people, dtype=np.int32), waves)[seen],
            "time": np.tile(np.arange(waves, dtype=np.int16), people)[seen],
            "state": pd.Categorical.from_codes(
                states[seen], ["low", "middle", "high"], ordered=True
            ),
        },
        copy=False,
    )
    del states, seen
    seconds, fit = timed(lambda: cm.CSM(memory).fit(cm.Panel.from_frame(table)))
    return seconds, peak_gigabytes(), fit.converged


def study_of_10_000(states: int, memory: int, waves: int, panel: bool) -> Any:
    random = np.random.default_rng(0)
    sampler = random_sampler(random, states, memory)
    if panel:
        codes = simulate_panel(sampler, 10_000, waves, 0.1, random)
        return cm.Panel(np.where(codes < 0, np.nan, codes))
    return simulate_waves(sampler, 10_000, waves, random)


def large_model(states: int, memory: int, panel: bool) -> Measured:
    data = study_of_10_000(states, memory, 10 if panel else 30, panel)
    seconds, fit = timed(cm.CSM(memory).fit, data)
    return seconds, peak_gigabytes(), fit.converged


CASES: list[tuple[str, Callable[..., Measured], tuple[int, ...]]] = [
    ("1,000,000 people x 10 waves, frame to fit", frame_to_fit, (10**6, 10, 0)),
    ("The same at memory 1", frame_to_fit, (10**6, 10, 1)),
    ("10,000,000 people x 10 waves", frame_to_fit, (10**7, 10, 0)),
    ("1,000,000 people x 100 waves", frame_to_fit, (10**6, 100, 0)),
    ("20 states, panel of 10,000 x 10", large_model, (20, 0, True)),
    ("20 states, 30 surveys of 10,000", large_model, (20, 0, False)),
    ("5 states at memory 2, panel of 10,000 x 10", large_model, (5, 2, True)),
    ("5 states at memory 2, 30 surveys of 10,000", large_model, (5, 2, False)),
]


def in_fresh_process(work: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def scale_rows() -> Iterator[list[object]]:
    for name, work, arguments in CASES:
        seconds, peak, converged = in_fresh_process(work, *arguments)
        yield [
            name,
            in_units(seconds),
            in_time(seconds),
            f"{peak:.2f} GB",
            "yes" if converged else "no",
        ]


def bootstrap_memory(replicates: int, panel: bool) -> list[float]:
    """Gigabytes: the replicates' parameters; the peak's rise for the run, and with a forecast."""
    fit = cm.CSM().fit(study_of_10_000(3, 0, 10, panel))
    before = peak_gigabytes()
    bootstrap = fit.bootstrap(replicates, seed=0)
    run = peak_gigabytes() - before
    bootstrap.forecast(19)
    stored = 8e-9 * replicates * (fit.transition.size + fit.initial.size)
    return [stored, run, peak_gigabytes() - before]


def bootstrap_memory_rows() -> Iterator[list[object]]:
    for replicates, panel in [(10**4, False), (10**5, False), (10**6, False), (10**4, True)]:
        sizes = in_fresh_process(bootstrap_memory, replicates, panel)
        name = f"{replicates:,} replicates, {'panel' if panel else 'surveys'}"
        yield [name, *(f"{1e3 * size:.0f} MB" for size in sizes)]


def interrupt_delay(work: Callable[[], object]) -> float:
    sent = []

    def interrupt() -> None:
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    timer = threading.Timer(1.0, interrupt)
    timer.start()
    try:
        work()
    except KeyboardInterrupt:
        return time.perf_counter() - sent[0]
    timer.cancel()
    raise RuntimeError("the work ended before it could be interrupted")


def report_scale() -> None:
    print_table("Scale", ["Work", "Units", "Time", "Peak memory", "Converged"], scale_rows())


def report_bootstrap_memory() -> None:
    header = ["Work", "Parameters", "The run", "With a forecast interval"]
    print_table("A bootstrap's memory", header, bootstrap_memory_rows())


def report_interrupts() -> None:
    wide = study_of_10_000(20, 0, 30, panel=False)
    marijuana = cm.datasets.marijuana()
    fit = cm.CSM(4).fit(marijuana)
    runs: dict[str, Callable[[], object]] = {
        "A fit with 20 states": lambda: cm.CSM().fit(wide, starts=10**6),
        "The same by SLSQP": lambda: cm.CSM().fit(wide, starts=10**6, solver="slsqp"),
        "A bootstrap": lambda: fit.bootstrap(10**5),
        "A profile": lambda: fit.profile(until=3000),
        "A comparison": lambda: cm.compare([cm.CSM(3)], marijuana),
    }
    rows = ([name, in_time(interrupt_delay(work))] for name, work in runs.items())
    print_table("Ctrl-C", ["Work", "Answers in"], rows)
