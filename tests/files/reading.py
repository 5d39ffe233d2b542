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


def refusal(read, *arguments, **options):
    with pytest.raises(cm.DataError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def advised(message, option):
    """The value that a message first proposes for an option."""
    return ast.literal_eval(re.search(rf"\b{option}=('[^']*')", message)[1])


def shown(data):
    """The repr on one line."""
    return " ".join(repr(data).split())


def workbook(number_format=None, **sheets):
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
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
