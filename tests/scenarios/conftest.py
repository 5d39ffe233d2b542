import numpy as np
import pytest


@pytest.fixture(autouse=True)
def strict_arithmetic():
    """As some hosts have it."""
    with np.errstate(all="raise"):
        yield
