"""Death and scenarios in samplers, in the table of rates, and in saved files."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from policies import UP, mortal_fit, scenario

import csmarkov as cm
from csmarkov import Change

SAVED = Path(__file__).parents[1] / "saved"
POLICY = Change(UP, factor=0.25, start=2002, ages="61+", where={"sex": "male"})


@pytest.fixture(scope="module", params=[0, 1], ids=["no memory", "memory"])
def changed(request):
    return scenario(mortal_fit(request.param), POLICY)


def test_a_host_needs_only_the_table_of_rates(changed):
    rates, sampler, rng = changed.rates(2006), changed.sampler(until=2006), np.random.default_rng(1)
    sampler, dead = pickle.loads(pickle.dumps(sampler)), 2 ** (changed.memory + 1)
    assert (sampler.dead, len(sampler.histories), sampler.states[-1]) == (dead, dead + 1, "dead")
    rates["history"] = sampler.histories.get_indexer(rates["from"].tolist())
    table = rates.query("to == 'no'").set_index(["sex", "age", "time", "history"])
    sex, ages = rng.choice(["female", "male"], 2000), rng.integers(60, 66, 2000)
    people = sampler.start(rng, sex=sex, ages=ages)
    for time in range(2000, 2007):
        uniforms = rng.permutation([0, np.nextafter(1, 0)] * 10 + [*rng.random(1980)])
        cells = [sex, np.minimum(ages, rates["age"].max()), [time] * 2000, people % dead]
        death, to_no = table.loc[
            pd.MultiIndex.from_arrays(cells), ["death", "probability"]
        ].T.values
        moved = (2 * people + ((uniforms - death) / (1 - death) >= to_no)) % dead
        expected = np.where((people == dead) | (uniforms < death), dead, moved)
        people, ages = sampler.step(people, uniforms, time, sex=sex, ages=ages), ages + 1
        assert_array_equal(people, expected)
    assert set(sampler.states[sampler.state(people)]) == {*UP, "dead"}


def test_simulated_people_live_and_die_as_projected(changed):
    cohort = changed.project(2006).query("sex == 'male' and time - age == 1941")
    expected = cohort["people"].to_numpy().reshape(-1, 2)
    expected, rng = expected / expected[0].sum(), np.random.default_rng(2)
    sampler = changed.sampler(2001, 2006)
    people = sampler.start(rng, 100_000, sex="male", ages=60)
    for step in range(5):
        people = sampler.step(people, rng, 2001 + step, sex="male", ages=60 + step)
    assert_allclose(np.bincount(sampler.state(people))[:2] / 100_000, expected[5], atol=0.005)
    panel = changed.at(sex="male", age=60, time=2001).simulate(10_000, 6, seed=1).to_frame()
    last = panel.query("time == 2006")["state"]
    assert_allclose([(last == x).sum() / 10_000 for x in UP], expected[5], atol=0.015)


def document_of(name):
    document = json.loads((SAVED / f"version_2_{name}.json").read_text())
    del document["sha256"]
    return document


@pytest.mark.parametrize(
    ("name", "kind", "share", "years", "deaths"),
    [
        ("mortality", cm.AgeingFit, 0.2847912696000, 9.39220900481, 749923.508300),
        ("scenario", cm.AgeingScenario, 0.2529781636213, 10.20346263083, 715890.461602),
    ],
)
def test_the_fixtures_open_unchanged(name, kind, share, years, deaths):
    loaded = cm.load(SAVED / f"version_2_{name}.json")
    assert type(loaded) is kind
    assert loaded.forecast(2010).iloc[-1, -1] == pytest.approx(share, abs=1e-11)
    assert loaded.life_expectancy(60).iloc[0].sum() == pytest.approx(years, abs=1e-9)
    assert loaded.project(2010)["deaths"].sum() == pytest.approx(deaths, rel=1e-10)
    sampler, rates = loaded.sampler(), document_of(name)["rates"]
    for part in "transitions", "initials", "deaths":
        assert_allclose(getattr(sampler, part), rates[part], atol=1e-12)


def test_the_saved_scenario_keeps_its_changes_and_is_written_alike(tmp_path):
    loaded = cm.load(SAVED / "version_2_scenario.json")
    assert loaded.changes == (
        Change(UP, factor=0.5, start=2003, ages="61+", decay=0.1),
        Change(UP, probability=0.01, start=2005, end=2006, ages=(60, 61)),
    )
    assert_allclose(loaded.impact(2010).iloc[-1, 2:], [34033.0466976, 107489.7081399], rtol=1e-9)
    loaded.save(tmp_path / "first")
    cm.load(tmp_path / "first").save(tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


@pytest.mark.parametrize(
    ("path", "value"),
    [
        *(("changes", x) for x in (..., None, [], {}, "ab", [1], [[]], [{}])),
        *(("changes/0/move", x) for x in (..., "no", {"tuple": ["no", "never"]})),
        *(("changes/0/factor", x) for x in (..., -1, "2", 1000)),
        *(("changes/0/where", x) for x in (..., "sex", 0, {"tuple": [{"tuple": ["sex", "male"]}]})),
        ("changes/0/start", "soon"),
        ("changes/0/ages", {"tuple": [70, 60]}),
        ("changes/0/unknown", 1),
        *(("notes", x) for x in (..., "note", [1])),
        *(("base", x) for x in (..., None, {}, [])),
        *(("base/kind", x) for x in ("scenario", "shocks", "mlr")),
        ("base/base/model/mortality", ...),
        ("memory", 1),
        ("rates", ...),
        *(("rates/deaths", x) for x in (..., None, [])),
        ("rates/deaths/0/0/0/0", 1.5),
    ],
    ids=str,
)
def test_a_damaged_scenario_is_refused(path, value, tmp_path):
    owner = document = document_of("scenario")
    *way, key = (int(x) if x.isdigit() else x for x in path.split("/"))
    for step in way:
        owner = owner[step]
    owner[key] = value
    if value is ...:
        del owner[key]
    (tmp_path / "scenario").write_text(json.dumps(document))
    with pytest.raises(cm.DataError, match="is damaged"):
        cm.load(tmp_path / "scenario")
