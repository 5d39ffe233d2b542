"""Evidence about wide panels: which columns are waves, and whether one counts the people."""

import re

from .._data.labels import names, quoted
from .._data.named_waves import ask_for_waves
from .._data.roles import plays
from .._data.spelling import key
from .._data.time_text import is_calendar_time
from .._support import Answer, DataWarning, asked, question, warn
from . import contents
from .casting import Casting
from .cells import Field, is_unique
from .contents import holds_frequencies, is_background, numbers_rows
from .numbers import has_number, is_no_value
from .options import Options
from .records import find_field

_WAVE_NAMES = re.compile(r"baseline|endline|follow[- _]?up|^final$")
_WAVE_WORDS = re.compile(r"base|screen.*|pre|post|start|end|first|last|initial")


def _labels(field: Field) -> set[str]:
    return {text for text in field.sample if not is_no_value(text)}


def frequency_among(
    columns: list[Field], fields: list[Field], options: Options, notes: list[str]
) -> Field | None:
    """A first or last "wave" that counts people: it has other values, and no path comes twice."""
    if "count" in options.columns:
        return find_field(columns, options.columns["count"])
    is_told = "count" in options.ignored or options.waves or options.values == "counts"
    if is_told or len(columns) < 3 or not all(map(numbers_rows, set(fields) - set(columns))):
        return None
    for count, paths in ((columns[-1], columns[:-1]), (columns[0], columns[1:])):
        if is_calendar_time(count.name) or not holds_frequencies(count):
            continue
        states = set[str]().union(*map(_labels, paths))
        if (
            not (foreign := _labels(count) - states)
            or len(states) > len(count)
            or not is_unique(paths)
        ):
            continue
        if len(foreign) > 2 and len(count) > 3 * len(states):
            notes.append(f"{quoted(count.name)} has no states, and is read as a frequency")
            return count
        if not all(map(has_number, states)) or max(map(float, foreign)) > 2 * len(states):
            raise question(
                f"the column {quoted(count.name)} has {names(sorted(foreign))}, unlike the others",
                Answer("If it counts the people with each path", {"count": count.name}),
            )
    return None


def cast_frequency(casting: Casting, waves: list[Field]) -> None:
    """Where no path comes twice, a column of whole numbers may count the people with each."""
    if "count" in casting.roles or "count" in casting.options.ignored:
        return
    found = list(filter(holds_frequencies, casting.candidates("count")))
    has_ids = bool(casting.candidates("id"))
    if "count" in casting.options.columns or (found and not has_ids):
        casting.cast("count")
        return
    if not found and is_unique(waves):
        found = [x for x in casting.free if holds_frequencies(x) and not numbers_rows(x)]
        if has_ids or _names_people(casting.fields[:1]):
            found = [field for field in found if plays(field.name, "headcount")]
        found = [x for x in found if key(x.name) == "weight" or not is_background(x)]
        found = [field for field in found if not contents.counts_up(field)]
    if found:
        raise question(
            f"the column {quoted(found[0].name)} may say how many people have each path",
            Answer(f"If {quoted(found[0].name)} counts people", {"count": found[0].name}),
            Answer("If each row is one person", {"count": False}),
        )


def _names_people(first: list[Field]) -> bool:
    """Whether the first column has distinct names, or rising numbers under a name of its own."""
    if not first or numbers_rows(first[0]) or plays(first[0].name, "path") or not is_unique(first):
        return False
    texts = first[0].sample
    return not all(map(str.isdecimal, texts)) or texts == sorted(texts, key=float)


def doubt_untimed_waves(casting: Casting, waves: list[Field], states: Field | None) -> None:
    """A column that is left out may be a wave. A table of counts has no `states`."""
    labels = {text for text in (states.texts if states else ()) if not is_no_value(text)}
    words = {text for text in labels if not has_number(text)}
    for field in [] if casting.options.waves else casting.free:
        found, problem = (
            _labels(field),
            f"column {quoted(field.name)} may be a wave but has no time",
        )
        is_alike = bool(found) and contents.holds_numbers(field) != bool(words)
        is_sure = is_alike and _WAVE_NAMES.search(key(field.name))
        if is_sure or (found & (words or labels) and _WAVE_WORDS.fullmatch(key(field.name))):
            titles = [x.name for x in sorted([field, *waves], key=lambda x: x.columns)]
            error = ask_for_waves(f"the {problem}", titles, are_columns=True)
            without = Answer("If it is no wave", {"waves": [x.name for x in waves]}, True)
            raise question(asked(error)[0], *asked(error)[1], *[without] * (not found & labels))
        if found and found <= words:
            warn(f"The {problem}, and was not read. If it is one, list it in `waves`.", DataWarning)


def ask_for_named_waves(casting: Casting, times: list[Field]) -> None:
    """Columns that share a few labels are a panel's waves, whatever they are called."""
    free = [field for field in casting.free if not (is_background(field) or numbers_rows(field))]
    are_few = len(casting.fields[0]) < 5  # and so a label need not recur
    free_codes = (
        x
        for x in free[:500]
        if contents.holds_codes(x)
        or len(x.sample) == 1
        or (are_few and not contents.holds_numbers(x))
    )
    labels = {field: _labels(field) for field in free_codes}

    def are_alike(one: Field, other: Field) -> bool:
        most = max(len(labels[one]), len(labels[other]), 1)
        return one is not other and 2 * len(labels[one] & labels[other]) >= most

    waves = [field for field in labels if any(are_alike(field, other) for other in labels)]
    if len(waves) < 2 or casting.options.values not in (None, "states"):
        return
    if len(times) == 1 and times[0] not in waves:
        # That column is the time, unless it only numbers rows that have nothing but a few codes.
        is_numbered = numbers_rows(times[0]) or contents.counts_up(times[0])
        are_few = len(set[str]().union(*(labels[field] for field in waves))) <= len(waves[0])
        if not (is_numbered and are_few and 3 * len(waves) >= 2 * len(set(free) - set(times))):
            return
    # Where several variables have a column for each wave, their names differ in more than digits.
    families: dict[str, list[str]] = {}
    for field in waves:
        families.setdefault(re.sub(r"\d+", "0", field.name), []).append(field.name)
    numbers = [tuple(re.findall(r"\d+", " ".join(x))) for x in families.values() if len(x) > 1]
    titles = [field.name for field in waves]
    choices = (
        [x for x in families.values() if len(x) > 1]
        if len(set(numbers)) < len(numbers)
        else [titles]
    )
    raise question(
        f"no column is recognised as the time, and {names(titles)} have the same few values",
        *(
            Answer(f"If {names(x)} are a person's waves, in this order", {"waves": x})
            for x in choices[:4]
        ),
    )
