"""Each kind of fit, to and from the body of a saved file."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._ageing.designs import Bands, Chained, Design, Joint
from .._ageing.fit import AgeingFit
from .._baselines.fits import BaselineFit
from .._baselines.models import MLR, LastWave
from .._criteria import Likelihood
from .._data import Panel, TimeGrid, data_from_dict
from .._data.ages import read_bands
from .._data.labels import decode_labels, encode_labels, text
from .._data.states import given_states
from .._diagnostics import Diagnostics
from .._fingerprint import fingerprint
from .._fit import CSMFit
from .._problem import Data
from .._sampler import AgeingSampler
from .settings import (
    Json,
    read_ageing,
    read_csm,
    read_estimation,
    read_numbers,
    read_record,
    write_ageing,
    write_csm,
    write_estimation,
    write_record,
)

Fit = CSMFit | AgeingFit | BaselineFit


class _Common(NamedTuple):
    states: tuple[Hashable, ...]
    grid: TimeGrid
    description: str
    data: tuple[Data | str, ...]


def panel_fingerprint(panel: Panel) -> str:
    """Of what a fit uses, so ids do not matter. Saved files hold these: it must never change."""
    labels = encode_labels(panel.states), encode_labels(panel.times)
    arrays = panel._offsets, panel._time_codes, panel._state_codes
    # Rescaling may round differently on another machine.
    personal = [
        None if x is None else x.astype(np.float32) for x in (panel._weights, panel._births)
    ]
    return fingerprint([labels, arrays, personal])


def _write_data(item: Data | str, panels: bool) -> Json:
    if isinstance(item, Panel) and not panels:
        item = panel_fingerprint(item)
    return {"kind": "omitted_panel", "sha256": item} if isinstance(item, str) else item._to_dict()


def _write_csm(fit: CSMFit) -> Json:
    return {
        "kind": "csm",
        "memory": fit.memory,
        "transition": fit._transition.tolist(),
        "initial": fit._initial.tolist(),
        "model": write_csm(fit.model),
        "estimation": write_estimation(fit._estimation),
    }


def _read_csm(saved: Json, common: _Common) -> CSMFit:
    model, count = read_csm(saved["model"], saved["memory"]), len(common.states)
    histories = _core.count_histories(count, model.memory)
    transition = read_numbers("transition", saved["transition"], (histories, count))
    initial = read_numbers("initial", saved["initial"], (histories,))
    estimation = read_estimation(saved["estimation"], np.append(transition, initial))
    fit = CSMFit(model, common.states, common.grid, estimation, common.description, common.data)
    fit.sampler()  # Checks the distributions.
    return fit


def _write_ageing(fit: AgeingFit) -> Json:
    process, design = fit._process, fit._process.design
    return {
        "kind": "ageing",
        "memory": fit.memory,
        "bands": encode_labels(design.ages.labels),
        "lower_bounds": design.ages.lows,
        "step_in_years": design.ages.step,
        "transitions": process.matrices[0].tolist(),
        "initials": process.band_histories(0).tolist(),
        "starts": process.starts[0].tolist(),
        "cohort_edges": list(design.edges) if isinstance(design, Joint) else None,
        "observed": list(design.observed),
        "model": write_ageing(fit.model),
        "estimations": [write_estimation(estimation) for estimation in fit._estimations],
    }


def _read_ageing(saved: Json, common: _Common) -> AgeingFit:
    model, count = read_ageing(saved["model"], saved["memory"]), len(common.states)
    histories = _core.count_histories(count, model.model.memory)
    ages = Bands(
        read_bands(decode_labels(saved["bands"]))[0], common.grid.step_in_years, model.max_age
    )
    observed = tuple(map(int, saved["observed"]))
    design: Design = Chained(ages, observed)
    if model.method == "joint":
        design = Joint(ages, tuple(map(int, saved["cohort_edges"])), observed)
    matrices = read_numbers(
        "transitions", saved["transitions"], (len(ages.bands), histories, count)
    )
    starts = read_numbers("starts", saved["starts"], (design.initials, histories))
    blocks = [(matrices, starts)] if model.method == "joint" else zip(matrices, starts, strict=True)
    estimations = [
        read_estimation(estimation, np.append(*block))
        for estimation, block in zip(saved["estimations"], blocks, strict=True)
    ]
    AgeingSampler(ages.lows, matrices, np.resize(starts, matrices.shape[:2]))  # Checks the sums.
    states, grid, description, data = common
    return AgeingFit(model, design, states, grid, estimations, description, data)


def _write_baseline(fit: BaselineFit) -> Json:
    return {
        "kind": "mlr" if isinstance(fit.model, MLR) else "last_wave",
        "wave_steps": fit._wave_times.tolist(),
        "parameters": fit._parameters.reshape(-1, len(fit.states)).tolist(),
        "likelihood": write_record(fit._likelihood),
        "diagnostics": write_record(fit.diagnostics),
    }


def _read_baseline(saved: Json, common: _Common) -> BaselineFit:
    logistic, times = saved["kind"] == "mlr", list(map(int, saved["wave_steps"]))
    shape = (2 if logistic else len(times), len(common.states))
    return BaselineFit(
        MLR() if logistic else LastWave(),
        common.states,
        common.grid,
        times,
        read_numbers("parameters", saved["parameters"], shape).ravel(),
        read_record(Likelihood, saved["likelihood"]),
        read_record(Diagnostics, saved["diagnostics"]),
        common.description,
        common.data,
    )


_WRITERS: dict[type, Any] = {
    CSMFit: _write_csm,
    AgeingFit: _write_ageing,
    BaselineFit: _write_baseline,
}
_READERS = {
    "csm": _read_csm,
    "ageing": _read_ageing,
    "mlr": _read_baseline,
    "last_wave": _read_baseline,
}


def write_fit(fit: Any, panels: bool) -> Json:
    return {
        "states": encode_labels(fit.states),
        "state_names": list(map(text, fit.states)),
        **_WRITERS[type(fit)](fit),
        "times": fit._grid.to_dict(),
        "data_description": fit._data_description,
        "data": [_write_data(item, panels) for item in fit._data],
    }


def read_fit(saved: Json) -> Fit:
    """Raises any of the errors that malformed values cause."""
    data = tuple(
        str(item["sha256"]) if item["kind"] == "omitted_panel" else data_from_dict(item)
        for item in saved["data"]
    )
    states = given_states(decode_labels(saved["states"])).labels
    common = _Common(
        states, TimeGrid.from_dict(saved["times"]), str(saved["data_description"]), data
    )
    fit: Any = _READERS[saved["kind"]](saved, common)
    fit.summary()  # Uses every record, so that a value of the wrong type fails here.
    return fit  # type: ignore[no-any-return]
