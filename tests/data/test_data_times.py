"""Times, steps, the alignment of several data sets, and the limits."""

import re
import tracemalloc
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import csmarkov as cm
from csmarkov._data import align, align_to, limits


def waves(times, states=("A", "B"), **options):
    return cm.CrossSections(
        np.ones((len(times), len(states))), times=times, states=states, **options
    )


@pytest.mark.parametrize(
    ("times", "given", "step", "positions"),
    [
        ([2000, 2004, 2010], None, 2, [0, 2, 5]),
        ([2000, 2004, 2010], 0.5, 0.5, [0, 8, 20]),
        ([2020.0833, 2020.1667, 2020.3333], 1 / 12, 1 / 12, [0, 1, 3]),
        (np.array([0.5, 1, 2], dtype=np.float16), None, 0.5, [0, 1, 3]),
        (["2010-11", "2011-12"], None, "1 year", [0, 1]),
        (["2011-11", "2011-12", "2012-02"], None, "1 month", [0, 1, 3]),
        (["2020-01-30", "2020-02-29", "2020-04-30"], None, "1 month", [0, 1, 3]),
        (["2019-07-01", "2021-07-01"], "6 months", "6 months", [0, 4]),
        (["2020-01-01", "2020-01-15"], pd.offsets.Week(), "1 week", [0, 2]),
    ],
)
def test_steps(times, given, step, positions):
    aligned = align([waves(times, step=given)])
    assert (aligned.grid.step, aligned.positions[0].tolist()) == (step, positions)


@pytest.mark.parametrize("times", [["w1", "w02", "w10"], ["2010/11", "2011-12", "2012/2013"]])
def test_mixed_spellings_become_the_labels_of_the_grid(times):
    data = waves(times)
    grid = align([data]).grid
    assert set(data.times) <= set(grid.labels(grid.size))
    assert data == waves(times[::-1])
    assert "written alike" in repr(data)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([2011, 2012, 20130], "20130 is far from the other years"),
        ([202011, 202012, 202101], "look like dates"),
        ([20200101, 20200201], "look like dates"),
        (["2020-01-03", "2020-06-11", "2021-02-02"], "step is only 4 days"),
    ],
)
def test_doubtful_times_warn(times, message):
    with pytest.warns(cm.DataWarning, match=message):
        waves(times)


@pytest.mark.parametrize(
    ("times", "step", "message"),
    [
        ([1, 1], None, "more than one wave"),
        ([1, None], None, "time number 2 is missing"),
        ([1, np.inf], None, "not a usable number"),
        ([1, 10**400], None, "not a usable number"),
        (["2020", "soon", "2022"], None, "'soon' cannot be placed"),
        (["2020Q1", "2020-05"], None, "mix months and quarters"),
        ([0, 1, np.pi], None, "exact times of visits"),
        ([0, 2, 5], 2, "5 is not a whole number of steps"),
        ([0, 1], "1 year", "does not suit"),
        (["2020-01-01", "2021-01-01"], 1, "does not suit"),
        (["2020Q1", "2020Q2"], "1 month", "falls between"),
        (pd.period_range("2020", periods=2, freq="ms"), None, "cannot be times"),
        *(
            ([0, 1], step, "must be a positive number")
            for step in (0, -1, np.nan, Decimal("NaN"), True, "often", 10**400, 1e-320)
        ),
    ],
)
def test_bad_times_name_their_cause(times, step, message):
    with pytest.raises(cm.DataError, match=message):
        waves(times, step=step)


def test_a_year_covers_its_months():
    data = waves(pd.period_range("2019-11", "2021-02", freq="M"))
    assert data.between(2020, 2020).times.equals(pd.period_range("2020-01", "2020-12", freq="M"))
    assert align([data]).grid.stop(2022) == 2 + 3 * 12
    with pytest.raises(cm.DataError, match="no wave lies between"):
        data.between(2030)


def test_a_mixture_shares_one_grid_and_one_list_of_states():
    panel = cm.Panel(["CA", "AC"], times=[2003, 2009])
    aligned = align([panel, waves([2000, 2006], states=["A", "B", "C"])])
    assert (aligned.grid.step, aligned.states, aligned.order_guessed) == (3, tuple("ABC"), False)
    assert [x.tolist() for x in aligned.positions] == [[1, 3], [0, 2]]
    assert [x.tolist() for x in aligned.state_codes] == [[2, 0], [0, 1, 2]]
    assert align_to(aligned.grid, aligned.states, waves([2030])).positions[0].tolist() == [10]
    with pytest.raises(cm.DataError, match="before the first time"):
        align_to(aligned.grid, aligned.states, waves([1997]))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (waves(["2020Q1"]), "same kind of time"),
        (waves([0, 2], step=2), "different steps"),
        (waves([0], states=["a", "B"]), "label them alike"),
        (waves([0], states=["X", "Y"]), "no state in common"),
        ([[1, 2]], "not list"),
    ],
)
def test_data_that_cannot_be_mixed(other, message):
    with pytest.raises(cm.DataError, match=message):
        align([waves([0, 1], step=1), other])


def test_the_limits_are_those_of_the_core():
    header = (Path(__file__).parents[2] / "cpp/include/csmarkov/limits.hpp").read_text()
    core = {x: int(n.replace("'", "")) for x, n in re.findall(r"kMax(\w+) = ([\d']+);", header)}
    assert (core["States"], core["Steps"]) == (limits.MAX_STATES, limits.MAX_STEPS)


def test_data_may_reach_the_limits_but_not_pass_them():
    assert len(waves([0], states=range(200)).states) == 200
    with pytest.raises(cm.DataError, match=r"201 states .* limit is 200"):
        cm.Panel([range(201)])
    grid = align([waves([0, 1, 1_000_000])]).grid
    assert grid.size == 1_000_001
    with pytest.raises(cm.DataError, match="limit is 1,000,000"):
        waves([0, 1, 1_000_001])
    with pytest.raises(cm.DataError, match="limit is 1,000,000"):
        grid.stop(1_000_001)


def test_a_mistyped_year_is_refused_before_its_grid_is_allocated():
    tracemalloc.start()
    try:
        with pytest.raises(cm.DataError, match="Is the time 20130000 mistyped"):
            waves([2011, 2012, 20130000])
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()
