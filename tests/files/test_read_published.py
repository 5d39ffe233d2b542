"""Real files: the tidy ones equal `from_frame`, and the published ones give the tidy ones."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from reading import advised, calls_in, paths, read_bytes, refusal

import csmarkov as cm
from shared_data import shared_frame, shared_path

TIDY = """alofi_rain cav gb_smoking_percent germany_marital_by_age gss_marijuana_legal_micro
gss_panel_marijuana_legal gss_party gss_party_by_age hse_bmi hse_bmi5 hse_bmi_by_age
mtf_marijuana_30day mtf_marijuana_lifetime mvad nlsy79_bmi nlsy79_bmi_by_age shp_health"""


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in TIDY.split()),
        ("mvad", {"weight": "weight"}),
        ("gss_marijuana_legal_micro", {"weight": "weight"}),
        ("gss_party_by_age", {"age": False}),
    ],
)
def test_tidy_file(name, options):
    frame = shared_frame(f"{name}.csv")
    kind = cm.Panel if "id" in frame else cm.CrossSections
    assert cm.read(shared_path(f"{name}.csv"), **options) == kind.from_frame(frame, **options)


@pytest.mark.doubtful(cm.DataWarning, "Rounding merged 72 observations")
def test_exact_times_of_visits():
    path, options = shared_path("cav_exact_times.csv"), {"step": 1, "round_times": True}
    assert "step=1, round_times=True" in refusal(cm.read, path)
    assert cm.read(path, **options) == cm.Panel.from_frame(shared_frame(path.name), **options)


def raw(name):
    return shared_path(f"raw/{name}")


def first_advice(name, **options):
    return cm.read(raw(name), **advised(refusal(cm.read, raw(name), **options))[0])


def series(name):
    return shared_frame(f"series/{name}.csv").pivot(index="time", columns="state", values="percent")


def test_health_survey_for_england():
    path, groups = raw("HSE19-Overweight-obesity-tab.xlsx"), "normal=underweight|normal"
    data = cm.read(path, sheet="Table 3", rows="254-257,270", groups=groups)
    tidy = cm.CrossSections.from_frame(shared_frame("hse_bmi.csv"))
    assert (data.states, list(data.times)) == (tidy.states, list(tidy.times))
    np.testing.assert_allclose(data.counts, tidy.counts, rtol=0, atol=0.0051)  # two decimals

    by_age = first_advice(path.name, sheet="Table 3", groups=groups)
    tidy = cm.CrossSections.from_frame(shared_frame("hse_bmi_by_age.csv"))
    assert (by_age.states, len(by_age.ages)) == (tidy.states, 7)
    np.testing.assert_allclose(by_age.to_frame()["count"], tidy.to_frame()["count"], 2e-3, 0.0051)


def test_destatis():
    groups = {
        "never_married": "ledig",
        "married": "verheiratet|Lebenspartnerschaft",
        "divorced": "geschieden|Lebenspartnerschaft aufgehoben",
        "widowed": "verwitwet|Lebenspartner verstorben",
    }
    data = first_advice("12411-0008.csv", groups=groups)
    tidy = cm.CrossSections.from_frame(shared_frame("germany_marital_by_age.csv"), states=[*groups])
    assert data.times.year.tolist() == tidy.times.tolist()
    assert data.to_frame()["count"].tolist() == tidy.to_frame()["count"].tolist()


def test_eurostat():
    austria = first_advice("sdg_02_10_tabular.tsv").shares
    assert austria.columns.tolist() == ["BMI25-29", "BMI_GE30", "other"]
    np.testing.assert_allclose(austria["BMI25-29"], [0.365, 0.333, 0.35, 0.35, 0.35])
    germany = first_advice("sdg_02_10_tabular.tsv", where="geo=DE", missing=": u").shares
    np.testing.assert_allclose(germany["other"], [0.479, 0.479, 0.447, 0.465])


def test_federal_elections():
    shares = first_advice("btw_rws_zwst-1953_EXCERPT.csv").shares
    assert shares.shape == (18, 8)
    np.testing.assert_allclose(shares.loc[1953], [0.299, 0.433, 0, 0.11, 0, 0, 0, 0.158])


@pytest.mark.parametrize("country", ["esp", "jpn"])
def test_sdmx(country):
    shares = first_advice("oecd_labour_sdmx.csv", where=f"REF_AREA={country}").shares
    expected = series(f"oecd_labour_{country}")
    np.testing.assert_allclose(100 * shares[expected.columns], expected, atol=1e-3)


def test_a_column_called_state():
    shares = cm.read(raw("brfss_smoking.csv"), where="State=Kentucky").shares
    expected = series("brfss_smoking_kentucky")
    np.testing.assert_allclose(100 * shares[expected.columns], expected, atol=1e-3)


def test_the_old_format_of_excel():
    data = cm.read(raw("obes2014.xls"), sheet="7.2", where="state!=Total")
    expected = series("nhs_obesity_admissions")
    np.testing.assert_allclose(100 * data.shares[expected.columns], expected, atol=1e-3)


def test_statistics_canada():
    shares = first_advice("statcan_1410028701.csv").shares
    expected = series("statcan_labour_monthly")["unemployed"]
    np.testing.assert_allclose(100 * shares["Unemployment 14"][-60:], expected, atol=1e-3)
    assert (len(shares), len(shares.columns)) == (606, 4)


def test_australian_bureau_of_statistics():
    data = first_advice("abs6202021.xlsx")
    assert (len(data.times), len(data.states)) == (148, 4)
    assert data.sizes.iloc[0] == pytest.approx(2923556.4817)


@pytest.mark.parametrize("ages", ["age=16 and over", "age!=16 and over"])
def test_a_sheet_for_each_state(ages):
    data = cm.read(
        raw("ons_smoking.xlsx"),
        sheet="Table_1|Table_2",
        rows="9-45",
        where=f"sex=Men; {ages}" if "!" in ages else f"sex=All persons; {ages}",
        values="percent",
        groups="current=Table_1; never=Table_2",
        rest="former",
    )
    if "!" in ages:
        assert len(data.ages) == 5
        assert data.band("16-24").shares.loc[2022].tolist() == pytest.approx([0.099, 0.865, 0.036])
    else:
        tidy = cm.CrossSections.from_frame(shared_frame("gb_smoking_percent.csv")).shares
        np.testing.assert_allclose(data.shares[tidy.columns], tidy, atol=1e-9)


def test_panels_of_r():
    assert cm.read(raw("data_drug.csv")).people == 237
    assert first_advice("RLMSdat.csv").people == 1718
    calendar = cm.read(raw("actcal.csv"))
    assert (calendar.people, calendar.times.month.tolist()) == (2000, list(range(1, 13)))
    spells = pd.read_csv(raw("bfspell.csv"))
    years = [(x.id, y, x.states) for x in spells.itertuples() for y in range(x.begin, x.end + 1)]
    frame = pd.DataFrame(years, columns=["id", "time", "state"])
    assert cm.read(raw("bfspell.csv")) == cm.Panel.from_frame(frame)


def test_a_real_panel_passes_and_its_ids_shuffled_do_not():
    frame = shared_frame("gss_panel_party.csv")
    assert cm.read(shared_path("gss_panel_party.csv")).people == 6016
    frame["id"] = frame.sample(frac=1, random_state=0).groupby("time").cumcount()
    for columns in (["age", "sex"], ["sex"], []):
        content = frame[["id", "time", "state", *columns]].to_csv(index=False).encode()
        assert advised(refusal(read_bytes, content)) == [{"kind": "cross-sections"}]


# For each file, what every reading that is advised must have.
TRUTHS = {
    "01_id_restarts.csv": lambda x: x.counts.to_numpy().tolist() == [[1, 1], [1, 1]],
    "02_shares_only.csv": lambda x: not x.has_sizes,
    "03_path_counts.csv": lambda x: Counter(paths(x)) == {"aaa": 90, "abb": 5, "bba": 5},
    "04a_us_state.csv": lambda x: x.states == ("never", "current") and x.has_sizes,
    "04b_us_state_index.csv": lambda x: x.states == ("never", "current"),
    "05a_row_names.csv": lambda x: paths(x) == ["112", "222", "121", "111"],
    "05b_name_value.csv": lambda x: paths(x) == ["221", "122"],
    "06_ages.csv": lambda x: list(x.to_frame().get("age", [50, 60, 70])[:3]) == [50, 60, 70],
    "07_sdmx.csv": lambda x: x.counts.to_numpy().tolist() == [[60, 5], [61, 4]],
    "08_spells.csv": lambda x: [y.count("home") for y in paths(x)] == [9, 2] and len(x.times) == 11,
    "09a_stata_missing.csv": lambda x: paths(x) == ["0.1", "00."],
    "09b_traminer_missing.csv": lambda x: paths(x) == ["A.B.", "AABB", "BB.."],
    "10_mixed_precision.csv": lambda x: x.shares.iloc[0, 0] == pytest.approx(47 / 99),
    "11_named_waves.csv": lambda x: paths(x) == ["AAB", "BBB", "ABA"],
    "12a_semicolon.csv": lambda x: x.shares["Work ; Market ;"].tolist() == [0.6, 0.58],
    "12b_stata12.dta": lambda x: x.counts.to_numpy().tolist() == [[60, 40], [55, 45]],
    "12411-0008.csv": lambda x: len(x.ages) == 86 and 79e6 < x.sizes.min() < x.sizes.max() < 85e6,
    "HSE19-Overweight-obesity-tab.xlsx": lambda x: (
        x.times.min() >= 1993
        and not re.search("Mean|error|including|interval|bases", str(x.states))
    ),
    "RLMSdat.csv": lambda x: x.people == 1718,
    "abs6202021.xlsx": lambda x: x.sizes.iloc[0] == pytest.approx(2923556.4817),
    "actcal.csv": lambda x: x.people == 2000,
    "bfspell.csv": lambda x: x.people == 20,
    "brfss_smoking.csv": lambda x: x.states[0] == "Smoke everyday" and len(x.states) == 4,
    "btw_rws_zwst-1953_EXCERPT.csv": lambda x: (
        x.shares.loc[2025, "SPD"] == pytest.approx(0.164, 0.01)
    ),
    "data_drug.csv": lambda x: x.people == 237,
    "obes2014.xls": lambda x: len(x.times) == 11 and "Total" not in x.states,
    "oecd_labour_sdmx.csv": lambda x: set(x.states) == {"EMP", "UNE", "OLF"},
    "ons_smoking.xlsx": lambda x: len(x.times) == 36 and not x.has_sizes,
    "sdg_02_10_tabular.tsv": lambda x: x.states == ("BMI25-29", "BMI_GE30", "other"),
    "statcan_1410028701.csv": lambda x: 0.5 < 1 - x.shares["other"].iloc[0] < 0.7,
}


@pytest.mark.filterwarnings("ignore:Left out for having no numbers")
@pytest.mark.parametrize("name", TRUTHS)
def test_every_call_that_is_printed_runs_and_is_right(name):
    path = shared_path(f"../cases/{name}") if re.match(r"\d\d[ab]?_", name) else raw(name)
    report = cm.inspect(path)
    assert list(report.calls) == calls_in(repr(report)) != []
    try:
        readings, calls = [cm.read(path)], report.calls
    except cm.DataError as error:
        assert calls_in(str(error))
        readings, calls = [], {*report.calls, *calls_in(str(error))}
    readings += [eval(call, {"cm": cm}) for call in calls]
    assert all(map(TRUTHS[name], readings))
