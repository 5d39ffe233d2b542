"""A notice before fits that will be long, and a progress bar for runs that turn out to be."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

Report = Callable[[int, int], None]

_QUIET_SECONDS = 1.0
#: What a thread of a slow processor does, as the core counts them.
_MULTIPLICATIONS_A_MINUTE = 1.5e11


@dataclass
class LongFitNotice:
    """Hears the work of each search of a fit before it starts, and speaks at most once.

    It is no warning, so that it cannot stop a program that takes warnings for errors.
    """

    #: How many searches the fit will take at least.
    searches: int
    is_silent: bool

    def __call__(self, multiplications: float) -> None:
        minutes = self.searches * multiplications / _MULTIPLICATIONS_A_MINUTE
        if minutes < 1 or self.is_silent or sys.stderr is None:
            return
        self.is_silent = True
        length = f"{minutes:.0f} minutes" if minutes < 120 else f"{minutes / 60:,.0f} hours"
        print(
            f"csmarkov: this fit may take about {'a minute' if minutes < 1.5 else length}. "
            "A smaller model or fewer starts would shorten it.",
            file=sys.stderr,
            flush=True,
        )


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def progress_bar(description: str, unit: str, show: bool | None = None) -> Iterator[Report]:
    """Yield a function of (done, total); a total of 0 is unknown.

    With `show=None` the bar appears after a second, on a terminal or in a notebook.
    """
    began = time.monotonic()
    bar: Any = None

    def report(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:
            late = time.monotonic() - began > _QUIET_SECONDS
            if not (show or (show is None and late and _someone_is_watching())):
                return
            from tqdm import tqdm

            bar = tqdm(desc=description, unit=unit, total=total or None, initial=done, leave=False)
        bar.update(done - bar.n)
        bar.refresh()

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
