"""A fitted model inside mesa (pip install mesa networkx), on mesa's own random numbers.

Each voter holds one integer, its history. The fitted chain moves all voters in one call; the host
then adds behaviour of its own, here a turnout that depends on party and on habit.
"""

import mesa
import pandas as pd

import csmarkov as cm

TURNOUT = {"democrat": 0.65, "independent": 0.45, "republican": 0.65}  # Invented for the example.
HABIT = 0.15
FIRST_YEAR, LAST_YEAR = 2018, 2028


class Voter(mesa.Agent):
    def __init__(self, model: "Electorate", history: int) -> None:
        super().__init__(model)
        self.history = history
        self.voted = False

    @property
    def party(self) -> str:
        return self.model.party_of[self.history]

    def vote(self) -> None:
        self.voted = self.random.random() < TURNOUT[self.party] + HABIT * self.voted


class Electorate(mesa.Model):
    def __init__(self, sampler: cm.Sampler, voters: int, seed: int) -> None:
        super().__init__(rng=seed)
        self.sampler = sampler
        self.party_of = list(sampler.states[sampler.state(range(len(sampler.histories)))])
        for history in sampler.start(self.rng, voters):
            Voter(self, history)

    def step(self) -> None:
        histories = self.sampler.step(self.agents.get("history"), self.rng)
        for voter, history in zip(self.agents, histories, strict=True):
            voter.history = history
        self.agents.do("vote")

    def report(self) -> dict[str, float]:
        shares = pd.Series(self.agents.get("party")).value_counts(normalize=True)
        return {**shares, "turnout": sum(self.agents.get("voted")) / len(self.agents)}


fit = cm.CSM().fit(cm.datasets.party())
electorate = Electorate(fit.sampler(time=FIRST_YEAR), voters=10_000, seed=1)
reports = {}
for year in range(FIRST_YEAR + 1, LAST_YEAR + 1):
    electorate.step()
    reports[year] = electorate.report()
results = pd.DataFrame(reports).T
print(results.round(3))
