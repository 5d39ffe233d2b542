"""The rows of a sweep so far, and the checkpoint file that keeps them."""

import io
import time
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._data import Floats
from .._support import DataError, __version__, fingerprint, write_atomically
from .jobs import Jobs

_SECONDS_BETWEEN_SAVES = 5.0


class Span(NamedTuple):
    """Consecutive jobs of one of a sweep's sets."""

    owner: int
    first: int
    length: int


class Ledger:
    def __init__(self, jobs: Sequence[Jobs], checkpoint: Path | None) -> None:
        self.rows = [np.empty((item.count, 0)) for item in jobs]
        self._finished = [np.zeros(item.count, dtype=bool) for item in jobs]
        self._path = checkpoint
        self._saved_at = time.monotonic()
        if checkpoint is None:
            return
        # Another version may give other rows, and a resumed sweep must equal an unbroken one.
        self._fingerprint = fingerprint([__version__, *jobs])
        if checkpoint.exists():
            self._load(checkpoint)
        else:
            self.save()

    @property
    def total(self) -> int:
        return sum(map(len, self._finished))

    @property
    def done(self) -> int:
        return sum(int(finished.sum()) for finished in self._finished)

    def unfinished(self, longest: int) -> Iterator[Span]:
        for owner, finished in enumerate(self._finished):
            edges = np.flatnonzero(np.diff(finished, prepend=True, append=True)).tolist()
            for begin, end in zip(edges[::2], edges[1::2], strict=True):
                for first in range(begin, end, longest):
                    yield Span(owner, first, min(longest, end - first))

    def record(self, span: Span, rows: Floats) -> None:
        owner, jobs = span.owner, slice(span.first, span.first + span.length)
        if span.length == len(self.rows[owner]):
            self.rows[owner] = rows
        else:
            if self.rows[owner].shape[1] == 0:
                self.rows[owner] = np.zeros((len(self.rows[owner]), rows.shape[1]))
            self.rows[owner][jobs] = rows
        self._finished[owner][jobs] = True
        if time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        if self._path is not None:
            content = io.BytesIO()
            np.savez(content, *self.rows, *self._finished, fingerprint=self._fingerprint)
            write_atomically(self._path, content.getvalue())
        self._saved_at = time.monotonic()

    def _load(self, path: Path) -> None:
        sets, advice = len(self.rows), "it was left as it is, so delete it or give another path"
        try:
            with path.open("rb") as file, np.lib.npyio.NpzFile(file) as saved:
                matches = str(saved["fingerprint"]) == self._fingerprint
                arrays = [saved[f"arr_{index}"] for index in range(2 * sets * matches)]
        except (OSError, EOFError, KeyError, RuntimeError, ValueError, zipfile.BadZipFile) as error:
            reason = f"{path} is damaged or is not a checkpoint ({error})"
            raise DataError(f"{reason}; {advice}") from error
        if not matches:
            source = "other data, models, settings or another version of csmarkov"
            raise DataError(f"the checkpoint {path} is from {source}; {advice}")
        self.rows, self._finished = arrays[:sets], arrays[sets:]
