"""Input that can be fitted, but probably does not mean what the user thinks."""

import io

import numpy as np
import pytest

import csmarkov as cm
import studies
from shared_data import shared_frame


def read(text, **options):
    return cm.read(io.StringIO(text.replace(" / ", "\n")), **options)


@pytest.mark.doubtful(cm.IdentificationWarning, "do not determine the matrix")
def test_the_dead_may_come_back_unless_a_mask_forbids_it():
    panel = cm.Panel.from_frame(
        shared_frame("cav.csv"), states=["no_cav", "mild", "severe", "dead"]
    )
    allowed = np.vstack([np.ones((3, 4)), [0, 0, 0, 1]])
    assert "Nobody is seen to leave 'dead'" in repr(cm.CSM(1).fit(panel, starts="quick"))
    assert "Nobody" not in repr(cm.CSM(1, allowed=allowed).fit(panel, starts="quick"))


def test_a_panel_whose_rates_change_is_told_apart_from_one_whose_rates_do_not():
    codes = studies.trajectories(people=2000, waves=8)
    assert cm.CSM().fit(cm.Panel(codes)).diagnostics.cautions == ()
    codes[:1000, 5] = 2
    caution, two_steps = cm.CSM().fit(cm.Panel(codes)).diagnostics.cautions
    assert "at time 5" in caution
    assert "matrix squared" in two_steps
    assert f"{(codes[:, 5] == 2).mean():.1%} observed" in caution


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": ["low", "mid", "high"]}, "another name"),
        ({"states": studies.STATES, "times": range(1990, 1998)}, "far apart"),
    ],
)
def test_data_sets_that_may_not_belong_together(options, message):
    waves = cm.CrossSections(studies.waves().counts.to_numpy(), **options)
    rejected = pytest.warns(cm.IdentificationWarning, match="reject constant rates")
    with pytest.warns(cm.DataWarning, match=message), rejected:
        cm.CSM().fit(studies.panel(), waves, starts=1)


def test_the_order_of_a_pivot_is_a_guess():
    pivot = (
        studies.waves()
        .to_frame()
        .astype({"state": str})
        .pivot(index="time", columns="state", values="count")
    )
    with pytest.warns(cm.DataWarning, match="order of the states"):
        cm.CSM(penalty=cm.JumpPenalty(10)).fit(cm.CrossSections(pivot))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: cm.CrossSections([[33.3, 33.3, 33.4], [30.1, 34.9, 35]]), "from_shares"),
        (
            lambda: read(
                "mrn,year,status / 1,2020,a / 1,2021,b / 2,2020,a / 2,2021,a / 3,2020,b / 3,2021,a"
            ),
            "id='mrn'",
        ),
    ],
)
def test_a_doubtful_reading_warns(build, message):
    with pytest.warns(cm.DataWarning, match=message):
        build()


def test_a_baseline_wave_is_not_left_out():
    table = "id,baseline,month6,month12 / 1,well,ill,ill / 2,well,well,ill"
    with pytest.raises(cm.DataError, match="waves='baseline=0"):
        read(table)
    assert list(read(table, waves="baseline=0|month6=6|month12=12").times) == [0, 6, 12]


def test_a_denominator_is_not_taken_for_a_state():
    table = "year,positive,tested / 2015,50,1000 / 2016,60,1100"
    with pytest.raises(cm.DataError, match="size='tested'"):
        read(table)
    data = read(table, size="tested", rest="negative", values="counts")
    assert data.counts.to_numpy().tolist() == [[50, 950], [60, 1040]]


def test_two_values_in_a_cell_are_named():
    with pytest.raises(cm.DataError, match="row 2, column B has two values"):
        read("year,normal,over / 2015,350 (35%),650 (65%) / 2016,340 (34%),660 (66%)")
