"""The embedded data against their sources, and the real data sets against pandas."""

import re

import numpy as np
import pytest

import csmarkov as cm
from csmarkov import datasets
from csmarkov._data import align
from shared_data import shared_frame, shared_path

EMBEDDED = {
    "gss_party": (datasets.party, "General Social Survey"),
    "gss_party_by_age": (lambda: datasets.party(by_age=True), "General Social Survey"),
    "mtf_marijuana_lifetime": (datasets.marijuana, "Monitoring the Future"),
    "mtf_marijuana_30day": (lambda: datasets.marijuana("30-day"), "Monitoring the Future"),
}


def amounts(frame, column):
    return frame.set_index([x for x in ("time", "age", "state") if x in frame])[column].to_dict()


@pytest.mark.parametrize("name", EMBEDDED)
def test_embedded_tables_equal_their_sources(name):
    assert amounts(EMBEDDED[name][0]().to_frame(), "count") == amounts(
        shared_frame(f"{name}.csv"), "count"
    )


@pytest.mark.parametrize(("load", "credit"), EMBEDDED.values())
def test_embedded_data_show_their_credit_and_have_an_order(load, credit):
    assert credit in repr(load())
    assert not align([load()]).order_guessed


def test_the_party_survey_is_as_documented():
    data = datasets.party()
    assert (len(data.times), data.times[0], data.times[-1]) == (32, 1972, 2018)
    assert data.sizes.sum() == 63_128
    assert datasets.party(by_age=True).counts.equals(data.counts)


def test_the_smoking_survey_is_as_documented():
    data = datasets.smoking()
    assert list(data.states) == ["never", "current", "former"]
    assert (len(data.times), data.times[0], data.times[-1], data.step) == (10, 2000, 2019, 1)
    assert (len(data.ages), data.ages[0], data.ages[-1]) == (13, "20-24", "80+")
    assert "National Health and Nutrition" in repr(data)
    assert not align([data]).order_guessed


def test_the_smoking_survey_equals_its_source():
    keys = ["time", "sex", "age", "state"]
    frames = datasets.smoking().to_frame(), shared_frame("nhanes_smoking.csv")
    ours, source = (frame.set_index(keys)["count"].to_dict() for frame in frames)
    assert ours == source


def test_the_death_rates_are_as_documented():
    frame = datasets.us_mortality()
    assert list(frame) == ["time", "sex", "age", "death_rate", "population"]
    assert frame[["time", "age"]].agg(["min", "max"]).T.values.tolist() == [[1999, 2017], [20, 100]]
    assert len(frame) == 19 * 2 * 81
    assert re.search("Human Mortality Database.*CC BY 4.0. Cut to", frame.attrs["source"])
    frame["death_rate"] = 0
    assert datasets.us_mortality().death_rate.min() > 0


def test_the_death_rates_equal_their_source():
    source = shared_frame("us_mortality.csv").query("time >= 1999 and age >= 20")
    assert datasets.us_mortality().equals(source.reset_index(drop=True))


def numbers_in_paper(paper, start, end):
    block = paper[paper.index(start) :].split(end)[0]
    rows = re.findall(r"^\d[\d. &]+", block, re.MULTILINE)
    return np.array([row.split("&") for row in rows], dtype=float)


def test_the_synthetic_panel_follows_the_process_of_the_paper():
    paper = shared_path("../paper.tex").read_text(encoding="utf-8")
    initial = numbers_in_paper(paper, r"P_\text{input}(X_0", r"\end{pmatrix}").T
    table = numbers_in_paper(paper, r"(\mpi_\text{input})_{klm}", r"\end{tabular}")
    assert table[:, :2].tolist() == [[m, k] for m in range(3) for k in range(3)]
    np.testing.assert_array_equal(datasets._SYNTHETIC_TRANSITION, table[:, 2:])
    np.testing.assert_array_equal(datasets._SYNTHETIC_INITIAL, initial.ravel())

    people, moves = 200_000, table[:, 2:].reshape(3, 3, 3)
    paths = datasets.synthetic(people, 3).to_frame().state.to_numpy(int).reshape(people, 3)
    expected = people * np.einsum("ab,abc,bcd->bcd", initial, moves, moves).ravel()
    observed = np.bincount(paths @ [9, 3, 1], minlength=27)
    assert ((observed - expected) ** 2 / expected).sum() < 54.05  # 99.9% of chi-squared(26)


def test_the_synthetic_panel_is_seeded():
    panel = datasets.synthetic()
    assert (panel.people, panel.times.tolist()) == (1000, list(range(30)))
    assert panel == datasets.synthetic(1e3) != datasets.synthetic(seed=1)
    assert datasets.synthetic(seed=None) != datasets.synthetic(seed=None)


@pytest.mark.parametrize(
    "options",
    [{"people": 0}, {"people": True}, {"steps": 2.5}, {"seed": -1}, {"steps": 10**6}],
    ids=str,
)
def test_bad_arguments_of_the_synthetic_panel(options):
    with pytest.raises(cm.DataError, match=next(iter(options))):
        datasets.synthetic(**options)


@pytest.mark.parametrize(
    "name", ["hse_bmi", "hse_bmi5", "hse_bmi_by_age", "germany_marital_by_age", *EMBEDDED]
)
def test_real_counts(name):
    frame = shared_frame(f"{name}.csv")
    data = cm.CrossSections.from_frame(frame)
    assert amounts(data.to_frame(), "count") == amounts(frame, "count")
    np.testing.assert_allclose(data.sizes, frame.groupby("time")["count"].sum())
    assert align([data]).grid.step == 1


def test_real_percentages():
    frame = shared_frame("gb_smoking_percent.csv")
    data = cm.CrossSections.from_frame(frame)
    assert not data.has_sizes
    assert (100 * data.shares).stack().to_dict() == pytest.approx(amounts(frame, "percent"))


def test_real_respondents():
    frame = shared_frame("gss_marijuana_legal_micro.csv")
    plain = cm.CrossSections.from_frame(frame).counts
    assert plain.stack().to_dict() == frame.groupby(["time", "state"]).size().to_dict()
    effective = frame.groupby("time").weight.agg(lambda w: w.sum() ** 2 / (w**2).sum())
    np.testing.assert_allclose(cm.CrossSections.from_frame(frame, weight="weight").sizes, effective)


@pytest.mark.parametrize(
    ("name", "people", "step"),
    [
        ("alofi_rain", 1, 1),
        ("cav", 622, 1),
        ("gss_panel_marijuana_legal", 1298, 2),
        ("mvad", 712, 1),
        ("nlsy79_bmi", 12_533, 1),
        ("nlsy79_bmi_by_age", 1000, 1),
        ("shp_health", 2612, 1),
    ],
)
def test_real_panels(name, people, step):
    frame = shared_frame(f"{name}.csv")[["id", "time", "state"]]
    panel = cm.Panel.from_frame(frame.sample(frac=1, random_state=0))
    assert (panel.people, align([panel]).grid.step) == (people, step)
    np.testing.assert_array_equal(panel.to_frame(), frame.sort_values(["id", "time"]))


def test_exact_visit_times_are_refused_until_rounded():
    frame = shared_frame("cav_exact_times.csv")
    for options in ({}, {"step": 1}):
        with pytest.raises(cm.DataError, match="round_times=True"):
            cm.Panel.from_frame(frame, **options)
    rounded = frame.assign(time=np.floor(frame.time + 0.5))
    expected = rounded.drop_duplicates(["id", "time"], keep="last").reset_index(drop=True)
    with pytest.warns(cm.DataWarning, match=f"merged {len(frame) - len(expected)} observations"):
        panel = cm.Panel.from_frame(frame, step=1, round_times=True)
    assert panel == cm.Panel.from_frame(expected)
