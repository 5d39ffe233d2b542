"""Totals are checked against their parts, and never taken for a state, a wave or a group."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from .._data.ages import band_in
from .._data.arrays import Array, Floats, first_true
from .._data.labels import names, quoted
from .._data.roles import plays
from .._data.spelling import is_total, key
from .._data.totals import differs, hidden_sums, rounding_unit, share_allowance
from .._support import Answer, question
from .cells import group_numbers
from .crosstab import ABSENT, Crosstab
from .options import Options
from .records import Records

_SUFFIX = re.compile(r"[ _.(]+(?:(se|sd|moe|[lu]?ci|pct|percent|share|prop|rate)|n|count)\)?$")


def check_state_total(
    parts: Crosstab, total: Crosstab, scale: float | None, options: Options
) -> str:
    """`total` has one column, which should be the sum of those of `parts`. Returns a note."""
    sums, totals, label = parts.values.sum(axis=1), total.given, total.states[0]
    unit = max(rounding_unit(parts.values), min(rounding_unit(totals), 1.0))
    wrong = differs(sums, totals, len(parts.states), unit)
    if scale is not None:
        wrong &= np.abs(sums - totals) > share_allowance(len(parts.states)) * scale
    if options.rest is not None:
        wrong &= sums > np.nan_to_num(totals)
    if (row := first_true(wrong)) is not None:
        answers, is_near = [], not differs(sums, totals, 1, 0.2 * np.nanmax(totals)).any()
        if (sums <= np.nan_to_num(totals, nan=np.inf))[wrong].all():
            answers.append(
                Answer("If the rest are in a state that is not listed", {"rest": "other"})
            )
        if label in parts.records.roles["state"].texts and is_near:
            answers.append(parts.without(f"To do without {quoted(label)}", "state", [label]))
        elif label.isupper() and not answers:
            states = {"states": [*parts.states, label]}
            answers.append(Answer(f"If {quoted(label)} is a state", states, is_doubtful=True))
        problem = f"{total.cell(row, 0)} is {totals[row]:.10g}, but the states add up to"
        raise question(f"{problem} {sums[row]:.10g}", *answers)
    is_exact = options.rest is not None or not differs(sums, totals, 0, 1e-6).any()
    return f"{quoted(label)} checked{'' if is_exact else ' to within rounding'}"


def label_grand_total(records: Records) -> Records:
    """Fill in the blank labels of a last row such as "Total,,85"."""
    labelled = {x: y for x, y in records.roles.items() if x in ("time", "state", "age")}
    last = [field[-1] for field in labelled.values()]
    if any(last) and all(map(is_total, filter(None, last))):
        for role, field in labelled.items():
            if not field[-1]:
                codes = np.append(field.codes[:-1], len(field.texts))
                records = records.with_role(role, field.holding([*field.texts, "Total"], codes))
    return records


def check_key_total(table: Crosstab, name: str, is_sum: Array, is_complete: Array) -> None:
    """The rows `is_sum` should be the sums of the rows that differ from them only in `name`."""
    others = [field.codes for other, field in table.keys.items() if other != name]
    groups = group_numbers(others or [np.zeros(len(is_sum))])
    sums = np.zeros((groups.max() + 1, len(table.states)))
    np.add.at(sums, groups[~is_sum], np.where(is_complete[:, None], table.values, np.nan)[~is_sum])
    parts = np.bincount(groups[~is_sum], minlength=len(sums))
    checked = (is_sum & (parts[groups] > 0))[:, None] & (table.positions != ABSENT)
    wrong = checked & differs(sums[groups], table.values, parts.max(), rounding_unit(table.values))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        is_near = abs(sums[groups[row], column] / table.values[row, column] - 1) < 0.2
        raise question(
            f"{table.cell(row, column)} is {table.values[row, column]:.10g}, but its parts add up "
            f"to {sums[groups[row], column]:.10g}",
            table.without(
                f"To do without the total over {name}", name, [table.keys[name][row]]
            )._replace(is_doubtful=not is_near),
        )


def with_sums_of_states(
    table: Crosstab, is_state: Array, is_sum: Array, is_data: Array
) -> Crosstab:
    """The states and their totals. Where `is_data`, each total is worked out from the states."""
    sums = table.values[:, is_state].sum(axis=1, keepdims=True)
    values = np.where(np.outer(is_data, is_sum), sums, table.values)
    return replace(table, values=values).columns(is_state | is_sum)


def refuse_nested_ages(records: Records) -> None:
    """A band such as "16 and over", beside narrower ones, is their total."""
    age = records.roles.get("age")
    bands = {x: band for x in (age.texts[:500] if age else ()) if (band := band_in(x))}
    wide = [
        x
        for x, y in bands.items()
        if sum(y.covers(z) and not z.covers(y) for z in bands.values()) > 1
    ]
    if age and wide:
        by_age = records.where("To read by age", age, wide)
        as_one = records.where(f"To read {quoted(wide[-1])} alone", age, wide[-1:], keep=True)
        # Shares cannot be added up over the ages later on.
        are_shares = any("." in text or "%" in text for text in records.roles["value"].sample)
        answers = (as_one, by_age) if are_shares else (by_age, as_one)
        raise question(f"the ages {names(wide)} include other bands", *answers)


def refuse_statistics(records: Records, options: Options) -> None:
    """Means and errors are no states, nor is "yes_pct" beside "yes_n"."""
    state = records.roles["state"]
    stems = Counter(_SUFFIX.sub("", key(label)) for label in state.texts)
    found = [
        label
        for label in state.texts
        if plays(label, "statistic")
        or ((x := _SUFFIX.search(key(label))) and x[1] and stems[x.string[: x.start()]] > 1)
    ]
    if found := [label for label in found if not options.names_state(label)]:
        problem = f"{names(found)} cannot be states, unless the option states lists them"
        answer = records.where(f"To leave out {names(found)}", state, found)
        raise question(problem, *[answer] * (len(found) < len(state.texts)))


def _sums_among(values: Floats) -> dict[int, Array]:
    """The columns that are sums of others. For the sum of all the others, less evidence will do."""
    largest = int(np.argmax(values.sum(axis=0)))
    others = np.delete(np.arange(values.shape[1]), largest)
    sums = hidden_sums(values) if len(others) > 1 and values.max() < 2**62 else {}
    unit, totals = min(rounding_unit(values), 1.0), values[:, largest]
    is_telling = min(len(others), len(values)) > 1 and totals.min() > 10 * unit * values.shape[1]
    if is_telling and not differs(values[:, others].sum(axis=1), totals, len(others), unit).any():
        sums.setdefault(largest, others)
    return sums


def refuse_pooled_totals(table: Crosstab, name: str, counts: Floats) -> None:
    """A group such as "T" or "UK" that is the sum of others must not be added to them."""
    field = table.keys[name]
    rows = group_numbers(other.codes for other in table.keys.values() if other is not field)
    if (rows.max() + 1) * len(field.texts) > 10 * len(rows):
        return
    values = np.zeros((rows.max() + 1, counts.shape[1], len(field.texts)))
    values[rows, :, field.codes] = counts
    values = values.reshape(-1, len(field.texts))
    if sums := [field.texts[x] for x in _sums_among(values[values.any(axis=1)])]:
        raise question(
            f"in {quoted(field.name)}, {quoted(sums[0])} is the sum of others",
            table.without(f"To leave out {names(sums)}", name, sums),
        )


def refuse_hidden_totals(table: Crosstab, options: Options) -> None:
    """A state that is the sum of others in every wave is a total by another name."""
    values, labels = table.values, table.states
    sums, largest = _sums_among(values), int(np.argmax(values.sum(axis=0)))
    for column, label in enumerate(labels[:50]):  # as in "overweight including obese"
        named = np.flatnonzero([x != label and f" {key(x)} " in f" {key(label)} " for x in labels])
        if len(named) > 1 and np.allclose(values[:, named].sum(axis=1), values[:, column], 0.1):
            sums.setdefault(column, named)
    if not (sums := {x: y for x, y in sums.items() if not options.names_state(labels[x])}):
        return
    kept = [column for column in range(len(labels)) if column not in sums]
    if largest in sums and len(sums) > 1:
        # What is no part of a grand total overlaps its parts. Of twins, keep the shorter name.
        twins = [
            [x for x in kept if np.allclose(values[:, x], values[:, y], 0.01)]
            for y in kept
            if y in set().union(*sums.values())
        ]
        kept = sorted({min(each, key=lambda x: len(labels[x])) for each in twins})
    first, parts = max(sums.items(), key=lambda item: values[:, item[0]].sum())
    unwanted = [label for column, label in enumerate(labels) if column not in kept]
    raise question(
        f"{quoted(labels[first])} is the sum of {names(labels[x] for x in parts)} in every wave",
        table.without(f"To keep {names(labels[x] for x in kept)}", "state", unwanted),
    )


def refuse_denominators(table: Crosstab, options: Options) -> None:
    """A column such as "tested" may be the whole of which the others are parts."""
    for column, label in enumerate(table.states):
        is_whole = (2 * table.values[:, column] >= table.values.sum(axis=1)).all()
        is_suspect = is_whole or table.records.layout == "a column a state"
        if is_suspect and plays(label, "denominator") and not options.names_state(label):
            size = Answer(f"If {quoted(label)} is the number in all", {"size": label})
            state = Answer(f"If {quoted(label)} is a state", {"states": table.states}, True)
            raise question(
                f"{quoted(label)} may be a state or the number of people in all",
                size if is_whole else state,
                table.without(f"To leave out {quoted(label)}", "state", [label]),
            )
