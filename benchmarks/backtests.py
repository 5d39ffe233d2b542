"""How the models forecast every real series of cross-sections, 1 and 5 steps ahead."""

from collections.abc import Iterator
from typing import Any

import csmarkov as cm
from harness import FOLDER, frame, print_table

MODELS = {"CSM(0)": cm.CSM(), "CSM(1)": cm.CSM(1), "MLR": cm.MLR(), "Last wave": cm.LastWave()}
LEAST_WAVES = 5


def series() -> Iterator[tuple[str, list[Any]]]:
    def waves(name: str, **options: Any) -> cm.CrossSections:
        return cm.CrossSections.from_frame(frame(f"{name}.csv"), **options)

    def by_band(data: cm.CrossSections) -> list[Any]:
        return [data.band(age) for age in data.ages]

    yield "HSE body mass", [waves("hse_bmi")]
    yield "HSE, 5 states", [waves("hse_bmi5")]
    yield "HSE, 7 age bands", by_band(waves("hse_bmi_by_age"))
    yield "GSS party", [cm.datasets.party()]
    yield "GSS party, 7 age bands", by_band(cm.datasets.party(by_age=True))
    yield "GSS legalisation, weighted", [waves("gss_marijuana_legal_micro", weight="weight")]
    yield "Marijuana, lifetime", [cm.datasets.marijuana()]
    yield "Marijuana, 30 days", [cm.datasets.marijuana("30-day")]
    yield "British smoking", [waves("gb_smoking_percent")]
    yield "German marital status", [waves("germany_marital_by_age")]
    yield (
        "German elections",
        [cm.read(FOLDER / "raw" / "btw_rws_zwst-1953_EXCERPT.csv", zero="empty")],
    )


def rows(horizon: int) -> Iterator[list[object]]:
    for name, parts in series():
        results = [
            cm.backtest(MODELS, part, horizon=horizon, min_waves=LEAST_WAVES) for part in parts
        ]
        totals = sum(result.table["error"] for result in results)
        floored = {
            model for result in results for model in result.folds.query("impossible > 0").model
        }
        cells = [
            ("**{:,.0f}**" if total == totals.min() else "{:,.0f}").format(total)
            + " †" * (model in floored)
            for model, total in totals.items()
        ]
        yield [name, sum(len(result.errors) for result in results), *cells]


if __name__ == "__main__":
    for steps in (1, 5):
        print_table(
            f"Total error, {steps} or more steps ahead",
            ["Series", "Forecasts", *MODELS],
            rows(steps),
        )
    print("\n† Gave probability zero to something observed, which was then scored at 1e-12.")
