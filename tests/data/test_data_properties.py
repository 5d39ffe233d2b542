"""What holds for all data: round trips, row order, the unit of weights and immutability."""

import copy
import json
import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from data_strategies import LABELS, TIMES, any_data, observations, positions
from hypothesis import given, settings
from hypothesis import strategies as st

import csmarkov as cm
from csmarkov._data import TimeGrid, align, data_from_dict, decode_label, encode_label
from csmarkov._data.factors import factorise

few = settings(max_examples=8)


def through_json(value):
    return json.loads(json.dumps(value, allow_nan=False))


def check_round_trips(data):
    grid = align([data]).grid
    assert TimeGrid.from_dict(through_json(grid.to_dict())) == grid
    for twin in (data_from_dict(through_json(data._to_dict())), pickle.loads(pickle.dumps(data))):
        assert twin == data
        assert hash(twin) == hash(data)
        assert repr(twin) == repr(data)
        assert align([twin]).grid == grid
        assert twin._to_dict() == data._to_dict()
    frame = data.to_frame()
    if "count" in frame and (frame["count"] % 1).any():
        samples = frame["count"].to_numpy().reshape(-1, len(data.states)).sum(axis=1)
        if samples.max() <= 1.05:
            return  # fractions of one person a sample are read as shares
    options = {"weight": "weight"} if "weight" in frame else {}
    rebuilt = type(data).from_frame(frame, **options)
    assert rebuilt.states == data.states
    pd.testing.assert_frame_equal(rebuilt.to_frame(), frame, rtol=1e-12)


@pytest.mark.parametrize("kind", TIMES)
@few
@given(st.data())
def test_every_kind_of_time_survives_round_trips(kind, draws):
    data = draws.draw(any_data(time=TIMES[kind]))
    check_round_trips(data)
    part = data.between(last=data.times[0])
    assert data_from_dict(through_json(part._to_dict())) == part
    assert align([part]).grid.step == align([data]).grid.step


@pytest.mark.parametrize("kind", LABELS)
@few
@given(st.data())
def test_every_kind_of_label_survives_round_trips(kind, draws):
    labels = LABELS[kind]
    assert [decode_label(through_json(encode_label(x))) for x in labels] == labels
    check_round_trips(draws.draw(any_data(states=labels, ids=labels)))


@pytest.mark.parametrize("kind", TIMES)
@few
@given(positions)
def test_the_grid_counts_steps_and_gives_back_the_labels(kind, steps):
    steps = sorted({*steps, 0, 1})
    data = cm.CrossSections(np.ones((len(steps), 2)), times=[TIMES[kind](n) for n in steps])
    grid, _, _, (places,), _ = align([data])
    assert places.tolist() == steps
    assert grid.labels(grid.size)[places].tolist() == data.times.tolist()
    assert [grid.position(time) for time in data.times] == steps


@given(observations(), st.randoms(use_true_random=False))
def test_row_order_never_matters(frame, random):
    shuffled = frame.iloc[random.sample(range(len(frame)), len(frame))]
    panel = cm.Panel.from_frame(shuffled, weight="w", age="years")
    assert panel == cm.Panel.from_frame(frame, weight="w", age="years")
    rows = frame[["id", "time", "state"]].to_numpy().tolist()
    assert panel.to_frame()[["id", "time", "state"]].to_numpy().tolist() == sorted(rows)
    options = {"states": LABELS["text"], "count": False, "age": "years"}
    waves = cm.CrossSections.from_frame(shuffled, **options)
    assert waves == cm.CrossSections.from_frame(frame, **options)


@given(observations())
def test_the_reduction_counts_people(frame):
    counts = cm.Panel.from_frame(frame).cross_sections().counts.stack()
    assert counts[counts > 0].to_dict() == Counter(zip(frame.time, frame.state, strict=True))


@given(observations(), st.sampled_from([1e-300, 1e-7, 1, 12345.678, 1e300]))
def test_weights_give_the_effective_size_in_any_unit(frame, unit):
    def kish(weights):
        return weights * weights.sum() / (weights**2).sum()

    scaled, options = frame.assign(w=frame.w * unit), {"weight": "w", "states": LABELS["text"]}
    panel = cm.Panel.from_frame(scaled, **options)
    np.testing.assert_allclose(panel._weights, kish(frame.groupby("id").w.first()))
    expected = frame.groupby("time").w.transform(kish).groupby([frame.time, frame.state]).sum()
    for waves in (cm.CrossSections.from_frame(scaled, **options), panel.cross_sections()):
        counts = waves.counts.stack()
        assert counts[counts > 0].to_dict() == pytest.approx(expected.to_dict())


@given(observations())
def test_weighted_counts_are_frequencies(frame):
    frame = frame.assign(n=frame.years - 19)
    tallied = cm.CrossSections.from_frame(frame, count="n", weight="w")
    listed = cm.CrossSections.from_frame(frame.loc[frame.index.repeat(frame.n)], weight="w")
    pd.testing.assert_frame_equal(tallied.counts, listed.counts)


@given(any_data())
def test_data_are_immutable(data):
    before = data._to_dict()
    for twin in (data, copy.deepcopy(data), data_from_dict(before)):
        with pytest.raises(AttributeError, match="immutable"):
            twin.states = ()
        with pytest.raises(AttributeError, match="immutable"):
            del twin._notes
        assert not any(x.flags.writeable for x in vars(twin).values() if isinstance(x, np.ndarray))
    frame = data.to_frame()
    frame.iloc[0] = frame.iloc[-1]
    if not isinstance(data, cm.Panel):
        counts = data.counts
        counts.iloc[:] = -1
    data.times.name = "changed"
    assert data._to_dict() == before
    assert data.times.name == "time"


def test_data_do_not_share_memory_with_their_input():
    values, times = np.array([[1.0, 2], [3, 4]]), np.array([5, 6])
    built = [kind(values, times=times) for kind in (cm.CrossSections, cm.Panel)]
    before = [data._to_dict() for data in built]
    values[:], times[:] = 9, 9
    assert [data._to_dict() for data in built] == before


@pytest.mark.parametrize("junk", [None, -1, "x", [], [[1]], [None], {"a": 1}, 1e400])
def test_damaged_dicts_are_refused(junk):
    panel, waves = cm.Panel(["AB", "BB"]), cm.CrossSections([[1, 2], [3, 4]])
    for data, keys in (
        (panel, ["ids", "offsets", "time_codes", "state_codes"]),
        (waves, ["counts"]),
    ):
        for key in ["kind", "states", "times", *keys]:
            with pytest.raises(cm.DataError, match="damaged"):
                data_from_dict(data._to_dict() | {key: junk})


@pytest.mark.parametrize("shared", [True, False])
def test_long_text_columns_are_coded_as_pandas_codes_them(shared):
    numbers = np.random.default_rng(0).integers(0, 3000, 30_000)
    # Some equal labels are separate objects even where most are shared.
    pool = np.array([None, *(f"p{n % 2990}" for n in range(2999))], dtype=object)
    values = pool[numbers] if shared else [f"p{n}" for n in numbers]
    column = pd.Series(values, dtype=object)
    codes, labels = factorise(column)
    expected_codes, expected_labels = pd.factorize(column)
    assert (codes.tolist(), list(labels)) == (expected_codes.tolist(), list(expected_labels))
    codes, labels = factorise(column, ordered=False)
    assert sorted(labels) == sorted(expected_labels)
    assert np.array([*labels, None])[codes].tolist() == column.tolist()
