"""Real files: the tidy ones equal `from_frame`, and the published ones give the tidy ones."""

import numpy as np
import pytest
from reading import advised, refusal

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


def test_health_survey_for_england():
    path = shared_path("raw/HSE19-Overweight-obesity-tab.xlsx")
    assert "'Table 3'" in refusal(cm.read, path)
    blocks = refusal(cm.read, path, sheet="Table 3")
    assert "253 'All adults', 262 'Unweighted bases'" in blocks
    first_block = {"sheet": "Table 3", "rows": advised(blocks, "rows"), "zero": "-"}
    assert "where='state=a|b'" in refusal(cm.read, path, **first_block)
    where = "state=underweight|normal|overweight|obese"
    slip = refusal(cm.read, path, **first_block, where=where)
    assert "(2002, underweight) add up to 101.633" in slip
    young_men = cm.read(path, **first_block, where=f"{where}; {advised(slip, 'where')}")
    assert young_men.shares.loc[1993, "overweight"] == pytest.approx(0.214, abs=1e-3)

    data = cm.read(path, sheet="Table 3", rows="254-257,270", groups="normal=underweight|normal")
    tidy = cm.CrossSections.from_frame(shared_frame("hse_bmi.csv"))
    assert (data.states, list(data.times)) == (tidy.states, list(tidy.times))
    np.testing.assert_allclose(data.counts, tidy.counts, rtol=0, atol=0.0051)  # two decimals


def test_destatis():
    path = shared_path("raw/12411-0008.csv")
    assert "age=" in refusal(cm.read, path)
    options = {"age": "column B"}
    for option in ("pool", "zero", "zero"):
        options[option] = advised(refusal(cm.read, path, **options), option)
    groups = {
        "never_married": "ledig",
        "married": "verheiratet|Lebenspartnerschaft",
        "divorced": "geschieden|Lebenspartnerschaft aufgehoben",
        "widowed": "verwitwet|Lebenspartner verstorben",
    }
    data = cm.read(path, groups=groups, **options)
    tidy = cm.CrossSections.from_frame(shared_frame("germany_marital_by_age.csv"), states=[*groups])
    assert data.times.year.tolist() == tidy.times.tolist()
    assert data.to_frame()["count"].tolist() == tidy.to_frame()["count"].tolist()


def test_eurostat():
    path = shared_path("raw/sdg_02_10_tabular.tsv")
    options = {"state": advised(refusal(cm.read, path), "state")}
    options["where"] = advised(refusal(cm.read, path, **options), "where")
    options["where"] += "; " + advised(refusal(cm.read, path, **options), "where")
    assert "values='percent'" in refusal(cm.read, path, **options)
    options["values"] = "percent"
    options["rest"] = advised(refusal(cm.read, path, **options), "rest")
    austria = cm.read(path, **options).shares
    assert austria.columns.tolist() == ["BMI25-29", "BMI_GE30", "other"]
    np.testing.assert_allclose(austria["BMI25-29"], [0.365, 0.333, 0.35, 0.35, 0.35])

    options["where"] = "geo=DE; bmi!=BMI_GE25"
    germany = cm.read(path, missing=": u", **options).shares
    np.testing.assert_allclose(germany["other"], [0.479, 0.479, 0.447, 0.465])


def test_federal_elections():
    path = shared_path("raw/btw_rws_zwst-1953_EXCERPT.csv")
    shares = cm.read(path, zero=advised(refusal(cm.read, path), "zero")).shares
    assert shares.shape == (18, 8)
    np.testing.assert_allclose(shares.loc[1953], [0.299, 0.433, 0, 0.11, 0, 0, 0, 0.158])
