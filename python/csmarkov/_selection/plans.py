"""Which data each fold holds out. Plans come from the data's layout and the seed alone."""

from typing import NamedTuple

import numpy as np

from .._design import removable_waves
from .._engine import CodedStudy, Fold
from .._support import DataError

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


def _without_waves(study: CodedStudy, criterion: str) -> Plan:
    if any(wave.previous >= 0 for wave in study.waves):
        reason = "each wave of an anonymised cohort is predicted from the one before; use TSCV"
    elif study.panels:
        reason = "it leaves out cross-sections, and a panel is split by person; use kFCV"
    else:
        reason = "the first wave always stays in training, and there is no other"
    return Plan(note=f"{criterion} does not apply: {reason}.")


def leave_one_out(study: CodedStudy, seed: int) -> Plan:
    times = sorted(removable_waves(study))[1:]
    if not times:
        return _without_waves(study, "LOOCV")
    folds = tuple(map(Fold, _seeds(seed, len(times), _LOOCV), zip(times)))
    note = "LOOCV leaves out cross-sections; the panel always stays in training."
    return Plan(folds, note=note if study.panels else None)


def k_fold(study: CodedStudy, parts: int, repeats: int | None, seed: int) -> Plan:
    times = sorted(removable_waves(study))[1:]
    people = max((len(panel.offsets) - 1 for panel in study.panels), default=0)
    if not times and people < 2:
        if people == 1:
            return Plan(note="kFCV does not apply: it splits people, and there is only one.")
        return _without_waves(study, "kFCV")
    note = None
    if max(len(times), people) < parts:
        parts = max(len(times), people)
        note = f"kFCV has {parts} fold(s) and one repeat, as no more can be held out."
        repeats = 1
    repeats = repeats or (_PANEL_REPEATS if study.panels else _WAVE_REPEATS)
    if parts * repeats > _MAX_FOLDS:
        raise DataError(f"folds times repeats is {parts * repeats:,}; the limit is {_MAX_FOLDS:,}")
    folds = []
    dealt: dict[tuple[int, ...], Fold] = {}
    for repeat in range(repeats):
        deal, *keys = _seeds(seed, 1 + parts + len(times), _KFCV, repeat)
        order = sorted(range(len(times)), key=keys[parts:].__getitem__)
        for part in range(parts):
            held_out = tuple(sorted(times[place] for place in order[part::parts]))
            if people > 1:
                folds.append(Fold(keys[part], held_out, part, parts, deal))
            else:
                # Waves that are held out together again make the same fold, which is fitted once.
                folds.append(dealt.setdefault(held_out, Fold(keys[part], held_out)))
    return Plan(tuple(folds), repeats, note)


def observed_times(study: CodedStudy) -> np.ndarray:
    seen = [np.flatnonzero(np.bincount(panel.times)) for panel in study.panels]
    return np.unique(np.concatenate([[wave.time for wave in study.waves], *seen]).astype(np.int64))


def forecasts(study: CodedStudy, horizon: int, least_waves: int, seed: int) -> Plan:
    """Each time is forecast from the waves at least `horizon` steps before it."""
    times = observed_times(study)
    known = np.searchsorted(times, times - horizon, side="right")
    rows = zip(_seeds(seed, len(times), _FORECAST), times.tolist(), known, strict=True)
    folds = tuple(
        Fold(key, origin=int(times[count - 1]), target=target)
        for key, target, count in rows
        if count >= least_waves
    )
    if folds:
        return Plan(folds)
    return Plan(
        note=f"Forecasts cannot be scored: no wave has {least_waves} others at least {horizon} "
        "step(s) before it."
    )
