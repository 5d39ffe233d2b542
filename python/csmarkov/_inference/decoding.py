"""Each person's true states, given all that was seen of them."""

import numpy as np
import pandas as pd

from .._data import Panel, label_index, text
from .._engine import decode as decode_study
from .._results import Fitted
from .._support import DataError


def _own_panel(fit: Fitted) -> Panel:
    panels = [item for item in fit.whole("decode()").data if isinstance(item, Panel)]
    if len(panels) != 1:
        raise DataError(f"this fit has {len(panels) or 'no'} panels; give decode() the one to read")
    return panels[0]


def decode(fit: Fitted, panel: object) -> pd.DataFrame:
    design = fit.design
    if not isinstance(panel, Panel | None):
        raise DataError(f"decode() takes a Panel, not a {type(panel).__name__}")
    if design.population.apart:
        raise DataError("decode() needs method='joint', since chained bands follow nobody for long")
    observed = design.observe([_own_panel(fit) if panel is None else panel])
    (people,), states = observed.panels, len(design.states)
    chances, impossible = decode_study(design.code(observed), design.law, fit.parameters[0])
    if impossible >= 0:
        label = (*observed.states, *observed.set_labels)[people.states[impossible]]
        raise DataError(
            f"person {people.owner(impossible)} is seen as {label!r} at time "
            f"{text(design.grid.label(int(people.times[impossible])))}, to which the fit gives "
            "probability zero after their earlier states; leave them out, or fit these data too"
        )
    firsts, lasts = people.times[people.offsets[:-1]], people.times[people.offsets[1:] - 1]
    spans = (lasts - firsts + 1).astype(np.int64)
    steps = np.arange(spans.sum()) - np.repeat(spans.cumsum() - spans - firsts, spans)
    codes = np.tile(np.arange(states, dtype=np.int16), len(steps))
    columns = {
        "id": people.ids.repeat(spans * states),
        "time": design.grid.labels(int(lasts.max()) + 1).take(steps.repeat(states)),
        "state": pd.Categorical.from_codes(codes, label_index(design.states), ordered=True),
        "probability": chances,
    }
    return pd.DataFrame(columns, copy=False)
