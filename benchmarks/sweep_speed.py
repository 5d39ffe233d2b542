"""Bootstraps and comparisons on two threads, and the samplers on one."""

from collections.abc import Iterator

import numpy as np

import csmarkov as cm
from harness import frame, in_time, in_units, median_seconds, print_table, problems, timed
from simulated import random_sampler

CRITERIA = ("aic", "aicc", "bic", "loocv", "kfcv", "tscv")


def bootstrap_rows() -> Iterator[list[object]]:
    for name, load, memory in [
        ("HSE", problems.hse, 0),
        ("NLSY79", problems.nlsy, 1),
    ]:
        fit = cm.CSM(memory).fit(*load(frame))
        seconds = median_seconds(3, fit.bootstrap, 1000, threads=2)
        yield [
            f"1,000 replicates, {name}, memory {memory}",
            in_units(seconds),
            in_time(seconds),
        ]
        seconds = median_seconds(3, fit.profile, threads=2)
        yield [
            f"Profile of the matrix, {name}, memory {memory}",
            in_units(seconds),
            in_time(seconds),
        ]


def selection_rows() -> Iterator[list[object]]:
    marijuana = {"MLR": cm.MLR(), **{f"CSM({memory})": cm.CSM(memory) for memory in range(6)}}
    hse = {"MLR": cm.MLR(), "CSM(0)": cm.CSM(), "CSM(1)": cm.CSM(1)}
    hse["CSM(0), penalised"] = cm.CSM(penalty=cm.JumpPenalty(1e3))
    for name, load, models in [
        ("Marijuana, MLR and memory 0 to 5", problems.marijuana, marijuana),
        ("HSE, the paper's four models", problems.hse, hse),
    ]:
        seconds, result = timed(cm.compare, models, *load(frame), criteria=CRITERIA, threads=2)
        folds = result.folds.query("model != 'MLR'")
        starts = f"{folds.starts.mean():.0f} ({folds.starts.min()} to {folds.starts.max()})"
        yield [
            name,
            in_units(seconds),
            in_time(seconds),
            f"{len(folds):,}",
            starts,
            (~folds.converged).sum(),
        ]


def sampler_rows() -> Iterator[list[object]]:
    random, people = np.random.default_rng(0), 2_000_000
    uniforms, ages = random.random(people), random.integers(0, 90, people).astype(float)
    for states, memory, by_age in [(3, 0, False), (3, 2, False), (20, 0, False), (3, 0, True)]:
        sampler = random_sampler(random, states, memory)
        arguments = [sampler.start(random, people), uniforms]
        if by_age:
            sampler = cm.AgeingSampler(
                range(0, 90, 10), [sampler.transition] * 9, [sampler.initial] * 9
            )
            arguments.append(ages)
        seconds = median_seconds(21, sampler.step, *arguments)
        name = f"{states} states, memory {memory}" + ", 9 age bands" * by_age
        yield [name, in_units(seconds), f"{people / seconds / 1e6:.0f}"]


def report_intervals() -> None:
    print_table("Intervals", ["Work", "Units", "Time"], bootstrap_rows())


def report_selection() -> None:
    header = ["Table", "Units", "Time", "Markov folds", "Starts a fold", "Unconverged"]
    print_table("Selection", header, selection_rows())


def report_samplers() -> None:
    header = ["2 million person-steps", "Units", "Millions a second"]
    print_table("Samplers", header, sampler_rows())
