"""What each option of a Change does, what is refused, and what a scenario says of its data."""

import datetime as dt
import gc
import pickle
import re
import warnings
import weakref

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from policies import DOWN, UP, along_life, changed_rates, follow, matrices, mortal_fit, scenario

import csmarkov as cm
import studies
from csmarkov import Change
from csmarkov._inference import open_moves
from kinds import NO_RETURN
from test_contract import fit_of

ONWARDS = ("low", "middle")


def assert_rates(fit, changes, until, **values):
    expected = changed_rates(fit.rates(until, **values), *changes)
    found = scenario(fit, *changes).rates(until, **values)
    assert_allclose(found["probability"], expected["probability"], atol=1e-14)
    return expected


def test_closed_forms():
    fit = fit_of("surveys")
    (up, down), yes = fit.transition.to_numpy()[[0, 1], [1, 0]], fit.forecast(2011)["yes"]
    doubled = scenario(fit, Change(UP, factor=2, start=2010))
    assert doubled.steady_state()["yes"] == pytest.approx(2 * up / (2 * up + down))
    impact = doubled.impact(2011)["yes"]
    assert not impact.loc[:2010].any()
    assert impact[2011] == pytest.approx(up * (1 - yes[2010]))
    for passing in {"end": 2012}, {"decay": 0.1}, {"decay": 1}:
        assert_allclose(
            scenario(fit, Change(UP, factor=2, **passing)).steady_state(), fit.steady_state()
        )
    stopped = scenario(fit, Change(UP, factor=0))
    assert stopped.mean_first_passage("yes")["no"] == np.inf
    assert type(stopped.sampler()) is cm.Sampler


TIMES = st.none() | st.integers(-3, 9)
CHANGES = st.builds(
    lambda move, size, start, length, decay: Change(
        move[:2], **size, start=start, end=length and max(start or 0, 0) + length, decay=decay
    ),
    st.permutations(studies.STATES),
    st.fixed_dictionaries({"factor": st.integers(0, 80).map(lambda x: x / 10)})
    | st.fixed_dictionaries({"probability": st.integers(0, 10).map(lambda x: x / 10)}),
    TIMES,
    st.none() | st.integers(1, 3),
    st.sampled_from([0, 0, 0.25, 1]),
)


@settings(max_examples=20)
@given(st.lists(CHANGES, min_size=1, max_size=3))
def test_any_changes_give_the_loops_forecast_or_are_refused(changes):
    fit = fit_of("mixture")
    rates = changed_rates(fit.rates(25), *changes)
    if (wrong := rates.query("probability < -1e-12")).empty:
        expected = follow(fit.initial, matrices(rates)[:12])
        assert_allclose(scenario(fit, *changes).forecast(12), expected, atol=1e-12)
        return
    with pytest.raises(cm.DataError, match="outside 0 to 1") as refusal:
        scenario(fit, *changes)
    time = re.search(r"at time (\d+)", str(refusal.value))
    assert wrong["time"].min() == (int(time[1]) if time else 0)


@pytest.mark.parametrize(
    ("ages", "read"),
    [
        ((27, 31), (27, 31)),
        (range(27, 32), (27, 31)),
        ("30-34", (30, 34)),
        ("28+", (28, None)),
        ((52, None), (52, None)),
        (29, (29, 29)),
    ],
)
def test_ages_are_those_before_the_step(ages, read):
    fit, change = fit_of("joint ageing"), Change(UP, factor=2, ages=ages)
    assert change.ages == read
    years = assert_rates(fit, [change], 2011, age=range(20, 62))
    changed = scenario(fit, change)
    for age in 25, 47:
        expected = follow(fit.cohort(age).iloc[0], along_life(years, age)[:-1])
        assert_allclose(changed.cohort(age), expected, atol=1e-13)
    sampler = changed.sampler()
    held = np.searchsorted(sampler.lower_bounds, range(20, 62), "right") - 1
    assert_allclose(sampler.transitions[held].ravel(), years.query("time == 2000").probability)
    with pytest.raises(cm.DataError, match="must be a number"):
        changed.rates(age="20-29")


@pytest.mark.parametrize("step", [2, 0.25])
def test_a_change_of_a_band_reaches_just_those_whom_its_matrix_moves(step):
    frame = studies.waves_by_age(years=4).to_frame()
    data = cm.CrossSections.from_frame(frame.assign(time=(frame["time"] - 2000) * step), states=UP)
    model = cm.AgeingCohorts(cm.CSM(allowed=NO_RETURN), bands=["20-34", "35-49"], cohort_years=99)
    with warnings.catch_warnings():  # The moves are not those of these data.
        warnings.simplefilter("ignore", cm.CSMarkovWarning)
        fit = model.fit(data, starts=1)
    for band, other in ("20-34", "35-49"), ("35-49", "20-34"):
        found = scenario(fit, Change(UP, probability=0.5, ages=band)).transitions
        assert_allclose(found[band].loc[UP], 0.5)
        assert_allclose(found[other], fit.transitions[other])


def test_chained_bands_change_whole():
    fit = fit_of("chained ageing")
    change = Change(UP, factor=0.5, ages="30+", start=2002)
    rates, changed = assert_rates(fit, [change], 2008), scenario(fit, change)
    expected = follow(fit.cohort(27).iloc[0], along_life(rates, 27)[:-1])
    assert_allclose(changed.cohort(27), expected, atol=1e-13)
    assert not changed.impact().xs("20-29", level="age").to_numpy().any()


@pytest.fixture(scope="module")
def aged_20_to_49():
    return cm.CSM(effects="age").fit(studies.panel_by_age(people=300), starts=1)


@pytest.mark.parametrize("ages", [(18, 21), (55, 57), (48, None)])
def test_a_panel_with_age_in_its_formula(aged_20_to_49, ages):
    fit, change, age = aged_20_to_49, Change(UP, probability=0.5, ages=ages), ages[0] - 2
    years = assert_rates(fit, [change], 2007, age=range(age, age + 8))
    changed = scenario(fit, change)
    expected = follow(fit.at(age=age).initial, along_life(years, age)[:-1])
    assert_allclose(changed.at(age=age).forecast(2007), expected, atol=1e-13)
    sampler = changed.sampler()
    held = np.searchsorted(sampler.lower_bounds, range(20, 70), "right") - 1
    inside = [ages[0] <= x <= (ages[1] or 99) for x in range(20, 70)]
    assert (sampler.transitions[held, 0, 1] == 0.5).tolist() == inside


def test_where_picks_groups():
    fit, regions = fit_of("pooled"), ["region 00", "region 02"]
    change = Change(UP, factor=1.5, where={"region": regions})
    assert_rates(fit, [change], 2003)
    changed = scenario(fit, change)
    impacts = [changed.at(region=f"region 0{x}").impact() for x in range(4)]
    assert [bool(x.to_numpy().any()) for x in impacts] == [True, False, True, False]
    assert_allclose(changed.impact(), np.mean(impacts, axis=0), atol=1e-14)


def test_where_takes_a_covariate_that_the_formula_lacks():
    fit = cm.CSM(allowed=studies.ONWARDS, effects="time").fit(
        studies.waves_by_sex(male=(0, 0)), starts=1
    )
    change = Change(ONWARDS, factor=2, where={"sex": "male"})
    expected = changed_rates(fit.rates(sex=list(studies.SEXES)), change)
    assert_allclose(scenario(fit, change).rates()["probability"], expected["probability"])


@pytest.mark.parametrize(
    ("times", "start", "end"),
    [
        (pd.period_range("2000Q1", periods=9, freq="Q"), "2000Q3", pd.Period("2001Q1")),
        (pd.date_range("2000-01-01", periods=9, freq="MS"), "2000-02-15", dt.date(2000, 5, 20)),
        (
            pd.date_range("2000-01-01", periods=9, freq="7D"),
            pd.Timestamp("2000-01-15"),
            "2000-01-29",
        ),
        (range(2000, 2018, 2), 2003, np.int64(2009)),
    ],
    ids=["periods", "months", "weeks", "two years"],
)
def test_times_are_in_the_datas_own_terms(times, start, end, tmp_path):
    counts = studies.two_state_counts(size=50_000, waves=9)
    fit = cm.CSM().fit(cm.CrossSections(counts, times=times, states=UP), starts=1)
    changed = scenario(fit, Change(UP, probability=0.5, start=start, end=end, decay=0.5))
    usual = fit.transition.loc[UP]
    parts = np.array([0, 0, 1, 0.5, 0.25, 0, 0, 0, 0])
    assert_allclose(matrices(changed.rates())[:, 0, 1], usual + parts * (0.5 - usual))
    changed.save(tmp_path / "scenario")
    loaded = cm.load(tmp_path / "scenario")
    assert loaded.changes == changed.changes
    assert loaded.impact().equals(changed.impact())


@pytest.mark.parametrize(
    "options", [{"decay": 5e-324}, {"decay": 1e-300}, {"end": 1e300}, {"start": -1e300}]
)
def test_extreme_spans(options):
    fit = fit_of("surveys")
    lasting = scenario(fit, Change(UP, factor=2)).forecast()
    assert_allclose(scenario(fit, Change(UP, factor=2, **options)).forecast(), lasting)


def test_only_the_result_of_several_changes_must_be_probabilities():
    fit = fit_of("surveys")
    undone = scenario(fit, Change(UP, factor=1e100), Change(UP, probability=0.25))
    assert_allclose(undone.transition.loc["no"], [0.75, 0.25])
    with pytest.raises(cm.DataError, match="outside 0 to 1"):
        fit.scenario(*[Change(UP, factor=1e100)] * 4, Change(UP, factor=0))
    assert scenario(fit, Change(UP, probability=1)).transition.loc["no"].tolist() == pytest.approx(
        [0, 1], abs=1e-15
    )


def test_a_scenario_takes_further_changes():
    fit, changes = fit_of("known rate"), (Change(UP, probability=0.1), Change(UP, factor=2))
    both = fit.scenario(changes[0]).scenario(changes[1])
    assert both.changes == changes
    assert both.impact().equals(fit.scenario(*changes).impact())


def test_a_forbidden_move_can_be_opened():
    fit, change = fit_of("pooled"), Change(DOWN, probability=0.1, start=2002)
    rates = assert_rates(fit, [change], 2008, region="region 01")
    chain = fit.scenario(change).at(region="region 01")
    expected = follow(chain.initial, matrices(rates)[:-1])
    assert_allclose(chain.forecast(), expected, atol=1e-13)
    paths = chain.simulate(500, 5, seed=1).to_frame()["state"].to_numpy().reshape(500, 5)
    assert ((paths[:, :-1] == "yes") & (paths[:, 1:] == "no")).any(axis=0).tolist() == [0, 0, 1, 1]


def test_a_refusal_names_the_group_age_and_first_time():
    fit = fit_of("smooth ageing")
    rates = fit.rates(2003, age=range(24, 29)).query("time == 2003 and `from` == 'no' != to")
    worst = rates.loc[rates["probability"].idxmax()]
    change = Change(UP, factor=1.001 / worst["probability"], start=2003, ages=(24, 28))
    place = f"at sex '{worst['sex']}', age {worst['age']}, time 2003: that of 'no' -> 'yes' would"
    with pytest.raises(cm.DataError, match=f"{place} be 1, which leaves -0.001 for staying"):
        fit.scenario(change)


def test_a_refusal_names_the_change_and_the_history_to_blame():
    fit = fit_of("memory")
    rates = fit.transition["yes"].xs("no", level=-1, drop_level=False)
    changes = Change(UP, factor=0.5), Change(UP, factor=2.002 / rates.max())
    with pytest.raises(cm.DataError) as refusal:
        fit.scenario(*changes)
    assert str(refusal.value).startswith(repr(changes[1]))
    assert f"{rates.idxmax()!r} -> 'yes'" in str(refusal.value)


def test_a_change_that_bites_only_in_between_or_later_is_refused_at_once():
    fit = fit_of("surveys")
    with pytest.raises(cm.DataError, match="at time 2003:"):
        fit.scenario(Change(UP, factor=6, end=2005), Change(UP, factor=0.5, end=2002))
    fit = fit_of("groups")  # Its trend slows after the last wave, in 2008.
    rates = fit.rates(2011, sex="male").query("`from` == 'low' and to == 'middle'")["probability"]
    with pytest.raises(cm.DataError, match="at sex 'male', time 2011:"):
        fit.scenario(Change(ONWARDS, factor=1 / rates.iloc[-2:].mean()))


def test_a_change_is_checked_beyond_the_mean_of_a_covariate():
    fit = fit_of("panel with covariates")
    at_mean = fit.rates().query("`from` == 'no' != to")["probability"].max()
    with pytest.raises(cm.DataError, match=r"at sex 'male', income \d"):
        fit.scenario(Change(UP, factor=0.99 / at_mean))


def test_a_trend_without_end_is_refused_where_it_is_read():
    model = cm.CSM(allowed=studies.ONWARDS, effects="sex + time", trend="continue")
    changed = model.fit(studies.waves_by_sex(), starts=1).scenario(Change(ONWARDS, factor=2))
    assert changed.rates(2020)["probability"].min() >= 0
    for read in changed.forecast, changed.rates, changed.impact:
        with pytest.raises(cm.DataError, match=r"outside 0 to 1 at sex 'male', time 204\d"):
            read(2100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"move": "ab"}, "a pair of states"),
        ({"move": ("a", "b", "c")}, "a pair of states"),
        ({"move": (["a"], "b")}, "a pair of states"),
        ({"move": ("a", "a")}, "staying takes up"),
        ({"factor": None}, "either a `factor` or"),
        ({"probability": 0.1}, "not both"),
        *(({"factor": x}, "factor is") for x in (-1, np.nan, np.inf, "2", True, [2])),
        *(({"factor": None, "probability": x}, "probability is") for x in (-0.1, 1.1, np.nan)),
        *(({"decay": x}, "decay is") for x in (-0.1, 2, None)),
        ({"start": [2000]}, "one time"),
        *(({"ages": x}, "ages is") for x in ((50, 40), -1, "old", range(0), range(1, 9, 2), (1,))),
        ({"where": "male"}, "a dictionary"),
        ({"where": {"age": 40}}, "use `ages`"),
        ({"where": {"time": 2000}}, "use `start` and `end`"),
        ({"where": {"sex": []}}, "give a level"),
    ],
    ids=str,
)
def test_a_wrong_change_is_explained(options, message):
    with pytest.raises(cm.DataError, match=message):
        Change(**{"move": UP, "factor": 2} | options)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("surveys", {"move": ("no", "Yes")}, "'Yes'"),
        ("surveys", {"start": "soon"}, "not a time like"),
        ("surveys", {"start": np.nan}, "not a time like"),
        ("surveys", {"start": 1e300}, "steps"),
        ("surveys", {"start": 2005, "end": 2004}, "holds for no step"),
        ("surveys", {"end": 1999}, "holds for no step"),
        ("surveys", {"ages": 40}, "this model has none"),
        ("surveys", {"where": {"sex": "male"}}, "sex"),
        ("pooled", {"where": {"region": "north"}}, "north"),
        ("pooled", {"move": DOWN}, "give it a `probability`"),
        ("panel with covariates", {"where": {"income": 30}}, "continuous"),
        ("joint ageing", {"ages": (10, 19)}, "reaches nobody"),
        ("chained ageing", {"ages": (20, 32)}, "would split a band"),
        ("chained ageing", {"ages": "60+"}, "reaches nobody"),
    ],
    ids=str,
)
def test_a_change_that_does_not_suit_the_fit_is_explained(name, options, message):
    with pytest.raises(cm.DataError, match=message):
        fit_of(name).scenario(Change(**{"move": UP, "factor": 0.5} | options))


def test_a_wrong_call_says_what_to_call(tmp_path):
    fit, change = fit_of("known rate"), Change(UP, factor=2)
    changed, aged = fit.scenario(change), fit_of("aged panel")
    for call, message in [
        (fit.scenario, "needs a change"),
        (lambda: fit.scenario([change]), "pass each by itself"),
        (lambda: fit.impact, r"fit.scenario\(Change\(...\)\).impact\(\)"),
        (lambda: aged.impact, r"fit.scenario\(Change\(...\)\).impact\(\)"),
        (lambda: changed.bootstrap, r"fit.bootstrap\(\).scenario"),
        (lambda: aged.scenario(change).profile, r"fit.bootstrap\(\).scenario"),
        (lambda: changed.flows, "ask the fit"),
        (lambda: changed.predict(2020), "see its impact"),
        (lambda: changed.at(time=2002).save(tmp_path / "view"), "save the whole"),
        (lambda: fit.bootstrap(2).impact(), "call scenario"),
        (cm.Scenario, "no public constructor"),
    ]:
        with pytest.raises(cm.DataError, match=message):
            call()


def test_a_change_is_a_value():
    change = Change(UP, factor=2, start=2005, ages="40+", where={"sex": ["male"]}, decay=0.1)
    assert eval(repr(change)) == change == pickle.loads(pickle.dumps(change))
    assert len({change, eval(repr(change)), Change(UP, factor=2)}) == 2
    with pytest.raises(AttributeError):
        change.factor = 3


def test_cross_sections_without_a_mask_leave_the_move_open(tmp_path):
    fit, change = fit_of("surveys"), Change(UP, factor=2)
    lower, upper = (x.loc[UP] for x in (fit.flows().lower, fit.flows().upper))
    message = f"leave the move 'no' -> 'yes' open: .* between {lower:.2g} and {upper:.2g}"
    with pytest.warns(cm.IdentificationWarning, match=message) as caught:
        changed = fit.scenario(change)
    assert caught[0].filename == __file__
    with pytest.warns(cm.IdentificationWarning, match=message):
        interval = fit.bootstrap(3).scenario(change).impact()
    changed.save(tmp_path / "scenario")
    kept = changed.notes, changed.at(time=2003).notes, cm.load(tmp_path / "scenario").notes
    for notes in *kept, changed.impact().attrs["notes"], interval.notes:
        assert str(caught[0].message) in notes
    assert "open" in repr(changed)


@pytest.mark.parametrize("name", ["groups", "known rate", "mask", "aged panel"])
def test_a_closed_mask_or_a_panel_leaves_nothing_open(name):
    assert fit_of(name).scenario(Change(fit_of(name).states[:2], factor=0.5)).notes == ()


def test_wide_bands_leave_even_a_closed_mask_open():
    with pytest.warns(cm.IdentificationWarning, match="at ages 63-65 only between"):
        mortal_fit().scenario(Change(UP, factor=0.5, ages="70+"))


def test_few_bands_are_bounded_and_each_only_once(monkeypatch):
    shares = 0.9 * 0.95 ** np.arange(12)
    rows = [
        (time, 20 + age, state, 1e7 * share)
        for time in range(3)
        for age, no in enumerate(shares)
        for state, share in zip(UP, (no, 1 - no), strict=True)
    ]
    frame = pd.DataFrame(rows, columns=["time", "age", "state", "count"]).round()
    model = cm.AgeingCohorts(cm.CSM(allowed=NO_RETURN, effects="age"), cohort_years=1)
    fit, asked, flows = (
        model.fit(cm.CrossSections.from_frame(frame, states=UP), starts=1),
        [],
        open_moves.flows,
    )
    monkeypatch.setattr(open_moves, "flows", lambda *x: asked.append(x[-1]) or flows(*x))
    for result in fit, fit, fit.bootstrap(2):
        notes = result.scenario(Change(UP, factor=2, ages=(20, 30))).notes
        assert "only 7 of its age bands" in notes[-1]
    assert (len(asked), min(asked), max(asked)) == (7, 20, 30)
    with pytest.warns(cm.IdentificationWarning, match="at ages 31 only"):  # Nobody is seen older.
        fit.scenario(Change(UP, factor=2))
    kept = weakref.ref(fit._ensemble)
    del fit, result
    gc.collect()
    assert kept() is None


def test_a_given_matrix_has_scenarios():
    chain = cm.MarkovChain.from_matrix([[0.9, 0.1], [0, 1]], [1, 0])
    halved = chain.scenario(Change((0, 1), factor=0.5, start=2))
    assert halved.impact(5).loc[5, 0] == pytest.approx(0.9**2 * 0.95**3 - 0.9**5)
    assert halved.notes == ()
    with pytest.raises(cm.DataError, match="holds a fit"):
        halved.save("unwritten")


def test_a_view_and_a_change_commute_and_the_interval_must_be_the_scenarios():
    fit, change = fit_of("groups"), Change(ONWARDS, factor=0.5, start=2004)
    first, second = fit.at(sex="male").scenario(change), fit.scenario(change).at(sex="male")
    assert first.impact(2012).equals(second.impact(2012))
    assert first.impact(2012).abs().max(axis=None) > 0.05
    with pytest.raises(cm.DataError, match="another scenario"):
        fit.plot(2012, interval=fit.bootstrap(2).scenario(change))
