"""Whether effects find the truth: in simulations, and on real data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import expit

import csmarkov as cm
import effects_studies as studies
from harness import frame, print_table

STUDIES, CURVE_STUDIES, REPLICATES = 400, 100, 199


def _coefficient_rows(
    name: str, term: str, value: Any, truth: tuple[float, float]
) -> Iterator[list[object]]:
    def odds(time: int, _: None) -> tuple[float, float]:
        return -3.2 + truth[0] * value(time), -2.5 + truth[1] * value(time)

    model, found = cm.CSM(allowed=studies.FORWARD, effects=term), []
    for seed in range(STUDIES):
        fit = model.fit(studies.surveys(odds, seed), starts="quick")
        intervals = (
            fit.delta(of="coefficients"),
            fit.bootstrap(REPLICATES, starts=0, seed=seed).coefficients(),
        )
        tables = [x.to_frame().xs(term, level="term") for x in intervals]
        found.append(
            [tables[0].estimate, *((x.lower <= truth) & (x.upper >= truth) for x in tables)]
        )
    for move, true, (mean, delta, drawn) in zip(
        ("start", "quit"), truth, np.mean(found, axis=0).T, strict=True
    ):
        yield [f"{name}, {move}", f"{true:g}", f"{mean:.3f}", f"{delta:.1%}", f"{drawn:.1%}"]


def _age_odds(_: int, age: Any) -> tuple[Any, Any]:
    return -4.6 + 1.8 * np.exp(-(((age - 20) / 15) ** 2)), -3.2 + 0.02 * (age - 45) + 0.4 * np.cos(
        (age - 30) / 7
    )


def _curve_rows() -> Iterator[list[object]]:
    model = cm.AgeingCohorts(cm.CSM(allowed=studies.FORWARD, effects="smooth(age)"))
    truth, found = expit(np.array(_age_odds(0, np.arange(20, 69)))), []

    def curves(rates: Any, column: str) -> np.ndarray:
        return np.asarray(rates[column].to_numpy().reshape(-1, 3, 3)[:-1, [0, 1], [1, 2]].T)

    for seed in range(CURVE_STUDIES):
        fit = model.fit(studies.surveys_by_age(_age_odds, seed), starts="quick")
        delta = fit.delta(of="rates", until=0).to_frame()
        tables = delta, fit.bootstrap(REPLICATES, starts=0, seed=seed).rates(0)
        held = [(curves(x, "lower") <= truth) & (truth <= curves(x, "upper")) for x in tables]
        found.append([curves(delta, "estimate"), *held])
    means = np.mean(found, axis=0)
    for place, move in enumerate(("start", "quit")):
        ends = [
            " to ".join(f"{x:.3f}" for x in (curve.min(), curve.max()))
            for curve in (truth[place], means[0, place])
        ]
        yield [f"An age curve, {move}", *ends, *(f"{x[place].mean():.1%}" for x in means[1:])]


def report_coverage() -> None:
    def rows() -> Iterator[list[object]]:
        yield from _coefficient_rows("A break", "I(time >= 8)", lambda time: time >= 8, (-0.5, 0.6))
        yield from _coefficient_rows("A trend", "time", float, (-0.05, 0.04))
        yield from _curve_rows()

    print_table(
        "Coverage of 95% intervals",
        ["Effect", "Truth", "Mean estimate", "Delta method", "Bootstrap"],
        rows(),
    )


def report_pooling() -> None:
    errors: dict[str, list[float]] = {
        "Separate fits": [],
        "One common fit": [],
        "`pooled(region)`": [],
    }
    model = cm.CSM(allowed=studies.FORWARD)
    for seed in range(10):
        data, truth = studies.regions(50, seed)
        names = [f"r{x:04}" for x in range(50)]
        pooled = cm.CSM(allowed=studies.FORWARD, effects="pooled(region)").fit(data)
        chains = (
            [model.fit(data.where(region=x)) for x in names],
            [model.fit(data)],
            [pooled.at(region=x) for x in names],
        )
        for own, fits in zip(errors.values(), chains, strict=True):
            rates = np.array([np.diagonal(x.transition.to_numpy(), 1) for x in fits])
            own.append(float(np.sqrt(np.mean((rates - truth) ** 2))))
    best = np.argmin(list(errors.values()), axis=0)
    rows = (
        [name, f"{np.mean(x):.4f}", f"{np.sum(best == i)} of 10"]
        for i, (name, x) in enumerate(errors.items())
    )
    print_table(
        "50 regions of 150 respondents a wave", ["Model", "Error of a rate", "Best in"], rows
    )


def roughness(fit: Any) -> float:
    """The largest second difference in a share, along cohorts that set out at the first time."""
    paths = [fit.cohort(age).to_numpy() for age in range(16, 66, 5)]
    return float(np.abs(np.diff(paths, 2, axis=1)).max())


def report_real_data() -> None:
    data = cm.CrossSections.from_frame(
        frame("hse_bmi_by_age.csv"), states=["normal", "overweight", "obese"]
    )
    jumps, neighbours = cm.JumpPenalty(1e3), np.abs(np.subtract.outer(range(3), range(3))) < 2
    models = {
        "A matrix a band": cm.AgeingCohorts(),
        "The same, with a jump penalty and smoothing of 1,000": cm.AgeingCohorts(
            cm.CSM(penalty=jumps), smoothing=1e3
        ),
        "`smooth(age)`": cm.AgeingCohorts(cm.CSM(effects="smooth(age)")),
        "`smooth(age)`, with that jump penalty": cm.AgeingCohorts(
            cm.CSM(penalty=jumps, effects="smooth(age)")
        ),
        "`smooth(age)`, with jumps forbidden": cm.AgeingCohorts(
            cm.CSM(allowed=neighbours, effects="smooth(age)")
        ),
        "`smooth(age) + time`, with jumps forbidden": cm.AgeingCohorts(
            cm.CSM(allowed=neighbours, effects="smooth(age) + time")
        ),
    }
    fits = ((name, model.fit(data.between(last=2013))) for name, model in models.items())
    rows = (
        [name, f"{x.dof:.1f}", f"{roughness(x):.4f}", f"{x.score(data.between(first=2014)):.1f}"]
        for name, x in fits
    )
    print_table("HSE by age to 2013", ["Model", "dof", "Largest kink", "Score, 2014 to 2019"], rows)
    print_table(
        "Later waves of other surveys", ["Data", "A matrix a band", "`smooth(age)`"], _other_rows()
    )


def _other_rows() -> Iterator[list[object]]:
    def by_sex(name: str, **options: Any) -> cm.CrossSections:
        return cm.CrossSections.from_frame(frame(name), covariates=["sex"], **options)

    for name, data, last, allowed in [
        ("HSE body mass", cm.CrossSections.from_frame(frame("hse_bmi_by_age.csv")), 2007, None),
        ("NHANES body mass", by_sex("nhanes_bmi.csv"), 2014, None),
        (
            "NHANES smoking",
            by_sex("nhanes_smoking.csv", states=studies.SMOKING),
            2014,
            studies.FORWARD,
        ),
        ("GSS party", cm.datasets.party(by_age=True), 2006, None),
    ]:
        models = (
            cm.AgeingCohorts(cm.CSM(allowed=allowed, effects=x)) for x in (None, "smooth(age)")
        )
        scores = (
            x.fit(data.between(last=last)).score(data.between(first=last + 1)) for x in models
        )
        yield [f"{name}, to {last}", *(f"{x:.1f}" for x in scores)]
