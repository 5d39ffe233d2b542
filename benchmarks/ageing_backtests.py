"""How ageing cohorts forecast the real series by age, beside each band's last wave."""

from collections.abc import Iterator

import csmarkov as cm
from harness import frame, print_table

JUMPS = cm.CSM(penalty=cm.JumpPenalty(1e3))
MODELS = {
    "Joint": cm.AgeingCohorts(JUMPS),
    "Joint, smoothing 1000": cm.AgeingCohorts(JUMPS, smoothing=1e3),
    "Chained": cm.AgeingCohorts(JUMPS, "chained"),
}
LEAST_WAVES = 10


def rows() -> Iterator[list[object]]:
    series = {
        "HSE body mass": cm.CrossSections.from_frame(frame("hse_bmi_by_age.csv")),
        "GSS party": cm.datasets.party(by_age=True),
    }
    for name, data in series.items():
        for horizon in (1, 5):
            options = {"horizon": horizon, "min_waves": LEAST_WAVES}
            result = cm.backtest(MODELS, data, **options)
            bands = (cm.backtest([cm.LastWave()], data.band(age), **options) for age in data.ages)
            totals = [*result.table["error"], sum(band.table["error"].iloc[0] for band in bands)]
            cells = [("**{:.0f}**" if x == min(totals) else "{:.0f}").format(x) for x in totals]
            yield [name, horizon, len(result.errors), *cells]


if __name__ == "__main__":
    print_table("Total error", ["Series", "Steps ahead", "Times", *MODELS, "Last wave"], rows())
