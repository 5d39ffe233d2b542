"""The names that columns with each role usually have, in files and in frames."""

import re
from collections.abc import Hashable
from functools import lru_cache

from .spelling import key

_OWN = r"(?!.*(partner|spouse|child|kid|interviewer|head|doctor|donor|mother|father))"
# In each role the first name is the role's own, and wins over the others.
_NAMES = {
    "time": "time|year|wave|date|period|quarter|month|week|day|survey year|time period|visit"
    "|round|t|jahr|datum|année|año|rok|ref date",
    "year": "year|yr|survey year|jahr|année|año|rok",
    "quarter": "quarter|qtr|quartal",
    "month": "month|mo|mon|mth|monat|mois|mes",
    "half": "half|half ?year|semester|hy",
    "week": "week|wk|(iso|epi) ?week|woche",
    "day": "day|tag",
    "begin": "(spell )?(begin|start|from|entry)( (date|time|year|month|age))?|tstart"
    "|(date|time|year|month|age) (begin|start|from)",
    "path": "path|sequence|seq|pattern|history|trajectory",
    "end": "(spell )?(end|stop|to|until|exit|finish)( (date|time|year|month|age))?|tstop"
    "|(date|time|year|month|age) (end|stop|to)",
    "duration": "(spell )?(duration|dur|length)|(n ?)?(years|months|weeks|days)",
    "state": "states?|status|category|response|answer|outcome",
    "count": "counts?|frequency|freq|number|n|anzahl|fw|fweight|cnt|nobs",
    "frequency": "freq(uency)?|fw|fweight",
    "headcount": "(n|no|num|number|count)?( of)? ?(people|persons|individuals|subjects|patients"
    "|cases)",
    "share": "shares?|percent(age)?|per cent|pct|%|proportion|fraction|prozent|anteil",
    "value": "value|obs value",
    "size": "size|sample( size)?|n|bases?|unweighted (bases?|sample( size)?|n)|base size|total n"
    "|(number of |n )?respondents|(respondents|sample) n|n total",
    "spare size": "weighted (bases?|n|sample( size)?)",
    "denominator": "(denominator|population|participants|tested|examined|surveyed|interviews)"
    r"( \d+)*",
    "age": "age( ?(band|group))?|alter|altersgruppe",
    "id": "id|(person|respondent|subject|patient|participant)( id)?|pid|case ?id|individual",
    "row number": r"column a|unnamed: 0|index|idx|row( ?(names?|number|id))?|\.\.\.1|#",
    # What a person keeps for life.
    "sex": "sex|gender|female|male|geschlecht|sexe|sexo",
    "birth": "birth ?(y|yr|year|date)|(year|date) of birth|yob|dob|byear|born|(birth )?cohort",
    # Under any name that has the word, unless it is somebody else's.
    "own sex": rf"{_OWN}((.* )?sex( .*)?|r?sex|.*gende?r.*)",
    "own age": rf"{_OWN}((.* )?age( .*)?|.*age(yrs?|years|grp|group|cat|band))",
    "origin": "race|ethnicity|ethnic group|country of birth",
    # What divides a population, and is seldom the state.
    "code": "fips|(.* )?(code|id|no|nr|number)|sex|gender",
    "place": "geo(graphy)?|(ref|reference) area|country|region|province|county|area|location|city",
    # What may differ between rows that must not be added up, and what only describes a number.
    "unit": "units?( (of )?measure| mult(iplier)?)?|uom|scalar factor",
    "measure": "measure|indicator|variable|name|adjustment|freq",
    "attribute": "obs (status|flag)|conf status|decimals|base per|dataflow|flags?|notes?|comments?"
    "|statistics?|(data|series) type",
    # Numbers that are neither counts nor shares of people.
    "statistic": r"(mean|median)( .*)?|.*(standard (error|deviation)|confidence| per [\d,]+).*"
    r"|(.* )?([lu]cl|(lower|upper) (\d+%? )?(ci|limit|bound)|\d\d% ci.*)",
}
_ROLES = {role: re.compile(names) for role, names in _NAMES.items()}


@lru_cache(maxsize=1 << 14)
def plays(name: Hashable, *roles: str) -> bool:
    """Whether a column or row with this name usually has one of these roles."""
    # SDMX may follow a column's code with its label, as in "TIME_PERIOD: Time period".
    code = re.sub(r"^([A-Z_]+): .*", r"\1", str(name))
    plain = re.sub(r"(?<=\S) ?\(.*\)$|:$", "", key(code)).replace("_", " ").strip()
    return any(_ROLES[role].fullmatch(plain) for role in roles)
