"""What a fit's waves say about other times, once shocks, drift and noise are allowed for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data import AgeBand, Floats, Panel, text
from .._design import tables
from .._engine import (
    CodedStudy,
    CodedWave,
    Horizon,
    Labels,
    Reading,
    Surveys,
    draw_futures,
    predict,
)
from .._support import DataError, real_number
from .ensemble import Ensemble

LEAST_WAVES = 3
#: Times, by age bands if there are any.
_MAX_ROWS = 100_000
#: By default a later survey is as large as the median of so many of the latest.
_LATEST_WAVES = 3
Task = tuple[Surveys, Horizon]


class Predicted(NamedTuple):
    """Times x groups x states, after the two bounds' axis; and each group's weight on the curve."""

    estimate: Floats
    bounds: Floats
    curve_weights: Floats


def bands_of(waves: Sequence[CodedWave]) -> tuple[AgeBand, ...]:
    """Those that the waves sampled, youngest first."""
    bands = sorted({wave.band for wave in waves if wave.band}, key=lambda band: band.low)
    for younger, older in pairwise(bands):
        if younger.overlaps(older):
            raise DataError(
                f"the age bands {younger.label!r} and {older.label!r} overlap, and a prediction "
                "follows each band over time; give the data the same bands with data.group_ages"
            )
    return tuple(bands)


def require_waves(study: CodedStudy) -> None:
    if not (waves := study.waves):
        raise DataError(
            "a prediction needs cross-sections, and a panel's people are the same in each wave; "
            "give panel.cross_sections() in its place, or use forecast() without Shocks"
        )
    whole = Labels.of(study).whole(waves)
    for band in bands_of(waves) or [None]:
        if (count := len({wave.time for wave in whole if wave.band == band})) < LEAST_WAVES:
            where = f"the age band {band.label!r} has" if band else "the data have"
            remedy = "data.group_ages can join or drop that band, and " * bool(band)
            raise DataError(
                f"a prediction needs waves at {LEAST_WAVES} times or more, to tell a trend from "
                f"noise, and {where} {count}{' that show every state' * bool(study.sets)}; "
                f"{remedy}a fit without Shocks has forecast()"
            )


@dataclass(frozen=True, eq=False)
class Outlook:
    """A group here is everyone, or an age band. Each is filtered by itself."""

    #: The model, whose shares are the curve.
    base: Ensemble
    waves: Sequence[CodedWave]
    bands: tuple[AgeBand, ...]
    sized: bool
    residual_dof: float
    labels: Labels

    @classmethod
    def of(cls, people: Ensemble) -> "Outlook":
        """Of a fit, or of a view of some of its groups."""
        fit, groups = people.surveyed(), people.design.groups
        if people.design.age is not None:
            raise DataError(
                "a prediction follows age bands, and not one age; leave `age` out of at()"
            )
        counted = [item for item in fit.data if not isinstance(item, Panel)]
        study = fit.design.code(fit.design.observe(counted)) if counted else CodedStudy(0)
        require_waves(study)
        facts = fit.likelihood.has_sizes, fit.diagnostics.residual_dof, Labels.of(study)
        whole = cls(fit.base, study.waves, bands_of(study.waves), *facts)
        if groups is None or groups.kept is None:
            return whole
        if not (own := whole.of_groups(sorted(groups.kept))).waves:
            raise DataError(
                "a prediction needs waves of just the people with that "
                f"{' and '.join(groups.given)}, and there are none"
            )
        require_waves(replace(study, waves=tuple(own.waves)))
        return replace(own, bands=bands_of(own.waves))

    def of_groups(self, chosen: Sequence[int]) -> "Outlook":
        """From the waves that sampled only these of the design's groups."""
        design = self.base.design
        if design.groups is None or len(chosen) == len(design.groups.values):
            return self
        waves = [wave for wave in self.waves if set(wave.groups) <= set(chosen)]
        base = Ensemble(replace(design, groups=design.groups.only(chosen)), self.base.parameters)
        spare = self.residual_dof * len(waves) / len(self.waves)
        return replace(self, base=base, waves=waves, residual_dof=spare)

    @cached_property
    def whole(self) -> list[CodedWave]:
        """The waves that show every state, which are all that the filter can take."""
        return self.labels.whole(self.waves)

    @cached_property
    def last(self) -> int:
        return max(wave.time for wave in self.waves)

    @cached_property
    def pooled(self) -> list[tuple[list[int], Floats]]:
        """Each group's times, and its counts at each."""
        groups: dict[Any, dict[int, Any]] = {band: {} for band in self.bands or [None]}
        for wave in sorted(self.whole, key=lambda wave: wave.time):
            groups[wave.band][wave.time] = groups[wave.band].get(wave.time, 0) + wave.counts
        for band in (band for band in groups if not groups[band]):
            where = f" in the age band {band.label!r}" if band else ""
            raise DataError(f"a fold has no wave{where} to predict from; raise min_waves")
        return [(list(counts), np.array(list(counts.values()))) for counts in groups.values()]

    def group(self, wave: CodedWave) -> int:
        if wave.band is not None and wave.band not in self.bands:
            labels = [band.label for band in self.bands]
            raise DataError(f"the age band {wave.band.label!r} is not among the fit's, {labels}")
        return 0 if wave.band is None else self.bands.index(wave.band)

    def ahead(self, until: Any) -> range:
        """The times after the last wave."""
        grid = self.base.design.grid
        if (stop := grid.stop(until)) <= self.last + 1:
            raise DataError(
                "a prediction needs a time after the last wave, such as "
                f"until={text(grid.label(self.last + 1))}"
            )
        return range(self.last + 1, stop)

    def sizes(self, size: object) -> Floats:
        """Of each group in a later survey, as a `Horizon` takes them."""
        latest = np.array([np.median(x[-_LATEST_WAVES:].sum(axis=1)) for _, x in self.pooled])
        if size is None:
            return latest if self.sized else np.full(len(latest), np.inf)
        whole = real_number("size", size, 1, math.inf)
        return np.asarray(latest / latest.sum() * (whole if math.isfinite(whole) else 0))

    def curve(self, stop: int, reading: Reading = Reading.STATES, first: int = 0) -> Floats:
        """The model's own, times x groups x states as seen, or true histories."""
        stretches = self.base.design.surveyed(self.bands, range(first, stop))
        quantity = tables.mixtures(reading, stretches)._replace(seen=reading == Reading.STATES)
        (values,) = self.base.read(quantity)
        return np.asarray(values.reshape(stop - first, len(self.pooled), -1))

    def tasks(self, asked: Sequence[tuple[Sequence[int], Any]]) -> list[Task]:
        """From each group's times, and the sizes of its surveys then."""
        if sum(len(times) for times, _ in asked) > _MAX_ROWS:
            raise DataError(f"a prediction may have at most {_MAX_ROWS:,} rows; lower `until`")
        stop = max(max(times, default=0) for times, _ in [*asked, *self.pooled]) + 1
        tables.check_reach(self.bands, stop)
        curve = self.curve(stop)
        spent = max(self.labels.shown(self.waves) - self.residual_dof, 0)
        each = spent / sum(len(times) for times, _ in self.pooled)
        return [
            (
                Surveys(seen, counts, curve[seen, group], self.sized, each * len(seen)),
                Horizon(times, curve[list(times), group], np.broadcast_to(sizes, len(times))),
            )
            for group, ((seen, counts), (times, sizes)) in enumerate(
                zip(self.pooled, asked, strict=True)
            )
        ]

    def predict(self, times: range, size: object = None, level: float | None = None) -> Predicted:
        tasks = self.tasks([(times, x) for x in self.sizes(size)])
        estimates, bounds, weights = zip(*predict(tasks, tails(level), 0), strict=True)
        return Predicted(np.stack(estimates, -2), np.stack(bounds, -2), np.array(weights))

    def futures(self, count: int, times: range, size: object, seed: int) -> Floats:
        """Futures x times x groups x states."""
        tasks = self.tasks([(times, x) for x in self.sizes(size)])
        return np.stack([draw_futures(*x, count, seed, i) for i, x in enumerate(tasks)], -2)

    def label(self, times: range, values: Floats) -> pd.DataFrame:
        rows, columns = tables.survey_labels(self.base.design, self.bands, times)
        return pd.DataFrame(values.reshape(len(rows), -1), rows, columns, copy=False)


def tails(level: float | None) -> list[float]:
    return [] if level is None else [(1 - level) / 2, (1 + level) / 2]
