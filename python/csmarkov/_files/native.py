"""Calls the compiled parsers in a process of their own, which runs this file as a script.

A damaged file can make them abort, loop or allocate without end, and that must not take the
user's interpreter with it. The script imports nothing of ours, so that it starts quickly.
"""

import gc
import io
import pickle
import subprocess
import sys
from contextlib import suppress
from typing import Any


def sheets(content: bytes, places: list[int] | None) -> tuple[list[str], list[Any]]:
    """The names of a workbook's sheets; and the corner, rows and merged cells of some."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    titles = [x.name for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
    wanted = titles if places is None else [titles[place] for place in places]
    found = map(book.get_sheet_by_name, wanted)
    return titles, [(x.name, x.start, x.to_python(), x.merged_cell_ranges) for x in found]


def variables(content: bytes, reader: str, catalogue: str | None, encoding: str | None) -> Any:
    """The columns of a statistical package's file, and the value labels and format of each."""
    import pyreadstat

    columns, about = getattr(pyreadstat, reader)(
        io.BytesIO(content), output_format="dict", encoding=encoding
    )
    formats = pyreadstat.read_sas7bcat(catalogue)[1] if catalogue else about
    labels = {x: formats.value_labels.get(y, {}) for x, y in about.variable_to_label.items()}
    return columns, labels, about.original_variable_types


def call(function: str, size: int, *arguments: Any) -> Any:
    """One of the functions above, for a file of this size. A failure raises `ValueError`."""
    if getattr(sys, "frozen", False) or not sys.executable:  # there is no interpreter to start
        return globals()[function](*arguments)
    request = pickle.dumps((sys.path, (3 << 30) + 40 * size, function, arguments))
    try:
        done = subprocess.run(
            [sys.executable, "-I", "-S", __file__],
            input=request,
            capture_output=True,
            timeout=30 + size / 250_000,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise ValueError("its parser did not finish") from None
    if done.returncode:
        last_words = [
            x for x in done.stderr.decode(errors="replace").splitlines() if x[:5] != "note:"
        ]
        raise ValueError(last_words[-1][:200] if last_words else "its parser crashed")
    return pickle.loads(done.stdout)


if __name__ == "__main__":
    sys.path[:], most_memory, name, given = pickle.load(sys.stdin.buffer)
    with suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (most_memory, most_memory))
    gc.disable()  # it would only walk the cells over and over
    pickle.dump(globals()[name](*given), sys.stdout.buffer)
