import pytest
from hypothesis import settings

import csmarkov as cm

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "doubtful: the package's own warnings are expected")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("doubtful"):
            for doubt in (cm.ConvergenceWarning, cm.DataWarning, cm.IdentificationWarning):
                item.add_marker(pytest.mark.filterwarnings(f"ignore::csmarkov.{doubt.__name__}"))
