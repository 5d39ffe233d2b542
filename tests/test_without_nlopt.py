"""A machine with no NLopt: all but profiles and solver="slsqp" works, and those say what to do."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import csmarkov as cm

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def run(*arguments, nlopt="none"):
    return subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | {"CSMARKOV_NLOPT": nlopt},
        capture_output=True,
        text=True,
        timeout=300,
    )


WORKING = """
import csmarkov as cm

assert cm._core.nlopt_source() == ""
party = cm.CSM().fit(cm.datasets.party())
assert party.converged
data = cm.datasets.synthetic()
fit = cm.CSM().fit(data)
fit.summary(), fit.delta(), fit.bootstrap(20).transition(), party.predict(until=2030)
cm.compare([cm.CSM(0), cm.CSM(1)], data)
print(party.objective, fit.objective)
"""


def test_fits_reach_the_same_optimum():
    ended = run("-c", WORKING)
    assert ended.returncode == 0, ended.stderr
    party, synthetic = map(float, ended.stdout.split())
    assert party == pytest.approx(203.2040, abs=1e-3)
    assert synthetic == pytest.approx(cm.CSM().fit(cm.datasets.synthetic()).objective, abs=1e-6)


@pytest.mark.parametrize(
    ("call", "purpose"),
    [
        ("fit(data).profile()", "profile likelihood"),
        ("fit(data, solver='slsqp')", "solver='slsqp'"),
    ],
)
def test_what_needs_it_says_how_to_get_it(call, purpose):
    ended = run("-c", f"import csmarkov as cm; data = cm.datasets.synthetic(); cm.CSM().{call}")
    error = ended.stderr.splitlines()[-1]
    assert error.startswith(f"ImportError: {purpose} needs NLopt")
    assert "pip install nlopt" in error
    assert "apt-get install" in error


def test_a_misspelt_setting_is_refused_at_import():
    assert "CSMARKOV_NLOPT='sytem'" in run("-c", "import csmarkov", nlopt="sytem").stderr


@pytest.mark.parametrize(
    ("platform", "machine", "implementation", "python", "required"),
    [
        ("linux", "x86_64", "cpython", "3.10", True),
        ("linux", "aarch64", "cpython", "3.14", True),
        ("linux", "x86_64", "cpython", "3.15", False),
        ("linux", "x86_64", "pypy", "3.11", False),
        ("linux", "ppc64le", "cpython", "3.11", False),
        ("darwin", "x86_64", "cpython", "3.11", False),
    ],
)
def test_it_is_required_only_where_it_has_a_wheel(
    platform, machine, implementation, python, required
):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    [nlopt] = [x for x in map(Requirement, project["project"]["dependencies"]) if x.name == "nlopt"]
    environment = {
        "sys_platform": platform,
        "platform_machine": machine,
        "implementation_name": implementation,
        "python_version": python,
    }
    assert nlopt.marker.evaluate(environment) == required
