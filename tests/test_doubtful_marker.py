"""The `doubtful` marker asserts its warnings, and excuses no others."""

from pathlib import Path

TESTS = """
from warnings import warn
import pytest

odd = pytest.mark.doubtful(UserWarning, "is odd")

@odd
def test_raised(): warn("three is odd"), warn("five is odd")
@odd
def test_missing(): pass
@odd
@pytest.mark.doubtful(UserWarning, "is even")
def test_one_of_two(): warn("three is odd")
@odd
def test_another_message(): warn("three is odd"), warn("four is even")
@odd
def test_another_category(): warn("three is odd"), warn("three is odd", FutureWarning)
@pytest.mark.doubtful
def test_bare(): pass
"""


def test_only_the_named_warnings_pass(pytester):
    pytester.makeconftest(Path(__file__).with_name("conftest.py").read_text(encoding="utf-8"))
    pytester.makepyfile(TESTS)
    passed, _, failed = pytester.inline_run("-W", "error").listoutcomes()
    assert [report.head_line for report in passed] == ["test_raised"]
    causes = {
        "test_missing": "no UserWarning matched 'is odd'",
        "test_one_of_two": "no UserWarning matched 'is even'",
        "test_another_message": "UserWarning: four is even",
        "test_another_category": "FutureWarning: three is odd",
        "test_bare": "takes a category and a pattern",
    }
    assert [report.head_line for report in failed] == list(causes)
    for report in failed:
        assert causes[report.head_line] in report.longreprtext
