"""A fit under some changes."""

from typing import Any, ClassVar

import pandas as pd

from .. import _inference as inference
from .. import plots
from .._data import text
from .._design import Change
from .._results import AgeingChain, Ensemble, Fitted, MarkovChain, Viewable, impact
from .._saving import format_1, scenario_file, write_document
from .._support import DataError, DataWarning, FilePath, Noted, Summary, make_summary, warn

_OF_A_FIT = {
    "bootstrap profile delta posterior": "its intervals come from "
    "fit.bootstrap().scenario(*scenario.changes)",
    "flows net_transition coefficients score": "that is of the data, which no change alters; ask "
    "the fit",
}


class Changed(Noted):
    """What both kinds of scenario add to a chain."""

    _SOURCE = "a fit's scenario(Change(...))"
    _ensemble: Ensemble
    #: Any fit beneath it; and that fit's face, if this is all of it from the first time.
    _fitted: Fitted | None
    _fit: Any
    plot = plots.scenario

    @property
    def changes(self) -> tuple[Change, ...]:
        """In the order in which they apply."""
        return tuple(placed.change for placed in self._ensemble.design.changes)

    def at(self, /, **values: Any) -> Any:
        """Give the scenario for a group, for an age, or from a time on.

        Parameters
        ----------
        **values
            As in the fit's `at`.

        Returns
        -------
        Scenario or AgeingScenario
            The second unless there is an `age`, where the fit has ageing cohorts.
        """
        return scenario_of(self._ensemble.at(values), self._fitted, None, self._notes)

    def impact(self, until: Any = None) -> pd.DataFrame:
        """Give the difference that the changes make. The bootstrap's scenario gives intervals.

        Parameters
        ----------
        until : time, optional
            The last time. The default is the last wave.

        Returns
        -------
        DataFrame
            The `forecast` less that without the changes. With mortality it has a row a time, for
            the shares of the whole projected population; and then `deaths_averted` and
            `years_gained`, summed to the end of the step that begins then. ``attrs["notes"]`` are
            the scenario's.

        Examples
        --------
        >>> fit = cm.CSM().fit(cm.datasets.synthetic())
        >>> policy = cm.Change((0, 1), factor=0.5, start=30)
        >>> fit.scenario(policy).impact(until=31).loc[31].round(2).tolist()
        [0.01, -0.01, 0.0]
        """
        design = self._ensemble.design
        if until is None and min(x.first for x in design.changes) >= design.grid.size:
            warn(
                f"The changes begin after {text(design.grid.label(design.grid.size - 1))}, where "
                "this table ends; give a later `until`.",
                DataWarning,
            )
        table, values = impact(self._ensemble, until)
        frame: pd.DataFrame = table.label(values[0])
        frame.attrs["notes"] = self._notes
        return frame

    def save(self, path: FilePath, *, panels: bool = False) -> None:
        """Write the fit with its changes. `csmarkov.load` reads it, and C++ its changed rates.

        Parameters
        ----------
        path, panels
            As in the fit's `save`.
        """
        if self._fit is None:
            raise DataError(
                "a file holds a fit, so save the whole of a fit's scenario, and call at() on it "
                "once it is loaded; rates() gives any other to a host"
            )
        fitted = self._fit._ensemble
        base = self._fit._model._entries(fitted)[0]
        own = scenario_file.write(self._ensemble, base, self._notes)
        write_document(path, format_1.write_fit(fitted, own, panels), 2)

    def _scenario_of(self, changed: Ensemble) -> Any:
        return scenario_of(changed, self._fitted, self._fit)

    def _report(self) -> Summary:
        facts = {} if self._fit is None else {"Model": repr(self._fit.model)}
        facts["Changes"] = "; ".join(map(repr, self.changes))
        return make_summary("Scenario", facts, self._notes, {})


class Scenario(Changed, MarkovChain):
    """What a `MarkovChain`'s `scenario` returns: the same chain under the changes."""

    _LACKS: ClassVar = MarkovChain._LACKS | _OF_A_FIT


class AgeingScenario(Changed, AgeingChain):
    """What an `AgeingChain`'s `scenario` returns: the same cohorts under the changes."""

    _LACKS: ClassVar = AgeingChain._LACKS | _OF_A_FIT


def scenario_of(
    changed: Ensemble, fitted: Fitted | None, fit: Any, notes: tuple[str, ...] | None = None
) -> Scenario | AgeingScenario:
    if notes is None:
        notes = inference.doubts_of_changes(fitted, changed.design.changes) if fitted else ()
    parts = {"ensemble": changed, "fitted": fitted, "fit": fit, "notes": notes}
    return AgeingScenario._of(**parts) if changed.design.population.bands else Scenario._of(**parts)


def _of_chain(chain: Any, changed: Ensemble) -> Scenario | AgeingScenario:
    fitted = chain._ensemble.fitted
    return scenario_of(changed, fitted, chain if fitted is chain._ensemble else None)


Viewable._scenario_of = _of_chain
