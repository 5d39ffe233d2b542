"""Coverage and width of every kind of interval, over studies simulated from a known process."""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np

import csmarkov as cm
from csmarkov.datasets import _SYNTHETIC_INITIAL, _SYNTHETIC_TRANSITION
from harness import print_table
from simulated import simulate_panel, simulate_waves, true_shares

# Near the penalised fit to the Health Survey for England, with 21 waves of 9,700.
SURVEYED = cm.Sampler(
    [[0.8777, 0.1223, 0], [0.0979, 0.8369, 0.0652], [0.0352, 0.0547, 0.9101]], [0.47, 0.38, 0.15]
)
SYNTHETIC = cm.Sampler(_SYNTHETIC_TRANSITION, _SYNTHETIC_INITIAL)
AHEAD = 10


def survey(random: np.random.Generator, dispersion: float = 1) -> list[Any]:
    return [simulate_waves(SURVEYED, 9700, 21, random, dispersion)]


def synthetic_panel(random: np.random.Generator) -> list[Any]:
    return [cm.Panel(simulate_panel(SYNTHETIC, 1000, 30, 0, random))]


def mixture(random: np.random.Generator) -> list[Any]:
    codes = simulate_panel(SURVEYED, 500, 5, 0.2, random)
    return [
        simulate_waves(SURVEYED, 2000, 21, random),
        cm.Panel(np.where(codes < 0, np.nan, codes)),
    ]


class Scenario(NamedTuple):
    title: str
    truth: cm.Sampler
    simulate: Callable[[np.random.Generator], list[Any]]


SCENARIOS = {
    "survey": Scenario("A survey like HSE", SURVEYED, survey),
    "panel": Scenario("The paper's synthetic panel", SYNTHETIC, synthetic_panel),
    "mixture": Scenario("Surveys of 2,000 and a panel of 500 with gaps", SURVEYED, mixture),
    "overdispersed": Scenario(
        "The survey with a dispersion of 4", SURVEYED, partial(survey, dispersion=4)
    ),
}


def intervals(
    name: str, fit: Any, until: int, replicates: int, seed: int
) -> Iterator[tuple[str, Any, Any]]:
    """Each method's intervals for the forecast and the matrix."""
    bootstrap = partial(fit.bootstrap, replicates, seed=seed, threads=1)
    draws = {"Bootstrap": bootstrap()}
    if name != "panel":
        draws["Dirichlet bootstrap"] = bootstrap(resample="dirichlet")
    for method, drawn in draws.items():
        for band in ("pointwise", "envelope"):
            yield f"{method}, {band}", drawn.forecast(until, band=band), drawn.transition(band=band)
    likelihood = {"Profile": partial(fit.profile, threads=1), "Delta method": fit.delta}
    for method, find in likelihood.items():
        yield method, find(until=until), find()
    if name == "panel":
        yield "Dirichlet posterior", None, fit.posterior(1).transition()
    else:
        drawn = bootstrap(design_effect="estimated")
        yield "Bootstrap, widened", drawn.forecast(until), drawn.transition()
        for method, find in likelihood.items():
            widened = partial(find, design_effect="estimated")
            yield f"{method}, widened", widened(until=until), widened()


def judge(interval: Any, truth: np.ndarray) -> list[float]:
    """The share of entries covered; that in the last row; whether all are; and the mean width."""
    if interval is None:
        return [np.nan] * 4
    covered = (interval.lower.to_numpy() <= truth + 1e-9) & (
        truth <= interval.upper.to_numpy() + 1e-9
    )
    return [covered.mean(), covered[-1].mean(), covered.all(), interval.width.to_numpy().mean()]


def study(name: str, replicates: int, seed: int) -> dict[str, list[float]]:
    _, truth, simulate = SCENARIOS[name]
    fit = cm.CSM(truth.memory).fit(*simulate(np.random.default_rng(seed)), seed=seed, threads=1)
    shares = true_shares(truth, len(fit.forecast()) + AHEAD)
    return {
        method: judge(forecast, shares) + judge(matrix, truth.transition)
        for method, forecast, matrix in intervals(name, fit, len(shares) - 1, replicates, seed)
    }


def coverage_rows(studies: Iterator[dict[str, list[float]]]) -> Iterator[list[str]]:
    results = defaultdict(list)
    for result in studies:
        for method, scores in result.items():
            results[method].append(scores)
    for method, scores in results.items():
        means = np.delete(np.mean(scores, axis=0), 5)
        forms = [".1%", ".1%", ".1%", ".4f", ".1%", ".1%", ".3f"]
        yield [
            method,
            *("" if np.isnan(x) else format(x, f) for x, f in zip(means, forms, strict=True)),
        ]


def fresh_forecast(seed: int) -> np.ndarray:
    fit = cm.CSM(1).fit(cm.datasets.synthetic(seed=seed), threads=1)
    return fit.forecast(29 + AHEAD).to_numpy()


def paper_check_rows(fresh: np.ndarray) -> Iterator[list[str]]:
    """Bounds from a bootstrap of one sample, against those from fitting fresh samples."""
    truth = true_shares(SYNTHETIC, 30 + AHEAD)
    nearest = np.argsort(-(truth * np.log(fresh)).sum(axis=(1, 2)))[: round(0.95 * len(fresh))]
    simulated = {
        "pointwise": np.quantile(fresh, [0.025, 0.975], axis=0),
        "envelope": np.array([fresh[nearest].min(axis=0), fresh[nearest].max(axis=0)]),
    }
    samples = [cm.datasets.synthetic(seed=len(fresh) + seed) for seed in range(20)]
    draws = [cm.CSM(1).fit(sample).bootstrap(len(fresh)) for sample in samples]
    for band, bounds in simulated.items():
        found = [drawn.forecast(29 + AHEAD, band=band) for drawn in draws]
        differences = np.array([[x.lower, x.upper] - bounds for x in found])
        centred = differences - np.array([x.estimate - truth for x in found])[:, None]
        each = np.abs(differences).mean(axis=(1, 2, 3))
        yield [
            band,
            f"{each.mean():.4f} ({each.min():.4f} to {each.max():.4f})",
            f"{np.abs(centred).mean():.4f}",
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join([*SCENARIOS, "paper"]))
    parser.add_argument("--studies", type=int, default=500)
    parser.add_argument("--replicates", type=int, default=400)
    options = parser.parse_args()
    header = [
        "Method",
        "Forecast",
        "Ten steps ahead",
        "All at once",
        "Width",
        "Matrix",
        "All at once",
        "Width",
    ]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for part in options.parts or [*SCENARIOS, "paper"]:
            if part == "paper":
                forecasts = np.array(list(pool.map(fresh_forecast, range(1000), chunksize=20)))
                columns = ["Band", "Mean absolute difference", "About their own centres"]
                print_table(
                    "Bootstrapped and simulated bounds", columns, paper_check_rows(forecasts)
                )
            else:
                results = pool.map(partial(study, part, options.replicates), range(options.studies))
                print_table(SCENARIOS[part].title, header, coverage_rows(results))
