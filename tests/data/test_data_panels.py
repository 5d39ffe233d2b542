"""Panels from sequences and from long frames."""

import numpy as np
import pandas as pd
import pytest

import csmarkov as cm
from csmarkov._data import data_from_dict


def long(**columns):
    return pd.DataFrame({"id": [7, 7, 9, 9], "time": [0, 1, 0, 1], "state": list("ABAA")} | columns)


def rows(panel):
    return panel.to_frame().to_numpy().tolist()


def test_every_mark_of_a_missed_wave():
    panel = cm.Panel([["A", None, "B"], ["A", np.nan, "A"], ["B", pd.NA, "B"]])
    assert panel.states == ("A", "B")
    assert panel == cm.Panel(["A.B", "A.A", "B.B"])
    assert panel == cm.Panel([["A", "B"], ["A", "A"], ["B", "B"]], times=[0, 2], step=1)


def test_every_form_of_sequences_gives_the_same_panel():
    expected = cm.Panel.from_frame(long())
    assert cm.Panel({7: "AB", 9: ("A", "A")}, states=iter("AB")) == expected
    assert cm.Panel(long().pivot(index="id", columns="time", values="state")) == expected
    assert cm.Panel({7: "BA", 9: "AA"}, times=[1, 0], states=["A", "B"]) == expected
    assert cm.Panel.from_frame(long().set_index(["id", "time"])) == expected


def test_gaps_do_not_turn_integer_states_into_floats():
    states = cm.Panel(np.array([[2, np.nan, 1], [1, 1, 2]])).states
    assert [(x, type(x)) for x in states] == [(1, int), (2, int)]


def test_rows_are_sorted_and_a_conflict_is_named():
    frame = pd.DataFrame({"id": 7, "time": [2, 0, 1, 1], "state": list("BAAB")})
    assert cm.Panel.from_frame(frame[:3]) == cm.Panel({7: "AAB"})
    with pytest.raises(cm.DataError, match=r"person 7 is both '.' and '.' at time 1"):
        cm.Panel.from_frame(frame)


@pytest.mark.parametrize(
    "ids",
    [
        np.array([-128, 127], dtype=np.int8),
        np.array([1, 2**63 + 1], dtype=np.uint64),
        np.array([-(2**63), 2**63 - 1]),
        pd.array([1, 2], dtype="Int64"),
        pd.array(["007", "7"], dtype="string"),
        pd.Categorical(["a", "b"], ["c", "b", "a"]),
    ],
)
def test_ids_of_any_dtype_are_kept(ids):
    panel = cm.Panel.from_frame(long(id=ids.take([1, 1, 0, 0])))
    assert panel.ids.tolist() == ids.tolist()
    assert [row[2] for row in rows(panel)] == list("AAAB")
    assert data_from_dict(panel._to_dict()) == panel


def test_a_missed_wave_needs_no_weight():
    panel = cm.Panel.from_frame(long(state=["A", None, "A", "B"], w=[1, None, 3, 3]), weight="w")
    np.testing.assert_allclose(panel._weights, [0.4, 1.2])


def test_weights_are_used_only_when_named():
    frame = long(weight=[0, 0, 3, 3])
    assert cm.Panel.from_frame(frame) == cm.Panel.from_frame(long())
    weighted = cm.Panel.from_frame(frame, weight="weight")
    assert weighted.ids.tolist() == [9]
    assert "Left out 1 person" in repr(weighted)


def test_the_first_known_age_dates_a_birth():
    panel = cm.Panel.from_frame(long(time=[2000, 2001] * 2, age=[None, 0, 30, 30]))
    assert panel._births.tolist() == [2001, 1970]
    assert cm.Panel.from_frame(panel.to_frame(), age="age") == panel


def test_between_keeps_the_states_and_drops_people_outside():
    part = cm.Panel(["AB.", "..C", "BAA"]).between(0, 1)
    assert part.states == ("A", "B", "C")
    assert rows(part) == [[0, 0, "A"], [0, 1, "B"], [2, 0, "B"], [2, 1, "A"]]


def test_rounding_keeps_the_later_visit_and_says_so():
    frame = long(time=[0.9, 1.2, 0.1, 2.6])
    with pytest.warns(cm.DataWarning, match="merged 1 observation .* person 7 at time 1"):
        panel = cm.Panel.from_frame(frame, step=1, round_times=True)
    assert rows(panel) == [[7, 1, "B"], [9, 0, "A"], [9, 3, "A"]]


@pytest.mark.parametrize(
    ("how", "years"), [(True, [2020, 2022]), ("down", [2020, 2021]), ("up", [2021, 2022])]
)
def test_dates_round_to_the_calendar(how, years):
    frame = long(time=pd.to_datetime(["2020-02-11", "2021-09-30", "2020-05-02", "2021-12-24"]))
    panel = cm.Panel.from_frame(frame, step="1 year", round_times=how)
    assert panel.times.tolist() == [pd.Timestamp(year, 1, 1) for year in years]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: cm.Panel([]), "no observations"),
        (lambda: cm.Panel([[None]]), "no observations"),
        (lambda: cm.Panel(["low", "high"]), "one sequence a person"),
        (lambda: cm.Panel([np.array(1)]), "one sequence a person"),
        (lambda: cm.Panel([[["A"]]]), "single values"),
        (lambda: cm.Panel(["AAB"], times=[0, 1]), "3 entries but there are 2 times"),
        (lambda: cm.Panel(["AC"], states=["A", "B"]), r"'C' \(person 0, time 1\)"),
        (lambda: cm.Panel({"a": "AB", None: "BB"}), "sequence number 2 is missing"),
        (lambda: cm.Panel(long()), "from_frame"),
        (lambda: cm.Panel.from_frame(long()[:0]), "no rows"),
        (lambda: cm.Panel.from_frame(long(id=["a", "a", " ", "b"])), "id is missing in row 2"),
        (lambda: cm.Panel.from_frame(long(time=[0, None, 0, 1])), "time is missing in row 1"),
        (lambda: cm.Panel.from_frame(long(time=[0, 1, 1, 1])), "person 9 is listed twice"),
        (lambda: cm.Panel.from_frame(long(w=[1, 2, 3, 3]), weight="w"), "person 7 has the weights"),
        (lambda: cm.Panel.from_frame(long(w=[1, None, 3, 3]), weight="w"), "row 1 .* is missing"),
        (lambda: cm.Panel.from_frame(long(age=[1, 2, None, None]), age="age"), "9 has no age"),
        (lambda: cm.Panel.from_frame(long(), round_times=True), "needs the step"),
    ],
)
def test_bad_panels_name_their_cause(build, message):
    with pytest.raises(cm.DataError, match=message):
        build()
