"""Whatever is not a table gets a clear error."""

import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import advised, refusal, workbook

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
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(600), "workbook is damaged"),
    "gzip": (gzip.compress(TEXT.encode())[:-20], "damaged, cut short"),
    "nested": (gzip.compress(gzip.compress(gzip.compress(TEXT.encode()))), "within an archive"),
    "stata": (b"<stata_dta><header>", "damaged, cut short"),
    "parquet": (b"PAR1\x15" + TEXT.encode(), "damaged, cut short"),
    "pdf": (b"%PDF-1.7", "PDF"),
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


def test_what_is_not_a_file(tmp_path):
    assert "folder" in refusal(cm.read, tmp_path)
    assert "from_frame" in refusal(cm.read, pd.DataFrame())
    assert "URL" in refusal(cm.read, (tmp_path / "data.csv").as_uri())
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        cm.read(tmp_path / "absent.csv")


CELLS = (
    'year|state|count|id|n|age|Total|a|b|2001|2002|2011/12|0|7|-1|1e308|50%|1.000|-||"|#|²|1|2'
    "|Ohio|Q1|jan00|week 2|16-24|Men|.a|a-b|2019 (spring)"
)
HEADERS = [
    "",
    "year,a,b",
    "year,state,count",
    "id,2001,2002",
    ",2001,2002",
    "id,begin,end,state",
    "id,year,age,state",
    "year,month,state",
    "w1,w2,w3,count",
    "path,n",
    ",first,second",
]


@settings(max_examples=600)
@given(st.lists(st.lists(st.sampled_from(CELLS.split("|")), max_size=4), max_size=5), st.data())
def test_any_grid_is_read_or_refused_with_advice_that_runs(rows, data):
    text = "\n".join([data.draw(st.sampled_from(HEADERS)), *map(",".join, rows)])
    with warnings.catch_warnings(), np.errstate(all="raise"):
        warnings.simplefilter("ignore", cm.DataWarning)
        try:
            readings = [cm.read(io.StringIO(text))]
        except cm.DataError as error:
            readings = [cm.read(io.StringIO(text), **x) for x in advised(str(error))]
    assert all(reading.states for reading in readings)
