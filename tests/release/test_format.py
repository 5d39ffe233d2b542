"""Format 1 of saved models: what each kind of fit writes, and what the release's files hold."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import csmarkov as cm

from . import studies
from .description import describe, differences
from .recorder import EXACT, recorded
from .studies import MATRIX, STATES

FIXTURES = ["plain", "mixture", "labels", "without_panel", "joint", "chained", "mlr", "last_wave"]
# Entries that no optimiser has touched.
SETTINGS = ["format", "version", "kind", "states", "state_names", "times", "memory", "model"]
SETTINGS += ["bands", "lower_bounds", "step_in_years", "cohort_edges", "observed", "wave_steps"]


def _timed(times, states=STATES):
    counts = studies.waves(size=1000).counts.to_numpy()
    return cm.LastWave().fit(cm.CrossSections(counts, times=times, states=states))


def _full():
    penalties = [cm.JumpPenalty(5), cm.TargetPenalty(3, pd.DataFrame(MATRIX, STATES, STATES))]
    model = cm.CSM(0, [*penalties, cm.TargetPenalty(2, 0.5)], np.ones((3, 3), bool))
    return model.fit(studies.waves(), studies.waves(cm.CohortCounts), studies.panel(0.2))


def _ageing(method, **options):
    model = cm.AgeingCohorts(cm.CSM(penalty=cm.JumpPenalty(1)), method, **options)
    return model.fit(studies.waves_by_age(), studies.panel_with_ages(), starts="quick")


FITS = {
    "csm": lambda: cm.CSM().fit(studies.waves()),
    "mixture": _full,
    "memory": lambda: cm.CSM(1).fit(studies.panel_with_memory()),
    "joint": lambda: _ageing("joint", smoothing=5, bands=studies.BANDS, cohort_years=5),
    "chained": lambda: _ageing("chained"),
    "mlr": lambda: cm.MLR().fit(studies.waves()),
    "periods": lambda: _timed(pd.period_range("2020Q1", periods=8, freq="Q"), ["é", ("a", 1), 2.5]),
    "months": lambda: _timed(pd.date_range("2020-01-01", periods=8, freq="MS")),
    "days": lambda: _timed(pd.date_range("2020-01-01", periods=8, freq="7D")),
    "durations": lambda: _timed(pd.to_timedelta(range(8), "h")),
    "ranges": lambda: _timed([f"{year}/{year - 1999}" for year in range(2010, 2018)]),
    "numbered": lambda: _timed([f"wave {number}" for number in range(8)]),
}


def _keys(value, path=""):
    """The path of every key. A diagnostic's own keys only name its type, so they are left out."""
    if isinstance(value, list):
        return {key for item in value for key in _keys(item, f"{path}[]")}
    if not isinstance(value, dict) or ".diagnostics." in path:
        return set()
    inner = (_keys(item, f"{path}.{key}") for key, item in value.items())
    return {f"{path}.{key}" for key in value}.union(*inner)


def written(name):
    fit, result = FITS[name](), {}
    for panels in (True, False):
        fit.save("fit.json", panels=panels)
        document = json.loads(Path("fit.json").read_text(encoding="ascii"))
        result["keys with panels" if panels else "keys"] = sorted(_keys(document))
        checksum = document.pop("sha256")
        text = json.dumps(document, sort_keys=True, separators=(",", ":"))
        assert checksum == hashlib.sha256(text.encode()).hexdigest()
    arrays = ("transition", "initial", "transitions", "initials", "starts", "parameters")
    return result | {
        "settings": {key: document[key] for key in SETTINGS if key in document},
        "shapes": {key: list(np.shape(document[key])) for key in arrays if key in document},
        "data": [item | {"notes": None} for item in document["data"]],
    }


def opened(name):
    fit = studies.saved(name)
    content = (studies.SAVED / f"version_1_{name}.json").read_bytes()
    values = [fit, fit.model, fit.states, fit.data, fit.objective, fit.loglik, fit.converged]
    values += [getattr(fit, x) for x in ("transition", "initial") if isinstance(fit, cm.CSMFit)]
    values += [fit.transitions] if isinstance(fit, cm.AgeingFit) else []
    return {"sha256": hashlib.sha256(content).hexdigest(), "values": describe(values)}


@pytest.mark.parametrize("name", FITS)
def test_what_a_fit_writes(name):
    found, expected = written(name), recorded("format")["written"][name]
    for keys in ("keys", "keys with panels"):
        assert set(found[keys]) == set(expected[keys])
    assert not list(differences(found, expected, EXACT))


@pytest.mark.parametrize("name", FIXTURES)
def test_the_files_of_the_release_are_unchanged_and_open(name):
    assert not list(differences(opened(name), recorded("format")["opened"][name], EXACT))


def test_a_file_of_the_release_knows_its_panel():
    panel = cm.Panel([[0, 1, 1], [1, 0, 0], [0, 0, 1]])
    assert studies.saved("without_panel", data=panel).data == (panel,)
