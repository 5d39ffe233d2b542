"""Small simulated studies of a known process, drawn with NumPy alone."""

import numpy as np
import pandas as pd

import csmarkov as cm

STATES = ["low", "middle", "high"]
MATRIX = np.array([[0.8, 0.15, 0.05], [0.1, 0.8, 0.1], [0.05, 0.05, 0.9]])
INITIAL = np.array([0.85, 0.1, 0.05])


def shares(waves):
    return np.array([INITIAL @ np.linalg.matrix_power(MATRIX, time) for time in range(waves)])


def two_state_counts(seed=0, size=5000, waves=12):
    """Two states are determined by cross-sections, with rates of 0.2 and 0.1."""
    second = 2 / 3 + (0.1 - 2 / 3) * 0.7 ** np.arange(waves)
    return np.random.default_rng(seed).multinomial(size, np.column_stack([1 - second, second]))


def two_state_waves(seed=0, size=5000, waves=12):
    counts = two_state_counts(seed, size, waves)
    return cm.CrossSections(counts, times=range(2000, 2000 + waves), states=["no", "yes"])


def twin_waves():
    """Seen every second step, switching with probability 0.3 and with 0.7 look alike."""
    second = 0.5 - 0.45 * 0.4 ** np.arange(0, 8, 2)
    counts = 20_000 * np.column_stack([1 - second, second])
    return cm.CrossSections(counts, times=range(0, 8, 2), step=1)


def trajectories(seed=0, people=400, waves=5):
    rng = np.random.default_rng(seed)
    codes = [rng.choice(3, people, p=INITIAL)]
    for _ in range(waves - 1):
        codes.append((rng.random((people, 1)) > MATRIX.cumsum(axis=1)[codes[-1], :2]).sum(axis=1))
    return np.array(codes).T


def panel(seed=0, people=400, waves=5, missed=0.0):
    labels = np.array(STATES, dtype=object)[trajectories(seed, people, waves)]
    gaps = np.random.default_rng(seed + 1).random(labels.shape) < missed
    gaps[gaps.all(axis=1), 0] = False
    return cm.Panel(np.where(gaps, None, labels), states=STATES)


def waves(seed=0, size=3000, count=8):
    counts = np.random.default_rng(seed).multinomial(size, shares(count))
    return cm.CrossSections(counts, states=STATES)


BANDS = {"20-29": range(20, 30), "30-34": range(30, 35), "35-49": range(35, 50)}
BY_AGE = np.array(
    [[[0.9, 0.1], [0.02, 0.98]], [[0.97, 0.03], [0.2, 0.8]], [[0.92, 0.08], [0.05, 0.95]]]
)
BAND_OF_AGE = np.repeat(range(3), [10, 5, 15])
START = np.array([[0.3, 0.7], [0.9, 0.1], [0.15, 0.85]])[BAND_OF_AGE]


def ageing_population(years, start=START):
    """Years x ages from 20 to 49 x states. Everyone enters at 20 with the same shares."""
    population = [start]
    for _ in range(years - 1):
        older = np.einsum("ai,aij->aj", population[-1], BY_AGE[BAND_OF_AGE])[:-1]
        population.append(np.vstack([[0.9, 0.1], older]))
    return np.array(population)


def waves_by_age(seed=0, size=100_000, years=20, every=1, start=START):
    """With no seed, the counts are their expectations."""
    rng, rows = np.random.default_rng(seed), []
    for year, population in list(enumerate(ageing_population(years, start)))[::every]:
        for place, band in enumerate(BANDS):
            mixture = population[np.equal(BAND_OF_AGE, place)].mean(axis=0)
            counts = size * mixture if seed is None else rng.multinomial(size, mixture)
            rows += [(2000 + year, band, *cell) for cell in zip(("no", "yes"), counts, strict=True)]
    frame = pd.DataFrame(rows, columns=["time", "age", "state", "count"])
    return cm.CrossSections.from_frame(frame, states=["no", "yes"], step=1)


def panel_by_age(seed=0, people=3000, years=5, every_age=False):
    """All are seen from the first year and stay below 50, unless `every_age` is seen each year."""
    rng = np.random.default_rng(seed)
    ages = (
        rng.integers(21 - years, 50, people) if every_age else rng.integers(20, 51 - years, people)
    )
    codes, frames = (rng.random(people) < START[:, 1].take(ages - 20, mode="clip")).astype(int), []
    for year in range(years):
        columns = {"id": range(people), "time": 2000 + year, "age": ages + year}
        frames.append(pd.DataFrame({**columns, "state": np.array(["no", "yes"])[codes]}))
        bands = BAND_OF_AGE.take(ages + year - 20, mode="clip")
        chances = np.where(ages + year < 20, 0.1, BY_AGE[bands, codes, 1])
        codes = (rng.random(people) < chances).astype(int)
    return cm.Panel.from_frame(pd.concat(frames).query("age >= 20"), states=["no", "yes"])


def trends_by_age(seed=0, size=50_000, years=9):
    """Each band follows a trend of its own, as the chained method assumes."""
    rng, rows = np.random.default_rng(seed), []
    for band, start, limit in zip(BANDS, (0.1, 0.9, 0.2), (0.7, 0.3, 0.9), strict=True):
        for year in range(years):
            yes = rng.binomial(size, limit + (start - limit) * 0.7**year)
            rows += [(2000 + year, band, "no", size - yes), (2000 + year, band, "yes", yes)]
    frame = pd.DataFrame(rows, columns=["time", "age", "state", "count"])
    return cm.CrossSections.from_frame(frame, states=["no", "yes"])


def logistic_waves(seed=0, size=5000, waves=9):
    yes = np.random.default_rng(seed).binomial(size, 1 / (1 + np.exp(1 - 0.2 * np.arange(waves))))
    return cm.CrossSections(np.column_stack([size - yes, yes]), states=["no", "yes"])


def absorbing_panel(seed=0, people=3000, waves=5):
    """Nobody leaves the last state."""
    codes = trajectories(seed, people, waves)
    codes[np.maximum.accumulate(codes, axis=1) == 2] = 2
    return cm.Panel(np.array(STATES)[codes], states=STATES)


SEXES = ("female", "male")
ONWARDS = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]])


def _logistic(odds):
    return 1 / (1 + np.exp(-odds))


def _grouped(rows, states, *columns):
    frame = pd.DataFrame(rows, columns=[*columns, "state", "count"])
    return cm.CrossSections.from_frame(frame, states=states, covariates=[columns[0]])


def waves_by_sex(seed=0, size=50_000, years=9, male=(0.4, -0.3), trend=0.04):
    """People only move `ONWARDS`. Men's log odds of the two moves are higher by `male`."""
    rng, rows = np.random.default_rng(seed), []
    for place, sex in enumerate(SEXES):
        shares = np.array([[0.7, 0.25, 0.05], [0.6, 0.3, 0.1]][place])
        for year in range(years):
            counts = rng.multinomial(size, shares)
            rows += [(sex, 2000 + year, *cell) for cell in zip(STATES, counts, strict=True)]
            odds = np.array([-2.2, -1.8]) + place * np.array(male) + trend * year
            shares = shares - np.diff(shares[:2] * _logistic(odds), prepend=0, append=0)
    return _grouped(rows, STATES, "sex", "time")


def waves_by_region(seed=0, size=20_000, years=9, regions=4):
    """Nobody goes back to "no". The regions' log odds of leaving it are spread about -2."""
    rng, rows = np.random.default_rng(seed), []
    for region, odds in enumerate(np.linspace(-2.4, -1.6, regions)):
        for year, no in enumerate(rng.binomial(size, 0.9 * _logistic(-odds) ** np.arange(years))):
            place = f"region {region:02}", 2000 + year
            rows += [(*place, "no", no), (*place, "yes", size - no)]
    return _grouped(rows, ["no", "yes"], "region", "time")


def waves_by_age_and_sex(seed=0, size=100_000, years=7):
    """Nobody goes back to "no". The log odds of leaving it curve in age, and are men's by 0.4."""
    rng, rows, ages = np.random.default_rng(seed), [], np.arange(20, 50)
    for place, sex in enumerate(SEXES):
        stay = _logistic(3 - 0.4 * place - 0.6 * np.sin((ages - 20) / 10))
        no = np.full(len(ages), 0.9)
        for year in range(years):
            for band, within in BANDS.items():
                count = rng.binomial(size, no[np.isin(ages, within)].mean())
                cell = sex, 2000 + year, band
                rows += [(*cell, "no", count), (*cell, "yes", size - count)]
            no = np.append(0.9, (no * stay)[:-1])
    return _grouped(rows, ["no", "yes"], "sex", "time", "age")


def life_table():
    """By sex, for the first two `BANDS` and two more ages, with high rates so that they matter."""
    rows = [
        (sex, age, (0.02 + 0.01 * place) * 1.04 ** (age - 20), 1000 + 300 * np.sin(age + place))
        for place, sex in enumerate(SEXES)
        for age in range(20, 37)
    ]
    return pd.DataFrame(rows, columns=["sex", "age", "death_rate", "population"]).round(4)


def waves_of_survivors(seed=0, size=200_000, years=7, risk=2):
    """They die by `life_table`, those in "yes" at `risk` times the rate, and move `BY_AGE`."""
    rng, rows = np.random.default_rng(seed), []
    for sex, table in life_table().query("age < 35").groupby("sex"):
        shares, rates = START[:15], table.death_rate.to_numpy()[:, None]
        for year in range(years):
            for band in "20-29", "30-34":
                weights = table.population * table.age.isin(BANDS[band])
                counts = rng.multinomial(size, np.average(shares, 0, weights))
                rows += [
                    (sex, 2000 + year, band, *x) for x in zip(("no", "yes"), counts, strict=True)
                ]
            baseline = rates
            for _ in range(20):
                left = shares * np.exp(-baseline * [1, risk])
                baseline = baseline * rates / -np.log(left.sum(axis=1, keepdims=True))
            older = np.einsum("ai,aij->aj", left, BY_AGE[BAND_OF_AGE[:15]])[:-1]
            shares = np.vstack([[0.9, 0.1], older / older.sum(axis=1, keepdims=True)])
    return _grouped(rows, ["no", "yes"], "sex", "time", "age")


def panel_with_covariates(seed=0, people=500, waves=5, missed=0.1):
    """The log odds of a move to "yes" rise by 0.5 for men, and by 0.03 a unit of income."""
    rng, frames = np.random.default_rng(seed), []
    male, income = rng.integers(2, size=people), rng.normal(30, 10, people).round(1)
    odds = np.array([-2.4 + 0.5 * male + 0.03 * income, 1.5 - 0.3 * male])
    codes = (rng.random(people) < 0.2).astype(int)
    for wave in range(waves):
        columns = {"id": range(people), "time": 2000 + wave, "sex": np.take(SEXES, male)}
        frame = pd.DataFrame({**columns, "income": income, "state": np.take(["no", "yes"], codes)})
        frames.append(frame[(rng.random(people) >= missed) | (wave == 0)])
        codes = (rng.random(people) < _logistic(odds[codes, range(people)])).astype(int)
    return cm.Panel.from_frame(
        pd.concat(frames), states=["no", "yes"], covariates=["sex", "income"]
    )


ERRORS = np.array([[0.9, 0.08, 0.02], [0.06, 0.88, 0.06], [0.01, 0.09, 0.9]])
TWO_ERRORS = np.array([[0.95, 0.05], [0.15, 0.85]])
UPPER = {"upper": ["middle", "high"]}


def misread(panel, errors, seed=0, exact=0.0, **options):
    """A share of the readings are `exact`, and marked so."""
    rng, frame = np.random.default_rng(seed), panel.to_frame()
    marked, codes = rng.random(len(frame)) < exact, frame.state.cat.codes.to_numpy()
    seen = (rng.random((len(frame), 1)) > errors.cumsum(axis=1)[codes, :-1]).sum(axis=1)
    frame = frame.assign(state=np.take(panel.states, np.where(marked, codes, seen)), exact=marked)
    return cm.Panel.from_frame(frame, states=panel.states, exact="exact", **options)


def misread_waves(seed=0, size=50_000, waves=9):
    counts = two_state_counts(seed, size, waves) @ TWO_ERRORS
    return cm.CrossSections(counts, times=range(2000, 2000 + waves), states=["no", "yes"])


def merged_waves(seed=0, size=3000, count=12, errors=None):
    """Every second wave has one count for the `UPPER` states. With no seed, they are expected."""
    chances = shares(count) if errors is None else shares(count) @ errors
    counts = (
        size * chances if seed is None else np.random.default_rng(seed).multinomial(size, chances)
    )
    counts = np.column_stack([counts, np.zeros(count)])
    counts[1::2, 1:] = counts[1::2, 1:].sum(axis=1, keepdims=True) * [0, 0, 1]
    frame = pd.DataFrame(counts, columns=[*STATES, *UPPER]).stack().rename_axis(["time", "state"])
    rows = frame[frame > 0].rename("count").reset_index()
    return cm.CrossSections.from_frame(rows, states=STATES, partial=UPPER)


def partial_panel(seed=0, people=3000, waves=5):
    """At the third wave, half of those in the `UPPER` states are known only as that."""
    frame = panel(seed, people, waves).to_frame().astype({"state": object})
    vague = (frame.time == 2) & (frame.id % 2 == 0) & (frame.state != "low")
    frame.loc[vague, "state"] = "upper"
    return cm.Panel.from_frame(frame, states=STATES, partial=UPPER)
