"""Each format gives what it means: its labels, its missing codes, and a quick end if damaged."""

import gzip
import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from formats import FORMATS, text, written, zipped
from reading import COUNTS, followed, paths, read_bytes, refusal

import csmarkov as cm
from csmarkov._files import source

ROWS = [["year", "a", "b"], [2001, 410, 620], [2002, 335, 718]]
LABELS = {1: "never", 2: "current", 3: "former"}
PEOPLE = pd.DataFrame({"id": [1, 1, 1, 2, 2, 2], "year": [2001, 2002, 2003] * 2})


def assert_labelled(panel):
    assert panel.states == ("never", "current", "former")
    assert "guessed" not in repr(panel)
    assert paths(panel) == ["former.current", "nevernever."]


def test_stata_has_labels_and_missing_codes():
    frame = PEOPLE.assign(state=pd.Series([3, "a", 2, 1, 1, None], dtype=object))
    options = {
        "variable_value_labels": {"state": LABELS | {"a": "refused"}},
        "missing_user_values": {"state": ["a"]},
    }
    assert_labelled(read_bytes(written(pyreadstat.write_dta, frame, **options)))


def test_spss_has_labels_and_ranges_of_missing_codes():
    options = {
        "variable_value_labels": {"state": LABELS | {8: "don't know", 9: "refused"}},
        "missing_ranges": {"state": [{"lo": 8, "hi": 9}]},
    }
    frame = PEOPLE.assign(state=[3, 9, 2, 1, 1, 8])
    assert_labelled(read_bytes(written(pyreadstat.write_sav, frame, **options)))


def test_sas_has_its_labels_in_a_catalogue(tmp_path):
    """The same people, written with ReadStat, since no Python library writes these."""
    for name in ("people.sas7bdat", "formats.sas7bcat"):
        packed = Path(__file__).parent / "sas" / f"{name}.gz"
        (tmp_path / name).write_bytes(gzip.decompress(packed.read_bytes()))
        data = cm.read(tmp_path / "people.sas7bdat")
        assert ("never" in data.states) == (name == "formats.sas7bcat")
    assert_labelled(data)


def test_parquet_has_an_order_and_an_index():
    states = ["former", None, "current", "never", "never", None]
    frame = PEOPLE.assign(state=pd.Categorical(states, list(LABELS.values()), ordered=True))
    assert_labelled(read_bytes(frame.set_index("id").to_parquet()))


def test_codes_without_a_label_or_with_the_same_one_stay_apart():
    frame = PEOPLE.assign(state=[1, 2, 3, 4, 1, 1])
    labels = {"state": {1: "low", 3: "high", 4: "high"}}
    data = read_bytes(written(pyreadstat.write_sav, frame, variable_value_labels=labels))
    assert data.states == ("low", "2", "high (3)", "high (4)")


def test_labelled_waves_are_offered_in_the_order_of_their_codes():
    frame = pd.DataFrame({"id": [1, 1, 2, 2], "visit": [2, 1, 2, 1], "state": list("baaa")})
    labels = {"visit": {1: "Screening", 2: "Exit"}}
    content = written(pyreadstat.write_sav, frame, variable_value_labels=labels)
    assert paths(followed(read_bytes, content)[0]) == ["ab", "aa"]


@pytest.mark.parametrize("style", ["td", "tm", "tc"])
def test_dates_of_stata(style):
    frame = pd.DataFrame(ROWS[1:], columns=["date", "a", "b"])
    frame["date"] = pd.to_datetime(["2020-01-01", "2020-02-01"])
    content = written(
        pd.DataFrame.to_stata, frame, convert_dates={"date": style}, write_index=False
    )
    assert [str(time)[:7] for time in read_bytes(content).times] == ["2020-01", "2020-02"]


@pytest.mark.parametrize(("name", "module"), [("sav", "pyreadstat"), ("parquet", "pyarrow")])
def test_a_missing_extra_names_its_command(name, module, monkeypatch):
    content = FORMATS[name](ROWS)
    for loaded in [x for x in sys.modules if x.partition(".")[0] == module]:
        monkeypatch.setitem(sys.modules, loaded, None)
    with pytest.raises(ImportError, match=f"pip install {module}"):
        read_bytes(content)


def test_an_archive_must_have_one_file():
    assert "'a', 'b'" in refusal(read_bytes, zipped(a=text(ROWS), b=text(ROWS)))


@pytest.mark.parametrize("name", ["csv", "gz", "bz2", "xz", "zip", "xlsx", "parquet"])
def test_the_limit_on_the_unpacked_size(name, monkeypatch, tmp_path):
    rows = [["year", "state", "x"], *([2001 + x % 2, "ab"[x % 3 > 0], x] for x in range(3000))]
    (path := tmp_path / "data").write_bytes(content := FORMATS[name](rows))
    assert cm.read(path).sizes.sum() == 3000
    monkeypatch.setattr(source, "MAX_BYTES", 20_000)
    assert "which is the limit" in refusal(cm.read, path)
    assert "which is the limit" in refusal(read_bytes, content)


def test_an_open_stream_of_gzip():
    with gzip.open(io.BytesIO(gzip.compress(text(ROWS))), "rt") as stream:
        assert cm.read(stream) == COUNTS


@pytest.mark.filterwarnings("ignore::csmarkov.DataWarning")
@pytest.mark.parametrize("name", ["xls", "ods", "xlsx", "dta", "sav", "xpt", "parquet", "gz"])
def test_random_damage_is_survived(name):
    content, random, refused = FORMATS[name](ROWS), np.random.default_rng(0), 0
    for trial in range(4):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[random.integers(16, len(content), 8)] = 255
        try:
            read_bytes(damaged.tobytes()[: len(content) // (1 + trial % 2)])
        except cm.DataError:
            refused += 1
    assert refused
