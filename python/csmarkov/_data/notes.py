"""What was interpreted, merged or left out while data were built."""

from .._support import DataWarning, warn


class Notes(list[str]):
    """Sentences for the repr. Those added by `doubt` also warn, once the data prove valid."""

    def __init__(self) -> None:
        super().__init__()
        self._doubts: list[str] = []

    def doubt(self, note: str) -> None:
        self.append(note)
        self._doubts.append(note)

    def close(self) -> tuple[str, ...]:
        for note in self._doubts:
            warn(note, DataWarning)
        return tuple(dict.fromkeys(self))
