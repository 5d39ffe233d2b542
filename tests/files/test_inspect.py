"""`inspect` shows a file and the calls that read it."""

import io

import pytest
from reading import COUNTS, workbook

import csmarkov as cm

ROWS = [["year", "sex", "a", "b", "note"], [2001, "m", 400, 600, "late"], [2001, "f", 10, 20, ""]]
ROWS += [[2002, "m", 300, 700, ""], [2002, "f", 35, 18, ""]]
BLOCKS = [["", 2001, 2002], ["Men"], ["a", 400, 300], ["b", 600, 700]]
BLOCKS += [["Women"], ["a", 10, 35], ["b", 20, 18]]


@pytest.fixture
def path(tmp_path):
    other = [["town", "people"], ["Ayr", 5.5], ["Ely", 7.5]]
    content = workbook(Cover=[["About"]], Long=ROWS, Blocks=BLOCKS, Other=other)
    (tmp_path / "book.xlsx").write_bytes(content)
    return tmp_path / "book.xlsx"


def test_sheets_columns_and_roles(path):
    report = cm.inspect(path)
    assert report.sheets == ("Cover", "Long", "Blocks", "Other")
    columns = report.columns[report.columns["sheet"] == "Long"]
    assert columns["role"].tolist() == ["time", "group", "value", "value", "not used"]
    assert columns["distinct"].tolist() == [2, 2, 4, 4, 2]
    assert columns["values"].iloc[1] == ["m", "f"]
    for part in ("'Cover': no table", "2 'Men', 5 'Women'", "Row 1 gives the time", "Not readable"):
        assert part in repr(report)


def test_its_calls_read_the_file(path):
    report = cm.inspect(path)
    assert list(report.options) == ["Long", "Blocks"]
    assert all(cm.read(path, **options) == COUNTS for options in report.options.values())
    assert eval(report.calls[0], {"cm": cm}) == COUNTS


def test_options_settle_a_choice(path):
    report = cm.inspect(path, sheet="Long", where="sex=f")
    assert report.calls == (f"cm.read({str(path)!r}, sheet='Long', where='sex=f')",)
    with pytest.raises(TypeError, match="'shet'"):
        cm.inspect(path, shet=1)


def test_a_warning_is_shown_and_not_given():
    report = cm.inspect(io.StringIO("year,a,b\n2001,410,620\n2002,335,718\n2003,..,..\n"))
    assert report.calls == ("cm.read(file)",)
    assert "Left out for having no numbers" in repr(report)


def test_a_damaged_file_is_refused():
    with pytest.raises(cm.DataError, match="empty"):
        cm.inspect(io.BytesIO(b""))
