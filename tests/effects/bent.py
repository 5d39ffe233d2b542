"""Populations whose rates have effects; and their likelihood, from a fit's public tables alone."""

import re
import warnings
from functools import cache, reduce
from itertools import product

import numpy as np
import pandas as pd

import csmarkov as cm
from oracle import square

BASE = np.array([[0.7, 0.2, 0.1], [0.15, 0.7, 0.15], [0.1, 0.25, 0.65]])
SLOPES = np.array([[0, 0.6, -0.4], [0.3, 0, 0.5], [-0.5, 0.2, 0]])
ONE_WAY = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]])
SEXES = ["f", "m"]


def quietly(model, *data, **options):
    """A fit whose verdict is beside the point. It must still converge."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cm.IdentificationWarning)
        fit = model.fit(*data, **options)
    assert fit.converged
    return fit


def bend(base, push):
    odds = base * np.exp(np.multiply.outer(push, SLOPES))
    return odds / odds.sum(axis=-1, keepdims=True)


def people(count=600, waves=5, *, base=BASE, seed=0, gaps=0.0):
    """From 2004. `sex`, `region` and `x` are fixed for life, and `job` and `z` change."""
    rng, frames = np.random.default_rng(seed), []
    sex, region = rng.choice(SEXES, count), rng.choice(["e", "n", "w"], count)
    x, age = rng.normal(size=count), rng.integers(20, 50, count)
    state = rng.choice(3, count, p=[0.5, 0.3, 0.2])
    for step in range(waves):
        job, z = rng.choice(["in", "out"], count), rng.normal(size=count)
        now = {"time": 2004 + step, "state": state, "age": age + step, "job": job, "z": z}
        frames.append(
            pd.DataFrame({"id": range(count), "sex": sex, "region": region, "x": x} | now)
        )
        push = (sex == "m") + 0.5 * x + 0.4 * z - 0.5 * (job == "out") + 0.1 * step
        rows = bend(base, push)[np.arange(count), state]
        state = (rng.random((count, 1)) > rows.cumsum(axis=1)[:, :2]).sum(axis=1)
    frame = pd.concat(frames).sort_values(["id", "time"], ignore_index=True)
    return frame[rng.random(len(frame)) >= gaps]


def panel(frame, *covariates, **options):
    options = {"age": False, "states": [0, 1, 2], **options}
    return cm.Panel.from_frame(frame, covariates=list(covariates) or None, **options)


def surveys(waves=8, *, base=BASE * ONE_WAY * [1, 0.5, 0.5], trend=0.0, seed=0):
    """Of 2,000 women and 1,000 men a year from 2004."""
    rng, rows = np.random.default_rng(seed), []
    for sex, size, shares in (("f", 2000, [0.7, 0.2, 0.1]), ("m", 1000, [0.55, 0.4, 0.05])):
        for step in range(waves):
            counts = rng.multinomial(size, shares)
            rows += [(sex, 2004 + step, state, x) for state, x in enumerate(counts)]
            shares = shares @ bend(base, (sex == "m") + trend * step)
    return pd.DataFrame(rows, columns=["sex", "time", "state", "count"])


@cache
def aged_surveys(width=5, waves=6, seed=0):
    """Of ages 20 to 39, in bands. Everyone enters at 20 alike."""
    rng, rows, base = np.random.default_rng(seed), [], BASE * ONE_WAY * [1, 0.3, 0.3]
    for (sex, size), step, age in product((("f", 1500), ("m", 1000)), range(waves), range(20, 40)):
        shares = np.array([0.8, 0.15, 0.05])
        for then in range(20, age):
            time = max(step - age + then, 0)
            shares = shares @ bend(base, 0.5 * (sex == "m") + 0.04 * (then - 30) + 0.1 * time)
        low = age // width * width
        band, counts = f"{low}-{low + width - 1}", rng.multinomial(size, shares)
        rows += [(sex, band, 2004 + step, state, x) for state, x in enumerate(counts)]
    frame = pd.DataFrame(rows, columns=["sex", "age", "time", "state", "count"])
    return frame.groupby(["sex", "age", "time", "state"], as_index=False).sum()


def sections(frame, *covariates, **options):
    if not covariates:
        keys = [name for name in ("age", "time", "state") if name in frame]
        frame = frame.groupby(keys, as_index=False)["count"].sum()
    return cm.CrossSections.from_frame(frame, covariates=list(covariates) or None, **options)


_compiled = cache(lambda code: compile(code, "term", "eval"))


def _value(term, values):
    """Of a column with formulaic's name."""
    total = 1.0
    for factor in term.split(":"):
        if level := re.fullmatch(r"(\w+)\[(?:T\.)?(.*)\]", factor):
            total *= str(values[level[1]]) == level[2]
        else:
            total *= eval(_compiled(factor.removesuffix("[T.True]")), {"I": float}, dict(values))
    return total


def definition(fit, allowed=None):
    """A function from covariates to the matrix: P(i, j) is as B(i, j) exp(x'b(i, j)).

    Every move but each row's reference must have effects.
    """
    count, estimates = len(fit.states), fit.coefficients.estimate.to_dict()
    histories = list(product(range(count), repeat=fit.memory + 1))
    mask = np.ones((count, count)) if allowed is None else np.asarray(allowed)

    @cache
    def matrix(**values):
        logits = np.zeros((len(histories), count))
        for (row, history), ((origin, to, term), x) in product(
            enumerate(histories), estimates.items()
        ):
            if origin == history[-1] and term in ("Intercept", f"Intercept{list(history)}"):
                logits[row, to] += x
            elif origin == history[-1] and not term.startswith("Intercept"):
                logits[row, to] += x * _value(term, values)
        odds = np.exp(logits) * np.resize(mask, logits.shape)
        return odds / odds.sum(axis=1, keepdims=True)

    return matrix


def product_of(matrices, size=3):
    return reduce(np.matmul, matrices if size == 3 else map(square, matrices), np.eye(size))


def latest(shares, count=3):
    """From histories, along the last axis, to their latest states."""
    return shares.reshape(*shares.shape[:-1], -1, count).sum(axis=-2)


def panel_loglik(frame, matrix, initial, covariates):
    """By the forward algorithm. Before their entry, people are as they were at it."""
    total, first, paths = 0.0, frame.time.min(), {}
    for row in frame.to_dict("records"):
        paths.setdefault(row["id"], []).append(row)
    for rows in paths.values():
        values, now = {name: rows[0][name] for name in covariates}, first
        shares = np.asarray(initial(**values))
        for row in rows:
            steps = (matrix(time=time, **values) for time in range(now, row["time"]))
            shares = shares @ product_of(steps, len(shares))
            shares = shares * (np.arange(len(shares)) % 3 == row["state"])
            values, now = {name: row[name] for name in covariates}, row["time"]
        total += np.log(shares.sum())
    return total


def shares_at(time, matrix, initial, **values):
    start = np.asarray(initial(**values))
    steps = (matrix(time=x, **values) for x in range(2004, time))
    return latest(start @ product_of(steps, len(start)))


def survey_loglik(frame, shares):
    """`shares` takes a row."""
    rows = frame[frame["count"] > 0].to_dict("records")
    return sum(row["count"] * np.log(shares(row)[row["state"]]) for row in rows)


def starts(fit):
    return cache(lambda **values: fit.at(**values).initial.to_numpy())
