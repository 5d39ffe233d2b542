"""Laws of the shares alone, with no transitions: the baselines."""

from .._core import BaselineKind
from .._data import Observations
from .._support import ConvergenceWarning, DataError, IdentificationWarning
from .diagnostics import Diagnostics, Finding, dispersion_findings
from .law import Law


class Curve(Law):
    def admit(self, observed: Observations) -> None:
        if observed.panels or any(table.follows for table in observed.tables):
            advice = "panel.cross_sections()" if observed.panels else "CrossSections"
            raise DataError(
                "a baseline describes cross-sections only. Its likelihood is of other data than "
                f"that of a panel or a cohort, and the two cannot be ranked; use {advice} for "
                "every model"
            )
        if observed.sets:
            raise DataError(
                f"a baseline needs the count of each state, and {observed.set_labels[0]!r} stands "
                "for a set of them; leave out the waves that have it, or merge its states in all"
            )

    def findings(self, health: Diagnostics) -> list[Finding]:
        return []


class CarriedForward(Curve):
    curve = BaselineKind.LAST_WAVE


class Logistic(Curve):
    curve = BaselineKind.LOGISTIC

    def findings(self, health: Diagnostics) -> list[Finding]:
        failed = Finding("The regression did not converge.", ConvergenceWarning)
        separated = Finding(
            "The data do not determine the coefficients: there is a single time, or a state is "
            "absent from all waves before or after some time, which sends its odds to infinity.",
            IdentificationWarning,
        )
        first = Finding("Converged.") if health.converged else failed
        return [first, *[separated] * (not health.identified), *dispersion_findings(health)]
