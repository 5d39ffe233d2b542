"""Formats that store typed columns: Stata, SPSS, SAS and Parquet."""

import io
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError, extra
from . import native
from .cells import Field, Row, spell
from .sheet import MAX_CELLS, Sheet, grid_of, too_large

# How each begins, and the function of pyreadstat that reads it.
_FORMATS = {
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": "read_dta",
    rb"\$FL[23]": "read_sav",
    rb"\0{12}\xc2\xea\x81\x60": "read_sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "read_xport",
    rb"PAR1\x15": "parquet",
}


def reader_of(content: bytes) -> str | None:
    return next((reader for start, reader in _FORMATS.items() if re.match(start, content)), None)


def read_stored(
    content: bytes,
    reader: str,
    path: str | None,
    encoding: str | None,
    check_size: Callable[[int], int],
) -> Sheet:
    """Value labels replace their codes, and missing codes are empty cells."""
    notes = []
    try:
        if reader == "parquet":
            fields = _parquet(content, check_size)
        else:
            extra("pyreadstat", "stats", "reading a Stata, SPSS or SAS file")
            catalogue = _catalogue(Path(path)) if path and reader == "read_sas7bdat" else None
            notes = [f"value labels from {Path(catalogue).name}"] if catalogue else []
            found = native.call("variables", len(content), content, reader, catalogue, encoding)
            fields = {
                x: _variable(pd.Series(y), found[1].get(x, {}), found[2].get(x))
                for x, y in found[0].items()
            }
    except (ImportError, MemoryError, DataError):
        raise
    except Exception as error:  # Arrow, Thrift and the codecs each have their own
        raise DataError(
            f"the file is damaged, cut short or in another encoding ({error})"
        ) from error
    names = Row(1, dict(enumerate(map(spell, fields))))
    return Sheet(grid_of(fields.values(), first_row=2), notes=notes, names=names)


def _catalogue(path: Path) -> str | None:
    """SAS keeps value labels in a second file."""
    beside = (path.expanduser().with_name(f"{x}.sas7bcat") for x in (path.stem, "formats"))
    return next((str(file) for file in beside if file.is_file()), None)


def _variable(column: Any, labels: dict[Any, str], style: str | None) -> Field:
    """Stata counts months, quarters and halves from 1960, and pyreadstat leaves them so."""
    if unit := re.match(r"%-?t([mqh])", style or ""):
        letter, parts = {"m": ("M", 12), "q": ("Q", 4), "h": ("S", 2)}[unit[1]]
        periods = column.dropna().unique()
        labels = {x: f"{1960 + int(x) // parts}{letter}{int(x) % parts + 1}" for x in periods}
    return _labelled(column, labels)


def _labelled(column: Any, labels: dict[Any, str]) -> Field:
    if not labels:
        return Field.of(column.to_numpy(dtype=None if column.dtype.kind in "if" else object))
    codes, found = pd.factorize(column, sort=True)
    texts = [spell(labels.get(code, code)) for code in found]
    uses = Counter(texts)
    texts = [f"{x} ({spell(y)})" if uses[x] > 1 else x for x, y in zip(texts, found, strict=True)]
    return Field(codes % (len(texts) + 1), [*texts, ""], order=tuple(texts))


def _parquet(content: bytes, check_size: Callable[[int], int]) -> dict[Any, Field]:
    file = extra("pyarrow.parquet", "arrow", "reading a Parquet file").ParquetFile(
        io.BytesIO(content)
    )
    about = file.metadata
    if about.num_rows * about.num_columns > MAX_CELLS // 2:
        raise too_large(about.num_rows, about.num_columns)
    check_size(sum(about.row_group(x).total_byte_size for x in range(about.num_row_groups)))
    frame = file.read().to_pandas(strings_to_categorical=True, integer_object_nulls=True)
    fields = {}
    for name, column in frame.reset_index(drop=frame.index.names == [None]).items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            texts = list(map(spell, column.cat.categories))
            codes = column.cat.codes.to_numpy(np.intp) % (len(texts) + 1)
            fields[name] = Field(codes, [*texts, ""], order=tuple(texts) * column.cat.ordered)
        else:
            fields[name] = _labelled(column, {})
    return fields
