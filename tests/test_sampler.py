import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
from chain_oracle import processes, random_process

ALMOST_ONE = np.nextafter(1, 0)
SHAPES = ((2, 0), (3, 0), (8, 0), (9, 0), (37, 0), (3, 1), (2, 4), (11, 1))
MATRIX = [[0.9, 0.1], [0.4, 0.6]]


def inverse_cdf(rows, uniforms):
    return (np.cumsum(rows, axis=-1) <= uniforms[:, None]).sum(axis=1)


@given(processes(SHAPES))
def test_draws_invert_the_cumulative_distribution(process):
    initial, transition = process
    count, states = transition.shape
    sampler, rng = cm.Sampler(transition, initial), np.random.default_rng(0)
    histories, uniforms = rng.integers(count, size=500), rng.random(500)
    drawn = inverse_cdf(transition[histories], uniforms)
    following = sampler.step(histories, uniforms)
    assert_array_equal(following, (histories * states + drawn) % count)
    assert_array_equal(sampler.state(following), drawn)
    assert_array_equal(sampler.start(uniforms), inverse_cdf(initial, uniforms))

    observed = sampler.state(sampler.start(rng, 500))
    consistent = initial * (np.arange(count) % states == observed[:, None])
    expected = inverse_cdf(consistent / consistent.sum(axis=1, keepdims=True), uniforms)
    assert_array_equal(sampler.start(uniforms, given=observed), expected)


@given(processes(SHAPES))
def test_an_impossible_state_is_never_drawn_even_at_a_threshold(process):
    initial, transition = (values * (1 - 1e-9) for values in process)
    sampler = cm.Sampler(transition, initial)

    def edges(row):
        return np.array([0, ALMOST_ONE, *np.cumsum(row), *np.nextafter(np.cumsum(row), 0)])

    assert initial[sampler.start(edges(initial))].min() > 0
    for history, row in enumerate(transition):
        uniforms = edges(row)
        following = sampler.step(np.full(len(uniforms), history), uniforms)
        assert row[sampler.state(following)].min() > 0


def test_a_generator_gives_what_its_uniforms_give_at_the_right_rate():
    sampler, people = cm.Sampler(MATRIX, [0.5, 0.5]), np.zeros(100_000, dtype=int)
    drawn = sampler.step(people, np.random.default_rng(1))
    assert_array_equal(drawn, sampler.step(people, np.random.default_rng(1).random(len(people))))
    assert drawn.mean() == pytest.approx(0.1, abs=0.004)
    assert not people.any()


def test_hosts_may_pass_any_integer_type_and_layout():
    sampler = cm.Sampler(MATRIX, [0.5, 0.5])
    for dtype in ("int8", "uint16", "int32", "uint64", "Int64"):
        assert list(sampler.step(pd.Series([0, 1], dtype=dtype), [0.5, 0.5])) == [0, 1]
    histories = np.array([[0, 0, 0], [1, 1, 1]]).T
    uniforms = np.array([[0.1, 0.1], [0.5, 0.5], [0.95, 0.95]], dtype=np.float32)
    assert sampler.step(histories, uniforms).tolist() == [[0, 0], [0, 1], [1, 1]]
    assert int(sampler.step(1, 0.5)) == 1
    assert sampler.step([], []).shape == (0,)


@pytest.mark.parametrize(
    ("histories", "uniforms", "words"),
    [
        ([0, 2], [0.5, 0.5], "person 1: the history is 2"),
        ([-1], [0.5], "history is -1"),
        ([2**32], [0.5], "history is 4294967296"),
        ([0.0], [0.5], "integers"),
        ([True], [0.5], "integers"),
        (["a"], [0.5], "integers"),
        ([[0], [0, 1]], [0.5], "not an array"),
        (np.ma.array([0], mask=True), [0.5], "masked"),
        ([0, 0], [0.5, 1], "person 1: the uniform is 1"),
        ([0], [-1e-300], "uniform is -1e-300"),
        ([0], [np.nan], "uniform is nan"),
        ([0], ["0.5"], "numbers"),
        ([0, 0], [0.5], "shape"),
        ([0, 0], 0.5, "shape"),
    ],
)
def test_bad_people_are_refused(histories, uniforms, words):
    with pytest.raises(cm.DataError, match=words):
        cm.Sampler(MATRIX, [0.5, 0.5]).step(histories, uniforms)


def test_bad_starts_are_refused():
    sampler = cm.Sampler(MATRIX * 2, [0.5, 0, 0.5, 0])
    with pytest.raises(cm.DataError, match="state 1 has probability zero"):
        sampler.start([0.5], given=[1])
    with pytest.raises(cm.DataError, match="state is -1"):
        sampler.start([0.5], given=sampler.states.get_indexer([7]))
    with pytest.raises(cm.DataError, match="how many people"):
        sampler.start(np.random.default_rng(0))
    with pytest.raises(cm.DataError, match="history is 4"):
        sampler.state([4])


def test_without_memory_any_observed_state_is_its_own_history():
    assert list(cm.Sampler(MATRIX, [1, 0]).start([0.3, 0.3], given=[1, 0])) == [1, 0]


@pytest.mark.parametrize(
    ("transition", "initial", "words"),
    [
        (np.transpose(MATRIX), [0.5, 0.5], r"row 0 of transition sums to 1.3.*\[from, to\]"),
        ([[1.5, -0.5], [0, 1]], [0.5, 0.5], "-0.5 at position 1"),
        (MATRIX, [np.nan, 1], "initial has nan"),
        (MATRIX, [1], "initial has shape"),
        (MATRIX * 3, [0.5, 0.5], r"shape \(6, 2\)"),
        (pd.DataFrame(MATRIX, ["b", "a"], ["a", "b"]), [0.5, 0.5], "order its rows"),
    ],
)
def test_bad_models_are_refused(transition, initial, words):
    with pytest.raises(cm.DataError, match=words):
        cm.Sampler(transition, initial)


def test_a_sampler_keeps_its_labels_and_its_own_numbers_through_a_pickle():
    frame = pd.DataFrame(MATRIX, ["well", "ill"], ["well", "ill"])
    sampler = cm.Sampler(frame, [0.5, 0.5])
    frame.iloc[0] = [0.0, 1.0]
    copy = pickle.loads(pickle.dumps(sampler))
    assert list(copy.states[copy.step([0, 0], [0.5, 0.95])]) == ["well", "ill"]
    assert copy.transition.flags.c_contiguous
    assert_array_equal(copy.transition, MATRIX)


def test_threads_share_a_sampler():
    rng = np.random.default_rng(2)
    initial, transition = random_process(rng, 3, 2)
    sampler = cm.Sampler(transition, initial)
    histories, uniforms = rng.integers(27, size=(16, 20_000)), rng.random((16, 20_000))
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(sampler.step, histories, uniforms))
    assert_array_equal(parts, sampler.step(histories, uniforms))


@pytest.mark.parametrize("bands", [1, 3, 20])
def test_each_person_moves_by_the_band_of_their_age(bands):
    rng = np.random.default_rng(bands)
    initials, matrices = zip(*(random_process(rng, 3, 1) for _ in range(bands)), strict=True)
    bounds = 16 + np.cumsum(rng.integers(1, 9, size=bands))
    ageing = pickle.loads(pickle.dumps(cm.AgeingSampler(bounds, matrices, initials)))
    ages = np.tile([*bounds, *(bounds[1:] - 1e-9), 500], 30)
    histories, uniforms = rng.integers(9, size=len(ages)), rng.random(len(ages))
    band = np.digitize(ages, bounds) - 1
    plain = [cm.Sampler(*pair) for pair in zip(matrices, initials, strict=True)]

    def by_band(draw):
        return np.array([draw(sampler) for sampler in plain])[band, np.arange(len(ages))]

    stepped = ageing.step(histories, uniforms, ages)
    assert_array_equal(stepped, by_band(lambda sampler: sampler.step(histories, uniforms)))
    assert_array_equal(ageing.start(uniforms, ages), by_band(lambda one: one.start(uniforms)))
    assert_array_equal(
        ageing.start(uniforms, ages, given=histories % 3),
        by_band(lambda sampler: sampler.start(uniforms, given=histories % 3)),
    )
    assert_array_equal(ageing.step(histories, uniforms, 500), plain[-1].step(histories, uniforms))
    assert ageing.start(rng, ages).shape == ages.shape
    assert_allclose(ageing.transitions, matrices)


def test_bad_ages_and_bands_are_refused():
    matrices, initials = [MATRIX] * 2, [[0.5, 0.5]] * 2
    ageing = cm.AgeingSampler([16, 25], matrices, initials)
    for age in (15.9, np.nan, np.inf):
        with pytest.raises(cm.DataError, match=f"person 1: the age is {age}"):
            ageing.step([0, 0], [0.5, 0.5], [20, age])
    with pytest.raises(cm.DataError, match="ages has shape"):
        ageing.step([0, 0], [0.5, 0.5], [20])
    with pytest.raises(cm.DataError, match=r"band 1: .* increasing"):
        cm.AgeingSampler([25, 16], matrices, initials)
    with pytest.raises(cm.DataError, match="one of each"):
        cm.AgeingSampler([16], matrices, initials)


def test_the_header_is_where_get_include_says():
    assert "class Sampler" in Path(cm.get_include(), "csmarkov", "sampler.hpp").read_text()
