import io
import json
import shlex
from pathlib import Path

import dying_study as study
import pandas as pd
import pytest
from dying_study import changed
from numpy.testing import assert_allclose

import csmarkov as cm
from csmarkov._cli import main

DATA = "waves.csv --covariates sex --states smoker|former --absorbing former --starts 2"
FIT = f"fit {DATA} --ageing joint"
DYING = f"{FIT} --mortality life.csv"
QUIT = "--change smoker former"
SETTINGS = "factor=1.5; start=2005; ages=60-66; decay=0.1; sex=male"
CHANGE = cm.Change(
    ("smoker", "former"), factor=1.5, start=2005, ages=(60, 66), where={"sex": "male"}, decay=0.1
)
HALVED = cm.Change(CHANGE.move, factor=0.5)


@pytest.fixture(scope="module")
def fit():
    mortality = cm.Mortality(study.life_table(), study.RISKS)
    return study.model(mortality).fit(study.waves(), starts=2, seed=0)


@pytest.fixture(scope="module")
def scenario(fit):
    return changed(fit, CHANGE)


@pytest.fixture(scope="module")
def plain():
    """Without ages or deaths, it is quick to load."""
    young = study.surveys().query("age == '60-64'").drop(columns="age")
    waves = cm.CrossSections.from_frame(young, covariates=["sex"], states=["smoker", "former"])
    return cm.CSM(allowed=[[1, 1], [0, 1]], effects="sex").fit(waves, starts=2)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, fit, scenario, plain):
    path, table = tmp_path_factory.mktemp("mortality"), study.life_table()
    study.surveys().to_csv(path / "waves.csv", index=False)
    table.to_csv(path / "life.csv", index=False)
    table.drop(columns="population").to_csv(path / "rates.csv", index=False)
    table.drop(columns="death_rate").to_csv(path / "people.csv", index=False)
    (path / "risks.csv").write_text("state,relative_risk\nsmoker,2\n")
    fit.save(path / "fit.json")
    scenario.save(path / "scenario.json")
    plain.save(path / "plain.json")
    changed(plain, HALVED).save(path / "halved.json")
    cm.LastWave().fit(cm.CrossSections([[9, 1], [8, 2]])).save(path / "baseline.json")
    return path


@pytest.fixture
def run(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def command(line, code=0):
        assert main(shlex.split(line)) == code
        return capsys.readouterr()

    return command


def table(run, line):
    return pd.read_csv(io.StringIO(run(f"{line} --format csv").out))


@pytest.mark.parametrize(
    "flags",
    [
        "--mortality life.csv --relative-risk smoker 2",
        "--mortality rates.csv --population people.csv --relative-risks risks.csv",
    ],
)
def test_the_projection_is_the_librarys(run, fit, flags):
    written = table(run, f"{FIT} {flags} --until 2008 --table projection")
    expected = fit.project(2008).astype({"sex": str, "state": str})
    pd.testing.assert_frame_equal(written, expected, check_dtype=False)


def test_the_model_takes_a_standard_error_and_an_oldest_age(run):
    run(f"{DYING} --relative-risk smoker 2,0.1 --max-age 75 --save own.json")
    mortality = cm.Mortality(study.life_table(), {"smoker": (2, 0.1)})
    model = cm.load("own.json").model
    assert (model.mortality, model.max_age) == (mortality, 75)


def test_compare_gives_deaths_to_the_joint_method(run, fit):
    flags = "--mortality life.csv --relative-risk smoker 2 --memory 0 --criteria aic"
    pooled = DATA.replace("--covariates", "--pool")
    scores = table(run, f"compare {pooled} --ageing joint chained {flags}").set_index("model")
    fit = fit.model.fit(study.waves().pool(), starts=2, seed=0)
    assert set(scores.index) == {"CSM(0), joint, mortality", "CSM(0), chained"}
    assert_allclose(scores.loc["CSM(0), joint, mortality", "aic"], fit.aic)


def test_the_text_sums_up_the_projection(run, fit):
    text = run("forecast fit.json --until 2010").out
    totals = fit.project(2010).groupby(["time", "state"])[["people", "deaths"]].sum()
    for year in 2004, 2010:
        row = [str(year), "smoker", *(f"{x:,.0f}" for x in totals.loc[(year, "smoker")])]
        assert row in [line.split() for line in text[text.index("Projection") :].splitlines()]


def test_a_change_makes_the_results_the_scenarios(run, scenario):
    flags = "--relative-risk smoker 2 --until 2010 --save own.json --plot own.svg"
    said = run(f"{DYING} {flags} {QUIT} '{SETTINGS.replace('sex=male', 'Sex = MALE')}'")
    assert f"{QUIT} '{SETTINGS}'" in said.out
    assert "those of the scenario" in said.out
    assert scenario.notes[0] in said.out
    assert said.err == f"csmarkov: warning: {scenario.notes[0]}\n"
    assert f"{scenario.impact(2010)['years_gained'].iloc[-1]:,.0f}" in said.out
    assert cm.load("own.json").changes == (CHANGE,)
    assert "no change" in Path("own.svg").read_text()


def test_a_saved_scenarios_tables(run, scenario):
    line = "forecast scenario.json --until 2010"
    written = json.loads(run(f"{line} --table rates --format json").out)
    for name, column, expected in [
        ("forecast", "estimate", scenario.forecast(2010)),
        ("impact", "estimate", scenario.impact(2010)),
        ("rates", "probability", scenario.rates(2010)["probability"]),
        ("transition", "estimate", pd.concat(scenario.at(time=2005).transitions)),
    ]:
        assert_allclose(pd.DataFrame(written[name])[column], expected.to_numpy().ravel())


def test_a_csv_says_that_it_is_of_a_scenario(run):
    said = run("forecast halved.json --until 2000 --format csv").err
    assert "of the scenario" in said
    assert "later --until" in said


def test_a_saved_scenario_is_simulated(run, scenario):
    expected = scenario.simulate(50, 9, 0).to_frame()
    written = table(run, "simulate scenario.json --people 50 --steps 9")
    assert written["state"].tolist() == expected["state"].tolist()


def test_intervals_are_paired(run, fit):
    flags = "--until 2010 --bootstrap 5 --level 0.5 --life-expectancy 62 --table projection"
    written = json.loads(run(f"forecast scenario.json {flags} --format json").out)
    drawn = changed(fit.bootstrap(5, seed=0), CHANGE)
    years = [drawn.life_expectancy(62, level=0.5, sex=x).to_frame() for x in ("female", "male")]
    for name, expected in [
        ("impact", drawn.impact(2010, 0.5).to_frame()),
        ("forecast", drawn.forecast(2010, 0.5).to_frame()),
        ("projection", drawn.project(2010, 0.5).to_frame()),
        ("life-expectancy", pd.concat(years)),
    ]:
        assert_allclose(pd.DataFrame(written[name])[list(expected)], expected, atol=1e-9)
    assert list(written["impact"][0]) == ["time", "quantity", "estimate", "lower", "upper"]
    assert written["changes"] == [f"{QUIT} '{SETTINGS}'"]
    assert set(drawn.notes) <= set(written["notes"])


def test_life_expectancy_is_for_each_group(run, fit):
    written = table(run, "forecast fit.json --life-expectancy 62")
    assert list(written) == ["sex", "age", "time", "from", "state", "estimate"]
    text = run("forecast fit.json --life-expectancy 62").out
    assert "Projection" not in text
    for sex in "female", "male":
        expected = fit.life_expectancy(62, 2004, sex=sex)
        assert_allclose(written.query("sex == @sex")["estimate"], expected.to_numpy().ravel())
        assert f"{expected.loc['smoker'].sum():.2f}" in text


def test_changes_follow_those_of_a_saved_scenario(run, plain):
    flags = f"{QUIT} 'probability=0.3; end=2007; sex!=male' --table impact --until 2010"
    second = cm.Change(CHANGE.move, probability=0.3, end=2007, where={"sex": "female"})
    expected = changed(plain, HALVED, second).impact(2010)
    written = table(run, f"forecast halved.json {flags}")
    assert_allclose(written["estimate"], expected.to_numpy().ravel())


def test_numbered_states_and_dates(run):
    counts = pd.DataFrame([[1000, 0], [800, 200], [640, 360]], columns=[1, 2])
    waves = cm.CrossSections(counts.set_axis(pd.date_range("2020-10", periods=3, freq="MS")))
    (fit := cm.CSM(allowed=[[1, 1], [0, 1]]).fit(waves)).save("dates.json")
    flags = "--change 1 2 'factor=2; start=2021' --until 2021-06 --table impact"
    expected = changed(fit, cm.Change((1, 2), factor=2, start="2021-01")).impact("2021-06")
    written = table(run, f"forecast dates.json {flags}")
    assert_allclose(written["estimate"], expected.to_numpy().ravel())


def test_labels_stay_text(run):
    labels = {"former": "=former", "male": "@male"}
    study.life_table().replace(labels).to_csv("marked_life.csv", index=False)
    study.surveys().replace(labels).to_csv("marked.csv", index=False)
    line = DYING.replace("former", "=former").replace("waves", "marked")
    line = line.replace("life", "marked_life")
    for flags in "--table projection", "--life-expectancy 60":
        cells = set(table(run, f"{line} {flags}").to_numpy().ravel())
        assert {"'=former", "'@male"} <= cells
        assert not cells & {*labels.values()}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"fit {DATA} --mortality life.csv", "--mortality has no effect without --ageing"),
        (f"fit {DATA} --max-age 80", "--max-age has no effect without --ageing"),
        (f"fit {DATA} --ageing chained --mortality life.csv", "needs --ageing joint"),
        (f"{FIT} --population people.csv", "--population has no effect without --mortality"),
        (f"{FIT} --relative-risk smoker 2", "--relative-risk has no effect without --mortality"),
        (f"compare {DATA} --relative-risks risks.csv", "no effect without --mortality"),
        (f"{FIT} --life-expectancy 0", "--life-expectancy has no effect without --mortality"),
        (f"{FIT} --table projection", "--table projection needs --mortality"),
        (f"{FIT} --table impact", "--table impact needs --change"),
        (f"{FIT} --mortality absent.csv", "absent.csv"),
        (f"{FIT} --max-age 500", "--max-age is 500"),
        (f"{DYING} --table life-expectancy", "needs --life-expectancy"),
        (f"{DYING} --population people.csv", "or --population"),
        (f"{DYING} --relative-risk smoker high", "write 2.8, or with a standard error 2.8,0.04"),
        (f"{DYING} --relative-risk smoker 2 --relative-risk smoker 3", "twice"),
        (f"{DYING} --relative-risk smokes 2", "smokes"),
        (f"{DYING} --relative-risk smoker 2 --relative-risks risks.csv", "not both"),
        (f"{DYING} -o life.csv", "would overwrite"),
        (f"{DYING} --population people.csv --save ./people.csv", "would overwrite"),
        (f"compare {DATA} --ageing joint --mortality life.csv -o life.csv", "would overwrite"),
        (f"{DYING} --relative-risks risks.csv --checkpoint risks.csv", "would overwrite"),
        (f"{FIT} --shocks {QUIT} factor=2", "cannot go with --shocks"),
        (f"{FIT} {QUIT} 'factor=2; end=1990'", f"{QUIT} 'factor=2; end=1990' holds for no step"),
        (f"{FIT} {QUIT} 'factor=2; start=soon'", "start 'soon' is not a time"),
        (f"{FIT} {QUIT} 1.5", "not of the form"),
        (f"{FIT} {QUIT} ''", "either a factor or a probability"),
        (f"{FIT} {QUIT} factor=big", "must be a number"),
        (f"{FIT} {QUIT} factor=1|2", "takes one factor"),
        (f"{FIT} {QUIT} probability=2", "in --change, probability is 2"),
        (f"{FIT} {QUIT} 'factor=2; ages=old'", "must be an age, or a band"),
        (f"{FIT} {QUIT} 'factor=2; time=2005'", "write 'start=2025; end=2030'"),
        (f"{FIT} --change smoker formr factor=2", "formr"),
        (f"forecast plain.json {QUIT} 'factor=2; strat=2005'", "'strat', which is not one of"),
        (f"forecast plain.json {QUIT} 'factor=2; sex=men'", "sex 'men'; the model has"),
        (f"forecast plain.json {QUIT} 'factor=2; sex!=male|female'", "reaches nobody"),
        (f"forecast plain.json {QUIT} factor=50", f"{QUIT} factor=50 would take a probability"),
        ("forecast plain.json --table impact", "needs --change, or a saved scenario"),
        ("forecast plain.json --life-expectancy old", "--life-expectancy is 'old'"),
        (f"forecast plain.json {QUIT} 'factor=2; ages=60+'", "age in --effects, or --ageing"),
        ("forecast plain.json --life-expectancy 60", "fitted with --mortality"),
        ("forecast plain.json --table projection", "fitted with --mortality"),
        (f"forecast baseline.json {QUIT} factor=2", "needs a Markov model"),
        ("forecast halved.json --profile", "for a scenario use --bootstrap"),
        ("forecast halved.json --until 2010 --survey-size 100", "a scenario has none"),
    ],
)
def test_bad_input_is_refused_in_flags(run, line, message):
    said = run(line, 1)
    assert message in said.err
    assert (said.out, "Change(" in said.err) == ("", False)
