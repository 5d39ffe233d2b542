"""Rows of cells, saved in each format that `read` takes."""

import bz2
import csv
import gzip
import io
import lzma
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import pyreadstat
import xlwt
from reading import workbook


def text(rows, **dialect):
    stream = io.StringIO()
    csv.writer(stream, **dialect).writerows(rows)
    return stream.getvalue().encode()


def zipped(**files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def old_workbook(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    book.save(stream)
    return stream.getvalue()


def written(write, frame, **options):
    with tempfile.TemporaryDirectory() as folder:
        write(frame, path := str(Path(folder) / "data"), **options)
        return Path(path).read_bytes()


def typed(write, **options):
    def save(rows):
        frame = pd.DataFrame(rows[1:], columns=list(map(str, rows[0])))
        return written(
            write, frame.fillna({x: "" for x in frame.select_dtypes(exclude="number")}), **options
        )

    return save


def open_document(rows):
    stream = io.BytesIO()
    pd.DataFrame(rows).to_excel(stream, engine="odf", header=False, index=False)
    return stream.getvalue()


#: These can hold titles, and any text as a column's name.
SHEETS = {
    "csv": text,
    "tsv": lambda rows: text(rows, delimiter="\t", quoting=csv.QUOTE_ALL),
    "gz": lambda rows: gzip.compress(text(rows)),
    "bz2": lambda rows: bz2.compress(text(rows), 1),
    "xz": lambda rows: lzma.compress(text(rows)),
    "zip": lambda rows: zipped(**{"in/data.csv": text(rows), "__MACOSX/._data.csv": b"\0"}),
    "xlsx": lambda rows: workbook(Data=rows),
    "xlsx in a zip": lambda rows: zipped(book=workbook(Data=rows)),
    "xls": old_workbook,
    "ods": open_document,
}
TYPED = {
    "parquet": typed(pd.DataFrame.to_parquet),
    "dta": typed(pyreadstat.write_dta),
    "dta 12": typed(pd.DataFrame.to_stata, version=114, write_index=False),
    "sav": typed(pyreadstat.write_sav),
    "zsav": typed(pyreadstat.write_sav, compress=True),
    "xpt": typed(pyreadstat.write_xport),
}
FORMATS = SHEETS | TYPED
