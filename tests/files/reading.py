"""What the tests of `read` share."""

import ast
import io
import re

import openpyxl
import pytest

import csmarkov as cm

COUNTS = cm.CrossSections([[410, 620], [335, 718]], times=[2001, 2002], states=["a", "b"])


def read_text(text, **options):
    """Read lines that are written with " / " between them."""
    return cm.read(io.BytesIO(text.replace(" / ", "\n").encode() + b"\n"), **options)


def read_bytes(content, **options):
    return cm.read(io.BytesIO(content), **options)


def refusal(read, *arguments, **options):
    with pytest.raises(cm.DataError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def calls_in(message):
    return re.findall(r"^ +(cm\.read\(.*\))$", message, re.MULTILINE)


def advised(message):
    """The options of each call that a message gives."""
    calls = (ast.parse(call, mode="eval").body for call in calls_in(message))
    return [{x.arg: ast.literal_eval(x.value) for x in call.keywords} for call in calls]


def followed(read, *arguments, **options):
    """The data to which each piece of advice leads."""
    return [read(*arguments, **x) for x in advised(refusal(read, *arguments, **options))]


def shown(data):
    """The repr on one line."""
    return " ".join(repr(data).split())


def paths(panel):
    """Each person's states as text, with "." for a missed wave."""
    wide = panel.to_frame().astype({"state": str}).pivot(index="id", columns="time", values="state")
    return ["".join(row) for row in wide.fillna(".").to_numpy()]


def workbook(number_format=None, change=None, **sheets):
    """The bytes of a workbook with these rows on each sheet. Fractions get the format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet for cell in row):
            if number_format and isinstance(cell.value, float):
                cell.number_format = number_format
            elif isinstance(cell.value, str):
                cell.data_type = "s"  # and not a formula
        if change:
            change(sheet)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
