"""The evenly spaced times on which a model takes its steps."""

import datetime as dt
import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from .._support import Answer, DataError, question
from .arrays import Array, Floats, first_true
from .labels import Index, listing, plain, quoted, read_fraction, text
from .limits import MAX_STEPS
from .scales import SCALES, Numbers, Scale, scale_of
from .steps import DAY, YEAR, Step, common_step, simplest_fraction

# In steps. It admits months written to four decimals of a year.
_TOLERANCE = Fraction(1, 1000)


@dataclass(frozen=True)
class TimeGrid:
    """Position i is the point `origin + i * length` on a scale."""

    scale: Scale
    origin: Fraction
    length: Fraction
    #: Positions from the first observed time to the last.
    size: int
    #: Observed floats that differ from their grid points by rounding, kept as the labels.
    pinned: tuple[tuple[int, float], ...] = ()
    #: Whether the dates were moved to UTC, as a time with a zone must then be.
    in_utc: bool = field(default=False, compare=False)

    @classmethod
    def through(cls, times: Index, landmarks: Index, step: Step | None) -> "TimeGrid":
        """The grid from the first of `times` to the last, whose step also suits the `landmarks`."""
        every = times.append(landmarks) if len(landmarks) else times
        scale = scale_of(every, step)
        points = scale.points(every)
        length = _inferred_length(scale, every, points) if step is None else scale.length(step)
        observed = points[: len(times)]
        grid = cls(scale, simplest_fraction(observed.min().item()), length, 1)
        steps = round((Fraction(observed.max().item()) - grid.origin) / length)
        if steps > MAX_STEPS:
            raise grid._too_long(times[np.argsort(observed)], np.sort(observed), steps)
        positions = grid.positions(times)
        pinned: dict[int, float] = {}
        if isinstance(scale, Numbers) and observed.dtype.kind == "f":
            differs = grid._points(positions) != observed
            pinned = dict(zip(positions[differs].tolist(), observed[differs].tolist(), strict=True))
        return cls(scale, grid.origin, length, steps + 1, tuple(sorted(pinned.items())))

    @property
    def step(self) -> int | float | str:
        """A number, or text such as "1 year" on a calendar. Valid as the `step` of data."""
        step = self.scale.step(self.length)
        if step.unit != "number":
            return step.describe()
        return int(step.amount) if step.amount.denominator == 1 else float(step.amount)

    def describe_step(self) -> str:
        return self.scale.step(self.length).describe()

    @property
    def step_in_years(self) -> float:
        """Times that are bare numbers count as years."""
        step = self.scale.step(self.length)
        return float(step.amount / {"number": 1, "months": 12, "microseconds": YEAR}[step.unit])

    def labels(self, stop: int) -> Index:
        """The first `stop` times."""
        points = self._points(np.arange(stop))
        for position, point in self.pinned:
            if position < stop:
                points[position] = point
        return self.scale.labels(points).rename("time")

    def label(self, position: int) -> Any:
        pinned = dict(self.pinned).get(position)
        if pinned is not None:
            return pinned
        return plain(self.scale.labels(self._points(np.array([position])))[0])

    def years(self, stop: int) -> Floats:
        """The first `stop` times in years, evenly spaced."""
        first = self.scale.years(self._points(np.arange(1)))[0]
        return np.asarray(first + np.arange(stop) * self.step_in_years)

    def position(self, time: Any) -> int:
        """The position of a time, or the first one within it: of January, for a year of months."""
        first, last = self.extent(time, "the time")
        if last < 0:
            raise self._too_early("the time", time)
        if first > last:
            raise self._off_grid(time)
        self._check_reach("the time", time, first)
        return max(first, 0)

    def stop(self, until: Any = None) -> int:
        """The number of positions up to and including `until`."""
        if until is None:
            return self.size
        last = self.extent(until, "until")[1]
        if last < 0:
            raise self._too_early("until", until)
        self._check_reach("until", until, last)
        return last + 1

    def extent(self, time: Any, role: str) -> tuple[int, int]:
        """The first position at or after a time as typed, and the last at or before it."""
        if self.in_utc and isinstance(time, dt.datetime) and time.tzinfo is not None:
            time = time.astimezone(dt.timezone.utc)
        try:
            first, last = (
                (Fraction(point) - self.origin) / self.length
                for point in self.scale.extent(plain(time))
            )
        except (ArithmeticError, TypeError, ValueError) as error:
            raise DataError(
                f"{role} {quoted(time)} is not a time like the data's, which are "
                f"{self.scale.name()} such as {quoted(self.label(0))}"
            ) from error
        slack = _TOLERANCE if isinstance(self.scale, Numbers) else 0
        return math.ceil(first - slack), math.floor(last + slack)

    def positions(self, times: Index) -> Array:
        """The positions of times of the grid's kind, all of which must be on it."""
        points = self.scale.points(times)
        for end in (int(points.argmin()), int(points.argmax())):
            position = round((Fraction(points[end].item()) - self.origin) / self.length)
            if position < 0:
                raise self._too_early("the time", times[end])
            self._check_reach("the time", times[end], position)
        if points.dtype.kind == "i" and self._is_whole:
            positions, off = np.divmod(points - int(self.origin), int(self.length))
        else:
            exact = (points - float(self.origin)) / float(self.length)
            positions = np.rint(exact)
            slack = float(_TOLERANCE) if isinstance(self.scale, Numbers) else 0.0
            off = np.abs(exact - positions) > slack
        if (bad := first_true(off)) is not None:
            raise self._off_grid(times[bad])
        return np.asarray(positions, dtype=np.int64)

    def to_dict(self) -> dict[str, Any]:
        name = next(name for name, kind in SCALES.items() if kind is type(self.scale))
        return {
            "scale": {"name": name, **vars(self.scale)},
            "origin": str(self.origin),
            "step": str(self.length),
            "size": self.size,
            "pinned": [list(pair) for pair in self.pinned],
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "TimeGrid":
        try:
            options = dict(saved["scale"])
            scale = SCALES[options.pop("name")](**options)
            pinned = tuple((int(position), float(point)) for position, point in saved["pinned"])
            origin, length = read_fraction(saved["origin"]), read_fraction(saved["step"])
            grid = cls(scale, origin, length, int(saved["size"]), pinned)
            if abs(origin) >= 2**63 or not 0 < float(length) <= 2**64:
                raise ValueError("its origin or step is out of range")
            if length.denominator != 1 and not isinstance(scale, Numbers):
                raise ValueError(f"its step falls between {scale.name()}")
            if not 0 < grid.size <= MAX_STEPS + 1:
                raise ValueError("its size is out of range")
            if not all(0 <= position < grid.size for position, _ in pinned):
                raise ValueError("a pinned time is outside it")
            grid.label(0)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise DataError(f"the saved time grid is damaged: {error!r}") from error
        return grid

    @property
    def _is_whole(self) -> bool:
        return self.origin.denominator == 1 and self.length.denominator == 1

    def _points(self, positions: Array) -> Array:
        if self._is_whole:
            points = int(self.origin) + positions.astype(np.int64) * int(self.length)
            return points.astype(float) if self.pinned else points
        # One division of whole numbers gives 0.3 where 3 * 0.1 does not.
        divisor = math.lcm(self.origin.denominator, self.length.denominator)
        if divisor > 2**53:
            return float(self.origin) + positions * float(self.length)
        return (float(self.origin * divisor) + positions * float(self.length * divisor)) / divisor

    def _check_reach(self, role: str, time: Any, position: int) -> None:
        if position > MAX_STEPS:
            raise DataError(
                f"{role} {quoted(time)} is {position:,} steps of {self.describe_step()} after the "
                f"first time, {text(self.label(0))}; the limit is {MAX_STEPS:,}"
            )
        if self.origin + position * self.length > self.scale.last_point:
            raise DataError(f"{role} {quoted(time)} is later than {self.scale.name()} can go")

    def _too_early(self, role: str, time: Any) -> DataError:
        return DataError(f"{role} {quoted(time)} is before the first time, {text(self.label(0))}")

    def _off_grid(self, time: Any) -> DataError:
        return question(
            f"the time {quoted(time)} is not a whole number of steps of {self.describe_step()} "
            f"from {text(self.label(0))}",
            Answer("To round the data's times to the step", {"round_times": True}),
        )

    def _too_long(self, times: Index, points: Array, steps: int) -> DataError:
        problem = (
            f"from {text(times[0])} to {text(times[-1])} there are {steps:,} steps of "
            f"{self.describe_step()}, and the limit is {MAX_STEPS:,}"
        )
        gaps = np.diff(points.astype(float))
        widest = int(gaps.argmax())
        if gaps[widest] > 0.9 * gaps.sum():
            suspect = times[widest] if 2 * (widest + 1) < len(times) else times[widest + 1]
            return DataError(
                f"{problem}. Is the time {text(suspect)} mistyped? If not, give a longer step"
            )
        return question(problem, rounding(times))


def rounding(times: Index) -> Answer:
    """A step to round to: a year, or a shorter one if that would leave fewer than three waves."""
    step: Any = 1
    if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        steps = {"1 year": 365, "1 month": 30} if isinstance(times, pd.DatetimeIndex) else {}
        days = np.ptp(scale_of(times, Step(Fraction(DAY), "microseconds")).points(times)) / DAY
        step = next((x for x, y in (steps | {"7 days": 7}).items() if days >= 2 * y), "1 day")
    condition = "To round the times to a step of your choice, such as this"
    return Answer(condition, {"step": step, "round_times": True})


def _inferred_length(scale: Scale, times: Index, points: Array) -> Fraction:
    distinct = np.unique(points)
    length = common_step(distinct) if len(distinct) > 1 else scale.lone_length()
    if length is None:
        raise question(
            f"the times ({listing(times.unique().sort_values(), most=6)}) have no common step: "
            "they look like exact times of visits",
            rounding(times),
        )
    return length
