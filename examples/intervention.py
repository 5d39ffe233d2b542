"""A NumPy microsimulation: what if, from 2018, fewer party identifiers became independents?

Both scenarios move the same people with the same uniforms, so only those whom the intervention
touches differ, and its effect is measured with little noise. The matrix comes from cross-sections,
which fix the trend far better than the flows: read the result as an illustration.
"""

import numpy as np
import pandas as pd

import csmarkov as cm

PEOPLE = 200_000
FIRST_YEAR, LAST_YEAR = 2018, 2038
EXITS_PREVENTED = 0.25


def with_fewer_exits(transition: pd.DataFrame) -> pd.DataFrame:
    """A copy in which some of those who would have become independents stay as they are."""
    changed = transition.copy()
    for party in ("democrat", "republican"):
        kept = EXITS_PREVENTED * changed.loc[party, "independent"]
        changed.loc[party, "independent"] -= kept
        changed.loc[party, party] += kept
    return changed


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
usual = fit.sampler(time=FIRST_YEAR)
treated = cm.Sampler(with_fewer_exits(fit.transition), pd.Series(usual.initial, usual.histories))

baseline, intervention = simulate(usual, seed=1), simulate(treated, seed=1)
print("Effect of the intervention, in percentage points")
print((100 * (intervention - baseline)).iloc[::5].round(1))
