"""The reference page lists every public name, and the manual's links lead somewhere."""

import inspect
import re
from pathlib import Path

import pytest

import csmarkov as cm

ROOT = Path(__file__).parents[1]


def test_every_public_name_is_in_the_reference():
    listed = set(
        re.findall(r"`(\w+)", (ROOT / "docs" / "reference.md").read_text(encoding="utf-8"))
    )
    names = {*cm.__all__, *cm.plots.__all__, *cm.datasets.__all__}
    for owner in (getattr(cm, name) for name in cm.__all__):
        if inspect.isclass(owner) and not issubclass(owner, Exception):
            names |= {name for name in dir(owner) if not name.startswith("_")}
    assert names - listed == set()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
