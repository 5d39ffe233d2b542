"""Simulated studies for the benchmarks."""

import numpy as np

import csmarkov as cm


def random_sampler(random: np.random.Generator, states: int, memory: int) -> cm.Sampler:
    """People mostly stay where they are, as in surveys."""
    histories = states ** (memory + 1)
    moving = random.uniform(0.05, 0.4, (histories, 1))
    staying = np.tile(np.eye(states), (histories // states, 1))
    transition = (1 - moving) * staying + moving * random.dirichlet(np.ones(states), histories)
    return cm.Sampler(transition, random.dirichlet(np.ones(histories)))


def simulate_panel(
    sampler: cm.Sampler, people: int, waves: int, missed: float, random: np.random.Generator
) -> np.ndarray:
    """People x waves, with -1 for a missed wave."""
    states = np.empty((people, waves), dtype=np.int8)
    histories = sampler.start(random, people)
    for wave in range(waves):
        states[:, wave] = np.where(random.random(people) < missed, -1, sampler.state(histories))
        histories = sampler.step(histories, random)
    return states


def true_shares(sampler: cm.Sampler, waves: int) -> np.ndarray:
    histories, transition, shares = sampler.initial, sampler.transition, []
    states = transition.shape[1]
    for _ in range(waves):
        shares.append(histories.reshape(-1, states).sum(axis=0))
        histories = (histories[:, None] * transition).reshape(states, -1).sum(axis=0)
    return np.array(shares)


def simulate_waves(
    sampler: cm.Sampler, size: int, waves: int, random: np.random.Generator, dispersion: float = 1
) -> cm.CrossSections:
    """Multinomial samples; or Dirichlet-multinomial ones, with that many times the variance."""
    shares = true_shares(sampler, waves)
    if dispersion > 1:
        concentration = (size - dispersion) / (dispersion - 1)
        shares = np.array([random.dirichlet(concentration * row) for row in shares])
    return cm.CrossSections(random.multinomial(size, shares))
