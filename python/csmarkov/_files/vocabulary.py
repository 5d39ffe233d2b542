"""The words and marks that published tables use for the same few things."""

import re

from .text import key

# In each role the first name is the role's own, and wins over the others.
_NAMES = {
    "time": "time|year|wave|date|period|quarter|month|week|day|survey year|time period|visit"
    "|round|t|jahr|datum|année|año|rok",
    "state": "state|status|category|response|answer|outcome",
    "count": "count|counts|frequency|freq|number|n|anzahl",
    "share": "share|shares|percent|percentage|per cent|pct|%|proportion|fraction|prozent|anteil",
    "size": "size|sample size|sample|n|base|bases|unweighted base|unweighted bases|base size"
    "|unweighted sample size|unweighted n|total n|respondents|number of respondents",
    "age": "age|age band|age group|agegroup|alter|altersgruppe",
    "id": "id|person|person id|pid|respondent|respondent id|subject|subject id|patient"
    "|patient id|participant|participant id|caseid|case id|individual",
}
ROLES = {role: names.split("|") for role, names in _NAMES.items()}

_TOTAL = re.compile(
    r"(grand |row |column )?(totals?|totale|sum|summe|insgesamt|gesamt|overall|all|both sexes)"
    r"( (persons|people|adults|respondents|ages|years|waves|states|categories|count|\(.*\)))?:?"
)
# Columns with these names may hold the whole of which the others are parts.
_DENOMINATORS = frozenset(
    ["denominator", "population", "participants", "tested", "examined", "surveyed", "interviews"]
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(%|n|no\.?|number|counts?|persons|people|per ?cent(age)?|years?)"
)
_NOTE = re.compile(
    r"(data )?(sources?|(foot)?notes?|quelle|stand|key|generated|exported)( \d+)?\s*:"
    r"|(sources?|(foot)?notes)$|©|\(c\) |copyright|\[(note )?\w{1,2}\] |\*+ ?[^\W\d]|[_=`~]{3}|---"
)

DASHES = frozenset(["-", "--", "\N{EM DASH}"])
# Marks that no one uses as the name of a state.
MISSING = DASHES | frozenset(
    ["", ".", "..", "...", ":", "?", "n/a", "n.a", "#n/a", "<na>", "nan", "null", "\\n"]
)
# Among numbers, these too stand for a value that is not shown.
_NOT_SHOWN = re.compile(r"na|none|suppressed|[*/cuxz]|\*+|\[[a-z]{1,3}\]|: ?[a-z]{1,3}")


def plays(role: str, name: str) -> bool:
    """Whether a column or row with this name usually has this role."""
    return _plain_name(name) in ROLES[role]


def is_total(label: str) -> bool:
    return _TOTAL.fullmatch(key(label)) is not None


def may_be_denominator(name: str) -> bool:
    return _plain_name(name) in _DENOMINATORS


def is_unit(text: str) -> bool:
    return _UNIT.fullmatch(text.casefold()) is not None


def starts_note(text: str) -> bool:
    return _NOTE.match(text.casefold()) is not None


def is_no_value(text: str) -> bool:
    """Whether a cell among numbers holds one of the usual marks for a missing value."""
    return key(text) in MISSING or _NOT_SHOWN.fullmatch(key(text)) is not None


def _plain_name(name: str) -> str:
    return re.sub(r"(?<=\S) ?\(.*\)$|:$", "", key(name)).replace("_", " ")
