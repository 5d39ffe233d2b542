"""Cross-sections and cohorts from counts, shares and respondents, and their ages."""

import numpy as np
import pandas as pd
import pytest

import csmarkov as cm
from csmarkov._data import align
from csmarkov._data.ages import read_band

Waves = cm.CrossSections


def long(**columns):
    return pd.DataFrame({"time": [0, 0, 1, 1], "state": list("ABAB")} | columns)


@pytest.mark.parametrize("bad", [-1, np.inf, np.nan, "many", 1e200])
def test_a_bad_count_names_the_wave_and_the_state(bad):
    with pytest.raises(cm.DataError, match="wave 2001, state 'B'"):
        Waves([[1, bad], [3, 4]], times=[2001, 2000], states=["A", "B"])
    with pytest.raises(cm.DataError, match=r"(wave|time) 1, state 'B'"):
        Waves.from_frame(long(count=[1, 2, 3, bad]))


def test_an_empty_wave_is_missing_but_sets_the_step():
    data = Waves([[80, 20], [0, 0], [60, 40]])
    assert data == Waves([[80, 20], [60, 40]], times=[0, 2], step=1)
    assert data != Waves([[80, 20], [60, 40]], times=[0, 2])
    assert "1 empty wave" in repr(data)


def test_birth_cohorts_with_equal_counts_by_age_are_coded_alike():
    counts = [[90, 10], [80, 20], [75, 25]]
    early, late = (cm.CohortCounts(counts, times=np.array([0, 1, 3]) + x) for x in (1990, 1995))
    assert align([early]).positions[0].tolist() == align([late]).positions[0].tolist() == [0, 1, 3]
    np.testing.assert_array_equal(early.counts, late.counts)


@pytest.mark.parametrize("row", [(0.33, 0.33, 0.33), (33, 33, 34)])
def test_rounded_shares_are_accepted(row):
    bare = Waves.from_shares([row, row])
    assert not bare.has_sizes
    np.testing.assert_allclose(bare.shares.iloc[0], np.array(row) / sum(row))
    for sizes in ([30, 60], {2001: 30, 2000: 60}, pd.Series({"2000": 60, "2001": 30})):
        sized = Waves.from_shares([row, row], times=[2001, 2000], sizes=sizes)
        assert sized.sizes.to_dict() == pytest.approx({2000: 60, 2001: 30})


def test_fractions_given_as_counts_are_shares():
    assert not Waves([[0.33, 0.33, 0.33], [0.5, 0.25, 0.25]]).has_sizes


def test_a_size_may_stand_on_any_row_of_its_wave():
    data = Waves.from_frame(long(percent=[25, 75, 50, 50], size=[200, None, 10, 10]))
    assert data.counts.to_numpy().tolist() == [[50, 150], [5, 5]]


def test_tiny_shares_do_not_raise_underflow():
    data = Waves.from_shares([[1e-320, 1], [0.5, 0.5]], sizes=3.3, states=["all", "B"])
    np.testing.assert_allclose(data.shares, [[0, 1], [0.5, 0.5]], atol=1e-300)


def test_states_reorder_a_frame_and_name_an_array():
    frame = pd.DataFrame({"time": [1, 0], "a": [1, 2], "b": [3, 4]})
    assert Waves(frame, states=["b", "c", "a"]).counts.to_numpy().tolist() == [[4, 0, 2], [3, 0, 1]]
    assert Waves(pd.DataFrame([[1, 2]]), states=iter("ba")).states == ("b", "a")


@pytest.mark.parametrize(
    ("state", "order", "guessed"),
    [
        (list("BABA"), ("B", "A"), True),
        ([10, 9, 10, 9], (9, 10), False),
        (["10", "9", "10", "9"], ("9", "10"), False),
        (pd.Categorical(list("ABAB"), ["B", "C", "A"]), ("B", "C", "A"), False),
        (pd.Categorical(list("BABA")), ("A", "B"), True),
    ],
)
def test_the_order_of_states(state, order, guessed):
    data = Waves.from_frame(long(state=state, count=[1, 2, 3, 4]))
    assert (data.states, align([data]).order_guessed) == (order, guessed)


def test_a_respondent_without_a_state_needs_no_weight():
    frame = long(state=["A", "B", "A", None], w=[1, 3, 5, None])
    with pytest.warns(cm.DataWarning, match="Left out 1 respondent"):
        data = Waves.from_frame(frame, weight="w")
    np.testing.assert_allclose(data.counts, [[0.4, 1.2], [1, 0]])


def test_what_is_merged_or_doubtful_warns():
    with pytest.warns(cm.DataWarning, match="added up over 'sex'"):
        data = Waves.from_frame(long(time=[0] * 4, sex=list("ffmm"), count=[1, 2, 3, 4]))
    assert data.counts.to_numpy().tolist() == [[4, 6]]
    with pytest.warns(cm.DataWarning, match="'A' and 'a ' look alike"):
        Waves.from_frame(long(state=["A", "a ", "A", "A"]))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Waves([[1, 2], [3]]), "rows differ"),
        (lambda: Waves([1, 2]), "a row a wave"),
        (lambda: Waves([[0, 0]]), "no observations"),
        (lambda: Waves([[1, 2]], states=["A", "A"]), "listed twice"),
        (lambda: Waves([[1, 2]], states=list("ABC")), "2 columns but there are 3 states"),
        (lambda: Waves([[1, 2, 3]], states=["A", "B", "Total"]), "sum of the other states"),
        (lambda: Waves(pd.DataFrame({"Year": [2000], "A": [1]})), r"set_index\('Year'\)"),
        (lambda: Waves(long()), "from_frame"),
        (lambda: Waves.from_shares([[0.5, 0.3]]), "wave 0 add up to 0.8"),
        (lambda: Waves.from_shares([[0.5, 0.5]], sizes=0), "size of zero"),
        (lambda: Waves.from_shares([[0.5, 0.5]], sizes=1e308), "size for wave 0 is too large"),
        (lambda: Waves.from_frame(long(), time="year"), "no column 'year'"),
        (lambda: Waves.from_frame(long(n=[5, 6, 7, 8])), "pass count='n'"),
        (lambda: Waves.from_frame(long(), states=["a", "B"]), "is it 'a'"),
        (lambda: Waves.from_frame(long(time=[0] * 4, count=1)), "more than one count"),
        (lambda: Waves.from_frame(long(share=0.5, size=[1, 2, 3, 3])), "sizes 1 and 2"),
        (lambda: Waves.from_frame(long(w=[1, 1, -1, 1]), weight="w"), "row 2 .* is -1"),
        (lambda: Waves.from_frame(long(w=[1, 1e200, 1, 1]), weight="w"), "too small to use"),
        (lambda: Waves.from_frame(long(count=1, age=["1-5", "5+"] * 2)), "overlap"),
    ],
)
def test_bad_counts_name_their_cause(build, message):
    with pytest.raises(cm.DataError, match=message):
        build()


@pytest.mark.parametrize(
    ("label", "low", "high"),
    [
        (40.7, 40, 40),
        ("16\u201324 years", 16, 24),
        ("75+", 75, None),
        ("Aged 65 and over", 65, None),
        ("under 16", 0, 15),
        ("20 to under 25", 20, 24),
        ((16, None), 16, None),
        (pd.Interval(15, 24), 16, 24),
        (pd.Interval(15, 25, "left"), 15, 24),
    ],
)
def test_age_bands(label, low, high):
    band = read_band(label)
    assert (band.low, band.high) == (low, high)


@pytest.mark.parametrize("label", ["adults", -1, 201, "24-16", np.inf, True])
def test_what_is_not_an_age(label):
    with pytest.raises(cm.DataError, match="not an age"):
        read_band(label)


def test_bands_merge_but_never_split():
    data = cm.datasets.party(by_age=True)
    frame = data.to_frame()
    young = frame[frame.age.isin(data.ages[:2])].groupby("time")["count"].sum()
    np.testing.assert_array_equal(data.band("18-34").sizes, young)
    grouped = data.group_ages(["35+", (18, 34)])
    assert grouped.ages == ("18-34", "35+")
    assert grouped.counts.equals(data.counts)
    assert "Ages left out: 18-24" in repr(data.group_ages(["25+"]))
    with pytest.raises(cm.DataError, match="would split"):
        data.band("20-34")


def test_labels_stay_text_in_a_notebook():
    assert "&lt;b&gt;" in Waves([[1, 2]], states=["<b>", "B"])._repr_html_()
