"""Opens a saved fit of any model."""

from collections.abc import Sequence
from typing import Any

from .._data import Data, Panel, TimeGrid, check_data, given_states, panel_fingerprint
from .._data.labels import decode_labels
from .._results import Fitted, with_constancy, with_shocks
from .._saving import MALFORMED, format_1, read_document, scenario_file
from .._support import DataError, FilePath, as_path
from .ageing import AgeingFit
from .baselines import BaselineFit
from .csm import CSMFit
from .scenario import AgeingScenario, Scenario, scenario_of
from .shocks import Shocks, ShocksFit, read_base

_READERS: dict[str, Any] = {Shocks._KIND: Shocks._read}


def load(
    path: FilePath, *, data: Data | Sequence[Data] | None = None
) -> CSMFit | AgeingFit | BaselineFit | ShocksFit | Scenario | AgeingScenario:
    """Read a fit or a scenario that `save` wrote, in this or any earlier release.

    Parameters
    ----------
    path
        The JSON file.
    data
        The panel or panels of the fit, if they were not saved with it. Only new intervals and plots
        of the observations need them.

    Returns
    -------
    CSMFit, AgeingFit, BaselineFit, ShocksFit, Scenario or AgeingScenario
        Of the kind that was saved.

    Examples
    --------
    >>> cm.MLR().fit(cm.datasets.party()).save("party.json")
    >>> cm.load("party.json").model
    MLR()
    """
    source = as_path("path", path)
    given = check_data([] if data is None else data if isinstance(data, list | tuple) else [data])
    offered = {panel_fingerprint(item): item for item in given if isinstance(item, Panel)}
    saved = read_document(source)
    try:
        kept = map(format_1.read_data, saved["data"])
        sources = [offered.get(x, x) if isinstance(x, str) else x for x in kept]
        states, fitted_to = given_states(decode_labels(saved["states"])), saved["data_description"]
        names = saved["state_names"]
        if type(names) is not list or list(map(type, names)) != [str] * len(states.labels):
            raise ValueError("state_names must be a list with a text for each state")
        grid = TimeGrid.from_dict(saved["times"])
        is_scenario = saved["kind"] == scenario_file.KIND
        own = saved["base"] if is_scenario else saved
        reader = read_base if is_scenario else _READERS.get(own["kind"], read_base)
        model, design, estimations = reader(own, states.labels, grid)
        fitted = Fitted.of(design, estimations, str(fitted_to), sources)
        fit: CSMFit = model._face(with_shocks(with_constancy(fitted)))
        fit.summary()  # Uses every record, so that a value of the wrong type fails here.
        scenario = None
        if is_scenario:
            changed, notes = scenario_file.read(saved, fitted)
            scenario = scenario_of(changed, fit._ensemble, fit, notes)
    except MALFORMED as error:
        reason = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise DataError(f"{source} is damaged: {reason}") from error
    if any(item not in fit.data for item in given):
        raise DataError(f"`data` differs from what {source} was fitted to: {fitted_to}")
    return scenario or fit
