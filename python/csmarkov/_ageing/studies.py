"""Codes data by age as the problems of a design: one for joint cohorts, one a band for chained."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._data import AgeBand, Alignment, CrossSections, Panel
from .._errors import DataError
from .._problem import CodedChain, CodedPanel, CodedStudy, CodedWave, Data, Floats, code_study
from .designs import SLACK, Bands, Chained, Design, Joint


def require_ages(data: Sequence[Data]) -> None:
    for item in data:
        if not isinstance(item, CrossSections | Panel):
            raise DataError("ageing cohorts take CrossSections and panels, not CohortCounts")
        if (item._births if isinstance(item, Panel) else item._bands) is None:
            raise DataError(
                f"ageing cohorts need ages, and this {type(item).__name__} has none; build it with "
                "from_frame(..., age=...)"
            )


def _band_waves(
    data: Sequence[Data], alignment: Alignment, ages: Bands
) -> Iterator[tuple[int, AgeBand, Floats]]:
    """Each sample that is not empty, as (time, band, counts)."""
    for item, times, codes in zip(data, alignment.positions, alignment.state_codes, strict=True):
        if isinstance(item, Panel):
            continue
        bands, by_age = item._by_age()
        if bands[0].low < ages.lows[0]:
            raise DataError(
                f"the data's age band {bands[0].label!r} begins below the model's first band, "
                f"{ages.bands[0].label!r}; leave it out with data.group_ages, or add a band"
            )
        counts = np.zeros((*by_age.shape[:2], len(alignment.states)))
        counts[..., codes] = by_age
        for wave, band in np.argwhere(counts.any(axis=2)).tolist():
            yield int(times[wave]), bands[band], counts[wave, band]


def _aged_panels(
    data: Sequence[Data], alignment: Alignment, ages: Bands
) -> Iterator[tuple[CodedPanel, Floats]]:
    """Each panel, with every person's age at time 0."""
    panels = [item for item in data if isinstance(item, Panel)]
    for panel, coded in zip(panels, code_study(data, alignment).panels, strict=True):
        assert panel._births is not None
        at_start = alignment.grid.years(1)[0] - panel._births
        first_ages = at_start + coded.times[coded.offsets[:-1]] * ages.step
        for person in np.flatnonzero(first_ages + SLACK < ages.lows[0])[:1].tolist():
            raise DataError(
                f"person {panel.ids[person]} is first seen at age {first_ages[person]:.4g}, below "
                f"the first band, {ages.bands[0].label!r}; leave out such rows, or give `bands` "
                "that begin earlier"
            )
        yield coded, at_start


def _cohorts(design: Joint, ages_at_start: Floats) -> np.ndarray:
    return np.floor((ages_at_start - design.ages.lows[0]) / design.width + SLACK).astype(np.int64)


def joint_design(ages: Bands, data: Sequence[Data], alignment: Alignment) -> Joint:
    """With its observed cohorts, but no groups yet."""
    design, seen = Joint(ages, ()), set[int]()
    for time, band, _ in _band_waves(data, alignment, ages):
        seen.update(cohort for cohort, _ in design.members(ages.span(band), time))
    for _, at_start in _aged_panels(data, alignment, ages):
        seen.update(np.unique(_cohorts(design, at_start)).tolist())
    return Joint(ages, (), tuple(sorted(seen)))


def chained_design(ages: Bands, data: Sequence[Data], alignment: Alignment) -> Chained:
    firsts = []
    for band, study in zip(ages.bands, _chained_studies(ages, data, alignment), strict=True):
        times = [wave.time for wave in study.waves] + [int(x.times.min()) for x in study.panels]
        if not times:
            raise DataError(f"nobody was observed in the age band {band.label!r}")
        firsts.append(min(times))
    return Chained(ages, tuple(firsts))


def _joint_study(design: Joint, data: Sequence[Data], alignment: Alignment) -> CodedStudy:
    # Chain 0 has nobody. It names the last matrix and distribution, which fixes their number.
    ages, numbers = design.ages, dict[int, int]()

    def number(cohort: int) -> int:
        return numbers.setdefault(cohort, len(numbers) + 1)

    waves = []
    for time, band, counts in _band_waves(data, alignment, ages):
        members = design.members(ages.span(band), time)
        waves.append(CodedWave(time, counts, -1, tuple((number(c), share) for c, share in members)))
    panels = []
    for coded, at_start in _aged_panels(data, alignment, ages):
        cohorts, owners = np.unique(_cohorts(design, at_start), return_inverse=True)
        chains = np.array([number(cohort) for cohort in cohorts.tolist()], dtype=np.int32)
        panels.append(coded._replace(chains=chains[owners]))
    stop = max(int(times.max()) for times in alignment.positions) + 1
    extent = CodedChain(0, design.initials - 1, (len(ages.bands) - 1,))
    followed = (design.chain(cohort, stop) for cohort in numbers)
    return CodedStudy(len(alignment.states), tuple(waves), tuple(panels), (extent, *followed))


def _observations_in(panel: CodedPanel, kept: np.ndarray) -> CodedPanel:
    lengths = np.add.reduceat(kept.astype(np.int64), panel.offsets[:-1])
    weights = None if panel.weights is None else panel.weights[lengths > 0]
    offsets = np.concatenate([[0], np.cumsum(lengths[lengths > 0])])
    return CodedPanel(offsets, panel.times[kept], panel.states[kept], weights)


def _chained_studies(ages: Bands, data: Sequence[Data], alignment: Alignment) -> list[CodedStudy]:
    pooled: list[dict[int, Floats]] = [{} for _ in ages.bands]
    for time, band, counts in _band_waves(data, alignment, ages):
        place = ages.holding(band.low)
        if not ages.bands[place].covers(band):
            raise DataError(
                f"the data's age band {band.label!r} lies across or outside the model's bands, "
                "which only method='joint' allows; data.group_ages leaves ages out"
            )
        pooled[place][time] = pooled[place].get(time, 0) + counts
    panels: list[list[CodedPanel]] = [[] for _ in ages.bands]
    for coded, at_start in _aged_panels(data, alignment, ages):
        years = np.repeat(at_start, np.diff(coded.offsets)) + coded.times * ages.step
        places = np.searchsorted(ages.lows, years + SLACK, side="right") - 1
        ends = np.array([np.inf if band.high is None else band.high + 1 for band in ages.bands])
        for age in years[years + SLACK >= ends[places]][:1]:
            raise DataError(
                f"a panel has an observation at age {age:.4g}, outside the model's bands, which "
                "only method='joint' allows; leave out such rows, or widen `bands`"
            )
        for place in np.unique(places).tolist():
            panels[place].append(_observations_in(coded, places == place))
    return [
        CodedStudy(
            len(alignment.states),
            tuple(CodedWave(time, waves[time]) for time in sorted(waves)),
            tuple(people),
        )
        for waves, people in zip(pooled, panels, strict=True)
    ]


def code_studies(design: Design, data: Sequence[Data], alignment: Alignment) -> list[CodedStudy]:
    require_ages(data)
    if isinstance(design, Chained):
        return _chained_studies(design.ages, data, alignment)
    return [_joint_study(design, data, alignment)]
