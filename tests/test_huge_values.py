"""Short texts that stand for huge numbers, and long texts, are refused without being worked out."""

import faulthandler
import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

import csmarkov as cm
import studies

COUNTS = [[800, 200], [700, 310], [650, 370]]
DATES = ["2020-01-01", "2021-01-01", "2022-01-01"]
DIGITS = "1" * 300_000
HUGE = {
    "exponent": "1e999999999",
    "digits": DIGITS,
    "digits and a letter": DIGITS + "x1",
    "spaces": "1" + " " * 300_000 + "x1",
    "date": "2020-01-01 " + DIGITS,
    "integer": 10**4200,
    "unprintable integer": 10**5000,
    "decimal": Decimal("1e999999999"),
}


@pytest.fixture(autouse=True)
def watchdog():
    """A hang inside C ignores signals, so this ends the whole run instead."""
    faulthandler.dump_traceback_later(120, exit=True, file=2)
    yield
    faulthandler.cancel_dump_traceback_later()


def edited(name, place, value, folder):
    document = json.loads((Path(__file__).parent / "saved" / f"version_1_{name}.json").read_text())
    del document["sha256"]
    entry = document
    for key in place[:-1]:
        entry = entry[key]
    entry[place[-1]] = value
    (folder / "fit.json").write_text(json.dumps(document))
    return folder / "fit.json"


def refuses(call, *arguments, **options):
    with pytest.raises(cm.DataError) as raised:
        call(*arguments, **options)
    assert len(str(raised.value)) < 5000


@pytest.mark.parametrize("value", sorted(HUGE.keys() - {"decimal", "unprintable integer"}))
@pytest.mark.parametrize(
    "place",
    [
        ("times", "origin"),
        ("times", "step"),
        ("times", "size"),
        ("data", 0, "step"),
        ("data", 0, "times", 0),
    ],
)
def test_a_saved_time(place, value, tmp_path):
    refuses(cm.load, edited("plain", place, HUGE[value], tmp_path))


EDITS = {
    "fraction": (("states", 0), {"fraction": "1e999999999"}),
    "long fraction": (("states", 0), {"fraction": "0." + DIGITS}),
    "timestamp": (("states", 0), {"timestamp": [HUGE["date"], "us", None]}),
    "period": (("states", 0), {"period": [1, HUGE["spaces"]]}),
    "band": (("bands", 0), {"decimal": "1e999999999"}),
    "age": (("data", 0, "ages", 0), {"decimal": "1e999999999"}),
    "step": (("data", 0, "step"), {"decimal": "1." + DIGITS}),
    "tiny step": (("times", "step"), "1e-999"),
    "negative exponent": (("times", "origin"), "1e-999_999_999"),
    "penalty": (("estimations", 0, "likelihood", "penalty"), {"decimal": "1e999999999"}),
    "dispersion": (("estimations", 0, "diagnostics", "dispersion"), {"decimal": "1e999999999"}),
    "cohort years": (("model", "cohort_years"), 10**400),
    "pinned": (("times", "pinned"), [[-(10**9), 0.5]]),
    "width": (("times", "scale"), {"name": "numbered", "prefix": "w", "width": 10**9}),
    "frequency": (("times", "scale"), {"name": "periods", "frequency": DIGITS + "Q"}),
    "day": (("times", "scale"), {"name": "months", "day": 10**9, "time_of_day": 0}),
}


@pytest.mark.parametrize("name", EDITS)
def test_a_saved_label_or_scale(name, tmp_path):
    refuses(cm.load, edited("joint", *EDITS[name], tmp_path))


def test_a_saved_step_between_periods(tmp_path):
    refuses(cm.load, edited("labels", ("times", "step"), "1e-300", tmp_path))


@pytest.mark.parametrize("name", HUGE)
def test_an_argument(name):
    value = HUGE[name]
    refuses(cm.AgeingCohorts, bands=[value])
    for times in (
        [0, 1, 2],
        DATES,
        ["2020Q1", "2020Q2", "2020Q3"],
        pd.to_timedelta([0, 1, 2], "D"),
    ):
        refuses(cm.CrossSections, COUNTS, times=times, step=value)
        refuses(cm.CrossSections, COUNTS, times=[*times[:2], value])
        refuses(cm.LastWave().fit(cm.CrossSections(COUNTS, times=times)).forecast, value)


def test_a_band_with_a_huge_end_is_open():
    fit = cm.AgeingCohorts().fit(studies.waves_by_age(years=8))
    with pytest.warns(cm.IdentificationWarning):
        assert fit.cohort("35-99999999999").equals(fit.cohort("35+"))


def test_extreme_labels_that_can_be_saved_still_open(tmp_path):
    states = [Decimal("1e999999999"), Fraction(10**4000 + 1, 10**4000)]
    fit = cm.LastWave().fit(cm.CrossSections(COUNTS, times=[0, 1e-30, 2e-30], states=states))
    fit.save(tmp_path / "fit.json")
    assert cm.load(tmp_path / "fit.json").data == fit.data
