"""Format 2's kind for a fit under some changes. Hosts read only its rates, which are changed."""

from .._data.labels import decode_label, encode_label
from .._design import Change
from .._results import Ensemble
from .effects_file import check_own_rates, write_own_rates
from .format_1 import Json

KIND = "scenario"


def _write_change(change: Change) -> Json:
    options = change._options() | {"where": change._where or None}
    return {name: encode_label(x) for name, x in {"move": change.move, **options}.items()}


def _read_change(saved: Json) -> Change:
    options = {name: decode_label(value) for name, value in saved.items()}
    where = options["where"]
    return Change(**options | {"where": None if where is None else dict(where)})


def write(changed: Ensemble, base: Json, notes: tuple[str, ...]) -> Json:
    """`base` are the entries of the fit, whose own rates nobody would read."""
    return {
        "kind": KIND,
        **write_own_rates(changed),
        "changes": [_write_change(placed.change) for placed in changed.design.changes],
        "notes": notes,
        "base": base | {"rates": None} if "rates" in base else base,
    }


def read(saved: Json, fit: Ensemble) -> tuple[Ensemble, tuple[str, ...]]:
    """The scenario, and its notes."""
    check_own_rates(saved, fit.design)
    if type(saved["notes"]) is not list or not all(type(x) is str for x in saved["notes"]):
        raise TypeError("notes must be a list of text")
    return fit.changed(list(map(_read_change, saved["changes"]))), tuple(saved["notes"])
