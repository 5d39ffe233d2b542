"""The rules of docs/architecture.md that import-linter cannot see."""

import ast
from pathlib import Path

import pytest

import csmarkov as cm
from csmarkov import _design, _engine, _models, _results

PACKAGE = Path(cm.__file__).parent
SOURCES = {
    str(x.relative_to(PACKAGE)): ast.parse(x.read_text("utf-8")) for x in PACKAGE.rglob("*.py")
}


def family(base):
    return {name for child in base.__subclasses__() for name in (child.__name__, *family(child))}


BASES = _models.Model, _results.Forecaster, _results.Draws, _engine.Law, _design.Population
KINDS = set().union(*map(family, BASES)) - {"Fit"}
# What one kind of result has and another lacks, which `hasattr` could tell them apart by.
FITS = [set(dir(fit)) for fit in (cm.CSMFit, cm.AgeingFit, cm.BaselineFit)]
MARKS = set.union(*FITS) - set.intersection(*FITS)


def imported(node):
    """The dotted names that a statement imports. A relative one keeps its dots."""
    if isinstance(node, ast.ImportFrom):
        return [f"{'.' * node.level}{node.module or ''}.{alias.name}" for alias in node.names]
    return [alias.name for alias in node.names] if isinstance(node, ast.Import) else []


def hidden_imports(tree):
    nested = (x for top in tree.body if not imported(top) for x in ast.walk(top))
    return [
        node.lineno
        for node in nested
        if any(name.startswith((".", "csmarkov")) for name in imported(node))
        or getattr(node, "id", None) in ("import_module", "__import__")
    ]


def branches_on_kind(tree):
    found = []
    for node in ast.walk(tree):
        words = {getattr(x, field, None) for x in ast.walk(node) for field in ("id", "attr")}
        if isinstance(node, ast.Call):
            asks = getattr(node.func, "id", None)
            texts = {x.value for x in node.args if isinstance(x, ast.Constant)}
            by_class = asks in ("isinstance", "issubclass") and words & KINDS
            by_mark = asks in ("hasattr", "getattr") and texts & MARKS and "options" not in words
            if by_class or by_mark:
                found.append(node.lineno)
        elif isinstance(node, ast.Compare | ast.MatchClass) and words & {*KINDS, "_KIND"}:
            found.append(node.lineno)
    return found


def test_nothing_lies_outside_a_layer():
    loose = {name for name in SOURCES if "/" not in name}
    assert loose == {"__init__.py", "__main__.py", "datasets.py"}


def test_only_the_engine_imports_the_core():
    importers = {
        name.split("/")[0]
        for name, tree in SOURCES.items()
        if any("_core" in x.split(".") for node in ast.walk(tree) for x in imported(node))
    }
    assert importers == {"_engine"}


def test_no_import_of_our_own_hides_in_a_function_or_a_condition():
    assert {name: x for name, tree in SOURCES.items() if (x := hidden_imports(tree))} == {}


def test_nothing_branches_on_the_kind_of_model():
    outside_data = {x: SOURCES[x] for x in SOURCES if not x.startswith(("_data", "_files"))}
    found = {name: len(x) for name, tree in outside_data.items() if (x := branches_on_kind(tree))}
    # AgeingCohorts checks that the model which it is given is a CSM.
    assert found == {"_models/ageing.py": 1}


@pytest.mark.parametrize(
    ("check", "source"),
    [
        (hidden_imports, "def save():\n from ._saving import save"),
        (hidden_imports, "if TYPE_CHECKING:\n from ..fit import Fit"),
        (hidden_imports, "version = import_module('csmarkov')"),
        (branches_on_kind, "isinstance(fit, CSMFit | AgeingFit)"),
        (branches_on_kind, "type(design.population) is Joint"),
        (branches_on_kind, "hasattr(fit, 'cohort')"),
        (branches_on_kind, "model._KIND == 'mlr'"),
    ],
)
def test_the_checks_notice_a_breach(check, source):
    assert check(ast.parse(source))
