"""Results as text, CSV, JSON and figures."""

import io
import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .._data import plain, text
from .._support import DataError, as_path, write_atomically
from .inputs import INPUT_FILES

# A spreadsheet runs text that begins with one of these as a formula.
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")
# In text and JSON, --table adds one of these to the rest.
_ON_REQUEST = ("coefficients", "rates", "impact", "projection", "life-expectancy")


def check_destinations(options: Namespace) -> None:
    """Fails before the work is done, and never lets a result replace an input or another result."""
    inputs = [*options.files, options.model, *(getattr(options, x, None) for x in INPUT_FILES)]
    taken = {os.path.realpath(path) for path in inputs if path}
    for flag in ("output", "plot", "save", "checkpoint"):
        if getattr(options, flag) is None:
            continue
        path = as_path(f"--{flag}", getattr(options, flag))
        if os.path.realpath(path) in taken:
            raise DataError(f"--{flag} {path} would overwrite another file of this command")
        if not path.parent.is_dir() or path.is_dir():
            raise DataError(f"--{flag} {path} must name a file in a folder that exists")
        taken.add(os.path.realpath(path))
    if output_format(options) != "csv" and options.table not in (None, *_ON_REQUEST):
        raise DataError("--table chooses the table of a CSV; add --format csv")
    if options.plot and Path(options.plot).suffix.lower() not in (".png", ".pdf", ".svg", ".eps"):
        raise DataError(f"--plot {options.plot} must end in .png, .pdf, .svg or .eps")


def output_format(options: Namespace) -> str:
    suffix = Path(options.output or "").suffix.lower()
    if options.format is None and suffix not in ("", ".txt", ".csv", ".json"):
        raise DataError(
            f"--output {options.output} must end in .csv, .json or .txt; or give --format"
        )
    return str(options.format or (suffix[1:] if suffix in (".csv", ".json") else "text"))


def csv_table(options: Namespace) -> str:
    """The one that is named, or else that a flag has asked for."""
    if options.table is None and getattr(options, "life_expectancy", None) is not None:
        return "life-expectancy"
    profiled = getattr(options, "profile", False)
    return str(options.table or ("transition" if profiled else options.main_table))


def _json_value(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, Mapping):
        return {text(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, pd.DataFrame):
        return _json_value(value.to_dict("records"))
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, str | int | float | None) else text(value)


def _cell(value: Any) -> Any:
    if isinstance(value, tuple):
        value = " ".join(map(text, value))
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_MARKS) else value


def _as_csv(table: pd.DataFrame) -> str:
    labelled = [name for name, kind in table.dtypes.items() if kind.kind == "O"]
    safe = table.assign(**{str(name): table[name].map(_cell) for name in labelled})
    return safe.rename(columns=_cell).to_csv(index=False, lineterminator="\n")


def write(options: Namespace, report: Callable[[], str], results: Mapping[str, Any]) -> None:
    """JSON takes all the `results`, and CSV the flat table among them that `--table` names."""
    form = output_format(options)
    if form == "json":
        content = json.dumps(_json_value(results), indent=1, allow_nan=False) + "\n"
    elif form == "csv":
        table = csv_table(options)
        if table not in results:
            raise DataError(f"this model has no {table} table")
        content = _as_csv(results[table])
    else:
        content = report() + "\n"
    if options.output is None:
        sys.stdout.write(content)
    else:
        # Without the mark, Excel reads UTF-8 as Western text.
        encoding = "utf-8-sig" if form == "csv" and not content.isascii() else "utf-8"
        write_atomically(as_path("--output", options.output), content.encode(encoding))


def save_figure(path: str, draw: Callable[..., Any]) -> None:
    """Needs no screen: the figure is made without pyplot."""
    from matplotlib.figure import Figure

    figure, content = Figure(figsize=(7.2, 4.0), layout="constrained"), io.BytesIO()
    draw(ax=figure.add_subplot()).spines[["top", "right"]].set_visible(False)
    figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=200)
    write_atomically(as_path("--plot", path), content.getvalue())
