import numpy as np
import pytest


@pytest.fixture(autouse=True)
def numpy_raises_on_everything():
    with np.errstate(all="raise"):
        yield
