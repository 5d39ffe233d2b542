"""Smoking in the United States: rates, a backtest, a projection to 2060 and a cessation policy.

The surveys (NHANES) and the life table (Human Mortality Database) come with csmarkov. CISNET's
rates do not; they are shown if CSMARKOV_DATA holds them. docs/smoking.md walks through the results.
"""

import argparse
import os
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

import csmarkov as cm

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("CSMARKOV_DATA", ROOT.parent / "shared" / "data"))
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=ROOT / "examples" / "output")
parser.add_argument("--quick", action="store_true", help="few replicates and starts")
options = parser.parse_args()
options.output.mkdir(parents=True, exist_ok=True)
starts, replicates = (1, 4) if options.quick else ("quick", 200)
SEXES = "female", "male"


def show(name: str, table: pd.DataFrame, decimals: int = 1) -> None:
    table.to_csv(options.output / f"smoking_{name}.csv")
    print(f"\n{name}\n{table.to_string(float_format=f'{{:,.{decimals}f}}'.format)}")


def quitting(source: Any) -> pd.DataFrame:
    """In 2010, as % a year."""
    rates = source.rates(2010, time=2010, age=range(20, 90)).set_index(["sex", "age"])
    quits = rates[(rates["from"] == "current") & (rates["to"] == "former")]
    return 100 * quits.filter(["probability", "lower", "upper"])


# The fit, with deaths and without.
data, table = cm.datasets.smoking(), cm.datasets.us_mortality()
risks = {"current": 2.8, "former": 1.3}
moves = cm.CSM(allowed=[[1, 1, 0], [0, 1, 1], [0, 0, 1]], effects="sex + smooth(age) + time")
fit = cm.AgeingCohorts(moves, mortality=cm.Mortality(table, risks)).fit(data, starts=starts)
bootstrap = fit.bootstrap(replicates, design_effect="estimated", starts=0)
immortal = cm.AgeingCohorts(moves).fit(data, starts=starts)
print(fit, f"\n\nWithout deaths the objective is {immortal.objective:.1f}.")

quits = quitting(bootstrap).assign(without_deaths=quitting(immortal).probability)
if (cisnet := DATA / "cisnet_us_smoking_rates.csv").exists():
    quits["CISNET"] = 100 * pd.read_csv(cisnet, index_col=[0, 1, 2]).cessation.loc[2010]
show("quitting", quits.query("age in (25, 45, 65, 75, 85)"))
figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
names = {"probability": "with deaths, and 95% interval", "without_deaths": "without deaths"}
for ax, sex in zip(panels, SEXES, strict=True):
    own = quits.loc[sex]
    lines = own.drop(columns=["lower", "upper"]).rename(columns=names)
    lines.plot(ax=ax, style=["-", "--", "k:"], title=sex, legend=sex == "female", ylim=(0, 20))
    ax.fill_between(own.index, own.lower, own.upper, alpha=0.2)
    ax.set_ylabel("% of smokers who quit in 2010")
figure.savefig(options.output / "smoking_quitting.png", dpi=100)

# The backtest: fit to 2012, with the life table as far as then, and look at the last three cycles.
past, known = data.between(last=2012), cm.Mortality(table[table.time <= 2012], risks)
earlier = cm.AgeingCohorts(moves, mortality=known).fit(past, starts=starts)
earlier_immortal = cm.AgeingCohorts(moves).fit(past, starts=starts)
cells = []
for sex in SEXES:
    seen = data.where(sex=sex).to_frame().query("time >= 2012")
    counts = seen.pivot_table("count", ["time", "age"], "state", observed=True)
    shares, later = counts.current / counts.sum(axis=1), earlier.predict(2019, sex=sex)
    guesses = {
        "with deaths": earlier.at(sex=sex).forecast(2019).current,
        "without deaths": earlier_immortal.at(sex=sex).forecast(2019).current,
        "predict()": later.estimate.current,
        "last wave": shares.loc[2012].reindex(shares.index, level="age"),
    }
    held_out = shares.drop(2012)
    errors = {name: (x.reindex(held_out.index) - held_out).abs() for name, x in guesses.items()}
    bounds = (x.current.reindex(held_out.index) for x in (later.lower, later.upper))
    cells.append(pd.DataFrame(errors).assign(covered=held_out.between(*bounds)))
show("backtest", 100 * pd.concat(cells).groupby("time").mean(), 2)

# The projection.
millions = fit.project(until=2060).groupby(["time", "state"])[["people", "deaths"]].sum() / 1e6
deaths = millions.deaths.groupby("time").sum()
show("projection", millions.people.unstack()[list(fit.states)].assign(deaths=deaths).loc[::20])
show("entrants", fit.cohort(20, 2030), 3)
show("life_expectancy", fit.life_expectancy(40, 2019, sex="male"))

# Half as much quitting again from 2025; and the same under the risks of Doll and others (2004).
policy = cm.Change(("current", "former"), factor=1.5, start=2025)
scenario = fit.scenario(policy)
impact = bootstrap.scenario(policy).impact(until=2060)
weaker = cm.Mortality(table, {"current": 1.83, "former": 1.25})
other = cm.AgeingCohorts(moves, mortality=weaker).fit(data, starts=starts).scenario(policy)
show("impact", impact.to_frame().loc[2060].assign(weaker=other.impact(2060).loc[2060]), 4)
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
scenario.plot(2060, ax=left)
scenario.plot(2060, of="years_gained", interval=bootstrap, ax=right)
figure.savefig(options.output / "smoking_policy.png", dpi=100)
