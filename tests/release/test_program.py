"""The program gives what it gave, uses every name, and every signature takes what it took."""

from functools import cache

import pytest

import csmarkov as cm

from .description import CLASSES, differences
from .program import PARTS
from .recorder import Recorder, recorded

# A name's parameters as in `recorder.parameters`, or None if it is not called.
NAMES = recorded("names")
ERRORS = ["DataError", "DataWarning", "IdentificationWarning", "ConvergenceWarning"]


@cache
def run(part):
    pin = Recorder(NAMES)
    PARTS[part](pin)
    return pin


@pytest.mark.parametrize("part", PARTS)
def test_results(part):
    results, expected = run(part).results, recorded("program")[part]
    assert list(results) == list(expected)
    faults = [
        fault
        for key, (found, tolerance) in results.items()
        for fault in differences(found, expected[key], tolerance, key)
    ]
    assert not faults, "\n".join(faults[:30])


def test_every_name_is_exported():
    assert {*CLASSES, *ERRORS} <= set(cm.__all__)
    for module, owner in ((cm, "cm."), (cm.plots, "plots."), (cm.datasets, "datasets.")):
        names = {key.removeprefix(owner) for key in NAMES if key.startswith(owner)}
        assert names - {"__version__"} <= set(module.__all__)
    assert issubclass(cm.CSMFit, cm.MarkovChain)


def test_the_program_uses_every_name_and_argument():
    ways = {
        "POSITIONAL_OR_KEYWORD": ("position", "keyword"),
        "VAR_POSITIONAL": ("position",),
        "KEYWORD_ONLY": ("keyword",),
    }
    wanted = set(NAMES) | {
        f"{key}: {name} by {way}"
        for key, signature in NAMES.items()
        for name, kind, _ in signature or ()
        for way in ways[kind]
    }
    for part in PARTS:
        for key, uses in run(part).uses.items():
            wanted -= {key, *(f"{key}: {use}" for use in uses)}
    assert sorted(wanted) == []


def test_every_signature_takes_what_it_took():
    signatures = {key: x for part in PARTS for key, x in run(part).signatures.items()}
    for key, old in NAMES.items():
        if old is not None:
            new = signatures[key]
            ordered = [x for x in old if x[1] != "KEYWORD_ONLY"]
            assert new[: len(ordered)] == ordered, key
            assert [x for x in old if x not in new] == [], key
            added = [x for x in new if x not in old and not x[1].startswith("VAR_")]
            assert [name for name, _, default in added if default == "required"] == [], key
