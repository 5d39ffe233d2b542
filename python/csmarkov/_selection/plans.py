"""Which data each fold holds out. Plans come from the data's layout and the seed alone."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._errors import DataError
from .._problem import CodedStudy
from .._sweeps.jobs import Fold

_LOOCV, _KFCV, _FORECAST = range(3)
_WAVE_REPEATS, _PANEL_REPEATS = 300, 30
_MAX_FOLDS = 1_000_000


class Plan(NamedTuple):
    """`folds` run through each of the `repeats` in turn. Without any, `note` says why."""

    folds: tuple[Fold, ...] = ()
    repeats: int = 1
    note: str | None = None


def _seeds(seed: int, count: int, *keys: int) -> list[int]:
    sequence = np.random.SeedSequence(seed, spawn_key=keys)
    seeds: list[int] = sequence.generate_state(count, np.uint64).tolist()
    return seeds


def _removable_waves(study: CodedStudy) -> list[tuple[int, ...]]:
    """The cross-sections after the first, grouped by time. A cohort's waves must all stay."""
    followed = {wave.previous for wave in study.waves}
    by_time = defaultdict(list)
    for index, wave in enumerate(study.waves):
        if wave.previous < 0 and index not in followed:
            by_time[wave.time].append(index)
    return [tuple(by_time[time]) for time in sorted(by_time)[1:]]


def _without_waves(study: CodedStudy, criterion: str) -> Plan:
    if any(wave.previous >= 0 for wave in study.waves):
        reason = "each wave of an anonymised cohort is predicted from the one before; use TSCV"
    elif study.panels:
        reason = "it leaves out cross-sections, and a panel is split by person; use kFCV"
    else:
        reason = "the first wave always stays in training, and there is no other"
    return Plan(note=f"{criterion} does not apply: {reason}.")


def leave_one_out(study: CodedStudy, seed: int) -> Plan:
    groups = _removable_waves(study)
    if not groups:
        return _without_waves(study, "LOOCV")
    folds = tuple(map(Fold, _seeds(seed, len(groups), _LOOCV), groups))
    note = "LOOCV leaves out cross-sections; the panel always stays in training."
    return Plan(folds, note=note if study.panels else None)


def k_fold(study: CodedStudy, parts: int, repeats: int | None, seed: int) -> Plan:
    groups = _removable_waves(study)
    people = max((len(panel.offsets) - 1 for panel in study.panels), default=0)
    if not groups and people < 2:
        if people == 1:
            return Plan(note="kFCV does not apply: it splits people, and there is only one.")
        return _without_waves(study, "kFCV")
    note = None
    if max(len(groups), people) < parts:
        parts = max(len(groups), people)
        note = f"kFCV has {parts} fold(s) and one repeat, as no more can be held out."
        repeats = 1
    repeats = repeats or (_PANEL_REPEATS if study.panels else _WAVE_REPEATS)
    if parts * repeats > _MAX_FOLDS:
        raise DataError(f"folds times repeats is {parts * repeats:,}; the limit is {_MAX_FOLDS:,}")
    folds = []
    for repeat in range(repeats):
        deal, *keys = _seeds(seed, 1 + parts + len(groups), _KFCV, repeat)
        order = sorted(range(len(groups)), key=keys[parts:].__getitem__)
        for part in range(parts):
            waves = tuple(sorted(wave for place in order[part::parts] for wave in groups[place]))
            folds.append(Fold(keys[part], waves, part, parts if people > 1 else 0, deal))
    return Plan(tuple(folds), repeats, note)


def observed_times(study: CodedStudy) -> np.ndarray:
    seen = [np.flatnonzero(np.bincount(panel.times)) for panel in study.panels]
    return np.unique(np.concatenate([[wave.time for wave in study.waves], *seen]).astype(np.int64))


def forecasts(study: CodedStudy, horizon: int, least_waves: int, seed: int) -> Plan:
    """Each time is forecast from the waves at least `horizon` steps before it."""
    times = observed_times(study)
    known = np.searchsorted(times, times - horizon, side="right")
    folds = tuple(
        Fold(key, origin=int(times[count - 1]), target=int(target))
        for key, target, count in zip(
            _seeds(seed, len(times), _FORECAST), times, known, strict=True
        )
        if count >= least_waves
    )
    if folds:
        return Plan(folds)
    return Plan(
        note=f"Forecasts cannot be scored: no wave has {least_waves} others at least {horizon} "
        "step(s) before it."
    )
