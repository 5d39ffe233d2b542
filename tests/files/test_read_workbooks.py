"""What a workbook shows is what is read, and its blocks and sheets join into one table."""

import datetime
import io

import pytest
import xlsxwriter
from reading import COUNTS, followed, paths, read_bytes, read_text, refusal, workbook

import csmarkov as cm

ROWS = [["year", "a", "b"], [2001, 410, 620], [2002, 335, 718]]
YOUNG = [["year", "a", "b"], [2001, 400, 600], [2002, 300, 700]]
OLD = [["year", "b", "a"], [2001, 20, 10], [2002, 18, 35]]


def setting(name, value, *cells):
    def change(sheet):
        for cell in cells:
            setattr(sheet[cell], name, value)

    return change


def with_formulas(*results):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        for number, result in enumerate(results, 1):
            sheet.write_formula(number, 2, f"=B{number + 1}*2", None, result)
    return stream.getvalue()


def test_formulas_that_were_never_calculated():
    assert "row 2, column C (2001, b) has a formula" in refusal(read_bytes, with_formulas(0, 0))
    empty = workbook(change=setting("value", "=1+1", "C2", "C3"), Data=ROWS)
    assert "never calculated" in refusal(read_bytes, empty)
    assert read_bytes(with_formulas(620, 718)) == COUNTS
    assert read_bytes(with_formulas(0, 718)).counts["b"].tolist() == [0, 718]
    assert read_bytes(with_formulas(0, 0), zero="#UNCALCULATED").counts["b"].tolist() == [0, 0]


def test_a_total_that_was_never_calculated_does_no_harm():
    rows = [[*ROWS[0], "Total"], *ROWS[1:]]
    assert read_bytes(workbook(change=setting("value", "=1+1", "D2", "D3"), Data=rows)) == COUNTS


def test_an_error_is_no_missing_answer():
    rows = [["year", "state"], [1, "a"], [1, "a"], [2, "b"], [2, "b"]]
    content = workbook(change=setting("value", "#REF!", "B5"), Data=rows)
    assert "'#REF!' in row 5, column B" in refusal(read_bytes, content)


def test_percent_signs_in_formats():
    rows = [["year", "a", "b", "n"], [2001, 0.4, 0.6, 1000], [2002, 0.25, 0.75, 400]]
    content = workbook('0.0%"*"', setting("number_format", "#,##0_%", "D2", "D3"), Data=rows)
    data = read_bytes(content)
    assert data.counts.to_numpy().tolist() == [[400, 600], [100, 300]]
    assert "percentages" in repr(data)


@pytest.mark.parametrize("style", [14, 31, 57])
def test_built_in_formats_of_dates(style):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet, date = book.add_worksheet(), book.add_format({"num_format": style})
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        sheet.write_column(1, 0, [43831, 43862], date)
    times = read_bytes(stream.getvalue()).times
    assert list(times) == [datetime.datetime(2020, 1, 1), datetime.datetime(2020, 2, 1)]


def test_escaped_characters_in_a_label():
    rows = [["year", "a_x000D_", "b_x000D_\n"], *ROWS[1:]]
    assert read_bytes(workbook(Data=rows)) == COUNTS


@pytest.mark.parametrize(("first", "second"), [("a", "b"), (1, 2)])
def test_merged_cells_have_their_state(first, second):
    rows = [["id", 2001, 2002, 2003], [1, first, None, second], [2, second, first, None]]
    content = workbook(change=lambda x: [x.merge_cells(y) for y in ("B2:C2", "C3:D3")], Data=rows)
    assert paths(read_bytes(content)) == [f"{first}{first}{second}", f"{second}{first}{first}"]


def test_a_merged_count_is_not_counted_twice():
    content = workbook(change=lambda sheet: sheet.merge_cells("B2:C2"), Data=ROWS)
    assert "row 2, column B is merged" in refusal(read_bytes, content)


def test_hidden_columns_and_rows():
    def hide_column(sheet):
        sheet.column_dimensions["D"].hidden = True

    def hide_row(sheet):
        sheet.row_dimensions[4].hidden = True

    helped = [[*x, y] for x, y in zip(ROWS, ["helper", 7, 9], strict=True)]
    for change, rows in ((hide_column, helped), (hide_row, list(zip(*helped, strict=True)))):
        rows = [["", *rows[0][1:]], *rows[1:]]
        shown, everything = followed(read_bytes, workbook(change=change, Data=rows))
        assert (shown, everything.states) == (COUNTS, ("a", "b", "helper"))
    long = [["year", "state", "count"], [2001, "a", 410], [2001, "b", 620], [2001, "helper", 7]]
    long += [[2002, "a", 335], [2002, "b", 718]]
    assert followed(read_bytes, workbook(change=hide_row, Data=long))[0] == COUNTS
    noted = [[*x, y] for x, y in zip(ROWS, ["note", "x", "y"], strict=True)]
    assert read_bytes(workbook(change=hide_column, Data=noted)) == COUNTS


def test_a_stray_cell_in_the_far_corner_is_refused():
    assert "stray" in refusal(
        read_bytes, workbook(change=setting("value", 1, "XFD1048576"), A=ROWS)
    )


def test_sheets_by_age_or_sex():
    by_age = followed(read_bytes, workbook(**{"16-44": YOUNG, "45+": OLD}))[0]
    assert (by_age.ages, by_age.band("45+").counts["a"].tolist()) == (("16-44", "45+"), [10, 35])
    content = workbook(Men=YOUNG, Women=OLD)
    assert followed(read_bytes, content)[0] == COUNTS
    assert read_bytes(content, sheet=[1, 2], where="sheet=Men") == read_bytes(content, sheet=1)
    spoilt = workbook(Men=YOUNG, Women=[*OLD, [2003, "?", 1]])
    assert "sheet 'Women', row 4" in refusal(read_bytes, spoilt, sheet="Men|Women", pool="sheet")


def test_a_sheet_for_each_year():
    sheets = {str(x): [["state", "count"], ["a", y], ["b", z]] for x, y, z in ROWS[1:]}
    assert followed(read_bytes, workbook(**sheets))[0] == COUNTS
    assert "sheet='2001|2002'" in cm.inspect(io.BytesIO(workbook(**sheets))).calls[0]


def test_sheets_that_each_number_their_own_people():
    rows = [["id", 2001, 2002], [1, "a", "b"], [2, "b", "b"]]
    panel = followed(read_bytes, workbook(Men=rows, Women=rows[:2]))[0]
    assert list(panel.ids) == ["Men 1", "Men 2", "Women 1"]


def test_a_sheet_for_each_state():
    sheets = {
        x: [["year", "count"], *([row[0], row[y]] for row in ROWS[1:])]
        for x, y in [("a", 1), ("b", 2)]
    }
    assert read_bytes(workbook(**sheets), sheet="a|b") == COUNTS


@pytest.mark.parametrize(
    "text",
    [
        ",2001,2002 / {0},, / a,400,300 / b,600,700 / {1},, / a,10,35 / b,20,18",
        "{0},2001,2002 / a,400,300 / b,600,700 / {1},2001,2002 / a,10,35 / b,20,18",
        "{0} / year,a,b / 2001,400,600 / 2002,300,700 /  / {1} / year,a,b"
        " / 2001,10,20 / 2002,35,18",
        "year,{0},,{1}, / ,a,b,a,b / 2001,400,600,10,20 / 2002,300,700,35,18",
    ],
)
@pytest.mark.parametrize("groups", [("16-44", "45+"), ("Men", "Women")])
def test_blocks_by_age_or_sex(text, groups):
    try:
        data = read_text(text.format(*groups))
    except cm.DataError:
        data = followed(read_text, text.format(*groups))[0]
    assert data.counts.equals(COUNTS.counts)
    assert data.ages == (groups if groups[1] == "45+" else None)


def test_blocks_of_shares_with_a_block_of_bases():
    data = read_text(
        ",2001,2002 / 16-44,, / % a,40,30 / % b,60,70 / 45+,, / % a,50,25 / % b,50,75 / Bases,,"
        " / 16-44,1000,1000 / 45+,20,140"
    )
    assert data.counts["a"].tolist() == [410, 335]
