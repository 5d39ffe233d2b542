import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import csmarkov as cm
import studies

FIXTURES = Path(__file__).parent / "saved"
LABELS = ["=größer <b>", ("a", 1), 2.5]
TARGET = pd.DataFrame(studies.MATRIX, studies.STATES, studies.STATES)
QUARTERS = pd.period_range("2020Q1", periods=8, freq="Q")

FITS = {
    "plain": lambda: cm.CSM().fit(cm.datasets.party()),
    "mixture": lambda: cm.CSM(
        1, [cm.JumpPenalty(5, 1), cm.TargetPenalty(3, TARGET)], np.ones((3, 3), bool)
    ).fit(studies.waves(), studies.panel(people=40, missed=0.2), seed=2**64 - 1, starts=5),
    "labels": lambda: cm.CSM(penalty=cm.TargetPenalty(1, 0.5)).fit(
        cm.CohortCounts(studies.waves().counts.to_numpy(), times=QUARTERS, states=LABELS)
    ),
    "joint": lambda: cm.AgeingCohorts(smoothing=5.0).fit(studies.waves_by_age(years=8)),
    "chained": lambda: cm.AgeingCohorts(method="chained", bands=["20-34", "35+"]).fit(
        studies.waves_by_age(years=8)
    ),
    "mlr": lambda: cm.MLR().fit(studies.waves()),
    "last_wave": lambda: cm.LastWave().fit(studies.waves()),
}
scattered = pytest.mark.doubtful(cm.DataWarning, "waves scatter")
rejected = pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates")
MARKS = {"plain": [scattered, rejected], "chained": [scattered, rejected], "mlr": [scattered]}
BOOTSTRAPPED = [pytest.param(name, marks=MARKS.get(name, ())) for name in FITS]


@pytest.mark.parametrize("name", BOOTSTRAPPED)
def test_a_fit_comes_back_whole_and_exact(name, tmp_path):
    fit, path = FITS[name](), tmp_path / "fit.json"
    fit.save(path, panels=True)
    loaded = cm.load(path)
    assert (type(loaded), loaded.model, loaded.data) == (type(fit), fit.model, fit.data)
    assert (repr(loaded), repr(loaded.diagnostics)) == (repr(fit), repr(fit.diagnostics))
    pd.testing.assert_frame_equal(loaded.forecast(), fit.forecast(), check_exact=True)
    assert loaded.bootstrap(10).forecast().upper.equals(fit.bootstrap(10).forecast().upper)
    loaded.save(tmp_path / "again.json", panels=True)
    assert (tmp_path / "again.json").read_bytes() == path.read_bytes()
    json.loads(path.read_text(encoding="ascii"), parse_constant=pytest.fail)


@pytest.mark.parametrize("name", BOOTSTRAPPED)
def test_version_1_files_open(name):
    path = FIXTURES / f"version_1_{name}.json"
    loaded, fresh = cm.load(path), FITS[name]()
    # A file keeps its dof, and with smoothing the release counted every parameter in full.
    dof = 11 if name == "joint" else fresh.dof
    assert (loaded.model, loaded.states, loaded.dof) == (fresh.model, fresh.states, dof)
    assert_allclose(loaded.forecast(), fresh.forecast(), atol=1e-3)
    assert loaded.forecast().index.equals(fresh.forecast().index)
    assert len(loaded.bootstrap(3)) == 3
    if hasattr(loaded, "transition"):
        assert loaded.transition.to_numpy().tolist() == json.loads(path.read_text())["transition"]


def test_an_empty_list_of_data_attaches_nothing(tmp_path):
    fit = cm.CSM().fit(cm.datasets.synthetic(50, 6))
    fit.save(tmp_path / "fit.json")
    assert cm.load(tmp_path / "fit.json", data=[]).data == ()


@pytest.mark.doubtful(cm.IdentificationWarning, "an entry has a standard error")
@pytest.mark.doubtful(cm.DataWarning, "a panel has only 3")
def test_people_stay_out_of_the_file_unless_asked_for(tmp_path):
    panel, path = cm.Panel({"Q17": [0, 1, 1], "Q18": [1, 0, 0], "Q19": [0, 0, 1]}), tmp_path / "fit"
    fit = cm.CSM().fit(panel)
    fit.save(path)
    assert "Q17" not in path.read_text()
    with pytest.raises(cm.DataError, match=r"load\(path, data=panel\)"):
        cm.load(path).bootstrap(5)
    with pytest.raises(cm.DataError, match="differs"):
        cm.load(path, data=cm.Panel([[0, 1, 1], [1, 0, 0], [0, 0, 0]]))
    for file in (path, FIXTURES / "version_1_without_panel.json"):
        assert_allclose(cm.load(file, data=panel).bootstrap(5).initials, fit.bootstrap(5).initials)


@settings(max_examples=150)
@given(data=st.data())
def test_a_changed_byte_is_noticed_or_harmless(data, tmp_path_factory):
    original, path = FIXTURES / "version_1_labels.json", tmp_path_factory.getbasetemp() / "bytes"
    content = bytearray(original.read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] = data.draw(
        st.sampled_from(b'019",[{\xff')
    )
    path.write_bytes(content)
    try:
        assert_array_equal(cm.load(path).transition, cm.load(original).transition)
    except cm.DataError as error:
        assert str(path) in str(error)


@pytest.mark.parametrize("name", ["mixture", "joint", "last_wave"])
def test_each_entry_is_checked_even_without_the_checksum(name, tmp_path):
    document, path = json.loads((FIXTURES / f"version_1_{name}.json").read_text()), tmp_path / "x"
    del document["sha256"]
    for_hosts = {"state_names", "lower_bounds", "step_in_years", "initials", "data_description"}
    for key in document.keys() - for_hosts:
        for value in (None, "text", [[-1]], 10**30):
            path.write_text(json.dumps(document | {key: value}))
            with pytest.raises(cm.DataError):
                cm.load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"version": 1', '"version": 3'), "version 3.*upgrade"),
        (lambda text: text[:300], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[" * 100_000, "damaged"),
        (lambda text: '{"a": 1}', "not a model"),
        (lambda text: text.replace("0.9", "0.8", 1), "checksum"),
    ],
)
def test_damage_is_named(change, message, tmp_path):
    (tmp_path / "fit").write_text(change((FIXTURES / "version_1_plain.json").read_text()))
    with pytest.raises(cm.DataError, match=message):
        cm.load(tmp_path / "fit")


def test_a_failed_write_keeps_the_earlier_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "fit.json"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*fit\.json"):
        FITS["mlr"]().save(path)
    assert path.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [path]
