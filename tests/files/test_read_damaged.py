"""Whatever is not a table gets a clear error."""

import contextlib
import gzip
import io
import sys
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import refusal, workbook

import csmarkov as cm

BOOK = workbook(Data=[["year", "a", "b"], [2001, 410, 620], [2002, 335, 718]])
TEXT = "id,time,state\n" + "".join(f"{row // 3},{row % 3},married\n" for row in range(30))
DAMAGED = {
    "empty": (b"", "the file is empty"),
    "blank": (b" \r\n\n", "the file is empty"),
    "mark": (b"\xef\xbb\xbf", "the file is empty"),
    "comments": (b"# nothing\n", "no table"),
    "header": (b"time,state,count\n", "no data below the header"),
    "headless": (b"2001,a,4\n2001,b,5\n", "no header"),
    "noise": (np.random.default_rng(0).bytes(4000), "binary"),
    "zeros": (bytes(4000), "binary"),
    "html": (b"<!DOCTYPE html><title>404</title>", "HTML"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(600), r"\.xls"),
    "gzip": (gzip.compress(TEXT.encode()), "compressed"),
    "quote": (TEXT.encode() + b'9,3,"marr', "never closed"),
    "label": (TEXT.encode()[:-4], "cut short"),
    "utf16": (TEXT.encode("utf-16")[:-1], "cut short"),
    "workbook": (BOOK[: len(BOOK) // 2], "damaged, cut short"),
    "sheet": (workbook(Data=[]), "sheet 'Data' is empty"),
    "commas": (b"time,state\n1,a" + b"," * 20_000, "too wide"),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_damaged_file(name, tmp_path):
    content, cause = DAMAGED[name]
    (tmp_path / name).write_bytes(content)
    with pytest.raises(cm.DataError, match=f"^{name}: .*{cause}"):
        cm.read(tmp_path / name)


def test_an_archive_that_is_no_workbook():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("data.csv", TEXT)
    assert "not an .xlsx workbook" in refusal(cm.read, io.BytesIO(stream.getvalue()))


def test_what_is_not_a_file(tmp_path):
    assert "folder" in refusal(cm.read, tmp_path)
    assert "from_frame" in refusal(cm.read, pd.DataFrame())
    assert "URL" in refusal(cm.read, (tmp_path / "data.csv").as_uri())
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        cm.read(tmp_path / "absent.csv")


def test_without_openpyxl(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="pip install openpyxl"):
        cm.read(io.BytesIO(BOOK))
    assert isinstance(cm.read(io.StringIO(TEXT)), cm.Panel)


CELLS = 'year|state|count|id|n|age|Total|a|b|2001|2002|2011/12|0|7|-1|1e308|50%|1.000|-||"|#|²'


@settings(max_examples=300)
@given(st.lists(st.lists(st.sampled_from(CELLS.split("|")), max_size=4), max_size=5), st.data())
def test_any_grid_is_read_or_refused(rows, data):
    header = data.draw(st.sampled_from(["", "year,a,b", "year,state,count", "id,2001,2002"]))
    text = "\n".join([header, *map(",".join, rows)])
    with warnings.catch_warnings(), np.errstate(all="raise"), contextlib.suppress(cm.DataError):
        warnings.simplefilter("ignore", cm.DataWarning)
        assert cm.read(io.StringIO(text)).states
