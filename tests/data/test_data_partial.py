"""Labels that stand for a set of states, and observations that are marked exact."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import csmarkov as cm
from csmarkov._data import Observations, data_from_dict, panel_fingerprint

STATES = ["well", "ill", "dead"]
ALIVE = {"alive": ["well", "ill"]}
VISITS = pd.DataFrame(
    [
        (2, 1, "dead", True),
        (1, 0, "well", True),
        (1, 1, "alive", False),
        (1, 2, "ill", False),
        (2, 0, "alive", True),
    ],
    columns=["id", "time", "state", "sure"],
)


def visits(frame=VISITS, **options):
    return cm.Panel.from_frame(frame, **({"partial": ALIVE, "exact": "sure"} | options))


def long(rows, amount="count"):
    """None is a cell without a row."""
    cells = [
        (2000 + wave, label, value)
        for wave, row in enumerate(rows)
        for label, value in zip([*STATES, "alive"], row, strict=True)
        if value is not None
    ]
    return pd.DataFrame(cells, columns=["time", "state", amount])


def test_a_panel_codes_its_sets_after_its_states():
    panel = visits()
    assert panel.states == tuple(STATES)
    assert panel.partial == {"alive": ("well", "ill")}
    assert panel._state_codes.tolist() == [0, 3, 1, 3, 2]
    assert panel._exact.tolist() == [True, False, False, True, True]
    assert "alive: well or ill (40%)" in repr(panel)
    assert Observations.of([panel]).describe().endswith("40% partly known, 3 exact observations")
    assert panel.between(1)._exact.tolist() == [False, False, True]
    assert panel.between(2)._exact is None
    counts = panel.cross_sections().counts
    assert counts["alive"].tolist() == [1, 1, 0]
    assert list(counts) == [*STATES, "alive"]


def test_marks_follow_their_rows_through_repeats_rounding_counts_and_spells():
    again = pd.concat([VISITS, VISITS[:1].assign(sure=False)])
    assert visits(again, keep="last")._exact.tolist() == [True, False, False, True, False]
    paths = visits(VISITS.assign(n=VISITS.id), count="n")
    assert paths._exact.tolist() == [True, False, False, True, True, True, True]
    with pytest.warns(cm.DataWarning, match="Rounding merged 2"):
        rounded = visits(step=2, round_times="down")
    assert rounded._exact.tolist() == [False, False, True]
    spells = visits(VISITS.assign(time=2 * VISITS.time, stop=2 * VISITS.time + 1), end="stop")
    assert spells._exact.tolist() == visits()._exact.repeat(2).tolist()


@pytest.mark.parametrize("marks", [(1, 0), (1.0, 0.0), ("Yes", " no"), ("TRUE", "F")])
def test_marks_may_be_numbers_or_words(marks):
    assert visits(VISITS.assign(sure=np.where(VISITS.sure, *marks))) == visits()


@pytest.mark.parametrize(("mark", "found"), [(None, "missing"), (2, "2"), ("maybe", "'maybe'")])
def test_only_an_observation_needs_a_valid_mark(mark, found):
    frame = VISITS.assign(sure=[True, True, mark, False, True])
    with pytest.raises(cm.DataError, match=f"exact mark in row 2 with person 1.* is {found} "):
        visits(frame)
    frame.loc[2, "state"] = None
    assert visits(frame)._exact.tolist() == [True, False, True, True]


@pytest.mark.parametrize("label", ["?", ".", 99, "Total"])
def test_a_declared_label_is_neither_missing_nor_a_total(label):
    partial = {label: ["well", "ill"]}
    panel = visits(VISITS.replace({"alive": label}), partial=partial)
    assert panel._state_codes.tolist() == visits()._state_codes.tolist()
    frame = long([[50, 30, 20, None], [None, None, 35, 35]]).replace({"alive": label})
    assert cm.CrossSections.from_frame(frame, partial=partial).counts[label].tolist() == [0, 35]


def test_sequences_and_members_that_are_never_seen_alone():
    panel = cm.Panel(["A?B", "B.?"], partial={"?": ["C", "A"]})
    assert panel.partial == {"?": ("A", "C")}
    assert panel._state_codes.tolist() == [0, 3, 1, 1, 3]
    assert cm.Panel([[3, 99, 1]], partial={99: [2, 3]}).states == (1, 2, 3)
    assert cm.Panel([["stage 1", "x"]], partial={"x": ["stage 2"]}).states[1] == "stage 2"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"partial": ["alive"]}, "must map each label"),
        ({"partial": {"alive": "well"}}, "needs a list of states"),
        ({"partial": {"alive": []}}, "has no states"),
        ({"partial": {"alive": ["ill", "ill"]}}, "lists 'ill' twice"),
        ({"partial": ALIVE | {"any": ["alive", "dead"]}}, "itself stands for a set"),
        ({"partial": {"alive": [["ill"]]}}, "cannot be a state of 'alive'"),
        ({"partial": {None: ["ill"]}}, "cannot be a label"),
        ({"partial": {"alive": ["Well", "ill"]}}, "'Well' where the data have 'well'"),
        ({"partial": {"Alive": ["well", "ill"]}}, "'Alive' where the data have 'alive'"),
        ({"partial": {x: ["ill"] for x in range(201)}}, "the limit is 200"),
        ({"partial": {"alive": ["wel"]}, "states": STATES}, "in partial.*is it 'well'"),
        ({"states": [*STATES, "alive"]}, "both a state and a label in partial"),
    ],
)
def test_bad_sets_are_refused(options, message):
    with pytest.raises(cm.DataError, match=message):
        visits(**options)


def test_likely_slips_are_doubted():
    with pytest.warns(cm.DataWarning, match="'wel' is in partial but not.*Is it 'well'"):
        visits(partial={"alive": ["wel", "ill"]})
    with pytest.warns(cm.DataWarning, match="'alve' of partial is not in the data. Is it 'alive'"):
        visits(partial={"alve": ["well", "ill"]})


@pytest.mark.parametrize("nothing", [None, np.nan, 0])
def test_categories_merged_in_some_waves_leave_no_gaps(nothing):
    rows = [[500, 300, 200, nothing], [nothing, nothing, 250, 750], [400, 200, 300, 100]]
    expected = np.nan_to_num(np.array(rows, dtype=float))
    for data in (
        cm.CrossSections.from_frame(long(rows), partial=ALIVE),
        cm.CrossSections.from_frame(
            long(rows, "share").eval("share = share / 10"), size=1000, partial=ALIVE
        ),
        cm.CrossSections(rows, states=STATES, partial=ALIVE),
        cm.CrossSections(pd.DataFrame(rows, columns=[*STATES, "alive"]), partial=ALIVE),
        cm.CrossSections.from_shares(expected / 10, sizes=1000, states=STATES, partial=ALIVE),
    ):
        np.testing.assert_allclose(data.counts[[*STATES, "alive"]], expected)
        assert data._notes == ()


@pytest.mark.parametrize("row", [[50, np.nan, 25, np.nan], [50, np.nan, 25, 9], [np.nan, 0, 9, 0]])
def test_a_gap_that_no_set_explains_is_still_refused(row):
    with pytest.raises(cm.DataError, match=r"wave 2001, state '(well|ill)' is missing"):
        cm.CrossSections.from_frame(long([[50, 30, 25, 0], row]), partial=ALIVE)


def test_a_subtotal_is_not_counted_twice_in_silence():
    rows = [[500, 300, 200, 800], [None, None, 250, 750], [410, 290, 300, 701]]
    message = "'alive' equals the sum of 'well', 'ill'"
    with pytest.warns(cm.DataWarning, match=message):
        cm.CrossSections.from_frame(long(rows), partial=ALIVE)
    with pytest.raises(cm.DataError, match=message):
        cm.CrossSections.from_frame(long(rows, "share").eval("share = share / 10"), partial=ALIVE)


def test_an_anonymised_cohort_has_no_sets():
    with pytest.raises(cm.DataError, match="cohort cannot have partial states"):
        cm.CohortCounts.from_frame(long([[5, 3, 2, 1]]), partial=ALIVE)
    with pytest.raises(cm.DataError, match="cohort cannot have partial states"):
        cm.CohortCounts([[5, 3, 2, 1]], states=STATES, partial=ALIVE)


def test_observations_share_the_sets_that_occur():
    partial = {"never": ["well"], "alive": ["dead", "ill"], "a": STATES[:2], "b": STATES[:2]}
    table = cm.CrossSections([[1, 2, 3, 0, 4, 6, 7]], states=STATES[::-1], partial=partial)
    seen = Observations.of([table, visits(states=STATES)])
    assert seen.states == tuple(STATES[::-1])
    assert (seen.set_labels, seen.sets) == (("alive", "a"), ((0, 1), (1, 2)))
    assert seen.tables[0].counts.tolist() == [[1, 2, 3, 4, 13]]
    assert seen.panels[0].states.tolist() == [2, 4, 1, 4, 0]
    assert seen.panels[0].exact.tolist() == visits()._exact.tolist()
    later = Observations.on(seen.grid, ["new", *STATES], [table])
    assert later.sets == ((2, 3), (1, 2))
    assert later.tables[0].counts.tolist() == [[0, 3, 2, 1, 4, 13]]
    assert Observations.of([visits().between(2)]).sets == ()
    with pytest.raises(cm.DataError, match="'alive' stands for a set of states in one data set"):
        Observations.of([table, visits(partial=None)])


def test_ages_and_groups_keep_the_columns_of_sets():
    wave = long([[5, 3, 2, 1], [None, None, 4, 9]])
    frame = pd.concat(wave.assign(age=x, sex=y) for x in (20, 21) for y in "fm")
    data = cm.CrossSections.from_frame(frame, covariates="sex", partial=ALIVE)
    assert data.where(sex="f").group_ages(["20-21"]).counts["alive"].tolist() == [2, 18]
    assert data.pool().band(20).between(2001).counts["alive"].tolist() == [18]
    table = Observations.of([data]).tables[0]
    assert (table.by_age.shape, table.by_group.shape) == ((2, 2, 4), (2, 2, 2, 4))
    assert data_from_dict(data._to_dict()) == data


def test_sets_and_marks_are_saved_and_fingerprinted_only_where_there_are_any():
    frame = VISITS[VISITS.state != "alive"]
    plain = cm.Panel.from_frame(frame)
    unmarked = visits(frame.assign(sure=False), partial={})
    assert {"partial", "exact"}.isdisjoint(unmarked._to_dict())
    assert panel_fingerprint(unmarked) == panel_fingerprint(plain)
    assert not unmarked._needs_format_2
    others = [visits(frame, partial=None), visits(), visits(exact=None)]
    others += [visits(partial={"alive": STATES}), visits(VISITS.assign(sure=True))]
    assert all(panel._needs_format_2 for panel in others)
    assert len({plain, *others}) == len(set(map(panel_fingerprint, [plain, *others]))) == 6


@pytest.mark.parametrize(
    "damage",
    [
        *({"exact": x} for x in ([], [5], [-1], [1, 1], [0.5], None, [[0]])),
        *({"partial": [{"label": "x", "states": x}]} for x in ([], [3], [-1], [0, 0], [0.0])),
        {"partial": [{"label": "ill", "states": [0]}]},
        {"partial": [{"label": "x", "states": [0]}] * 2},
        {"partial": []},
    ],
)
def test_damaged_sets_and_marks_are_refused(damage):
    with pytest.raises(cm.DataError, match="damaged"):
        data_from_dict(visits()._to_dict() | damage)


ANSWERS = st.tuples(st.sampled_from([*STATES, "?", 99, None]), st.booleans(), st.integers(0, 1))
MEMBERS = st.lists(st.sampled_from(STATES), min_size=1, unique=True)


@settings(max_examples=20)
@given(st.dictionaries(st.tuples(st.integers(0, 2), st.integers(1, 3)), ANSWERS), MEMBERS, MEMBERS)
def test_round_trips(answers, first, second):
    answers = answers | {(0, 0): ("?", True, 0), (1, 0): (99, False, 1), (2, 0): ("ill", False, 0)}
    rows = [(*where, *what) for where, what in answers.items()]
    frame = pd.DataFrame(rows, columns=["id", "time", "state", "exact", "x"])
    partial = {"?": first, 99: second}
    panel = cm.Panel.from_frame(frame, partial=partial, exact="exact", covariates="x")
    assert {x: set(y) for x, y in panel.partial.items()} == {"?": set(first), 99: set(second)}
    seen = panel.to_frame().dropna().itertuples(index=False)
    assert set(map(tuple, seen)) == {row for row in rows if row[2] is not None}
    for data, own in (panel, {"exact": "exact", "covariates": "x"}), (panel.cross_sections(), {}):
        options = own | {"partial": data.partial, "states": data.states}
        assert type(data).from_frame(data.to_frame(), **options) == data
        assert data_from_dict(json.loads(json.dumps(data._to_dict()))) == data
        assert pickle.loads(pickle.dumps(data)) == data


def test_the_plot_of_a_panel_shows_who_is_partly_known():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    cm.plots.panel(visits(), ax=axes)
    bars = {x.get_label(): x.datavalues.tolist() for x in axes.containers}
    assert (bars["seen"], bars["partly known"]) == ([1, 1, 1], [1, 1, 0])
