"""Known data, written in any layout, encoding and dialect, come back the same."""

import csv
import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import workbook

import csmarkov as cm

LABELS = ["never", "ex-smoker", "détaché", "20+ a day", "yes, often", 'said "no"', "=1+1", "a;b"]
STATES = st.lists(st.sampled_from(LABELS), min_size=2, max_size=4, unique=True)
YEARS = st.lists(st.integers(2000, 2012), min_size=2, max_size=5, unique=True)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


def saved(draw, rows):
    """The rows as someone might save them."""
    if draw(st.booleans()):
        rows = [["Table 2: Smoking, by year"], [], *rows, [], ["Source: a survey, 2013"]]
    encoding = draw(st.sampled_from([*ENCODINGS, "xlsx"]))
    if encoding == "xlsx":
        return io.BytesIO(workbook(Data=rows))
    separator = draw(st.sampled_from(",;\t|"))
    if separator != "," and draw(st.booleans()):
        rows = [[str(x).replace(".", ",") if isinstance(x, float) else x for x in r] for r in rows]
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=separator,
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows(rows)
    return io.BytesIO(text.getvalue().encode(encoding))


def laid_out(draw, years, columns, values, measure):
    layout = draw(st.sampled_from(["long", "down", "across"]))
    if layout == "long":
        cells = [
            [year, column, value]
            for year, row in zip(years, values, strict=True)
            for column, value in zip(columns, row, strict=True)
        ]
        return [["Year", "State", measure], *cells]
    corner = draw(st.sampled_from(["", "Year" if layout == "down" else "Status"]))
    rows = [[corner, *columns], *([year, *row] for year, row in zip(years, values, strict=True))]
    return rows if layout == "down" else [list(row) for row in zip(*rows, strict=True)]


def matrix(draw, rows, columns, elements):
    row = st.lists(elements, min_size=len(columns), max_size=len(columns))
    return draw(st.lists(row, min_size=len(rows), max_size=len(rows)))


@settings(max_examples=150)
@given(YEARS, STATES, st.booleans(), st.data())
def test_counts(years, states, has_total, data):
    amounts = st.integers(101, 3000) | st.integers(404, 9000).map(lambda quarters: quarters / 4)
    counts = matrix(data.draw, years, states, amounts)
    values = [[*row, sum(row)] if has_total else row for row in counts]
    rows = laid_out(data.draw, years, states + ["Total"] * has_total, values, "Count")
    assert cm.read(saved(data.draw, rows)) == cm.CrossSections(counts, times=years, states=states)


@settings(max_examples=80)
@given(YEARS, STATES, st.sampled_from([1, 100]), st.data())
def test_shares_with_sizes(years, states, whole, data):
    counts = np.array(matrix(data.draw, years, states, st.integers(101, 3000)))
    sizes = counts.sum(axis=1)
    # Three decimals could be a group of thousands, which is a question and not a round trip.
    shares = (whole * counts / sizes[:, None] + 1e-9).round(10)
    values = [[*row, size] for row, size in zip(shares.tolist(), sizes.tolist(), strict=True)]
    rows = laid_out(data.draw, years, [*states, "Sample size"], values, "Share")
    read = cm.read(saved(data.draw, rows))
    np.testing.assert_allclose(read.counts.loc[years, states], counts, rtol=1e-6)


@settings(max_examples=100)
@given(YEARS, STATES, st.sampled_from(["wide", "long", "respondents"]), st.data())
def test_people(years, states, layout, data):
    people = data.draw(st.sampled_from([[1, 2, 3], ["007", "7", "x"]]))
    paths = matrix(data.draw, people[2:], years, st.sampled_from([*states, None]))
    paths = [[states[0]] * len(years)] * 2 + paths
    seen = [
        [person, year, state]
        for person, path in zip(people, paths, strict=True)
        for year, state in zip(years, path, strict=True)
        if state
    ]
    frame = pd.DataFrame(seen, columns=["id", "time", "state"])
    rows = {
        "wide": [["ID", *years], *([x, *path] for x, path in zip(people, paths, strict=True))],
        "long": [["ID", "Year", "State"], *seen],
        "respondents": [["Year", "Answer"], *(row[1:] for row in seen)],
    }[layout]
    kind = cm.CrossSections if layout == "respondents" else cm.Panel
    assert cm.read(saved(data.draw, rows), states=states) == kind.from_frame(frame, states=states)
