"""The public entry point."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._data import CohortCounts, CrossSections, Panel
from .._support import DataError, DataWarning, warn
from .advice import advise, named
from .options import Assignments, Labels
from .reading import interpret
from .source import PathOrFile, Source


def read(
    path: PathOrFile,
    *,
    time: Labels | None = None,
    state: str | bool | None = None,
    count: str | bool | None = None,
    share: str | bool | None = None,
    size: str | float | Mapping[Any, float] | None = None,
    weight: str | bool | None = None,
    age: str | bool | None = None,
    id: str | bool | None = None,
    states: Labels | None = None,
    step: Any = None,
    round_times: bool | str = False,
    kind: str | None = None,
    values: str | None = None,
    sheet: Labels | None = None,
    rows: str | Iterable[int] | None = None,
    where: Assignments | None = None,
    pool: Labels | None = None,
    groups: Assignments | None = None,
    rest: str | None = None,
    missing: Labels | None = None,
    zero: Labels | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    waves: Labels | Mapping[Any, Any] | None = None,
    end: str | bool | None = None,
    keep: str | None = None,
    hidden: bool | None = None,
    covariates: Labels | None = None,
    partial: str | Mapping[Any, Labels] | None = None,
    exact: str | bool | None = None,
) -> CrossSections | Panel | CohortCounts:
    """Read cross-sections or a panel from text, a workbook, or a Stata, SPSS, SAS or Parquet file.

    The table may be long or wide, with its times down or across, and with titles, footnotes and
    totals around it. Start with no options: where the file is ambiguous, the error gives the calls
    that would read it, as `inspect` does. The result's repr shows what was understood.

    Lists can be given as text, as in ``"a|b"``. Names and labels are matched whatever their
    letter case, and a column can also be named by its letter, as in ``"column B"``.

    Parameters
    ----------
    path : path or open file
        A local file, perhaps compressed. URLs are refused.
    time, state, count, share, age, id : str, optional
        The columns with these roles, where their names do not tell. In a wide panel with
        columns such as ``bmi_1, bmi_2``, `state` may be their prefix. False ignores a column
        that has the role's name: ``age=False`` adds up all ages. `time` may list a year, a month
        and a day, and in a panel `count` is the number of people with each path.
    size : str, number or mapping from time, optional
        The column or row of sample sizes that goes with shares, or the sizes themselves.
    weight : str, optional
        The column of sampling weights. Without it no weights are used.
    states : list, optional
        The states in order. A label listed here is never taken for a total or a missing value.
    step, round_times
        As in `Panel.from_frame`.
    kind : {"cross-sections", "panel", "cohort"}, optional
        What to return. By default, a panel where the file follows people, and otherwise
        cross-sections. Counts of one closed group of people need ``"cohort"``.
    values : {"counts", "percent", "proportions", "states"}, optional
        What the cells hold, where neither their names nor their sums tell.
    sheet : str, int or list, optional
        A workbook's sheet, by name or by number from 1. Several are read as one table, with
        their names in a column "sheet".
    rows : str or list of int, optional
        The rows to read, numbered as in a spreadsheet, as in ``"4,254-257,270"`` or ``"9-"``.
        Use it where a sheet has several tables. To join blocks, name their headings, which
        are the column "block", in `pool`, `where` or `age`.
    where : str or dict, optional
        Keep a part of the table: ``"geo=AT; age=16-24|25-34; state!=mean"``.
    pool : list, optional
        Columns to add up over, such as ``"sex"``; in a panel, groups with ids of their own.
    groups : str or dict, optional
        Merge or rename states: ``"normal=underweight|normal"``. Other states stay as they are.
    rest : str, optional
        A name for the state that the table leaves out, which gets the remainder of each wave.
    missing : list, optional
        Marks that mean a missing value (``"empty"`` for an empty cell). As a person's state, the
        answer is missing; in place of a number, the wave is left out; as a state of a table,
        that state is left out.
    zero : list, optional
        Marks that mean nobody, such as ``"-"`` or ``"empty"``. No mark does by default.
    encoding : str, optional
        For text other than UTF-8, UTF-16 or Western European Windows text.
    separator : str, optional
        For one other than a comma, semicolon, tab or bar; ``"space"`` for any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark, where a number such as 1.234 leaves it open.
    date_order : {"dmy", "mdy"}, optional
        For dates such as 01/02/2024.
    waves : list or dict, optional
        The waves' columns or labels in order, where they tell no time; or the time of each, as
        in ``"baseline=0|followup=5"``.
    end : str, optional
        The column in which a panel's spells end, or of their durations. False ignores it.
    keep : {"last", "first"}, optional
        Which row to keep where a person has several at one time.
    hidden : bool, optional
        Whether to read a workbook's hidden rows and columns.
    covariates : list, optional
        Columns to keep beside the states, as in `from_frame`, under the names given here. In a
        wide panel, a name may be the prefix of columns such as ``income_1, income_2``.
    partial : str or dict, optional
        Labels that stand for a set of states, as in `from_frame`: ``"alive=well|ill"``. Such a
        label is never taken for a total or a missing value.
    exact : str, optional
        The column of a long panel that marks the observations free of error, with true or false,
        yes or no, or 1 or 0. If it has only marks for yes, an empty cell means no.

    Returns
    -------
    CrossSections, Panel or CohortCounts
        Print it to see what was understood.

    Examples
    --------
    >>> cm.datasets.party().to_frame().to_csv("survey.csv", index=False)
    >>> cm.read("survey.csv").counts.shape
    (32, 3)

    Raises
    ------
    DataError
        If the file is damaged or ambiguous. The message names the cause and the place, and gives
        a call for each reading that is possible.
    """
    given = options_given(locals())
    source = Source(path)
    try:
        reading = interpret(source, given)
    except DataError as error:
        raise DataError(named(source, advise(source, given, error))) from error.__cause__
    for message in reading.warnings:
        warn(message, DataWarning)
    return reading.data


def options_given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are not at their defaults. They may be read more than once."""
    defaults: dict[str, Any] = read.__kwdefaults__ or {}
    given = {x: y for x, y in arguments.items() if x in defaults and y is not defaults[x]}
    return {x: list(y) if isinstance(y, Iterator) else y for x, y in given.items()}
