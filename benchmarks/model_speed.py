"""The baselines and ageing cohorts, from the fit to an interval, on two threads."""

from collections.abc import Iterator
from functools import partial

import csmarkov as cm
from harness import frame, in_time, in_units, median_seconds, print_table, problems


def model_rows() -> Iterator[list[object]]:
    (waves,), by_age = problems.hse(frame), cm.CrossSections.from_frame(frame("hse_bmi_by_age.csv"))
    jumps = cm.CSM(penalty=cm.JumpPenalty(1e3))
    for name, model, data, runs in [
        ("CSM(0)", cm.CSM(), waves, 51),
        ("MLR", cm.MLR(), waves, 51),
        ("Last wave", cm.LastWave(), waves, 51),
        ("Chained bands", cm.AgeingCohorts(jumps, "chained"), by_age, 7),
        ("Joint cohorts", cm.AgeingCohorts(jumps, smoothing=1e3), by_age, 3),
    ]:
        fit = model.fit(data)
        drawn = fit.bootstrap(100)
        works = [
            partial(model.fit, data, threads=2),
            partial(fit.bootstrap, 100, threads=2),
            partial(drawn.forecast, 2040),
        ]
        times = [median_seconds(runs, work) for work in works]
        yield [name, *(f"{in_units(seconds)} ({in_time(seconds)})" for seconds in times)]


def report_models() -> None:
    header = ["HSE, in units", "The fit", "100 replicates", "Their forecast to 2040"]
    print_table("Each kind of model", header, model_rows())
