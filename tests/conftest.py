import re
import warnings

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line(
        "markers",
        "doubtful(category, pattern): the test must raise this warning; give one mark for each",
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    expected = [mark.args for mark in item.iter_markers("doubtful")]
    if not expected:
        return (yield)
    if any(len(args) != 2 for args in expected):
        pytest.fail("doubtful takes a category and a pattern", pytrace=False)
    with warnings.catch_warnings(record=True) as caught:
        # These go in front of the filter that makes every other warning an error.
        for category, pattern in expected:
            warnings.filterwarnings("always", f"(?s:.*)(?:{pattern})", category)
        result = yield
    for category, pattern in expected:
        messages = (str(x.message) for x in caught if issubclass(x.category, category))
        if not any(re.search(pattern, message) for message in messages):
            pytest.fail(f"no {category.__name__} matched {pattern!r}", pytrace=False)
    return result
