"""Results as plain JSON values: their types, labels, shapes and numbers."""

import inspect
import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection

import csmarkov as cm

# A subclass comes before its base.
CLASSES = """CrossSections CohortCounts Panel CSM AgeingCohorts MLR LastWave JumpPenalty
TargetPenalty CSMFit AgeingFit BaselineFit MarkovChain Diagnostics Interval Posterior
AgeingBootstrap BaselineBootstrap Bootstrap Comparison Backtest AgeingSampler Sampler""".split()  # noqa: SIM905
BUILT_IN = (type(None), bool, int, float, str, tuple, list, dict)


def kind(value):
    """The public name of a module, a class or a value's class."""
    if inspect.ismodule(value):
        return next(x for x in ("cm", "plots", "datasets") if getattr(cm, x, cm) is value)
    if isinstance(value, np.generic):
        value = value.item()
    cls = value if inspect.isclass(value) else type(value)
    known = {name: getattr(cm, name) for name in CLASSES} | {x.__name__: x for x in BUILT_IN}
    return next((name for name, base in known.items() if issubclass(cls, base)), cls.__name__)


def describe(value):
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.13g}") if math.isfinite(value) else str(value)
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, list):
        return [describe(item) for item in value]
    if isinstance(value, pd.Timestamp | pd.Period | pd.Timedelta | pd.Interval):
        return f"{kind(value)} {value}"
    if isinstance(value, pd.Index):
        return {"names": list(value.names), "labels": describe(list(value))}
    if isinstance(value, Axes):
        return {"drawn": describe(_drawn(value))}
    return {kind(value): describe(_content(value))} if value is not pd.NA else "NA"


def _content(value):
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, dict):
        return [list(pair) for pair in value.items()]
    if isinstance(value, np.ndarray):
        return [str(value.dtype), list(value.shape), value.tolist()]
    if isinstance(value, pd.Series):
        return [value.index, value.name, value.dtype.kind, value.tolist()]
    if isinstance(value, pd.DataFrame):
        kinds = "".join(dtype.kind for dtype in value.dtypes)
        return [value.index, value.columns, kinds, [x.tolist() for _, x in value.items()]]
    if isinstance(value, cm.Panel | cm.CrossSections | cm.CohortCounts):
        frame = value.to_frame()
        return [value.states, value.step, len(frame), frame.iloc[:: 1 + len(frame) // 12]]
    if isinstance(value, cm.Interval):
        return [value.level, value.estimate, value.lower, value.upper]
    if isinstance(value, cm.MarkovChain):
        return [value.transition.to_numpy(), value.forecast().iloc[-1].tolist()]
    if isinstance(value, cm.AgeingFit | cm.BaselineFit):
        return value.forecast().tail(3)
    if isinstance(value, cm.Posterior):
        return [len(value), value.mean.to_numpy()]
    if isinstance(value, cm.Bootstrap | cm.AgeingBootstrap | cm.BaselineBootstrap):
        return [len(value), value.forecast().upper.iloc[-1].tolist()]
    if isinstance(value, cm.AgeingSampler):
        return [value.states, value.transitions, value.initials]
    if isinstance(value, cm.Sampler):
        return [value.states, value.transition, value.initial]
    if isinstance(value, cm.JumpPenalty | cm.TargetPenalty):
        return value.strength
    return None


def _drawn(ax):
    """The coordinates of each line, set of markers, whisker, band and set of bars."""
    drawn = [line.get_xydata() for line in ax.lines if line.get_transform() is ax.transData]
    for collection in ax.collections:
        if isinstance(collection, PathCollection):
            drawn.append(collection.get_offsets())
        elif isinstance(collection, LineCollection):
            drawn += collection.get_segments()
        else:
            for x, y in (path.vertices.T for path in collection.get_paths()):
                drawn.append([(at, y[x == at].min(), y[x == at].max()) for at in np.unique(x)])
    drawn += [[bar.get_height() for bar in bars] for bars in ax.containers]
    return [np.array(item, float).T.tolist() for item in drawn]


def differences(found, recorded, tolerance, place=""):
    """Where two descriptions differ. An object may gain keys, and a figure more marks."""
    if type(found) is not type(recorded):
        yield f"{place}: {found!r:.200} was {recorded!r:.200}"
    elif isinstance(recorded, dict):
        for key, item in recorded.items():
            if key not in found:
                yield f"{place}: {key} is missing from {list(found)}"
            elif key == "drawn":
                for mark in item:
                    if all(any(differences(x, mark, tolerance)) for x in found[key]):
                        yield f"{place}: {mark!r:.200} is not drawn"
            else:
                yield from differences(found[key], item, tolerance, f"{place}/{key}")
    elif isinstance(recorded, list) and len(found) == len(recorded):
        for index, pair in enumerate(zip(found, recorded, strict=True)):
            yield from differences(*pair, tolerance, f"{place}/{index}")
    elif isinstance(recorded, float):
        if abs(found - recorded) > tolerance + 1e-11 * abs(recorded):
            yield f"{place}: {found} was {recorded} (tolerance {tolerance})"
    elif found != recorded:
        yield f"{place}: {found!r:.200} was {recorded!r:.200}"
