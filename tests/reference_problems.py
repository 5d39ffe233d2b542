"""Real problems with known optima, shared by the tests and the benchmarks."""

from collections.abc import Callable
from typing import NamedTuple

import csmarkov as cm

BMI = ["normal", "overweight", "obese"]
NLSY_WAVES = {1981: 0, 1982: 1, 1985: 2, 2006: 12, 2008: 13, 2010: 14}


# Each loader takes a function from a file's name to its frame, and returns the data sets.
def hse(frame, first=1993, last=2013):
    table = frame("hse_bmi.csv")
    return (cm.CrossSections.from_frame(table[table.time.between(first, last)], states=BMI),)


def nlsy(frame):
    table = frame("nlsy79_bmi.csv")
    return (cm.Panel.from_frame(table.assign(time=table.time.map(NLSY_WAVES)), states=BMI),)


def marijuana(frame):
    return (cm.datasets.marijuana(),)


def legalisation(frame):
    surveys = frame("gss_marijuana_legal_micro.csv").drop(columns=["age", "weight"])
    panel = frame("gss_panel_marijuana_legal.csv")
    return cm.CrossSections.from_frame(surveys), cm.Panel.from_frame(panel)


def plain(kind, name):
    return lambda frame: (kind.from_frame(frame(name)),)


class Reference(NamedTuple):
    """`best` and `hit` are from up to 2,000 random starts of an independent prototype: the lowest
    objective, and the share that reached it. `original` is the better value of the program of
    Werpachowska and Werpachowski."""

    name: str
    load: Callable
    memory: int
    best: float
    hit: float
    original: float


REFERENCES = [
    Reference("HSE", hse, 0, 25.8289, 1, 25.8289),
    Reference("HSE", hse, 1, 14.5685, 0.002, 16.53),
    Reference("HSE, 5 states", plain(cm.CrossSections, "hse_bmi5.csv"), 0, 76.3857, 0.8, 78.40),
    Reference("GSS party", lambda frame: (cm.datasets.party(),), 0, 203.2040, 0.34, 203.2040),
    Reference("Marijuana", marijuana, 0, 2680.0697, 0.6, 2680.0697),
    Reference("Marijuana", marijuana, 1, 1941.5211, 0.38, 1941.5212),
    Reference("Marijuana", marijuana, 2, 1083.3055, 0.57, 1684.6),
    Reference("Marijuana", marijuana, 3, 108.4558, 0.009, 418.7),
    Reference("Marijuana", marijuana, 4, 0, 0.1, 0.07),
    Reference("Marijuana", marijuana, 5, 0, 1, 0),
    Reference("NLSY79", nlsy, 0, 34889.4016, 1, 34889.4016),
    Reference("NLSY79", nlsy, 1, 33259.9852, 0.73, 33259.9852),
    Reference("NLSY79", nlsy, 2, 32777.8666, 0.06, 32790.7),
    Reference("NLSY79, yearly", plain(cm.Panel, "nlsy79_bmi.csv"), 0, 34995.0350, 0.5, 34995.0350),
    Reference(
        "NLSY79 by age", plain(cm.Panel, "nlsy79_bmi_by_age.csv"), 0, 8944.4278, 1, 8944.4278
    ),
    Reference("CAV", plain(cm.Panel, "cav.csv"), 0, 1799.8377, 1, 1799.8377),
    Reference("SHP health", plain(cm.Panel, "shp_health.csv"), 0, 24002.0693, 1, 24002.074),
    Reference("GSS legalisation", legalisation, 0, 2480.1766, 0.29, 2480.1766),
    Reference("GSS legalisation", legalisation, 1, 2057.7501, 0.65, 2057.99),
]


#: By SciPy, on a direct likelihood of `party_panel`.
PARTY_MOVES = [[0.9685, 0.0269, 0.0047], [0.0408, 0.9481, 0.0111], [0.0076, 0.0375, 0.9549]]
PARTY_ERRORS = [[0.9169, 0.0729, 0.0101], [0.0600, 0.8871, 0.0528], [0.0065, 0.0765, 0.9171]]


def party_panel(load):
    """Three panels of the General Social Survey, with each one's waves as 0, 1 and 2."""
    frame = load("gss_panel_party.csv")
    waves = (frame.time - 2000 - frame.id.str[:2].astype(int)) // 2
    rows = frame[["id", "state"]].assign(time=waves)
    return cm.Panel.from_frame(rows, states=["democrat", "independent", "republican"])


CAV_FORWARDS = [[1, 1, 0, 1], [0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 1]]
CAV_MISREAD = [[1, 1, 0, 0], [1, 1, 1, 0], [0, 1, 1, 0], [0, 0, 0, 1]]
#: From the manual of msm, in continuous time.
CAV_ERRORS = {
    ("no_cav", "mild"): 0.027,
    ("mild", "no_cav"): 0.175,
    ("mild", "severe"): 0.063,
    ("severe", "mild"): 0.115,
}


def cav_panel(load):
    """Everyone is free of the disease at the transplant."""
    frame = load("cav.csv").assign(first=lambda x: x.time == 0)
    return cm.Panel.from_frame(frame, states=["no_cav", "mild", "severe", "dead"], exact="first")
