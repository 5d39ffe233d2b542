"""The tables of docs/flows.md. Name some of real, coverage, panels, alarms and times, or none."""

import sys
import time

import numpy as np
import pandas as pd
from scipy.linalg import sqrtm

import csmarkov as cm
from harness import frame, in_time, print_table

# isort: split
import changing  # The harness has put tests/ on the path.
import studies

STUDIES = 200
# The Current Population Survey has about one respondent to 2,300 people.
THOUSANDS_A_RESPONDENT = 2.3


def rates(origins, destinations, weights=None):
    summed = {} if weights is None else {"values": weights, "aggfunc": "sum"}
    return pd.crosstab(origins, destinations, normalize="index", **summed)


def panel_rates(rows, gap=1):
    pairs = rows.merge(rows.assign(time=rows.time - gap), on=["id", "time"])
    return rates(pairs.state_x, pairs.state_y)


def real_cases():
    """Each with its waves and its true matrix."""
    stocks, moves = (frame(f"cps_{x}.csv").query("time < '2020'") for x in ("stocks", "flows"))
    truth, rows = rates(moves["from"], moves["to"], moves.thousands), stocks[["time", "state"]]
    people = rows.assign(count=stocks.thousands / THOUSANDS_A_RESPONDENT)
    yield "US labour force", cm.CrossSections.from_frame(people), truth
    shares = stocks.thousands / stocks.groupby("time").thousands.transform("sum")
    yield "The same, without sizes", cm.CrossSections.from_frame(rows.assign(share=shares)), truth
    for name in "mvad", "nlsy79_bmi_by_age", "shp_health":
        rows = frame(f"{name}.csv")[["id", "time", "state"]]
        yield f"`{name}`", cm.Panel.from_frame(rows).cross_sections(), panel_rates(rows)
    truth = panel_rates(frame("gss_panel_party.csv")[["id", "time", "state"]], gap=2)
    yield "Party, against the two-year panel", cm.datasets.party(), truth
    root = pd.DataFrame(sqrtm(truth.to_numpy()).real, truth.index, truth.columns)
    yield "Party, against its square root", cm.datasets.party(), root.clip(lower=0)


def real():
    def row(name, waves, truth):
        fit = cm.CSM().fit(waves)
        truth = truth.loc[list(fit.states), list(fit.states)]
        intervals = [fit.flows()]
        if waves.has_sizes:
            intervals.append(fit.profile(design_effect="estimated"))
        cells = [
            f"{changing.holds(x, truth).mean():.0%}, {x.width.mean(axis=None):.2f}"
            for x in intervals
        ]
        return name, fit.diagnostics.identified, *cells, *[""] * (2 - len(cells))

    header = "Cross-sections", "`identified`", "`flows()`", "Widened profile"
    print_table("True entries held, and mean width", header, (row(*x) for x in real_cases()))


def coverage():
    def row(name, factors, size, kept=slice(None), allowed=changing.ONE_WAY):
        rng, matrices = np.random.default_rng(0), changing.scaled(changing.SMOKING, factors)
        truth, held, widths = changing.average(changing.SMOKERS, matrices), [], []
        for _ in range(STUDIES):
            counts = changing.surveys(rng, changing.SMOKERS, matrices, size).counts.iloc[kept]
            waves = cm.CrossSections(counts.to_numpy(), times=counts.index, step=1)
            flows = cm.CSM(allowed=allowed).fit(waves, starts=1).flows()
            held.append(changing.holds(flows, truth, 0)[[0, 1], [1, 2]])
            widths.append(flows.width.max(axis=None))
        return name, f"{np.mean(held):.1%}", f"{np.mean(widths):.4f}"

    relapse = np.array([[1, 1, 0], [0, 1, 1], [0, 1, 1]])
    cases = [
        ("Constant rates", np.ones(14), 10_000),
        ("Rates that rise sixfold", np.geomspace(0.4, 2.4, 14), 10_000),
        ("Rates a tenth as high, so that noise breaks the mask", np.full(14, 0.1), 10_000),
        ("Nobody moves", np.zeros(14), 10_000),
        ("Waves of 500", np.ones(14), 500),
        ("Only 6 uneven waves", np.ones(14), 10_000, [0, 1, 4, 8, 9, 14]),
        ("Relapse allowed, though nobody does", np.ones(14), 10_000, slice(None), relapse),
    ]
    header = "Never, current, former; 15 waves of 10,000", "Coverage", "Widest entry"
    print_table(f"Under a mask, {STUDIES} studies each", header, (row(*x) for x in cases))


def panels():
    def row(name, factors, missed, steps=8):
        rng, matrices = np.random.default_rng(0), changing.scaled(studies.MATRIX, factors)
        truth, found = changing.average(studies.INITIAL, matrices), []
        for _ in range(STUDIES // 5):
            codes = changing.paths(rng, studies.INITIAL, matrices[:steps], 1000)
            panel = changing.panel(codes, rng.random(codes.shape) >= missed)
            waves = changing.surveys(rng, studies.INITIAL, matrices, 3000)
            flows = cm.CSM().fit(waves, panel, starts=1).flows()
            own = cm.CSM().fit(panel, starts=1).delta()
            found.append(
                [np.mean(x) for x in (changing.holds(flows, truth), flows.width, own.width)]
            )
        held, width, own = np.mean(found, axis=0)
        return name, f"{held:.1%}", f"{width:.3f}", f"{own:.3f}"

    cases = [
        ("Complete", np.ones(8), 0),
        ("Complete, as rates rise fourfold", np.geomspace(0.5, 2, 8), 0),
        ("A fifth of sightings missed", np.ones(8), 0.2),
        ("Over half of the steps", np.ones(8), 0, 4),
    ]
    header = "A panel of 1,000 beside 9 waves of 3,000", "Coverage", "Width", "The panel's own"
    print_table(f"Beside a panel, {STUDIES // 5} studies each", header, (row(*x) for x in cases))


def alarms():
    def rejected(states, waves, size, drift, form):
        rng, count = np.random.default_rng(0), 0
        for _ in range(repeats := 5 * STUDIES if drift == 1 else STUDIES):
            matrix = 0.8 * np.eye(states) + 0.2 * rng.dirichlet(np.ones(states), states)
            swing = drift ** np.sin(np.arange(waves - 1) * 4 * np.pi / waves)
            matrices = np.array([matrix] * (waves - 1))
            matrices[:, 0] = changing.scaled(matrix, swing)[:, 0]
            shares = changing.shares_under(rng.dirichlet(np.ones(states)), matrices)
            counts = size * shares if form == "exact" else rng.multinomial(size, shares)
            data = cm.CrossSections(counts)
            if form == "shares":
                data = cm.CrossSections.from_shares(data.shares)
            count += cm.CSM().fit(data, starts=4).diagnostics.rejects_constant_rates
        return f"{count / repeats:.1%}"

    forms = (1, "counts"), (1, "shares"), (2, "counts"), (2, "shares")
    rows = (
        (
            f"{states} states, {waves} waves of {size:,}",
            *(rejected(states, waves, size, *x) for x in forms),
        )
        for states, waves, size in ((2, 10, 1000), (3, 15, 10_000), (3, 40, 2000), (2, 100, 500))
    )
    header = "", "Constant", "Without sizes", "Swinging twofold", "Without sizes"
    print_table("Studies in which constant rates are rejected", header, rows)


def times():
    rng = np.random.default_rng(0)
    many = cm.CrossSections(rng.multinomial(10_000, rng.dirichlet(np.full(20, 90), 15)))
    party, labour = cm.CSM().fit(cm.datasets.party()), cm.CSM().fit(next(real_cases())[1])
    aged = cm.AgeingCohorts(smoothing=1e3).fit(cm.datasets.party(by_age=True), starts=1)
    party.flows()
    cases = [
        ("3 states, 46 steps", party, None),
        ("The same, with a cap", party, 1.1),
        ("3 states, 359 steps", labour, None),
        ("The same, with a cap", labour, 1.5),
        ("20 states, 14 steps", cm.CSM().fit(many, starts=1), None),
        ("3 states, 46 steps, 7 age bands", aged, None),
    ]

    def row(name, fit, cap):
        began = time.process_time()
        fit.flows(change=cap)
        return name, in_time(time.process_time() - began)

    print_table("Processor time of flows()", ("Data", "Time"), (row(*x) for x in cases))


if __name__ == "__main__":
    for table in real, coverage, panels, alarms, times:
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()
