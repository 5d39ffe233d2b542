"""The figures of docs/errors.md: speed, published fits, coverage, and trials on real data."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from hmmlearn.hmm import CategoricalHMM

import csmarkov as cm
from harness import chosen_sections, frame, in_time, in_units, print_table, problems, timed, unit

NOISY = cm.CSM(misclassification=True)
MOVES = np.array([[0.9, 0.07, 0.03], [0.05, 0.88, 0.07], [0.02, 0.08, 0.9]])
ERRORS = np.array([[0.9, 0.08, 0.02], [0.06, 0.88, 0.06], [0.03, 0.07, 0.9]])
TRUTH = cm.MarkovChain.from_matrix(MOVES, [0.5, 0.3, 0.2], misclassification=ERRORS)
#: Two objectives this close are the same optimum.
SAME = 0.01
STUDIES = 400
Rows = Iterator[list[Any]]


def published() -> None:
    unit()
    panel = problems.party_panel(frame)
    seconds, fits = zip(*(timed(NOISY.fit, panel, seed=seed) for seed in range(20)), strict=True)
    gaps = [
        max(
            np.abs(fit.transition.to_numpy() - problems.PARTY_MOVES).max(),
            np.abs(fit.misclassification.to_numpy() - problems.PARTY_ERRORS).max(),
        )
        for fit in fits
    ]
    found = sum(abs(fit.objective - 11290.4579) < SAME for fit in fits)
    typical = float(np.median(seconds))
    header = "Seeds at 11290.4579", "Largest gap in an entry", "Time", "Units"
    row = f"{found} of 20", f"{max(gaps):.5f}", in_time(typical), in_units(typical)
    print_table("The General Social Survey's panel", header, [row])
    model = cm.CSM(allowed=problems.CAV_FORWARDS, misclassification=problems.CAV_MISREAD)
    bounds = model.fit(problems.cav_panel(frame)).profile(of="misclassification").to_frame()
    rows = (
        [*error, "{:.3f} ({:.3f} to {:.3f})".format(*bounds.loc[error]), theirs]
        for error, theirs in problems.CAV_ERRORS.items()
    )
    print_table("cav, with forward moves", ["True", "Seen", "csmarkov", "msm"], rows)


def _hmmlearn_until(panel: cm.Panel, objective: float) -> tuple[float, int, float]:
    """EM's seconds, steps and objective, from a good start, stopped as soon as it arrives."""
    codes = panel.to_frame().state.cat.codes.to_numpy()[:, None]
    lengths = [len(panel.times)] * panel.people
    model = CategoricalHMM(3, n_features=3, n_iter=1, init_params="", implementation="scaling")
    sticky = 0.7 * np.eye(3) + 0.1
    model.startprob_, model.transmat_, model.emissionprob_ = np.full(3, 1 / 3), sticky, sticky
    seconds, steps = 0.0, 0
    while steps < 5000 and (not steps or -model.monitor_.history[-1] > objective + SAME):
        seconds, steps = seconds + timed(model.fit, codes, lengths)[0], steps + 1
    return seconds, steps, -model.score(codes, lengths)


def hmmlearn() -> None:
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    panel = TRUTH.simulate(10_000, 10, seed=1, seen=True)
    ours = {
        "csmarkov, default search": timed(NOISY.fit, panel),
        "csmarkov, default search, one thread": timed(NOISY.fit, panel, threads=1),
        "csmarkov, one start": timed(NOISY.fit, panel, starts=1, threads=1),
    }
    seconds, steps, objective = _hmmlearn_until(panel, min(x.objective for _, x in ours.values()))
    rows = [[f"hmmlearn, one start, {steps} steps", f"{objective:.3f}", in_time(seconds), 1]]
    for name, (own, fit) in ours.items():
        rows.append([name, f"{fit.objective:.3f}", in_time(own), f"{seconds / own:.0f}"])
    print_table("10,000 people x 10 waves", ["Fit", "Objective", "Time", "Times faster"], rows)


def search() -> None:
    def finds_best(seed: int) -> bool:
        """A third of the chains have memory, which the model lacks."""
        rng = np.random.default_rng(seed)
        states, stay, right = rng.integers(2, 6), rng.uniform(0.2, 0.9), rng.uniform(0.5, 0.95)
        rows, truth = states ** (1 + (seed % 3 == 0)), np.eye(states)
        moves = rng.dirichlet(np.ones(states), rows) * (1 - stay) + stay * np.resize(
            truth, (rows, states)
        )
        errors = rng.dirichlet(np.ones(states), states) * (1 - right) + right * truth
        chain = cm.MarkovChain.from_matrix(moves, misclassification=errors)
        panel = chain.simulate(rng.choice([500, 3000]), rng.integers(4, 9), seed, seen=True)
        return bool(
            NOISY.fit(panel).objective < NOISY.fit(panel, starts=100, seed=1).objective + SAME
        )

    found = sum(map(finds_best, range(60)))
    print(f"The default search did as well as 100 starts on {found} of 60 random panels.")


def _with_gaps(panel: cm.Panel, seed: int) -> cm.Panel:
    rows = panel.to_frame().sample(frac=0.85, random_state=seed)
    return cm.Panel.from_frame(rows, states=panel.states)


def _coverage_rows(people: int, waves: int) -> Rows:
    held: dict[str, list[Any]] = {"delta": [], "profile": [], "bootstrap": []}
    for seed in range(STUDIES):
        panel = _with_gaps(TRUTH.simulate(people, waves, seed=seed, seen=True), seed)
        fit = NOISY.fit(panel, starts="quick")
        drawn = fit.bootstrap(199, starts=0, seed=seed)
        for method, found in held.items():
            pair = [
                getattr(drawn, of)() if method == "bootstrap" else getattr(fit, method)(of=of)
                for of in ("transition", "misclassification")
            ]
            truths = zip(pair, (MOVES, ERRORS), strict=True)
            found.append([(x.lower <= truth) & (truth <= x.upper) for x, truth in truths])
    for method, found in held.items():
        shares = 100 * np.mean(found, axis=0)
        cells = (f"{x.mean():.1f} ({x.min():.1f} to {x.max():.1f})" for x in shares)
        yield [f"{people:,} x {waves}", method, *cells]


def coverage() -> None:
    rows = (row for size in [(5000, 4), (500, 4)] for row in _coverage_rows(*size))
    header = "People x waves", "Method", "Moves", "Errors"
    print_table(
        f"Coverage of 95% intervals, % of {STUDIES} studies (range over entries)", header, rows
    )


def _doubts(fit: Any) -> bool:
    return any("matrix squared" in caution for caution in fit.diagnostics.cautions)


def check() -> None:
    def share(people: int, seen: bool) -> str:
        panels = (TRUTH.simulate(people, 3, seed=x, seen=seen) for x in range(STUDIES))
        return f"{np.mean([_doubts(cm.CSM().fit(x, starts=1)) for x in panels]):.1%}"

    rows = ([f"{x:,}", share(x, False), share(x, True)] for x in (100, 300, 1000, 10_000))
    print_table("Plain fits that are doubted", ["People", "No errors", "10% errors"], rows)


def _real_panels() -> dict[str, cm.Panel]:
    return {
        "Party, GSS": problems.party_panel(frame),
        "Weight, NLSY79": cm.Panel.from_frame(frame("nlsy79_bmi_by_age.csv"), states=problems.BMI),
        "Health, Swiss panel": cm.Panel.from_frame(frame("shp_health.csv")),
    }


def ranking() -> None:
    models = {"plain": cm.CSM(), "errors": NOISY, "memory": cm.CSM(1)}

    def row(name: str, panel: cm.Panel) -> list[Any]:
        result = cm.compare(models, panel, criteria=["kfcv"], repeats=1, starts="quick")
        fits, errors = result.fits, result.table.kfcv
        leaving = (1 - np.diag(fits[x].transition).mean() for x in ("plain", "errors"))
        gains = (f"{errors['plain'] - errors[x]:,.0f}" for x in ("errors", "memory"))
        return [name, _doubts(fits["plain"]), *(f"{x:.1%}" for x in leaving), *gains]

    header = "Panel", "Doubted", "Leave, plain", "With errors", "Gain, errors", "Gain, memory"
    print_table("Held-out people", header, (row(*x) for x in _real_panels().items()))


def _added_rows(name: str, true: cm.Panel) -> Rows:
    """Each reading becomes any other state with a chance of 10%."""
    rows, count, rng = true.to_frame(), len(true.states), np.random.default_rng(0)
    codes = rows.state.cat.codes.to_numpy()
    seen = (codes + (rng.random(len(rows)) < 0.1) * rng.integers(1, count, len(rows))) % count
    panel = cm.Panel.from_frame(rows.assign(state=np.take(true.states, seen)), states=true.states)
    given = 0.9 * np.eye(count) + 0.1 / (count - 1) * (1 - np.eye(count))
    models = {"none": cm.CSM(), "given": cm.CSM(misclassification=given), "estimated": NOISY}
    counted = 1 - np.diag(cm.CSM().fit(true).transition).mean()
    for errors, model in models.items():
        fit = model.fit(panel, starts="quick")
        chances = fit.decode().set_index(["id", "time", "state"]).probability.unstack()
        best = chances.loc[pd.MultiIndex.from_frame(rows[["id", "time"]])].to_numpy().argmax(axis=1)
        found = (
            counted,
            1 - np.diag(fit.transition).mean(),
            1 - np.diag(fit.misclassification).mean(),
        )
        yield [name, errors, *(f"{x:.1%}" for x in (*found, (best != codes).mean()))]


def added() -> None:
    panels = {
        "Activity, mvad": cm.Panel.from_frame(frame("mvad.csv").drop(columns="weight")),
        "Weight, NLSY79": _real_panels()["Weight, NLSY79"],
    }
    header = "Panel", "Errors", "Leave, before", "Leave, fitted", "Misread", "Decoded wrongly"
    rows = (row for pair in panels.items() for row in _added_rows(*pair))
    print_table("Real panels with 10% of readings made wrong", header, rows)


def _merged(whole: cm.CrossSections) -> cm.CrossSections:
    """Every second wave has one count for the second and third states."""
    pair, rows = list(whole.states[1:3]), whole.to_frame().astype({"state": object})
    rows.loc[rows.time.isin(whole.times[1::2]) & rows.state.isin(pair), "state"] = "merged"
    rows = rows.groupby(["time", "state"], as_index=False)["count"].sum()
    return cm.CrossSections.from_frame(rows, states=whole.states, partial={"merged": pair})


def merged() -> None:
    moves = np.array([[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0.05, 0.05, 0.9]])
    shares = cm.MarkovChain.from_matrix(moves, [0.9, 0.08, 0.02]).forecast(15).to_numpy()

    def simulated(size: int, merge: bool) -> list[str]:
        gaps = []
        for seed in range(50):
            waves = cm.CrossSections(np.random.default_rng(seed).multinomial(size, shares))
            fit = cm.CSM().fit(_merged(waves) if merge else waves)
            pairs = (fit.forecast(), shares), (fit.transition, moves)
            gaps.append([np.abs(np.asarray(x) - truth).max() for x, truth in pairs])
        return [f"{x:.4f}" for x in np.median(gaps, axis=0)]

    rows = ([f"{x:,}", *simulated(x, False), *simulated(x, True)] for x in (10**4, 10**6))
    header = "A wave", "Whole: shares", "Matrix", "Merged: shares", "Matrix"
    print_table("Largest error, median of 50 studies of 16 waves", header, rows)

    def real(name: str, whole: cm.CrossSections) -> list[str]:
        seen, hidden = whole.shares.iloc[:, 1:3], whole.times[1::2]
        total = seen.sum(axis=1).loc[hidden]
        between = seen.drop(hidden).reindex(whole.times).interpolate("index")
        guesses = cm.CSM().fit(_merged(whole)).forecast().iloc[:, 1:3], between
        splits = ((x.iloc[:, 0] / x.sum(axis=1)).loc[hidden] for x in guesses)
        gaps = (np.abs(split * total - seen.iloc[:, 0].loc[hidden]).mean() for split in splits)
        return [name, *(f"{100 * gap:.2f}" for gap in gaps)]

    surveys = {
        "Weight, England": problems.hse(frame, last=2019)[0],
        "Party, GSS": cm.datasets.party(),
    }
    header = "Surveys", "The fit", "Interpolation"
    print_table(
        "Mean error of the hidden split, points", header, (real(*x) for x in surveys.items())
    )


if __name__ == "__main__":
    sections = published, hmmlearn, search, coverage, check, ranking, added, merged
    for section in chosen_sections(__doc__, {x.__name__: x for x in sections}):
        section()
