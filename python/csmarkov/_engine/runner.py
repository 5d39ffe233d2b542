"""Where a sweep runs, and how it reports and keeps its progress."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._core import usable_threads
from .._data import Floats
from .._support import DataError, Report, as_path, progress_bar
from .jobs import Jobs
from .ledger import Ledger, Span
from .remote import run_remotely
from .search import check_threads

# An interruption loses the chunk in hand, and a short chunk leaves threads idle at its end.
_CHUNK_SECONDS = 1.0


@dataclass(frozen=True)
class Runner:
    threads: int = 0
    executor: Any = None
    checkpoint: Path | None = None
    progress: bool | None = None

    @classmethod
    def checked(
        cls, threads: object, executor: Any, checkpoint: object, progress: bool | None, seed: object
    ) -> "Runner":
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise DataError(
                f"executor is {executor!r}; it must be a Dask client or an executor of "
                "concurrent.futures, such as ProcessPoolExecutor()"
            )
        if checkpoint is not None and seed is None:
            raise DataError("a checkpoint needs a seed, or the run could not be resumed")
        path = None if checkpoint is None else as_path("checkpoint", checkpoint)
        return cls(check_threads(threads), executor, path, progress)

    def run(self, jobs: Sequence[Jobs], description: str, unit: str) -> list[Floats]:
        """The rows of each set of jobs."""
        ledger = Ledger(jobs, self.checkpoint)
        try:
            with progress_bar(description, unit, self.progress) as report:
                if self.executor is None:
                    self._run_here(jobs, ledger, report)
                else:
                    run_remotely(jobs, ledger, self.executor, self.threads, report)
                report(ledger.done, ledger.total)
        finally:
            ledger.save()
        return ledger.rows

    def _run_here(self, jobs: Sequence[Jobs], ledger: Ledger, report: Report) -> None:
        for owner, first, left in list(ledger.unfinished(ledger.total + 1)):
            length = 2 * usable_threads(self.threads) if self.checkpoint else left
            while left:
                span, began = Span(owner, first, min(length, left)), time.monotonic()
                ledger.record(span, self._run_span(jobs[owner], span, ledger, report))
                first, left = first + span.length, left - span.length
                length *= 2 if time.monotonic() - began < _CHUNK_SECONDS else 1

    def _run_span(self, jobs: Jobs, span: Span, ledger: Ledger, report: Report) -> Floats:
        before, total = ledger.done, ledger.total
        return jobs.run(*span[1:], self.threads, lambda done, _: report(before + done, total))
