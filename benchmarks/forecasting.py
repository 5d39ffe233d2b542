"""The tables of docs/forecasting.md. Name sections to run only those.

With statsforecast installed, its AutoETS and AutoTheta run beside ours.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

import csmarkov as cm
from harness import (
    FOLDER,
    chosen_sections,
    frame,
    in_time,
    in_units,
    median_seconds,
    print_table,
    unit,
)

HORIZONS, LEVELS = (1, 3, 5), (0.95, 0.8)
BAD_RATIO = 1.15
#: From the past and some later times to the estimate, and then each level's two bounds if any.
Method = Callable[[cm.CrossSections, pd.Index], list[Any]]


def ours(past: cm.CrossSections, times: pd.Index) -> list[Any]:
    fit = cm.CSM().fit(past)
    intervals = [fit.predict(times[-1], level=level) for level in LEVELS]
    tables = [intervals[0].estimate, *(end for x in intervals for end in (x.lower, x.upper))]
    return [table.loc[times] for table in tables]


def curve(model: Any, past: cm.CrossSections, times: pd.Index) -> list[Any]:
    return [model.fit(past).forecast(times[-1]).loc[times]]


def automatic(name: str, past: cm.CrossSections, times: pd.Index) -> list[Any]:
    """Each state's square root by itself, with the waves taken as evenly spaced."""
    from statsforecast import models

    # AutoETS refuses fewer than seven values; it then falls back on the last wave, as
    # statsforecast's own `fallback_model` would.
    def one(roots: np.ndarray) -> dict[str, Any]:
        options = {"y": roots, "h": len(times), "level": [round(100 * x) for x in LEVELS]}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return getattr(models, name)().forecast(**options)
            except NotImplementedError:
                return models.Naive().forecast(**options)

    found = [one(roots) for roots in np.sqrt(past.shares.to_numpy()).T.copy()]
    keys = ["mean", *(f"{end}-{round(100 * x)}" for x in LEVELS for end in ("lo", "hi"))]
    estimate, *bounds = (np.clip([x[key] for x in found], 0, 1).T ** 2 for key in keys)
    return [estimate / estimate.sum(axis=1, keepdims=True), *bounds]


def marks(tables: list[Any], seen: np.ndarray) -> dict[str, np.ndarray]:
    """For each later wave. The interval score is the width, plus 2 / alpha times any miss."""
    estimate, *bounds = map(np.asarray, tables)
    found = {"error": np.square(np.sqrt(estimate) - np.sqrt(seen)).sum(axis=1)}
    for level, lower, upper in zip(LEVELS, bounds[::2], bounds[1::2], strict=False):
        miss = np.maximum(lower - seen, 0) + np.maximum(seen - upper, 0)
        found[f"cover {level}"] = (miss == 0).mean(axis=1)
        found[f"score {level}"] = (upper - lower + 2 / (1 - level) * miss).mean(axis=1)
    return found


def trial(data: cm.CrossSections, method: Method) -> pd.DataFrame:
    """The mean marks at each horizon, over up to 14 origins."""
    count, rows = len(data.times), []
    for origin in np.unique(np.linspace(6, count - 1, min(14, count - 6)).round()).astype(int):
        later = data.shares.iloc[origin : origin + max(HORIZONS)]
        tables = method(data.between(last=data.times[origin - 1]), later.index)
        rows.append(pd.DataFrame(marks(tables, later.to_numpy()), range(1, len(later) + 1)))
    return pd.concat(rows).groupby(level=0).mean().reindex(HORIZONS)


def cells(values: pd.Series, form: str) -> str:
    return " / ".join("" if math.isnan(x) else form.format(x) for x in values).strip(" /")


def geometric(values: pd.Series) -> pd.Series:
    return np.exp(np.log(values).groupby(level="horizon").mean())


def summary(name: str, found: pd.DataFrame) -> list[str]:
    found = found.reindex(columns=["ratio", "cover 0.95", "cover 0.8", "score 0.95"])
    means, bad = found.groupby(level="horizon").mean(), found.ratio > BAD_RATIO
    return [
        name,
        cells(geometric(found.ratio), "{:.3f}"),
        cells(bad.groupby(level="horizon").sum(), "{}"),
        cells(100 * means["cover 0.95"], "{:.1f}"),
        cells(100 * means["cover 0.8"], "{:.1f}"),
        cells(100 * geometric(found["score 0.95"]), "{:.1f}"),
    ]


def series_rows(series: dict[str, cm.CrossSections], methods: dict[str, Method]) -> Iterator[Any]:
    def run(method: Method) -> pd.DataFrame:
        trials = {name: trial(data, method) for name, data in series.items()}
        return pd.concat(trials, names=["series", "horizon"])

    last = run(partial(curve, cm.LastWave())).error
    for name, method in methods.items():
        found = run(method)
        found["ratio"] = found.error / last
        yield summary(name, found)
        if method is ours:
            names = list(series)
            yield summary("on the developing half", found.loc[names[::2]])
            yield summary("on the checking half", found.loc[names[1::2]])
            worst = found.ratio[found.ratio > BAD_RATIO].round(2)
    print(f"\nOur ratios above {BAD_RATIO}: {worst.to_dict()}")


def report_series() -> None:
    frame("series/gss_party.csv")  # Skips the benchmark without the data.
    files = sorted(path.name for path in (FOLDER / "series").glob("*.csv"))
    series = {x[:-4]: cm.CrossSections.from_frame(frame(f"series/{x}"), step=1) for x in files}
    methods: dict[str, Method] = {"`predict`": ours}
    methods |= {f"`{x}` forecast": partial(curve, x) for x in (cm.CSM(), cm.MLR())}
    if find_spec("statsforecast"):
        methods |= {name: partial(automatic, name) for name in ("AutoETS", "AutoTheta")}
    else:
        print("AutoETS and AutoTheta are left out; `pip install statsforecast` adds them.")
    header = ["Error", f"Series above {BAD_RATIO}", "95% holds", "80% holds", "Interval score"]
    title = f"{len(series)} real series, 1 / 3 / 5 waves ahead"
    print_table(title, ["Method", *header], series_rows(series, methods))


def constant_chain(seed: int, states: int, waves: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The true shares, and counts, which go on to the longest horizon."""
    random = np.random.default_rng(seed)
    matrix = 0.85 * np.eye(states) + 0.15 * random.dirichlet(np.ones(states), states)
    shares = [random.dirichlet(np.ones(states))]
    while len(shares) < waves + max(HORIZONS):
        shares.append(shares[-1] @ matrix)
    return np.array(shares), random.multinomial(size, shares)


def chain_rows(studies: int = 200) -> Iterator[list[str]]:
    for states, waves, size in [(2, 12, 2000), (3, 10, 2000), (3, 20, 10_000), (5, 20, 10_000)]:
        rows = []
        for seed in range(studies):
            truth, counts = constant_chain(seed, states, waves, size)
            fit, end = cm.CSM().fit(cm.CrossSections(counts[:waves])), len(truth) - 1
            plain = [fit.forecast(end).iloc[waves:]]
            row = {}
            for name, seen, n in [("survey", counts / size, None), ("truth", truth, math.inf)]:
                x = fit.predict(end, size=n)
                found = marks([x.estimate, x.lower, x.upper], seen[waves:])
                row |= {name: found["error"], f"{name} held": 100 * found["cover 0.95"]}
                row[f"{name} plain"] = marks(plain, seen[waves:])["error"]
            rows.append(pd.DataFrame(row, range(1, max(HORIZONS) + 1)))
        means = pd.concat(rows).groupby(level=0).mean().loc[list(HORIZONS)]
        ratios = (cells(means[x] / means[f"{x} plain"], "{:.2f}") for x in ("survey", "truth"))
        held = (cells(means[f"{x} held"], "{:.0f}") for x in ("survey", "truth"))
        yield [f"{states} states, {waves} waves of {size:,}", *ratios, *held]


def report_chains() -> None:
    header = ["Error on later surveys", "On the true shares", "95% holds surveys", "True shares"]
    print_table("Constant chains, over the plain fit's error", ["Data", *header], chain_rows())


def age_rows() -> Iterator[list[str]]:
    jumps = cm.CSM(penalty=cm.JumpPenalty(1e3))
    joint, chained = cm.AgeingCohorts(jumps, smoothing=1e3), cm.AgeingCohorts(jumps, "chained")
    models = {"shocks": cm.Shocks(joint), "smoothed": joint, "joint": cm.AgeingCohorts(jumps)}
    series = {
        "HSE body mass": cm.CrossSections.from_frame(frame("hse_bmi_by_age.csv")),
        "GSS party": cm.datasets.party(by_age=True),
    }
    for name, data in series.items():
        for horizon in (1, 5):
            options = {"horizon": horizon, "min_waves": 10}
            table = cm.backtest({**models, "chained": chained}, data, **options).table
            bands = (cm.backtest([cm.LastWave()], data.band(age), **options) for age in data.ages)
            totals = [*table.error, sum(band.table.error.iloc[0] for band in bands)]
            shown = [("**{:.0f}**" if x == min(totals) else "{:.0f}").format(x) for x in totals]
            yield [name, horizon, *shown, f"{table.coverage['shocks']:.0%}"]


def report_ages() -> None:
    header = ["Shocks", "Joint, smoothing 1000", "Joint", "Chained", "Last wave", "95% holds"]
    print_table("Total error by age band", ["Series", "Years ahead", *header], age_rows())


def speed_rows() -> Iterator[list[str]]:
    for states, waves in [(5, 30), (5, 300), (20, 30)]:
        data = cm.CrossSections(constant_chain(0, states, waves, 2000)[1][:waves])
        fit = cm.Shocks().fit(data, starts="quick")
        works = [
            partial(fit.predict, waves + 9),
            partial(fit.paths, 1000, waves + 9),
            partial(fit.sampler, waves - 1, waves + 9),
        ]
        times = [median_seconds(21, work) for work in works]
        yield [f"{waves} waves, {states} states", *(f"{in_units(x)} ({in_time(x)})" for x in times)]


def report_speed() -> None:
    unit()
    header = ["10 steps ahead, in units", "`predict`", "1,000 `paths`", "`sampler`"]
    print_table("Speed", header, speed_rows())


SECTIONS = {
    "series": report_series,
    "chains": report_chains,
    "ages": report_ages,
    "speed": report_speed,
}

if __name__ == "__main__":
    for report in chosen_sections(__doc__, SECTIONS):
        report()
