"""Models and the records of a fit, to and from plain JSON values."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from .._ageing.model import AgeingCohorts
from .._criteria import Likelihood
from .._csm import CSM
from .._data import decode_label, encode_label
from .._data.labels import decode_labels, encode_labels
from .._diagnostics import Diagnostics
from .._estimation import Estimation
from .._penalties import JumpPenalty, Penalty, TargetPenalty
from .._problem import Floats
from .._search import Search
from .._state_table import StateTable

Json = dict[str, Any]
Record = TypeVar("Record", Likelihood, Diagnostics, Search)


def write_record(record: Record) -> Json:
    return {field.name: encode_label(getattr(record, field.name)) for field in fields(record)}


def read_record(kind: type[Record], saved: Json) -> Record:
    return kind(**{name: decode_label(value) for name, value in saved.items()})


def read_numbers(name: str, saved: Any, shape: tuple[int, ...]) -> Floats:
    array = np.array(saved)
    if array.dtype.kind not in "if" or array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite numbers of shape {shape}")
    return array.astype(np.float64)


def write_estimation(estimation: Estimation) -> Json:
    return {
        "likelihood": write_record(estimation.likelihood),
        "diagnostics": write_record(estimation.diagnostics),
        "search": write_record(estimation.search),
        "rivals": [rival.tolist() for rival in estimation.rivals],
    }


def read_estimation(saved: Json, parameters: Floats) -> Estimation:
    return Estimation(
        parameters,
        read_record(Likelihood, saved["likelihood"]),
        read_record(Diagnostics, saved["diagnostics"]),
        read_record(Search, saved["search"]),
        tuple(read_numbers("a rival", rival, parameters.shape) for rival in saved["rivals"]),
    )


def _write_table(table: StateTable) -> Json:
    labels = (None if axis is None else encode_labels(axis) for axis in (table.rows, table.columns))
    return dict(
        zip(("values", "rows", "columns"), (table.to_array().tolist(), *labels), strict=True)
    )


def _read_table(saved: Json) -> StateTable:
    rows, columns = (
        None if saved[axis] is None else tuple(decode_labels(saved[axis]))
        for axis in ("rows", "columns")
    )
    return StateTable(StateTable.read("a matrix", saved["values"]).values, rows, columns)


def _write_penalty(penalty: Penalty) -> Json:
    if isinstance(penalty, JumpPenalty):
        return {"kind": "jump", "strength": penalty.strength, "max_jump": penalty.max_jump}
    target = penalty._target
    written = _write_table(target) if isinstance(target, StateTable) else target
    return {"kind": "target", "strength": penalty.strength, "target": written}


def _read_penalty(saved: Json) -> Penalty:
    if saved["kind"] == "jump":
        return JumpPenalty(saved["strength"], saved["max_jump"])
    given = saved["target"]
    target: Any = _read_table(given) if isinstance(given, dict) else given
    return TargetPenalty(saved["strength"], target)


def write_csm(model: CSM) -> Json:
    return {
        "penalties": [_write_penalty(penalty) for penalty in model._penalties],
        "allowed": None if model._allowed is None else _write_table(model._allowed),
    }


def read_csm(saved: Json, memory: int) -> CSM:
    allowed: Any = None if saved["allowed"] is None else _read_table(saved["allowed"])
    return CSM(memory, [_read_penalty(penalty) for penalty in saved["penalties"]], allowed)


def write_ageing(model: AgeingCohorts) -> Json:
    return {
        **write_csm(model.model),
        "method": model.method,
        "smoothing": model.smoothing,
        "bands": None if model.bands is None else encode_labels(model.bands),
        "cohort_years": model.cohort_years,
        "max_age": model.max_age,
    }


def read_ageing(saved: Json, memory: int) -> AgeingCohorts:
    return AgeingCohorts(
        read_csm(saved, memory),
        saved["method"],
        smoothing=saved["smoothing"],
        bands=None if saved["bands"] is None else decode_labels(saved["bands"]),
        cohort_years=saved["cohort_years"],
        max_age=saved["max_age"],
    )
