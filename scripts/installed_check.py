"""Run by check-install in each clean environment, with the source of NLopt that it should find."""

import subprocess
import sys
from pathlib import Path

import csmarkov as cm
from csmarkov import _core

package = Path(cm.__file__).parent
assert package.is_relative_to(sys.prefix), package
assert (package / "py.typed").exists()

fit = cm.CSM().fit(cm.datasets.party())
assert _core.nlopt_source() == sys.argv[1], _core.nlopt_source()
assert fit.converged
assert abs(fit.objective - 203.204) < 0.01, fit.objective
assert abs(fit.forecast(until=2040).loc[2040].sum() - 1) < 1e-12

subprocess.run(
    ["g++", "-std=c++17", "-fsyntax-only", "-I", cm.get_include(), "-x", "c++", "-"],
    input=b"#include <csmarkov/sampler.hpp>\n",
    check=True,
)
print(f"NLopt from the {sys.argv[1]}: objective {fit.objective:.4f}")
