"""A NumPy microsimulation: what if, from 2018, fewer party identifiers became independents?

Both runs move the same people with the same uniforms, so only those whom the intervention
touches differ, and its effect is measured with little noise. The matrix comes from cross-sections,
which fix the trend far better than the flows: read the result as an illustration.
"""

import numpy as np
import pandas as pd

import csmarkov as cm

PEOPLE = 200_000
FIRST_YEAR, LAST_YEAR = 2018, 2038
EXITS_PREVENTED = 0.25


def simulate(sampler: cm.Sampler, seed: int) -> pd.DataFrame:
    """The share of each state in each year."""
    rng = np.random.default_rng(seed)
    histories = sampler.start(rng.random(PEOPLE))
    shares = {}
    for year in range(FIRST_YEAR, LAST_YEAR + 1):
        counts = np.bincount(sampler.state(histories), minlength=len(sampler.states))
        shares[year] = counts / PEOPLE
        histories = sampler.step(histories, rng.random(PEOPLE))
    return pd.DataFrame(shares, index=sampler.states).T


fit = cm.CSM().fit(cm.datasets.party())
scenario = fit.scenario(
    cm.Change(("democrat", "independent"), factor=1 - EXITS_PREVENTED, start=FIRST_YEAR),
    cm.Change(("republican", "independent"), factor=1 - EXITS_PREVENTED, start=FIRST_YEAR),
)
usual, treated = fit.sampler(time=FIRST_YEAR), scenario.sampler(time=FIRST_YEAR)

baseline, intervention = simulate(usual, seed=1), simulate(treated, seed=1)
print("Effect of the intervention, in percentage points")
print((100 * (intervention - baseline)).iloc[::5].round(1))
print("The same, without simulation")
print((100 * scenario.impact(LAST_YEAR)).loc[FIRST_YEAR::5].round(1))
