import warnings

import dying_study as study
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from dying_study import changed
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
import studies

QUIT = cm.Change(("smoker", "former"), factor=2, start=2006, ages="65+")


@pytest.fixture(scope="module")
def fit():
    mortality = cm.Mortality(study.life_table(), study.RISKS)
    return study.model(mortality).fit(study.waves(), starts=2)


@pytest.fixture(scope="module")
def scenario(fit):
    return changed(fit, QUIT)


@pytest.fixture(scope="module")
def bootstrap(fit):
    return fit.bootstrap(4, seed=0)


@pytest.fixture(scope="module")
def paired(bootstrap):
    return changed(bootstrap, QUIT)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def curves(ax, dashes="-"):
    """Times x lines, without the rules."""
    lines = [x for x in ax.lines if x.get_linestyle() == dashes and len(x.get_xdata()) > 2]
    return np.column_stack([x.get_ydata() for x in lines])


def starts(ax):
    return [x.get_xdata()[0] for x in ax.lines if x.get_linestyle() == ":"]


def bands(ax):
    """The lower and the upper edges, each times x lines."""
    shapes = [x.get_paths()[0].vertices for x in ax.collections if isinstance(x, PolyCollection)]
    edges = [pd.Series(x[:, 1]).groupby(x[:, 0]) for x in shapes]
    return [np.column_stack([x.agg(end) for x in edges]) for end in ("min", "max")]


def points(ax):
    return [np.array(x.get_offsets()) for x in ax.collections if isinstance(x, PathCollection)]


def projected(chain, until):
    people = chain.project(until).pivot_table("people", "time", "state", "sum")[list(chain.states)]
    return people.div(people.sum(axis=1), axis=0)


@pytest.mark.parametrize("view", [{}, {"sex": "male", "time": 2003}])
def test_with_mortality_it_draws_the_projected_population(fit, scenario, ax, view):
    assert scenario.at(**view).plot(2012, ax=ax) is ax
    assert_allclose(curves(ax), projected(scenario.at(**view), 2012))
    assert_allclose(curves(ax, "--"), projected(fit.at(**view), 2012))
    assert np.abs(curves(ax) - curves(ax, "--")).max() > 0.01
    assert ax.lines[0].get_xdata().tolist() == list(range(view.get("time", 2000), 2013))
    assert (starts(ax), points(ax)) == ([2006], [])
    assert ("sex male" in ax.get_title("left")) == (view.get("sex") == "male")


def test_a_band_has_its_own_surveys(fit, scenario, ax):
    scenario.at(sex="male", time=2001).plot(2010, age="65-69", ax=ax)
    assert_allclose(curves(ax), scenario.at(sex="male").forecast(2010).xs("65-69", level=1)[1:])
    seen = study.surveys().query("sex == 'male' and age == '65-69' and state == 'smoker'")[1:]
    assert_allclose(points(ax)[0], np.column_stack([seen["time"], seen["count"] / 2000]))


def test_without_mortality_it_takes_a_band_that_is_changed(ax):
    scenario = changed(study.model().fit(study.waves(), starts=2), QUIT)
    scenario.plot(2010, of="impact", ax=ax)
    assert_allclose(curves(ax), scenario.impact(2010).xs("65-69", level=1))
    assert "aged 65-69" in ax.get_title("left")
    with pytest.raises(cm.DataError, match="of='years_gained' needs deaths"):
        scenario.plot(of="years_gained")


@pytest.mark.parametrize(
    ("of", "view"), [("impact", {"sex": "male"}), ("deaths_averted", {}), ("years_gained", {})]
)
def test_differences_have_paired_bands(scenario, bootstrap, paired, ax, of, view):
    expected = paired.at(**view).impact(2012, 0.5)
    columns = list(scenario.states) if of == "impact" else [of]
    interval = bootstrap if view else paired
    scenario.at(**view).plot(2012, of=of, interval=interval, level=0.5, ax=ax)
    assert_allclose(curves(ax), expected.estimate[columns], atol=1e-9)
    assert_allclose(bands(ax), [expected.lower[columns], expected.upper[columns]], atol=1e-9)
    assert "50% paired" in ax.get_title("left")


def test_a_cohort_has_the_bands_of_its_forecast(scenario, bootstrap, paired, ax):
    view = {"age": 62, "time": 2004}
    scenario.at(**view).plot(2012, interval=bootstrap, ax=ax)
    expected = paired.at(**view).forecast(2012)
    assert_allclose(bands(ax), [expected.lower, expected.upper])


def test_large_numbers_are_readable(scenario, ax):
    name = scenario.plot(of="years_gained", ax=ax).yaxis.get_major_formatter()
    shown = [name(x) for x in (-0.0, 0.25, 250_000, 1_500_000, -2e9)]
    assert shown == ["0", "0.25", "250,000", "1.5 million", "\N{MINUS SIGN}2 billion"]
    assert ax.lines[0].get_xdata()[-1] == 2026


def test_dates_and_many_states(ax):
    counts = np.random.default_rng(0).integers(900, 1000, (4, 9))
    times = pd.date_range("2020-01-01", periods=4, freq="MS")
    states = [f"${x}$" for x in range(9)]
    waves = cm.CrossSections(pd.DataFrame(counts, times, states), states=states)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cm.IdentificationWarning)
        fit = cm.CSM(allowed=np.eye(9) + np.eye(9, k=1)).fit(waves, starts=1)
    scenario = changed(fit, cm.Change(("$0$", "$1$"), probability=0.3, start="2020-03"))
    scenario.plot("2020-12", ax=ax).figure.draw_without_rendering()
    assert_allclose(curves(ax), scenario.forecast("2020-12"))
    assert_array_equal(starts(ax), [np.datetime64("2020-03-01")])
    assert len(points(ax)) == 9


def test_it_says_when_the_move_is_open(scenario, ax):
    assert "leave the move" in scenario.notes[0]
    assert "leave a changed move open" in scenario.plot(2004, ax=ax).get_title("left")
    known = cm.CSM().fit(studies.panel(people=3000))
    drawn = known.scenario(cm.Change(("low", "middle"), factor=2)).plot()
    assert (drawn.get_title("left"), len(points(drawn))) == ("", 3)
    plt.close(drawn.figure)


def test_rates_are_drawn_where_they_change(fit, scenario, ax):
    cm.plots.rates(scenario, ax=ax, sex="male")
    for line, source in zip(curves(ax).T, (scenario, fit), strict=True):
        rates = source.rates(2006, time=2006, sex="male").query("`from` != to")
        assert_allclose(line, rates.loc[rates["from"] == "smoker", "probability"])
    assert "At 2006" in ax.get_title("left")
    ax.clear()
    cm.plots.rates(scenario, "time", ax=ax, sex="male")
    after, before = np.hsplit(curves(ax), 2)
    assert_allclose(after, before * np.where(np.arange(2000, 2027) < 2006, 1, 2)[:, None])


def test_a_matrix_names_its_step(scenario, paired, ax):
    later = scenario.at(time=2007)
    cm.plots.matrix(later, age="65-69", interval=paired, ax=ax)
    assert_allclose([x.get_xdata() for x in ax.lines], later.transitions["65-69"].T)
    assert "The step from 2007" in ax.get_title("left")


def test_a_fit_with_mortality_draws_its_survivors(fit, bootstrap, ax):
    fit.plot(2010, interval=bootstrap, ax=ax)
    assert_allclose(curves(ax), fit.cohort(60, until=2010))


def test_bad_calls(fit, scenario, bootstrap):
    other = changed(bootstrap, cm.Change(("smoker", "former"), factor=0.5))
    for options, message in [
        ({"of": "deaths"}, "deaths_averted"),
        ({"age": "20-24"}, "one of the bands"),
        ({"age": "60-64", "of": "years_gained"}, "takes no age"),
        ({"interval": bootstrap.forecast()}, "must be the fit's bootstrap"),
        ({"interval": other}, "another scenario"),
        ({"interval": cm.CSM().fit(studies.two_state_waves()).bootstrap(2)}, "another fit"),
        ({"interval": bootstrap, "level": 95}, "level"),
        ({"until": 1990}, "until"),
        ({"ax": "left"}, "Axes"),
    ]:
        with pytest.raises(cm.DataError, match=message):
            scenario.plot(**options)
    with pytest.raises(cm.DataError, match="what a fit's scenario"):
        cm.plots.scenario(fit)
