"""Tables whose times run down a column: the role of each column, by name and by evidence."""

import re

import numpy as np

from .._data.labels import names, quoted
from .._data.roles import plays
from .._data.spelling import key
from .._support import Answer, DataError, DataWarning, question, warn
from . import contents
from .casting import Casting
from .cells import Field, follows, group_numbers, is_unique
from .contents import holds_codes, holds_numbers, holds_times, is_background, numbers_rows
from .header import numbered_families
from .numbers import NumberStyle
from .options import Options
from .paths import ask_for_named_waves
from .records import Records, name_among
from .spells import cast_spells
from .state_column import cast_named_state, cast_state
from .table import Table
from .unfolding import states_across

_CLOCK = re.compile(r"\d\d?:\d\d.*")
_TIME_LIKE = re.compile(r"^\D{0,8}\d+$|base|follow|before|after|pre|post|spring|first", re.I)


def times_down(table: Table, options: Options) -> Records:
    casting, is_stacked = Casting(table.body.fields, options), len(table.header.levels) > 1
    has_time = any(plays(field.name, "time", "begin") for field in casting.fields)
    casting.aside += filter(numbers_rows, casting.fields[:has_time])
    casting.cast("weight")
    if "exact" in options.columns:
        casting.cast("exact")
    state = cast_named_state(casting, is_stacked)
    measure = _measure(casting, state)
    is_panel = _cast_person(casting, measure)
    time = casting.roles.get("time") or _cast_time(table, casting, is_panel)
    casting.cast("age", elsewhere=is_stacked)
    if is_panel:
        if "id" not in casting.roles and not is_unique([time]):
            ids = (x for x in casting.free if is_unique([x, time]) and not is_unique([x]))
            casting.cast_only("id", [], ids)
        cast_state(casting)
        layout = "spells" if {"end", "duration"} & set(casting.roles) else "long panel"
        return Records(casting.roles, casting.others, layout)
    if measure is None and (state is None or state.columns < 0) and _are_states_across(casting):
        return states_across(table, casting, options)
    cast_state(casting)
    if measure is None and not _cast_unnamed_value(casting):
        _doubt_unnamed_ids(casting)
        return Records(casting.roles, casting.others, "one row a respondent")
    if measure is not None:
        casting.roles["value"] = casting.roles.pop(measure)
    if measure != "count" or "size" in options.columns:
        casting.cast("size", elsewhere=True)
    return Records(casting.roles, casting.others, "long", measure and f"{measure}s")


def _are_states_across(casting: Casting) -> bool:
    numeric = list(filter(holds_numbers, casting.free))
    has_value = any(plays(field.name, "value") and field.filled.any() for field in numeric)
    if casting.options.values == "states" or (
        has_value and len(contents.varying(casting.free)) > 1
    ):
        return False
    # Beside labels that recur at every time, numbers describe respondents.
    time, labels = casting.roles["time"], [x for x in casting.free if x not in numeric]
    keys = [time, *labels, *casting.aside, *filter(None, [casting.roles.get("age")])]
    states = [field for field in labels if holds_codes(field) and not is_background(field)]
    if states and len(numeric) > 1 and not is_unique(keys):
        cells = group_numbers(field.codes for field in (time, *labels)).max() + 1
        if len(time) >= 2 * cells:
            problem = "the rows look like respondents, and no column is recognised as the state"
            raise question(problem, *casting.answers("state", states))
    has_margin = any(field.columns < 0 for field in casting.fields)
    return len(numeric) > (0 if casting.options.rest or has_margin or is_unique([time]) else 1)


def _measure(casting: Casting, state: Field | None) -> str | None:
    """Cast the column of counts or of shares of a long table, and say which it is."""
    options = casting.options
    if "count" in options.columns:
        options.refuse("the counts that count names", "share")
    for role in ("count", "share"):
        if role in options.columns:
            casting.cast(role)
            return None if role == "count" and options.values == "states" else role
    if options.values == "states" or options.kind == "panel" or casting.is_named("id"):
        return None
    if options.rest and not state and all(holds_numbers(x) or holds_times(x) for x in casting.free):
        return None  # the prevalence of one state
    counts, shares = casting.candidates("count"), casting.candidates("share")
    if [key(field.name) for field in counts] == ["n"]:
        # "N" is the sample size beside a column for each state, or where a wave has only one.
        time, size = (casting.candidates("time") or casting.fields)[0], counts[0]
        if shares:
            pairs = group_numbers([time.codes, size.codes])[size.filled]
            counts *= 2 * len(np.unique(pairs)) > len(time)
        else:
            counts *= state is not None or sum(map(holds_numbers, casting.free)) < 3
    counts *= not (shares and "size" in options.columns)
    if not (counts or shares):
        return None
    casting.cast_only(role := "count" if counts else "share", counts or shares)
    return role


def _cast_person(casting: Casting, measure: str | None) -> bool:
    """Whether the rows follow people. An id that never repeats only numbers the respondents."""
    options, ids = casting.options, casting.candidates("id")
    if measure is not None and options.kind != "panel":
        # With a count that never changes within an id, the ids are paths.
        may_be_paths = measure == "count" and options.kind is None and ids
        if not (may_be_paths and follows(casting.roles["count"], ids[0])):
            return False
    if (person := casting.cast("id")) is None:
        return options.kind == "panel"
    may_count = "count" not in casting.roles and "count" not in options.ignored
    for count in [x for x in casting.free if may_count and plays(x.name, "count", "headcount")]:
        if follows(count, person) and contents.holds_frequencies(count):
            raise question(
                f"the column {quoted(count.name)} is the same in all the rows of an id",
                Answer("If it counts the people with each path", {"count": count.name}),
                Answer("If each id is one person", {"count": False}),
            )
    if cast_spells(casting, person):
        return True
    if options.kind is not None:
        return options.kind == "panel"
    return "id" in options.columns or not is_unique([person])


def _cast_time(table: Table, casting: Casting, is_panel: bool) -> Field:
    found = casting.candidates("time")
    if not casting.is_named("time") and found and all(map(_CLOCK.fullmatch, found[0].sample)):
        casting.aside += found[:1] * any(
            plays(x.name, "time") for x in set(casting.free) - {found[0]}
        )
    parts = [field for field in found if plays(field.name, "quarter", "month", "week", "day")]
    parts = [field for field in parts if not holds_times(field, calendar=True)]
    if len(found) == len(parts) + 1 > 1 and any(plays(field.name, "year") for field in found):
        casting.aside += parts  # they join the year later
    if (time := casting.cast("time")) is None:
        return _cast_unnamed_time(table, casting, is_panel)
    # Beside a year, a "time" with many more values may be the length of an interview.
    is_sure = is_panel or casting.is_named("time") or holds_times(time, calendar=True)
    for year in () if is_sure else casting.candidates("year"):
        if len(time.texts) > 3 * len(year.texts) and not follows(year, time):
            problem = f"{quoted(time.name)} does not follow {quoted(year.name)}"
            raise question(problem, *casting.answers("time", [year]))
    return time


def _cast_unnamed_time(table: Table, casting: Casting, is_panel: bool) -> Field:
    for name in (name for name in casting.options.covariates if plays(name, "time")):
        raise DataError(
            f"the column {quoted(name)} would be both time and a covariate; formulas already have "
            "the time, and if another column gives it, name that with the option time"
        )
    families = numbered_families(table.header.levels[-1])
    prefixes, numbers = list(families), [x for y in families.values() for x in y.values()]
    if len(prefixes) > 1 and "id" in casting.roles:
        if len(set(numbers)) == len(numbers):  # "wk2, wk4, m3, m6" are the waves of one variable
            ask_for_named_waves(casting, [])
        raise question(
            f"each of {names(prefixes)} has a column for each wave",
            *(Answer(f"If {quoted(x)} is the state", {"state": x}) for x in prefixes[:4]),
        )
    never = ("birth", "value") if is_panel else ("birth", "value", "age")
    found = [x for x in casting.free if holds_times(x) and not plays(x.name, *never)]
    dates = [field for field in found if holds_times(field, calendar=True)]
    found = dates or found
    found = found[:1] if found[:1] == casting.fields[:1] else found
    if not dates and not (is_panel and len(found) == 1):
        ask_for_named_waves(casting, found)
    # Any column could be named as the time, but few are worth offering.
    codes = [field for field in casting.free if holds_codes(field) and not is_background(field)]
    likely = [field for field in codes if any(map(_TIME_LIKE.search, field.sample))]
    return casting.cast_only("time", found, dates or likely)


def _doubt_unnamed_ids(casting: Casting) -> None:
    if casting.options.kind is not None or "id" in casting.options.ignored:
        return
    for field in casting.free:
        is_id = key(field.name) != "weight" and is_unique([field, casting.roles["time"]])
        if is_id and not is_unique([field]) and len(field.texts) < 0.8 * len(field):
            warn(
                f"Each row was read as a different person, though {quoted(field.name)} recurs "
                f"from wave to wave. For a panel pass id={field.name!r}; otherwise id=False.",
                DataWarning,
            )


def _cast_unnamed_value(casting: Casting) -> bool:
    """Whether the rows are cells of a table, though no column has the name of a count."""
    options = casting.options
    if options.values == "states" or "weight" in casting.roles or "count" in options.ignored:
        return False
    cell = [casting.roles[role] for role in ("time", "state", "age") if role in casting.roles]
    sizes = casting.candidates("size")
    free = [field for field in casting.free if field not in sizes and field.sample != [""]]
    numeric = [field for field in free if holds_numbers(field) and key(field.name) != "weight"]
    values = [field for field in numeric if plays(field.name, "value")]
    groups = [field for field in free if not holds_numbers(field)]
    groups += [field for field in casting.aside if not numbers_rows(field)]
    if not (values or options.values):
        numeric = [field for field in numeric if not plays(field.name, "birth", "own age")]
        if "id" in casting.roles and not (numeric and is_unique([casting.roles["id"]])):
            return False
    if values or options.values or (len(numeric) == 1 and is_unique(cell)):
        if len(values or numeric) == 1:
            casting.roles["value"] = (values or numeric)[0]
            return True
    elif is_unique(cell[:1]):
        recurs = holds_codes(cell[1]) and max(map(len, cell[1].texts)) < 60
        trajectory = [Answer("If this is one trajectory", {"kind": "panel"})] * recurs
        raise question("every time has one row and no count", *trajectory)
    elif not (is_unique(cell[:2]) or (numeric and is_unique(cell + groups))):
        return False
    shown = names(field.name for field in casting.fields)
    answers = _answers_about_value(casting, numeric or list(filter(holds_numbers, free)))
    raise question(f"no column among {shown} is recognised as the count", *answers)


def _answers_about_value(casting: Casting, numeric: list[Field]) -> list[Answer]:
    numeric = [
        x for x in numeric if not plays(x.name, "statistic") and key(x.name) not in ("se", "sd")
    ]
    answers, titles = [], [field.name for field in numeric]
    may_be_place = key(casting.roles["state"].name) == "state" and not casting.is_named("state")
    if may_be_place and len(titles) > 1 and not contents.are_sexes(titles):
        answers.append(Answer(f"If {names(titles)} are the states", {"state": False}))
    for field in numeric[:3]:
        numbers = np.nan_to_num(NumberStyle(".").parse_field(field))
        whole = np.median(np.bincount(casting.roles["time"].codes, numbers))
        adds_up = (numbers % 1).any() and min(abs(whole - 1), abs(whole / 100 - 1)) < 0.02
        role = "share" if adds_up or "%" in field[0] + field.name else "count"
        name = name_among(field, casting.fields)
        answers.append(Answer(f"If {quoted(name)} has the {role}s", {role: name}))
    if all(holds_codes(field) or is_background(field) for field in numeric):
        answers.append(Answer("If each row is one respondent", {"values": "states"}, bool(numeric)))
    return answers
