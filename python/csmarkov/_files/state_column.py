"""Finding the column of states. Neither its name nor being the only text is proof."""

import re

import numpy as np

from .._data.labels import names, quoted
from .._data.roles import plays
from .._data.spelling import key
from .._support import Answer, DataError, question
from .casting import Casting
from .cells import Field, follows, is_unique
from .contents import holds_codes, holds_numbers, holds_places, holds_times, is_background, varying
from .numbers import NumberStyle

_TWO_NUMBERS = re.compile(r"[\d.,% ]+[(\[][^a-z]*\d[^a-z]*[)\]]")
_MANY_PLACES = 20
_KNOWN = ("time", "age", "id", "size", "count", "share", "value", "begin", "end")


def cast_named_state(casting: Casting, is_stacked: bool) -> Field | None:
    """A column called "State" may be a place, beside a column for each real state."""
    state = casting.cast("state", elsewhere=is_stacked)
    if state is None or casting.is_named("state") or casting.options.states:
        return state
    rest = [x for x in casting.free if not plays(x.name, *_KNOWN) and x.sample != [""]]
    rest = [field for field in rest if not is_background(field)]
    numeric = [x for x in rest if holds_numbers(x) and not holds_times(x, calendar=True)]
    measures = [field for role in ("count", "share", "value") for field in casting.candidates(role)]
    has_measure = casting.is_named("count") or any(key(field.name) != "n" for field in measures)
    is_place, has_codes = holds_places(state), any(map(holds_codes, rest))
    are_across = is_place and not (has_codes or measures)
    if len(numeric) > 1 and not has_measure and (are_across or _add_up(numeric, casting)):
        casting.aside.append(casting.roles.pop("state"))
        return None
    # Few studies have as many states as a country has.
    is_place |= key(state.name) == "state" and len(state.sample) >= _MANY_PLACES and has_codes
    if is_place and (len(numeric) > 1 or has_codes or any("%" in field[0] for field in rest)):
        raise question(
            f"the column {quoted(state.name)} has places, such as {names(state.sample, 4)}",
            Answer(f"If {quoted(state.name)} only says where people live", {"state": False}),
            *casting.answers("state", [] if holds_places(state) else [state], doubtful=True),
        )
    return state


def _add_up(fields: list[Field], casting: Casting) -> bool:
    """Whether their first rows come to 100, to 1 or to the sample size."""
    parse, rows = NumberStyle(".").parse_field, slice(200)
    sums = np.sum([parse(field.take(rows)) for field in fields], axis=0)
    sizes = [parse(field.take(rows)) for field in casting.candidates("size")]
    wholes = [np.array(100), np.array(1), *sizes]
    return any(np.mean(np.abs(sums - whole) <= 0.02 * whole) > 0.8 for whole in wholes)


def cast_state(casting: Casting) -> None:
    """The state must vary within a wave, and over a person's life."""
    roles, sizes = casting.roles, casting.candidates("size")
    free = [x for x in casting.free if x not in sizes and key(x.name) != "weight"] or casting.free
    if "state" not in roles:
        for field in filter(lambda field: _TWO_NUMBERS.fullmatch(field[0]), free):
            raise DataError(f"{field.place(0)} has two values, {quoted(field[0])}; keep one")
        labels = [x for x in free if not (holds_numbers(x) or plays(x.name, "unit", "attribute"))]
        casting.cast_only("state", varying(labels or free))
    if casting.is_named("state") or casting.options.states or {"count", "share"} & set(roles):
        return
    state, leaders = roles["state"], [roles[role] for role in ("time", "id") if role in roles]
    rivals = [x for x in free if x is not state and not is_background(x) and holds_codes(x)]
    if (
        not rivals
        or {"end", "duration"} & set(roles)
        or (len(leaders) == 1 and is_unique([*leaders, state]))
    ):
        return
    # A name counts for more than a handful of people who never move.
    is_named = plays(state.name, "state")
    fixed = [x.name for x in leaders if len(x.texts) > 10 * is_named and follows(state, x)]
    if fixed or (is_background(state) and not is_named):
        rivals = [x for x in rivals if not any(follows(x, leader) for leader in leaders)]
        reason = f"never differs within one {quoted(fixed[0])}" if fixed else "is seldom a state"
        if rivals:
            raise question(
                f"the column {quoted(state.name)} {reason}",
                *casting.answers("state", rivals),
                *casting.answers("state", [] if fixed else [state], doubtful=True),
            )
