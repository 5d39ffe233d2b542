"""Checks an installed csmarkov. Run it in a clean environment, outside the checkout."""

import argparse
import multiprocessing
import shutil
import subprocess
import sys
import warnings
from importlib.metadata import files
from pathlib import Path

import csmarkov as cm
from csmarkov import _core


def fit_party() -> None:
    fit = cm.CSM().fit(cm.datasets.party(), threads=2)
    assert fit.converged
    assert abs(fit.objective - 203.204) < 0.01, fit.objective
    assert abs(fit.forecast(until=2040).loc[2040].sum() - 1) < 1e-12


def check_intervals(has_nlopt: bool) -> None:
    fit = cm.CSM().fit(cm.datasets.synthetic())
    intervals = [fit.bootstrap(100, threads=2, progress=False).transition()]
    if has_nlopt:
        intervals.append(fit.profile(threads=2, progress=False))
    for interval in intervals:
        widths = (interval.upper - interval.lower).to_numpy()
        assert ((widths > 0) & (widths < 1)).all(), widths


def check_headers() -> None:
    assert Path(cm.get_include(), "csmarkov", "sampler.hpp").exists()
    if compiler := shutil.which("c++"):
        subprocess.run(
            [compiler, "-std=c++17", "-fsyntax-only", "-I", cm.get_include(), "-x", "c++", "-"],
            input=b"#include <csmarkov/sampler.hpp>\n",
            check=True,
        )


def check_bundled_libgomp() -> None:
    """It is the one in use, has its licence, and does not hang a child that lost its threads."""
    loaded = [x for x in Path("/proc/self/maps").read_text().splitlines() if "libgomp" in x]
    assert loaded and all("csmarkov.libs" in line for line in loaded), loaded
    assert sum("licenses/libgomp/" in str(x) for x in files("csmarkov") or ()) == 2
    assert _core.usable_threads(2) == 2
    child = multiprocessing.get_context("fork").Process(target=fit_party, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0, child.exitcode


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("nlopt", choices=["system", "wheel", "none"], help="the one it should find")
parser.add_argument("--repaired", action="store_true", help="it is a wheel from auditwheel")
options = parser.parse_args()
warnings.simplefilter("ignore", cm.IdentificationWarning)

package = Path(cm.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists()
assert (_core.nlopt_source() or "none") == options.nlopt, _core.nlopt_source()
fit_party()
check_intervals(options.nlopt != "none")
check_headers()
if options.repaired:
    check_bundled_libgomp()
print(f"csmarkov {cm.__version__} works; NLopt: {options.nlopt}")
