"""Records that claim one cell, or one person's wave: the columns left out must explain them."""

import re

import numpy as np

from .._data.ages import band_in
from .._data.arrays import Array
from .._data.labels import names, quoted
from .._data.roles import plays
from .._data.spelling import is_total, key, totals_among
from .._data.time_text import PART_OF_YEAR
from .._support import Answer, DataError, question
from .cells import Field, follows, group_numbers, is_unique
from .contents import are_ages, holds_numbers, holds_places, is_background, numbers_rows
from .numbers import NumberStyle
from .records import Records
from .times import unit_of

# Among places, these include others.
_AGGREGATE = re.compile(r"(eu|ea)\d.*|oecd.*|world|g7|g20|nation.*|united states|usa?|all .*")


def ask_about_repeats(records: Records, cell: list[Field], *last_resorts: Answer) -> DataError:
    """`cell` are the fields that should tell the records apart."""
    cells = group_numbers(field.codes for field in cell)
    repeats = np.bincount(cells)
    same = np.flatnonzero(cells == np.argmax(repeats > 1))
    source = records.roles.get("value", records.roles["state"])
    meaning = quoted(", ".join(field[same[0]] for field in cell))
    problem = f"{source.place(same[0])} and {source.place(same[1])} both give {meaning}"
    needed = _telling_apart([field for field in records.others if field not in cell], same)
    ids = [field for field in needed if plays(field.name, "id")]
    if "value" in records.roles and ids and not follows(source, ids[0]):
        return question(problem, Answer(f"If {quoted(source.name)} is no count", {"count": False}))
    if "value" in records.roles and (ids or (not needed and plays(source.name, "frequency"))):
        several = {"count": source.name, "values": "states"}
        return question(problem, Answer("If a row stands for that many respondents", several))
    if not needed:
        return question(f"{problem}, and no other column tells them apart", *last_resorts)
    differences = "; ".join(f"{quoted(x.name)} ({names(x.texts, 6)})" for x in needed)
    problem = f"{problem}, and differ in {differences}"
    if answer := _another_role(records, needed, source.take(same)):
        return question(problem, answer)
    # A few repeats are second visits; where most cells repeat, there are several variables.
    seconds = last_resorts if np.mean(repeats > 1) < 0.5 else ()
    return question(problem, *seconds, *_keep_or_add(records, needed, same))


def _another_role(records: Records, needed: list[Field], values: Field) -> Answer | None:
    """What tells the records apart may be their age, a part of their time, or their state."""
    is_table, state = "value" in records.roles, records.roles["state"]
    for field in needed:
        title = records.called(field)
        if unit_of(field) or all(map(PART_OF_YEAR.fullmatch, field.sample)):
            whole = [records.roles["time"].name, title]
            return Answer(f"If {quoted(title)} is part of the time", {"time": whole})
        is_age = are_ages(field) or (len(field.sample) > 9 and all(map(band_in, field.sample)))
        if is_age and is_table and "age" not in records.roles and not plays(title, "code", "place"):
            return Answer(f"If {quoted(title)} has ages", {"age": title})
    numbers = NumberStyle(".").parse_field(values)
    is_whole = (numbers % 1).any() and abs(numbers.sum() - 100) < 0.5
    # A "state" of large codes, beside a column of words, is a place.
    is_place = key(state.name) == "state" and all(
        x.isdecimal() and int(x) > 9 for x in state.sample
    )
    if is_table and len(needed) == 1 and (is_whole or (is_place and not is_background(needed[0]))):
        title = records.called(needed[0])
        return Answer(f"If {quoted(title)} has the states", {"state": title})
    return None


def _keep_or_add(records: Records, needed: list[Field], same: Array) -> list[Answer]:
    titles, wholes, answers = list(map(records.called, needed)), list(map(_wholes, needed)), []
    labels = [
        list(dict.fromkeys(y + x.take(same).texts)) for x, y in zip(needed, wholes, strict=True)
    ]
    for place in range(min(2, *map(len, labels))):
        kept = {title: [texts[place]] for title, texts in zip(titles, labels, strict=True)}
        answers.append(Answer(f"To keep {names(x[place] for x in labels)}", {"where": kept}))
    # In a panel, only a sheet, a sex or a place is likely to number its own people.
    are_groups = "value" in records.roles or all(
        x.name == "sheet" or (is_background(x) and not plays(x.name, "measure")) for x in needed
    )
    if are_groups and all(map(_are_different_people, needed)):
        groups = names((x for texts in labels for x in texts if not is_total(x)), 6)
        pool = Answer(f"If {groups} are different people, to add them up", {"pool": titles})
        answers.insert(2 * (all(wholes) or any(map(holds_places, needed))), pool)
        if "value" in records.roles:
            answers.append(Answer("To keep them all, as groups", {"covariates": titles}))
    return answers


def _wholes(field: Field) -> list[str]:
    """The labels that stand for everybody, or for the figure itself."""
    return totals_among(field.texts) or [
        x for x in field.texts if re.match("estimate|nation", key(x))
    ]


def _telling_apart(fields: list[Field], same: Array) -> list[Field]:
    """The fewest fields in which these records differ, those with the fewest labels first."""

    def suffice(chosen: list[Field]) -> bool:
        return bool(chosen) and is_unique([field.take(same) for field in chosen])

    def is_measured(field: Field) -> bool:
        return holds_numbers(field) and not all(map(str.isdecimal, field.sample))

    fields = [
        x for x in fields if len(x.take(same).texts) > 1 and not (numbers_rows(x) or is_measured(x))
    ]
    needed = sorted(fields, key=lambda x: (not plays(x.name, "attribute"), -len(x.texts)))
    for field in list(needed) if suffice(needed) else ():
        if suffice([other for other in needed if other is not field]):
            needed.remove(field)
    return [field for field in fields if field in needed] if suffice(needed) else []


def _are_different_people(field: Field) -> bool:
    has_aggregate = holds_places(field) and any(_AGGREGATE.fullmatch(key(x)) for x in field.texts)
    is_other_measure = plays(field.name, "unit", "measure", "attribute") or any(
        plays(text, "count", "share", "size", "value", "statistic") or "%" in text
        for text in field.sample
    )
    return not (has_aggregate or is_other_measure)


def refuse_mixed_units(records: Records) -> None:
    """Numbers in different units or multiples cannot be the states of one table."""
    state = records.roles["state"]
    is_state = state.test(lambda text: not plays(text, "size", "spare size") and not is_total(text))
    for field in records.others:
        units = field.take(is_state & field.filled) if plays(field.name, "unit") else None
        if units is not None and len(units.texts) > 1:
            ranked = sorted(units.texts, key=lambda x: -len(state.take(field.test(x.__eq__)).texts))
            raise question(
                f"the numbers are in different units: {quoted(field.name)} has {names(ranked)}",
                *(records.where(f"To keep {quoted(x)}", field, [x], True) for x in ranked[:1]),
            )
