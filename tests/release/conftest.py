import warnings

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def any_warnings_in_an_empty_folder(tmp_path, monkeypatch):
    """A later release may warn of more, so only the presence of a warning is ever pinned."""
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
