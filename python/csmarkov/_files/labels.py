"""The labels of states and times, as `from_frame` is to have them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Array
from .._data.labels import listing, names, quoted
from .._data.named_waves import place_waves
from .._data.spelling import bare, key, tidy, whole_or_text, without_point
from .._data.time_labels import read_times, wave_numbers
from .._data.time_text import is_calendar_time, without_marks
from .._support import Answer, DataError, DataWarning, question, warn
from .cells import Field
from .numbers import NumberStyle, is_time
from .options import Options


def one_spelling(field: Field, options: Options, notes: list[str]) -> Field:
    """Give labels that differ only in case or marks the spelling in `states`, or the commonest."""
    given = [tidy(str(state)) for state in options.states or ()]
    field = field.map(lambda text: text if text in given else without_point(bare(text)))
    spellings = {key(state): state for state in reversed(given)}
    is_plain = len(set(map(key, field.texts))) == len(field.texts)
    uses = np.ones(len(field.texts)) if is_plain else np.bincount(field.codes)
    for code in np.argsort(-uses, kind="stable"):
        spellings.setdefault(key(field.texts[code]), field.texts[code])
    changes = {text: spellings[key(text)] for text in field.texts if text not in given}
    if changed := [f"{quoted(old)} as {quoted(new)}" for old, new in changes.items() if old != new]:
        notes.append(f"read {listing(changed, most=5)}")
    return field.map(lambda text: changes.get(text, text))


def group_names(labels: list[str], options: Options) -> list[str]:
    """The state that each label belongs to."""
    groups: dict[str, str] = {}
    for name, members in options.groups.items():
        for member in members:
            if key(member) not in map(key, labels):
                raise DataError(
                    f"the option groups names {quoted(member)}, which is not among the states: "
                    f"{names(labels, 20)}"
                )
            if groups.setdefault(key(member), name) != name:
                raise DataError(f"groups puts {quoted(member)} into two groups")
    return [groups.get(key(label), label) for label in labels]


def as_given(labels: list[str], options: Options) -> Array:
    """Each label as the object in `states`, where that is given. Codes become integers."""
    if options.states is None:
        return np.array(whole_or_text(labels), dtype=object)
    given = {same(state): state for same in (key, str) for state in options.states}
    if unknown := [label for label in labels if label not in given and key(label) not in given]:
        more = Answer("To add what is not listed", {"states": [*options.states, *unknown]})
        answers = [more, Answer("To leave it out as missing", {"missing": unknown})]
        problem = f"the file has {names(unknown)}, which the option states does not list"
        raise question(problem, *answers * (len(unknown) < len(labels)))
    return np.fromiter((given[x if x in given else key(x)] for x in labels), object, len(labels))


def state_order(labels: list[str], own: tuple[str, ...], options: Options, is_ordered: bool) -> Any:
    """The order to impose, or None to leave it to the data classes. `own` is the file's."""
    if options.states is not None:
        return options.states
    for order in (options.groups, own):
        if set(labels) <= set(order) and (order is own or len(labels) == len(order)):
            return list(as_given([label for label in order if label in labels], options))
    return list(as_given(labels, options)) if is_ordered else None


def plain_times(field: Field) -> Field:
    plain = without_marks(field.texts)
    return field if plain == field.texts else field.holding(plain)


def _are_dates(waves: Any) -> bool:
    """Whether this is a list of times in the calendar, which then keep their own gaps."""
    with suppress(DataError):
        is_dated = isinstance(waves, list) and all(map(is_calendar_time, waves))
        return is_dated and read_times(waves, []).is_monotonic_increasing
    return False


def times_of(field: Field, style: NumberStyle, options: Options) -> Any:
    """A time for each record: numbers in the file's style, and other labels as they stand."""
    field = plain_times(field)
    labels: list[Any] = field.texts
    is_dated = any(map(is_calendar_time, labels[:100])) and not options.waves
    for text in labels:
        if not text or (is_dated and not is_time(text)):
            what = f"{quoted(text)}, which is not a time" if text else "no time"
            raise question(
                f"{field.place(text)} has {what}; times look like 2011, 2011/12, 2011 Q3, Mar 2011 "
                "or 2011-03-31",
                Answer("To leave out such rows", {"where": {"time!": [text]}}, is_doubtful=True),
            )
    if _are_dates(options.waves):
        place_waves(labels, options.waves)  # which refuses any that is not listed
    numbers = np.array([style.parse(text) for text in labels])
    if options.waves is None and not np.isnan(numbers).any():
        _doubt_coded_dates(numbers, field)
        # The grammar must see "2019.10" as it is written.
        labels = (
            labels
            if all(x.replace(".", "", 1).isdecimal() for x in labels) and style.decimal == "."
            else numbers.tolist()
        )
    elif options.waves is None:
        labels = wave_numbers(labels) or labels
    return categorical(field, labels)


def categorical(field: Field, labels: Sequence[Any]) -> Any:
    """The cells with a label for each text, None if it is missing, in the file's order."""
    places = {text: place for place, text in enumerate(field.order)}
    ranks = [places.get(text, 0) for text in field.texts]
    order = np.argsort(ranks, kind="stable")
    codes, distinct = pd.factorize(np.fromiter(labels, object, len(labels))[order])
    cells = field.each(codes[np.argsort(order)].astype(np.min_scalar_type(-len(distinct) - 2)))
    return pd.Categorical.from_codes(
        cells, pd.Index(distinct, dtype=object, tupleize_cols=False), validate=False
    )


def _doubt_coded_dates(times: Array, field: Field) -> None:
    """Dates written as numbers have the wrong gaps, and programs count days from different ones."""
    first, last = times.min(), times.max()
    is_serial = "date" in key(field.name) and 10_000 < first <= last < 80_000
    if is_serial or any(1900 * unit < first <= last < 2100 * unit for unit in (100, 10_000)):
        warn(
            f"Times such as {first:.10g} in {quoted(field.name)} were read as plain numbers. If "
            "they stand for dates or months, save them in the form 2011-03-31 or 2011-03.",
            DataWarning,
        )


def common_options(frame: pd.DataFrame, options: Options) -> dict[str, Any]:
    """Those that `read` hands on to `from_frame`."""
    return {
        "weight": "weight" if "weight" in frame else None,
        "age": "age" if "age" in frame and "age" in options.columns else None,
        "waves": None if _are_dates(options.waves) else options.waves,
        **{name: options.given.get(name) for name in ("step", "round_times", "date_order")},
    }
