"""Every public function documents its parameters and result, and its examples run."""

import doctest
import inspect
import re

import pandas as pd
import pytest

import csmarkov as cm

MAIN = {"read", "load", "compare", "backtest", "CSM", "AgeingCohorts", "Sampler", "CrossSections"}
MAIN |= {"Panel", "CSM.fit", "CSMFit.forecast", "CSMFit.bootstrap", "CSMFit.profile"}


def public():
    for module in (cm, cm.plots, cm.datasets):
        for name in module.__all__:
            item = getattr(module, name)
            if not inspect.ismodule(item):
                yield "plots." * (module is cm.plots) + name, item
            if inspect.isclass(item) and not issubclass(item, Exception):
                members = inspect.getmembers(
                    item, lambda x: inspect.isroutine(x) or isinstance(x, property)
                )
                yield from ((f"{name}.{x}", member) for x, member in members if x[0] != "_")


PUBLIC = dict(public())


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", text, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def takes_arguments(item):
    """Results have no public constructor, or are records whose fields are attributes."""
    if not inspect.isclass(item):
        return inspect.isroutine(item)
    return not (issubclass(item, Exception) or hasattr(item, "_of") or "Attributes" in item.__doc__)


@pytest.mark.parametrize("name", PUBLIC)
def test_parameters_and_result_are_documented(name):
    item, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    assert text
    if takes_arguments(item):
        heads = re.findall(r"^\S[^:\n]*", section(text, "Parameters"), re.MULTILINE)
        signature = inspect.signature(item)
        assert set(re.findall(r"\w+", " ".join(heads))) == set(signature.parameters) - {"self"}
        returns = inspect.isroutine(item) and signature.return_annotation not in (None, "None")
        assert bool(section(text, "Returns")) == returns
    assert name not in MAIN or section(text, "Examples")


EXAMPLES = {inspect.getdoc(x): name for name, x in PUBLIC.items() if ">>>" in (x.__doc__ or "")}

# These fit the party surveys.
DOUBTS = dict.fromkeys(
    ["ShocksFit.forecast", "AgeingCohorts"],
    pytest.mark.doubtful(cm.IdentificationWarning, "reject constant rates"),
)


@pytest.mark.parametrize(
    "text", [pytest.param(x, id=name, marks=DOUBTS.get(name, ())) for x, name in EXAMPLES.items()]
)
def test_example(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"cm": cm, "pd": pd}, EXAMPLES[text], "", 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0 == outcome.failed


def test_one_filter_catches_every_warning():
    warnings = [x for x in PUBLIC.values() if inspect.isclass(x) and issubclass(x, Warning)]
    assert len(warnings) == 4
    assert all(issubclass(x, cm.CSMarkovWarning) and issubclass(x, UserWarning) for x in warnings)
