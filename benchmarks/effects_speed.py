"""The time and memory of fits with effects, on two threads with the default search."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.discrete.discrete_model import MNLogit

import csmarkov as cm
import effects_studies as studies
from harness import in_time, in_units, median_seconds, print_table, timed, unit
from scale import peak_gigabytes


def mnlogit(rows: pd.DataFrame) -> list[Any]:
    """The regression of each state of origin, with its standard errors."""
    before = rows["time"].to_numpy()[:-1] < rows["time"].to_numpy()[1:]
    states, x = rows["state"].to_numpy(), rows[studies.COVARIATES].to_numpy()
    fits = []
    for origin in range(3):
        chosen = np.flatnonzero(before & (states[:-1] == origin))
        design = np.column_stack([np.ones(len(chosen)), x[chosen]])
        fits.append(MNLogit((states[chosen + 1] - origin) % 3, design).fit(disp=False).bse)
    return fits


def speed_rows() -> Iterator[list[object]]:
    def row(name: str, work: Callable[[], Any], runs: int = 3) -> list[object]:
        seconds = median_seconds(runs, work)
        return [name, in_units(seconds), in_time(seconds)]

    for kind, options in {"changing": {}, "fixed": {"changing": False}}.items():
        model, data = studies.panel(rows := studies.panel_rows(100_000, **options))
        yield row(
            f"100,000 people x 10 waves, 5 {kind} covariates", partial(model.fit, data, threads=2)
        )
        yield row("The same by statsmodels' MNLogit", partial(mnlogit, rows))
    model, data = studies.panel(studies.panel_rows(100_000, missed=0.1))
    yield row(
        "The changing ones, with a tenth of the sightings missed",
        partial(model.fit, data, threads=2),
    )
    ageing, waves = studies.smoking()
    yield row("NHANES smoking, `sex + smooth(age) + time`", partial(ageing.fit, waves, threads=2))
    yield row("200 replicates of that", partial(ageing.fit(waves).bootstrap, 200, threads=2), 1)
    ageing, waves = studies.marriage()
    yield row(
        "German marital status, 86 ages, `smooth(age)`", partial(ageing.fit, waves, threads=2), 1
    )


def report_speed() -> None:
    unit()
    print_table("Speed", ["Work", "Units", "Time"], speed_rows())


def _people(count: int) -> tuple[Any, Any]:
    return studies.panel(studies.panel_rows(count))


def _regions(count: int) -> tuple[Any, Any]:
    return cm.CSM(allowed=studies.FORWARD, effects="pooled(region)"), studies.regions(count, 0)[0]


def _measure(make: Callable[[int], tuple[Any, Any]], size: int) -> tuple[float, float]:
    """Seconds, and the process's peak in gigabytes, data and all."""
    model, data = make(size)
    seconds, _ = timed(model.fit, data, threads=2)
    return seconds, peak_gigabytes()


def scaling_rows() -> Iterator[list[object]]:
    for name, make, sizes in [
        ("The panel: 100,000 and 1,000,000 people", _people, (100_000, 1_000_000)),
        ("`pooled(region)`: 50 and 500 regions", _regions, (50, 500)),
        ("NHANES: 2 groups, and 20 with `pooled(region)`", studies.smoking, (1, 10)),
    ]:
        cells = []
        for size in sizes:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                seconds, peak = fresh.submit(_measure, make, size).result()
            cells.append(f"{in_time(seconds)}, {peak:.1f} GB")
        yield [name, *cells]


def report_scaling() -> None:
    print_table(
        "Ten times the size", ["Fit", "Time and peak memory", "At ten times"], scaling_rows()
    )
