"""Known data, written in any layout, encoding and dialect, come back the same."""

import csv
import io
import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from formats import FORMATS
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import read_bytes, workbook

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


def every_layout(random, people):
    """For each layout: its rows, the options that it needs, and the data that it holds."""
    states, years = ["never", "former", "current"], [2001, 2002, 2003, 2004]
    moves = random.random((people, 4)) < 0.3
    codes = (random.integers(3, size=(people, 1)) + moves.cumsum(axis=1)) % 3
    codes[:3] = np.arange(3)[:, None]
    seen = np.array(states)[codes].tolist()
    ids = [f"{person:06}" for person in range(people)]
    panel = cm.Panel(dict(zip(ids, seen, strict=True)), times=years, states=states)
    waves, everyone = panel.cross_sections(), list(zip(ids, seen, strict=True))
    counts = waves.counts.astype(int)
    long = [[x, year, state] for x, y in everyone for year, state in zip(years, y, strict=True)]
    spells = []
    for (person, state), run in itertools.groupby(long, lambda row: row[::2]):
        times = [row[1] for row in run]
        spells.append([person, times[0], times[-1], state])
    frequent = Counter(map(tuple, seen))
    repeated = [path for path, count in frequent.items() for _ in range(count)]
    numbered = cm.Panel(dict(enumerate(repeated, 1)), times=years, states=states)
    monthly = cm.CrossSections(
        counts.to_numpy(), times=["2001-11", "2001-12", "2002-01", "2002-02"], states=states
    )
    columns, cells = [f"y{year}" for year in years], counts.stack().items()
    named = ["before", "early", "late", "after"]
    return {
        "long": ([["year", "state", "count"], *([*x, y] for x, y in cells)], {}, waves),
        "down": (
            [["year", *states], *counts.reset_index().to_numpy().tolist()],
            {"values": "counts"},
            waves,
        ),
        "across": ([["state", *columns], *([x, *counts[x].tolist()] for x in states)], {}, waves),
        "split date": (
            [
                ["year", "month", *states],
                *(
                    [x.year, x.month, *y]
                    for x, y in zip(monthly.times, counts.to_numpy().tolist(), strict=True)
                ),
            ],
            {"values": "counts"},
            monthly,
        ),
        "respondents": (
            [["no", "year", "state"], *([x, *y[1:]] for x, y in enumerate(long))],
            {},
            waves,
        ),
        "long panel": ([["id", "year", "state"], *long], {}, panel),
        "wide panel": ([["id", *columns], *([x, *y] for x, y in everyone)], {}, panel),
        "named waves": (
            [["id", *named], *([x, *y] for x, y in everyone)],
            {"waves": dict(zip(named, years, strict=True))},
            panel,
        ),
        "spells": ([["id", "start", "stop", "state"], *spells], {}, panel),
        "paths": ([[*columns, "count"], *([*x, y] for x, y in frequent.items())], {}, numbered),
    }


LAYOUTS = list(every_layout(np.random.default_rng(0), 9))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", FORMATS)
def test_every_layout_in_every_format(name, layout):
    random = np.random.default_rng([list(FORMATS).index(name), LAYOUTS.index(layout)])
    rows, options, expected = every_layout(random, int(random.integers(30, 90)))[layout]
    assert read_bytes(FORMATS[name](rows), states=expected.states, **options) == expected


@pytest.mark.parametrize("layout", ["respondents", "long panel", "wide panel", "spells"])
@pytest.mark.parametrize(
    ("name", "people"), [("csv", 1900), ("csv", 70_000), ("xlsx", 2100), ("parquet", 2100)]
)
def test_on_both_sides_of_every_threshold(name, people, layout):
    """Those are 2,000 labels, 20,000 rows, and the 4 MiB of a part of the text."""
    rows, options, expected = every_layout(np.random.default_rng(people), people)[layout]
    assert read_bytes(FORMATS[name](rows), states=expected.states, **options) == expected


@pytest.mark.parametrize("rows", [30, 400_000])
@pytest.mark.parametrize("twins", [("1.1", "1.10"), ("7", "007"), ("1", "1" + "0" * 70)])
def test_labels_and_ids_stay_text_at_any_size(rows, twins):
    frame = pd.DataFrame({"id": np.arange(rows) // 2 + 10, "time": np.arange(rows) % 2}).astype(str)
    frame["state"] = twins[0]
    frame.loc[:1, "id"], frame.loc[rows - 2 :, "id"], frame.loc[rows - 1, "state"] = (
        *twins,
        twins[1],
    )
    panel = cm.read(io.StringIO(frame.to_csv(index=False)), states=twins)
    assert panel.people == rows // 2
    assert panel.cross_sections().counts[twins[1]].tolist() == [0, 1]
