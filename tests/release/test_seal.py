"""The guard's own files are as they were written."""

import hashlib

from .recorder import HERE


def test_no_file_has_changed():
    sealed = dict(line.split()[::-1] for line in (HERE / "SHA256SUMS").read_text().splitlines())
    found = {name: hashlib.sha256((HERE / name).read_bytes()).hexdigest() for name in sealed}
    assert found == sealed
