"""The parts of a design and the records of a fit, to and from the plain values of format 1."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from .._data import Data, Floats, Panel, data_from_dict, panel_fingerprint, text
from .._data.labels import decode_label, decode_labels, encode_label, encode_labels
from .._design import Design, JumpPenalty, Penalty, StateTable, TargetPenalty
from .._engine import Diagnostics, Estimation, Likelihood, Search
from .._results import Fitted

Json = dict[str, Any]
Record = TypeVar("Record", Likelihood, Diagnostics, Search)

# Frozen: version 0.1 refuses a file with any other. A new field of these records needs a default.
_FIELDS = {
    Likelihood: "loglik divergence penalty objective dof sample_size has_sizes",
    Search: "starts solver seed",
    Diagnostics: "converged identified parameters constraints dispersion residual_dof optimality "
    "starts starts_at_best exact settled_by_penalty uninformed directions rank condition "
    "largest_standard_error rival_gap rival_distance cautions",
}
_NOT_NUMBERS: Json = {"uninformed": tuple, "cautions": tuple, "starts": int | str, "solver": str}


def write_fit(fit: Fitted, own: Json, panels: bool) -> Json:
    """`own` are the entries of the model's kind."""
    return {
        "states": encode_labels(fit.design.states),
        "state_names": list(map(text, fit.design.states)),
        **own,
        "times": fit.design.grid.to_dict(),
        "data_description": fit.description,
        "data": [_write_data(item, panels) for item in fit.sources],
    }


def _write_data(item: Data | str, panels: bool) -> Json:
    if isinstance(item, Panel) and not panels:
        item = panel_fingerprint(item)
    return {"kind": "omitted_panel", "sha256": item} if isinstance(item, str) else item._to_dict()


def read_data(saved: Json) -> Data | str:
    return str(saved["sha256"]) if saved["kind"] == "omitted_panel" else data_from_dict(saved)


def write_record(record: Record) -> Json:
    return {name: encode_label(getattr(record, name)) for name in _FIELDS[type(record)].split()}


def read_record(kind: type[Record], saved: Json) -> Record:
    values = {name: decode_label(saved[name]) for name in _FIELDS[kind].split()}
    for name, value in values.items():
        if not isinstance(value, _NOT_NUMBERS.get(name, int | float | None)):
            raise ValueError(f"{name} is a {type(value).__name__}")
    return kind(**values)


def read_numbers(name: str, saved: Any, shape: tuple[int, ...]) -> Floats:
    array = np.array(saved, dtype=object)
    if array.shape != shape or not set(map(type, array.flat)) <= {int, float}:
        raise ValueError(f"{name} must be numbers of shape {shape}")
    return array.astype(np.float64)


def read_parameters(design: Design, matrices: Any, starts: Any) -> tuple[Floats, Floats]:
    transitions = read_numbers("the transitions", matrices, design.shape)
    arrays = transitions, read_numbers("the starts", starts, (design.law.initials, design.shape[1]))
    if any(x.min() < 0 or np.abs(x.sum(axis=-1) - 1).max() > 1e-6 for x in arrays):
        raise ValueError("the transitions and the starts must be probabilities that sum to one")
    return arrays


def write_estimation(estimation: Estimation) -> Json:
    return {
        "likelihood": write_record(estimation.likelihood),
        "diagnostics": write_record(estimation.diagnostics),
        "search": write_record(estimation.search),
        "rivals": [rival.tolist() for rival in estimation.rivals],
    }


def read_estimations(design: Design, saved: Any, matrices: Floats, starts: Floats) -> Any:
    """One for each block of a design with transitions."""
    laws: Any = design.block_laws
    blocks = map(np.append, np.split(matrices, len(laws)), np.split(starts, len(laws)))
    for law, part, parameters in zip(laws, saved, blocks, strict=True):
        estimation = Estimation(
            parameters,
            read_record(Likelihood, part["likelihood"]),
            read_record(Diagnostics, part["diagnostics"]),
            read_record(Search, part["search"]),
            tuple(read_numbers("a rival", rival, parameters.shape) for rival in part["rivals"]),
        )
        yield law.recount(len(design.states), estimation)


def write_table(table: float | StateTable | None, states: Sequence[Hashable]) -> Any:
    if not isinstance(table, StateTable):
        return table
    table = table.resolved(states)
    rows, columns = (None if x is None else encode_labels(x) for x in (table.rows, table.columns))
    return {"values": table.to_array().tolist(), "rows": rows, "columns": columns}


def read_table(saved: Any) -> Any:
    if not isinstance(saved, dict):
        return saved
    axes = saved["rows"], saved["columns"]
    rows, columns = (None if x is None else tuple(decode_labels(x)) for x in axes)
    return StateTable(StateTable.read("a matrix", saved["values"]).values, rows, columns)


def write_penalty(penalty: Penalty, states: Sequence[Hashable]) -> Json:
    if isinstance(penalty, JumpPenalty):
        return {"kind": "jump", "strength": penalty.strength, "max_jump": penalty.max_jump}
    target = write_table(penalty._target, states)
    return {"kind": "target", "strength": penalty.strength, "target": target}


def read_penalty(saved: Json) -> Penalty:
    if saved["kind"] == "jump":
        return JumpPenalty(saved["strength"], saved["max_jump"])
    return TargetPenalty(saved["strength"], read_table(saved["target"]))
