"""Runs a sweep on a Dask client or a `concurrent.futures` executor."""

import math
import pickle
import time
from collections.abc import Sequence
from typing import Any

from .._data import Floats
from .._support import Report
from .jobs import Jobs
from .ledger import Ledger, Span

# Enough chunks to keep a few hundred workers busy, each long enough to repay its compilation.
_CHUNKS = 256
_SHORTEST_CHUNK = 8
_POLL_SECONDS = 0.02


def _run_chunk(pickled: bytes, span: Span, threads: int) -> Floats:
    jobs: Jobs = pickle.loads(pickled)
    return jobs.run(span.first, span.length, threads, lambda done, total: None)


def _hold(pickled: bytes) -> bytes:
    return pickled


def run_remotely(
    jobs: Sequence[Jobs], ledger: Ledger, executor: Any, threads: int, report: Report
) -> None:
    """Each chunk uses `threads` threads; the default of 0 means one, as the workers are many."""
    payloads: list[Any] = [pickle.dumps(item) for item in jobs]
    options = {}
    if hasattr(executor, "scheduler_info"):
        # Dask gets the data once. Unlike scattered data, a task's result survives a lost worker.
        options = {"pure": False}
        payloads = [executor.submit(_hold, payload, **options) for payload in payloads]
    pending: dict[Span, Any] = {}
    try:
        for span in ledger.unfinished(max(math.ceil(ledger.total / _CHUNKS), _SHORTEST_CHUNK)):
            payload = payloads[span.owner]
            pending[span] = executor.submit(_run_chunk, payload, span, threads or 1, **options)
        while pending:
            ready = [span for span, future in pending.items() if future.done()]
            for span in ready:
                ledger.record(span, pending.pop(span).result())
            report(ledger.done, ledger.total)
            time.sleep(0 if ready else _POLL_SECONDS)
    finally:
        for future in pending.values():
            future.cancel()
