"""People who grow older, with a matrix for each age band."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .. import plots
from .._data import MAX_AGE, AgeBand, Observations, TimeGrid, read_bands
from .._data.labels import decode_labels, encode_labels
from .._design import (
    Chained,
    Design,
    Effects,
    Joint,
    Lives,
    Mortality,
    check_strength,
    decades,
    require_ages,
    tables,
    with_effects,
)
from .._inference import AgeingBootstrap
from .._results import AgeingChain, AgeingSampler, Fitted
from .._saving import Json, effects_file, format_1
from .._support import DataError, DataWarning, one_of, real_number, warn, whole_number
from .chain_fit import ChainFit
from .csm import CSM
from .model import Model, Restored

_MAX_STEPS = 5_000
_COHORT_YEARS = (10.0, 5.0, 2.0)
_ESTIMATES = ("lower_bounds", "transitions", "initials", "starts", "estimations")


class AgeingFit(ChainFit["AgeingCohorts", AgeingBootstrap], AgeingChain):
    """What `AgeingCohorts.fit` returns: a matrix for each age band, and the cohorts that follow."""

    _BOOTSTRAP = AgeingBootstrap
    plot = plots.cohorts


@dataclass(frozen=True, init=False, repr=False)
class AgeingCohorts(Model[AgeingFit]):
    """People who grow older, with a transition matrix for each age band.

    Parameters
    ----------
    model
        A `CSM`, whose settings apply to every band. By default `CSM()`. If its `effects` use
        `age`, they give a matrix for each year of age in place of the bands' own.
    method
        "joint" fits all bands in one likelihood: each birth cohort ages through the matrices, and a
        band's wave is the mixture of the cohorts then in it. "chained" is the paper's: it fits
        each band's trend over the years, and takes that for what happens to people as they age.
    smoothing
        For "joint": the strength, in units of log-likelihood, of a penalty on squared differences
        between neighbouring bands' matrices. Use it where the summary says that they are open.
    bands
        The bands that get a matrix, such as ["16-44", "45+"]. By default the data's own.
    cohort_years
        For "joint": cohorts born within about this many years share a starting distribution. By
        default 10, and then 5 and 2 as long as the fit improves clearly.
    max_age
        The oldest age in an open band such as "75+".
    mortality
        A `Mortality`, so that deaths are not read as moves. The rates are then the survivors', and
        the fit can `project` people and deaths. Without its population, a band's cohorts are taken
        to be equally large.

    Examples
    --------
    >>> model = cm.AgeingCohorts(smoothing=1e3, bands=["18-44", "45+"])
    >>> model.fit(cm.datasets.party(by_age=True)).cohort(age=25, time=1980, until=2030).shape
    (51, 3)
    """

    _KIND, _FIT = "ageing", AgeingFit
    model: CSM
    method: str
    smoothing: float
    _bands: tuple[AgeBand, ...] | None
    cohort_years: float | None
    max_age: int
    mortality: Mortality | None

    def __init__(
        self,
        model: CSM | None = None,
        method: str = "joint",
        *,
        smoothing: float = 0.0,
        bands: Iterable[Any] | None = None,
        cohort_years: float | None = None,
        max_age: int = 89,
        mortality: Mortality | None = None,
    ) -> None:
        if not isinstance(mortality, Mortality | None):
            raise DataError(
                f"mortality is a {type(mortality).__name__}; it must be a Mortality(table, "
                "relative_risk)"
            )
        if not isinstance(model, CSM | None):
            raise DataError(f"model is a {type(model).__name__}; it must be a CSM, such as CSM()")
        listed = list(bands) if bands is not None and pd.api.types.is_list_like(bands) else []
        if bands is not None and not listed:
            raise DataError(f"bands is {bands!r}; it must be a list such as ['16-44', '45+']")
        if cohort_years is not None:
            cohort_years = real_number("cohort_years", cohort_years, 1, 1000)
        vars(self).update(
            model=model or CSM(),
            method=one_of("method", method, ("joint", "chained")),
            smoothing=check_strength(smoothing, "smoothing"),
            _bands=read_bands(listed)[0] if listed else None,
            cohort_years=cohort_years,
            max_age=whole_number("max_age", max_age, 0, MAX_AGE),
            mortality=mortality,
        )
        if mortality and method == "chained":
            raise DataError("mortality needs method='joint', since chained bands have no cohorts")
        if self.smoothing and method == "chained":
            raise DataError("smoothing needs method='joint', since chained bands are fitted apart")
        if method == "chained" and (self.model.effects or self.model.initial):
            raise DataError("effects need method='joint', since chained bands are fitted apart")
        if method == "chained" and self.model._errors.estimated:
            raise DataError(
                "estimated misclassification needs method='joint', since chained bands are fitted "
                "apart"
            )
        if self.smoothing and self._has_age_effects:
            raise DataError(
                "smoothing joins the bands' matrices, and effects in age replace those; use "
                "smooth(age)"
            )

    @property
    def _has_age_effects(self) -> bool:
        return "age" in self.model._effects.variables

    @property
    def bands(self) -> tuple[Any, ...] | None:
        """The labels of the bands that were given, or None."""
        return None if self._bands is None else tuple(band.label for band in self._bands)

    def __repr__(self) -> str:
        smoothing = f", smoothing={self.smoothing:g}" if self.smoothing else ""
        mortality = f", mortality={self.mortality!r}" if self.mortality else ""
        return f"AgeingCohorts({self.model!r}, method={self.method!r}{smoothing}{mortality})"

    def _order_users(self, states: tuple[Hashable, ...]) -> list[str]:
        return self.model._order_users(states)

    def _design(self, observed: Observations) -> Design:
        require_ages(observed)
        grid, surveyed = observed.grid, {table.bands for table in observed.tables}
        bands = self._bands or (surveyed.pop() if len(surveyed) == 1 else None)
        if bands is None and self._has_age_effects:
            bands = decades(observed, self.max_age)
        if bands is None:
            raise DataError(
                "the data do not have one set of age bands; choose those that get a matrix, as in "
                "AgeingCohorts(bands=['16-44', '45+'])"
            )
        design = self._design_of(observed.states, grid, bands)
        if design.population.apart:
            return design
        kept = [name for x in observed.panels if x.covariates for name in x.covariates.values]
        dying = self.mortality._among([*observed.surveyed, *kept]) if self.mortality else None
        design = self._complete(with_effects(design, self.model._effects, observed, dying=dying))
        for doubt in design.lives.table.doubts if design.lives else ():
            warn(doubt, DataWarning)
        return design

    def _complete(self, design: Design) -> Design:
        if self.mortality is None:
            return design
        if design.groups is None:
            raise ValueError("mortality needs groups")
        axis: Any = design.population
        return design.with_lives(
            Lives.of(self.mortality, design.states, design.grid, design.groups, axis)
        )

    def _design_of(
        self,
        states: tuple[Hashable, ...],
        grid: TimeGrid,
        bands: tuple[AgeBand, ...],
        observed: tuple[int, ...] = (),
        edges: tuple[int, ...] = (0,),
    ) -> Design:
        if grid.size > _MAX_STEPS or not 1e-3 <= grid.step_in_years <= MAX_AGE:
            raise DataError(
                f"the data span {grid.size:,} steps of {grid.describe_step()}; ageing cohorts take "
                f"at most {_MAX_STEPS:,} steps, of a day to {MAX_AGE} years, and read bare numbers "
                "as years"
            )
        axis = bands, grid.step_in_years, self.max_age, observed
        years = (self.cohort_years,) if self.cohort_years else _COHORT_YEARS
        joint = self.method == "joint"
        # Starts that are flat within a band would bend a curve of rates to make up for them.
        curved = self.model._effects.curves_age and not self.cohort_years
        curved &= any(band.high and band.high > band.low for band in bands)
        population = (
            Joint(
                *axis, years, edges, grid.size, shared=self._has_age_effects, curved_starts=curved
            )
            if joint
            else Chained(*axis)
        )
        return Design(states, grid, self.model._law(states, self.smoothing), population)

    def _entries(self, fitted: Fitted) -> tuple[Json, int]:
        if fitted.design.is_plain and not self.model._extras():
            return super()._entries(fitted)
        return effects_file.write(fitted, {"kind": self._KIND, **self._write(fitted, False)}), 2

    def _write(self, fitted: Fitted, with_estimates: bool = True) -> Json:
        design, axis = fitted.design, vars(fitted.design.population)
        (initials,) = fitted.read(tables.histories(design, axis["bands"], None, doubt=False))
        entries = {
            "memory": self.model.memory,
            "bands": encode_labels(band.label for band in axis["bands"]),
            "lower_bounds": [band.low for band in axis["bands"]],
            "step_in_years": axis["step"],
            "transitions": fitted.matrices[0].tolist(),
            "initials": initials.tolist(),
            "starts": fitted.starts[0].tolist(),
            "cohort_edges": axis.get("edges"),
            "observed": axis["observed"],
            "model": {
                **self.model._settings(design.states),
                "method": self.method,
                "smoothing": self.smoothing,
                "bands": self.bands and encode_labels(self.bands),
                "cohort_years": self.cohort_years,
                "max_age": self.max_age,
                **({"mortality": self.mortality._to_dict()} if self.mortality else {}),
            },
            "estimations": list(map(format_1.write_estimation, fitted.estimations)),
        }
        return {name: x for name, x in entries.items() if with_estimates or name not in _ESTIMATES}

    @classmethod
    def _outline(
        cls, saved: Json, states: tuple[Hashable, ...], grid: TimeGrid
    ) -> tuple["AgeingCohorts", Design, Effects]:
        """The model and its design, before any groups or effects."""
        options = {x: saved["model"][x] for x in ("method", "smoothing", "cohort_years", "max_age")}
        chosen = saved["model"]["bands"] and decode_labels(saved["model"]["bands"])
        if "mortality" in saved["model"]:
            options["mortality"] = Mortality._from_dict(saved["model"]["mortality"])
        model = cls(CSM._from_settings(saved), bands=chosen, **options)
        bands = read_bands(decode_labels(saved["bands"]))[0]
        observed, edges = tuple(map(int, saved["observed"])), saved["cohort_edges"] or []
        design = model._design_of(states, grid, bands, observed, tuple(map(int, edges)))
        if len(observed) < design.population.initials or edges != sorted(set(edges)):
            raise ValueError("cohort_edges must rise, and each start needs an entry in observed")
        return model, design, model.model._effects

    @classmethod
    def _read(cls, saved: Json, states: tuple[Hashable, ...], grid: TimeGrid) -> Restored:
        model, design, _ = cls._outline(saved, states, grid)
        design = model._complete(design)
        parameters = format_1.read_parameters(design, saved["transitions"], saved["starts"])
        # Only hosts use these two, but Python refuses what C++ does.
        bounds = format_1.read_numbers("lower_bounds", saved["lower_bounds"], design.shape[:1])
        initials = format_1.read_numbers("initials", saved["initials"], design.shape[:2])
        AgeingSampler(bounds, parameters[0], initials)
        return model, design, format_1.read_estimations(design, saved["estimations"], *parameters)
