"""How often the search reaches the best optimum: on the reference problems, and on others."""

import argparse
from collections.abc import Iterator
from statistics import median
from typing import Any

import numpy as np

import csmarkov as cm
from harness import frame, in_time, print_table, problems, timed
from simulated import random_sampler, simulate_panel, simulate_waves

REACHED = 0.01
Case = tuple[str, cm.CSM, tuple[Any, ...]]


def run(model: cm.CSM, data: Any, starts: str, seeds: int) -> tuple[np.ndarray, float]:
    runs = [timed(model.fit, *data, starts=starts, seed=seed) for seed in range(seeds)]
    return np.array([fit.objective for _, fit in runs]), median(seconds for seconds, _ in runs)


def reference_rows() -> Iterator[list[object]]:
    for problem in problems.REFERENCES:
        model, data = cm.CSM(problem.memory), problem.load(frame)
        row: list[object] = [
            problem.name,
            problem.memory,
            f"{problem.best:.4f}",
            f"{problem.hit:.1%}",
        ]
        for starts, seeds in [("auto", 20), ("thorough", 5 * (problem.hit < 0.1))]:
            if not seeds:
                row += [""] * 3
                continue
            values, seconds = run(model, data, starts, seeds)
            hits = (values < problem.best + REACHED).sum()
            row += [f"{hits}/{seeds}", f"{values.max():.4f}", in_time(seconds)]
        yield row


def simulated_cases(seed: int) -> Iterator[Case]:
    for states in range(2, 9):
        for memory in range({2: 3, 3: 2, 4: 2}.get(states, 1)):
            random = np.random.default_rng([seed, states, memory])
            sampler, model = random_sampler(random, states, memory), cm.CSM(memory)
            yield "Surveys", model, (simulate_waves(sampler, 5000, 30, random),)
            yield "Overdispersed surveys", model, (simulate_waves(sampler, 5000, 30, random, 6),)
            codes = simulate_panel(sampler, 1500, 12, 0.3, random)[:, [0, 2, 5, 7, 11]]
            panel = cm.Panel(np.where(codes < 0, np.nan, codes), times=[0, 2, 5, 7, 11])
            yield "Panels with gaps", model, (panel,)
            yield "Mixtures", model, (panel, simulate_waves(sampler, 5000, 20, random, 3))


def real_cases() -> Iterator[Case]:
    def waves(name: str, **options: Any) -> cm.CrossSections:
        return cm.CrossSections.from_frame(frame(name), **options)

    series = [waves("gb_smoking_percent.csv", size=8000), cm.datasets.marijuana("30-day")]
    series += [waves("hse_bmi_by_age.csv").band(band) for band in ("25-34", "55-64")]
    series += [
        cm.datasets.party(by_age=True).band(band) for band in cm.datasets.party(True).ages[:2]
    ]
    series += [waves("germany_marital_by_age.csv").band("40-49")]
    series += [waves("gss_marijuana_legal_micro.csv", weight="weight")]
    series += [cm.Panel.from_frame(frame("mvad.csv")).cross_sections()]
    panels = [
        cm.Panel.from_frame(frame(f"{name}.csv"))
        for name in ("cav", "shp_health", "nlsy79_bmi_by_age")
    ]
    for data in [*series, *panels]:
        for memory in range(1 if data in series and len(data.states) > 3 else 2):
            yield "Other real data", cm.CSM(memory), (data,)


def general_rows(seed: int, random_starts: int, verbose: bool) -> Iterator[list[object]]:
    gaps: dict[str, list[list[float]]] = {}
    for kind, model, data in [*simulated_cases(seed), *real_cases()]:
        long_search = model.fit(*data, starts=random_starts, seed=12345).objective
        values = [*run(model, data, "quick", 3)[0], *run(model, data, "auto", 3)[0]]
        values.append(model.fit(*data, starts="thorough").objective)
        gaps.setdefault(kind, []).append([value - long_search for value in values])
        if verbose:
            print(
                kind, len(data[0].states), model, round(long_search, 3), np.round(gaps[kind][-1], 2)
            )
    for kind, table in gaps.items():
        row: list[object] = [kind, len(table)]
        for part in np.split(np.array(table), [3, 6], axis=1):
            row.append(f"{(part < REACHED).mean():.0%} ({max(part.max(), 0):.2f})")
        yield [*row, sum(gap[-1] < -REACHED for gap in table)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["reference", "general"])
    parser.add_argument("--seed", type=int, default=2, help="of the simulated problems")
    parser.add_argument("--random-starts", type=int, default=1000)
    parser.add_argument("--verbose", action="store_true")
    options = parser.parse_args()
    if options.part != "general":
        results = [f"{s}: {x}" for s in ("Auto", "Thorough") for x in ("reached", "worst", "time")]
        print_table(
            "Reference problems",
            ["Data", "Memory", "Best known", "Hit", *results],
            reference_rows(),
        )
    if options.part != "reference":
        print_table(
            f"Share of fits as good as {options.random_starts:,} random starts (worst shortfall)",
            ["Problems", "Number", "Quick", "Auto", "Thorough", "Thorough is better"],
            general_rows(options.seed, options.random_starts, options.verbose),
        )
