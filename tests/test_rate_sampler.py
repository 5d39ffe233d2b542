"""The sampler by group, age and time, and its entries of a saved file, in Python and C++."""

import json
import pickle
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import csmarkov as cm
from csmarkov._data import TimeGrid
from csmarkov._results import RateTable
from csmarkov._saving.rate_table import check_rates, write_rates
from hosts import compile_host

GRID = TimeGrid.through(pd.Index([2000, 2002, 2004]), pd.Index([]), None)
# Not in sorted order, and there are no men in the west.
GROUPS = pd.DataFrame(
    {"sex": ["male", "female", "female", "male", "female"], "region": list("SNWNS")}
)
ONE = pd.DataFrame(index=[0])


def table(groups=GROUPS, bounds=(16, 30.5, 65), steps=4, states=3, memory=1, die=False, **changes):
    """About a third of the probabilities are zero, and some deaths are certain."""
    random = np.random.default_rng(1)

    def shares(*shape):
        values = random.random(shape)
        values[(values < 0.35) & (values < values.max(axis=-1, keepdims=True))] = 0
        return values / values.sum(axis=-1, keepdims=True)

    cells, rows = (len(groups), max(len(bounds), 1)), states ** (memory + 1)
    arrays = shares(*cells, steps, rows, states), shares(*cells, rows)
    made = RateTable(
        tuple("abcdefg"[:states]), groups, np.array(bounds, float), GRID, 0, *arrays, True
    )
    if die:
        chances = [0, 0, 1e-300, 0.05, 0.1, 0.3, np.nextafter(1, 0), 1]
        made = made._replace(deaths=random.choice(chances, (*cells, steps, states)))
    return made._replace(**changes)


def build(**options):
    return cm.RateSampler._build(table(**options))


def crowd(rates, people=3000):
    random = np.random.default_rng(2)
    uniforms = np.append([0, np.nextafter(1, 0)] * 50, random.random(people - 100))
    groups = random.integers(len(rates.groups), size=people)
    return uniforms, groups, random.integers(32, 200, size=people) / 2


def inverse_cdf(rows, uniforms):
    last = rows.shape[1] - 1 - (rows[:, ::-1] > 0).argmax(axis=1)
    return np.minimum((rows.cumsum(axis=1) <= uniforms[:, None]).sum(axis=1), last)


def bands(rates, ages):
    return np.maximum(np.searchsorted(rates.lower_bounds, ages, side="right") - 1, 0)


def expected_paths(rates, uniforms, groups, ages, steps):
    """Everyone's histories at the start and after each step. The uniforms move along by one."""
    rows, states = rates.transitions.shape[3:]
    paths = [inverse_cdf(rates.initials[groups, bands(rates, ages)], uniforms)]
    for step in range(steps):
        matrix = min(step, rates.transitions.shape[2] - 1)
        cells, own = (groups, bands(rates, ages + step), matrix), np.roll(uniforms, step + 1)
        shares = rates.transitions[(*cells, paths[-1] % rows)]
        death = 0 if rates.deaths is None else rates.deaths[(*cells, paths[-1] % states)]
        dead = (paths[-1] == rows) | (own < death)
        drawn = inverse_cdf(shares, (own - death) / np.where(dead, 1, 1 - death) * ~dead)
        assert shares[np.arange(len(drawn)), drawn].all()
        paths.append(np.where(dead, rows, (paths[-1] * states + drawn) % rows))
    return paths


SHAPES = {
    "everything": {},
    "no ages": {"bounds": (), "memory": 0},
    "no groups": {"groups": ONE, "states": 7},
    "plain": {"groups": ONE, "bounds": (), "steps": 1},
    "compact tables": {"bounds": range(16, 100), "memory": 2, "states": 2},
    "deaths": {"die": True},
    "deaths without memory": {"die": True, "memory": 0, "groups": ONE},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_draws_are_those_of_the_inverse_cdf(shape):
    rates = table(**SHAPES[shape])
    sampler, (uniforms, groups, ages) = cm.RateSampler._build(rates), crowd(rates)
    expected, aged = expected_paths(rates, uniforms, groups, ages, 6), len(rates.lower_bounds)
    with np.errstate(all="raise"):
        people = sampler.start(uniforms, groups=groups, ages=ages if aged else None)
        for step in range(6):
            assert np.array_equal(people, expected[step])
            whom = {"groups": groups, "ages": ages + step if aged else None}
            people = sampler.step(people, np.roll(uniforms, step + 1), 2000 + 2 * step, **whom)
    assert np.array_equal(people, expected[6])
    rows, states = rates.transitions.shape[3:]
    assert np.array_equal(sampler.state(people), np.where(people == rows, states, people % states))


def test_the_dead_have_a_last_state_and_history():
    rates = table(die=True)
    sampler = pickle.loads(pickle.dumps(cm.RateSampler._build(rates)))
    sampler.deaths[:] = 0
    assert np.array_equal(sampler.deaths, rates.deaths)
    assert (sampler.dead, list(sampler.states)) == (9, [*"abc", "dead"])
    assert list(sampler.histories[-2:]) == [("c", "c"), ("dead", "dead")]
    assert "deaths" in repr(sampler)
    assert (build().dead, build().deaths.shape, build().deaths.any()) == (None, (5, 3, 4, 3), False)


def test_a_past_is_drawn_for_a_given_state():
    rates = table()
    sampler, (uniforms, groups, ages) = cm.RateSampler._build(rates), crowd(rates)
    states = sampler.state(sampler.start(uniforms[::-1], groups=groups, ages=ages))
    pasts = rates.initials.reshape(5, 3, 3, 3)[groups, bands(rates, ages), :, states]
    expected = inverse_cdf(pasts / pasts.sum(axis=1, keepdims=True), uniforms) * 3 + states
    assert np.array_equal(sampler.start(uniforms, groups=groups, ages=ages, given=states), expected)


@pytest.mark.parametrize(
    "form", [list, tuple, pd.Series, pd.Index, pd.Categorical, lambda x: np.array(x, str)]
)
def test_labels_stand_for_groups(form):
    sampler, (uniforms, groups, ages) = build(), crowd(table())
    labels = {name: form(list(GROUPS[name][groups])) for name in ("region", "sex")}
    people = sampler.start(uniforms, ages=ages, **labels)
    assert np.array_equal(people, sampler.start(uniforms, ages=ages, groups=groups))
    assert np.array_equal(
        sampler.step(people, uniforms, 2002, ages=ages, **labels),
        sampler.step(people, uniforms, 2002, ages=ages, groups=groups),
    )


@pytest.mark.parametrize(
    "labels",
    [
        [2, 1],
        [True, False],
        [1, "1"],
        [("a", 1), ("a", 2)],
        pd.Categorical(["y", "x"], ["x", "y", "z"]),
        pd.to_datetime(["2001-01-01", "2000-01-01"]),
        pd.interval_range(0, 2),
    ],
    ids=str,
)
def test_labels_of_any_type(labels):
    frame = pd.DataFrame({"kind": labels, "country": "UK"})
    sampler, uniforms = build(groups=frame, bounds=()), np.linspace(0, 0.99, 50)
    groups = np.arange(50) % 2
    expected = sampler.start(uniforms, groups=groups)
    column = frame["kind"][groups]
    for form in (column, list(column), column.to_numpy()):
        assert np.array_equal(sampler.start(uniforms, kind=form), expected)
    one = sampler.start(uniforms, kind=labels[1], country="UK")
    assert np.array_equal(one, sampler.start(uniforms, groups=1))
    assert list(sampler.groups) == [(label, "UK") for label in labels]


def test_one_value_serves_for_all_and_any_array_counts_the_people():
    sampler, uniforms = build(), np.random.default_rng(3).random(40)
    expected = sampler.start(uniforms, groups=[3] * 40, ages=[40] * 40)
    for whom in [
        {"people": 40, "groups": 3, "ages": 40},
        {"people": 40, "sex": "male", "region": "N", "ages": 40},
        {"sex": "male", "region": ["N"] * 40, "ages": 40},
        {"groups": 3, "ages": [40] * 40},
    ]:
        assert np.array_equal(sampler.start(np.random.default_rng(3), **whom), expected)
    square = {"sex": np.full((5, 8), "male"), "region": "N", "ages": 40}
    assert np.array_equal(sampler.start(uniforms.reshape(5, 8), **square), expected.reshape(5, 8))
    assert sampler.start(uniforms[0], sex="male", region="N", ages=40).tolist() == expected[0]
    assert sampler.step([], [], 2000, sex=[], region=[], ages=[]).shape == (0,)


def test_what_it_holds_is_copied_and_pickles():
    rates = table(first=1, settled=False)
    sampler, kept = cm.RateSampler._build(rates), rates.transitions.copy()
    for array in (rates.transitions, sampler.transitions, sampler.initials, sampler.lower_bounds):
        array[:] = 0
    copy = pickle.loads(pickle.dumps(sampler))
    assert np.array_equal(copy.transitions, kept)
    assert np.array_equal(copy.initials, rates.initials)
    assert copy.groups.equals(pd.MultiIndex.from_frame(GROUPS))
    assert copy.groups.names == ["sex", "region"]
    assert (list(copy.times), list(copy.lower_bounds)) == ([2002, 2004, 2006, 2008], [16, 30.5, 65])
    assert (list(copy.states), copy.memory, copy.histories[1]) == (list("abc"), 1, ("a", "b"))
    assert repr(copy).endswith("5 groups by sex, region, ages from 16, steps from 2002 to 2008>")
    uniforms = np.linspace(0, 0.99, 50)
    moved = copy.step([0] * 50, uniforms, 2004, groups=2, ages=16)
    assert np.array_equal(moved, inverse_cdf(kept[2, 0, 1, [0] * 50], uniforms))
    single = build(groups=GROUPS[["sex"]][:2]).groups
    assert (list(single), single.name) == (["male", "female"], "sex")


def test_a_model_needs_only_what_its_rates_depend_on():
    sampler = build(**SHAPES["plain"])
    plain = cm.Sampler(sampler.transitions[0, 0, 0], sampler.initials[0, 0])
    uniforms = np.linspace(0, 0.99, 50)
    people = sampler.start(uniforms)
    assert np.array_equal(
        sampler.step(people, uniforms), plain.step(plain.start(uniforms), uniforms)
    )
    assert len(sampler.groups) == 1


@pytest.mark.parametrize(
    ("model", "call", "message"),
    [
        ({}, {"sex": "man"}, "sex has the label 'man', .* it has 'male', 'female'"),
        ({}, {"sex": ["male", None]}, "sex has the label (None|nan)"),
        ({}, {"sex": pd.array(["male", None])}, "sex has the label"),
        ({}, {"sex": [{}, {}]}, "a label or an array of labels"),
        ({}, {"region": ["N", "W"]}, "no group has sex='male' and region='W'"),
        ({}, {"sex": ["male"] * 3}, r"has shape \(3,\)"),
        ({}, {"sex": ["male"] * 2, "region": ["N"]}, r"region has shape \(1,\)"),
        ({}, {"regoin": "N"}, r"no covariate 'regoin'; it has sex, region\. Did you mean region="),
        ({}, {"age": 3}, "Did you mean ages="),
        ({}, {"region": ...}, "needs region= as well"),
        ({}, {"sex": ..., "region": ...}, "needs sex= and region=, or groups="),
        ({}, {"groups": 0}, "not both"),
        ({}, {"sex": ..., "region": ..., "groups": [0, 5]}, "person 1: the group is 5"),
        ({}, {"sex": ..., "region": ..., "groups": -1}, "the group is -1"),
        ({}, {"sex": ..., "region": ..., "groups": "male"}, "give labels as sex= and region="),
        ({}, {"sex": ..., "region": ..., "groups": 1.0}, "must be integers"),
        ({"groups": ONE}, {}, "no covariate 'sex'; it has none"),
        ({}, {"ages": ...}, "needs ages="),
        ({}, {"ages": [20, 15]}, "person 1: the age is 15"),
        ({}, {"ages": np.nan}, "the age is nan"),
        ({}, {"ages": [20]}, r"ages has shape \(1,\)"),
        ({"bounds": ()}, {}, "has no ages"),
        ({}, {"time": ...}, "needs its `time`"),
        ({"steps": 1, "settled": False}, {"time": ...}, "needs its `time`"),
        ({"settled": False}, {"time": 2008}, "from 2000 to 2006; .* a later `until`"),
        ({"first": 1}, {}, "from 2002 on; .* an earlier `time`"),
        ({}, {"time": 2001}, "not a whole number of steps"),
        ({}, {"time": [2000, 2002]}, "not a time like"),
        ({}, {"histories": [0, 9]}, "the history is 9"),
        ({}, {"uniforms": [0, 1]}, "the uniform is 1"),
        ({"die": True}, {"histories": [9, 10]}, "person 1: the history is 10"),
        ({"die": True}, {"histories": [9, -1]}, "person 1: the history is -1"),
        ({"die": True}, {"histories": [9, 9], "uniforms": [0, 1]}, "the uniform is 1"),
        ({"die": True}, {"uniforms": [0, -0.1]}, "the uniform is -0.1"),
    ],
)
def test_a_wrong_call_is_explained(model, call, message):
    right = {"histories": [0, 1], "uniforms": [0, 0.5], "time": 2000, "ages": 20}
    options = right | {"sex": "male", "region": "N"} | call
    with pytest.raises(cm.DataError, match=message):
        build(**model).step(**{name: x for name, x in options.items() if x is not ...})


def test_wrong_starts_and_tables_are_refused():
    with pytest.raises(cm.DataError, match="no public constructor"):
        cm.RateSampler()
    with pytest.raises(cm.DataError, match="how many people"):
        build().start(np.random.default_rng(1), groups=0, ages=20)
    with pytest.raises(cm.DataError, match="given has shape"):
        build().start(np.random.default_rng(1), 3, groups=0, ages=20, given=[0])
    good = table()
    for changes, message in [
        ({"transitions": good.transitions.swapaxes(0, 1)}, "5 groups x 3 ages"),
        ({"initials": good.initials.swapaxes(0, 1)}, "initials has shape"),
        ({"transitions": good.transitions / 2}, "group 0, band 0, step 0: row 0"),
        ({"groups": GROUPS[["sex"]]}, "distinct labels"),
    ]:
        with pytest.raises(cm.DataError, match=message):
            cm.RateSampler._build(good._replace(**changes))


HOST = r"""
#include <csmarkov/saved_model.hpp>
#include <iostream>

// Reads a person a line: the age, the labels, and seven uniforms.
int main(int, char** arguments) {
  try {
    const auto model = csmarkov::load_model(arguments[1]);
    const auto sampler = model.rate_sampler();
    std::vector<std::string> labels(model.covariates.size());
    for (double age, uniform; std::cin >> age;) {
      for (auto& label : labels) std::cin >> label;
      const int group = model.group(labels);
      std::cin >> uniform;
      int history = sampler.start(uniform, group, age);
      for (int step = 0; step < 6 && std::cin >> uniform; ++step) {
        history = sampler.step(history, uniform, group, age + step, step);
        std::cout << history << ' ';
      }
    }
  } catch (const csmarkov::InputError& error) {
    std::cerr << error.what();
    return 1;
  }
}
"""


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    folder = tmp_path_factory.mktemp("host")
    program = compile_host(HOST, folder)

    def run(saved, people=""):
        (folder / "fit.json").write_text(json.dumps(saved))
        call = [program, folder / "fit.json"]
        return subprocess.run(call, input=people, capture_output=True, text=True, timeout=60)

    return run


def document(rates):
    head = {"format": "csmarkov", "version": 2, "kind": "effects", "times": GRID.to_dict()}
    return head | {"state_names": list(rates.states), **write_rates(rates)}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_host_draws_the_same_from_the_saved_file(shape, host):
    rates = table(**SHAPES[shape])
    uniforms, groups, ages = crowd(rates, 500)
    draws = [np.roll(uniforms, step) for step in range(7)]
    columns = ages, *(x.to_numpy()[groups] for _, x in rates.groups.items()), *draws
    lines = (" ".join(map(str, row)) for row in zip(*columns, strict=True))
    saved = document(rates)
    check_rates(saved, len(rates.states))
    paths = np.array(host(saved, "\n".join(lines)).stdout.split(), int).reshape(-1, 6).T
    assert np.array_equal(paths, expected_paths(rates, uniforms, groups, ages, 6)[1:])


@pytest.mark.parametrize("name", ["mortality", "scenario"])
def test_a_host_draws_the_deaths_of_a_saved_fit_or_scenario(name, host):
    path = Path(__file__).parent / "saved" / f"version_2_{name}.json"
    sampler, (uniforms, _, ages) = cm.load(path).sampler(), crowd(table(), 500)
    draws, ages = [np.roll(uniforms, 31 * step) for step in range(7)], 60 + ages % 5
    paths = [sampler.start(draws[0], ages=ages)]
    for step in range(6):
        paths.append(sampler.step(paths[-1], draws[step + 1], 2000 + step, ages=ages + step))
    lines = "\n".join(" ".join(map(str, row)) for row in zip(ages, *draws, strict=True))
    drawn = np.array(host(json.loads(path.read_text()), lines).stdout.split(), int)
    assert np.array_equal(drawn.reshape(-1, 6).T, paths[1:])
    assert set(paths[-1]) == {0, 1, sampler.dead}


def test_labels_are_saved_as_text_and_must_differ_so():
    saved = write_rates(table(pd.DataFrame({"wave": [1, 2], 3: [0.5, 1.0]})))["rates"]
    assert (saved["covariates"], saved["groups"]) == (["wave", "3"], [["1", "0.5"], ["2", "1"]])
    with pytest.raises(cm.DataError, match="two groups are both written as"):
        write_rates(table(pd.DataFrame({"kind": [1, "1"]})))
    with pytest.raises(ValueError, match="first time"):
        write_rates(table(first=1))


def first(value):
    """Replaces the first number of an array."""
    return lambda x: [first(value)(x[0]), *x[1:]] if isinstance(x, list) else value


def inner(depth, change):
    return lambda x: [inner(depth - 1, change)(item) for item in x] if depth else change(x)


ACCEPTED = [
    ("memory", 1.0),
    ("rates.settled", 1),
    ("transitions", None),
    ("rates/settled", False),
    ("rates/unknown", {"groups": [1, {"settled": None}]}),
    ("rates/lower_bounds", [-1, 0, 1]),
    ("rates/transitions", inner(2, lambda steps: steps[:1])),
    ("kind", "scenario"),
    ("deaths", "elsewhere"),
    *(("rates/deaths", x) for x in (first(0), first(1), ...)),
    ("rates", lambda rates: dict(reversed(rates.items()))),
]
REFUSED = [
    *(("memory", x) for x in (0, 2, 13, -1, 0.5, True, "1", [1], 10**400, ...)),
    *(("rates", x) for x in ([], {}, None, "rates", lambda rates: [rates], ...)),
    *(("rates/settled", x) for x in (1, "true", [True], {"a": True}, None, ...)),
    *(("rates/covariates", x) for x in ([], ["a"], ["a", "a"], ["a", 1], "ab", [["a", "b"]], ...)),
    *(("rates/groups", x) for x in ([], [[]] * 5, ["ab"] * 5, first(1), first(None), {}, ...)),
    *(("rates/groups", x) for x in (lambda x: x[1:], lambda x: [x[1], *x[1:]])),
    ("rates/groups", lambda x: [x[0][:1], *x[1:]]),
    *(("rates/lower_bounds", x) for x in ([], [1, 2], [1, 1, 2], [[1, 2, 3]], first(True), 1, ...)),
    *(
        (f"rates/{name}", x)
        for name in ("transitions", "initials", "deaths")
        for x in (
            *map(first, (2, -0.1, "0", None, False, [0], 10**400)),
            *(inner(depth, lambda x: x[1:]) for depth in (0, 1)),
            *([], [[]], 1, {}, inner(2, lambda _: []), None),
        )
    ),
    *((f"rates/{name}", ...) for name in ("transitions", "initials")),
    ("rates/deaths", inner(2, lambda steps: steps[1:])),
    ("rates/transitions", lambda x: [inner(1, lambda steps: steps[1:])(x[0]), *x[1:]]),
]


@pytest.mark.parametrize(
    ("path", "change", "accepted"),
    [(*x, True) for x in ACCEPTED] + [(*x, False) for x in REFUSED],
    ids=lambda x: "changed" if callable(x) else f"{x!s:.20}",
)
def test_both_readers_give_the_same_verdict(path, change, accepted, host):
    saved = document(table(die="deaths" in path))
    owner, key = saved["rates"] if "/" in path else saved, path.split("/")[-1]
    owner[key] = change(owner[key]) if callable(change) else change
    if change is ...:
        del owner[key]
    ran = host(saved)
    assert ran.returncode == (0 if accepted else 1)
    if accepted:
        check_rates(saved, 3)
    else:
        assert "cannot be loaded" in ran.stderr
        with pytest.raises((ValueError, KeyError, TypeError)):
            check_rates(saved, 3)
