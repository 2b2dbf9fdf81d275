"""Every released name, argument, flag and GRC parameter is still there."""

import pytest

import interface
from support import ROOT

RELEASES = sorted((ROOT / "tests" / "data").glob("interface_*.txt"))


@pytest.fixture(scope="module")
def today():
    return set(interface.facts(ROOT))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return request.param.read_text().splitlines()


def test_nothing_released_is_gone(released, today):
    assert len(released) > 1000
    assert [fact for fact in released if " requires " not in fact and fact not in today] == []


def test_nothing_released_needs_a_further_argument(released, today):
    callables = {fact.partition(" takes ")[0] for fact in released}
    required = {fact for fact in today if fact.partition(" requires ")[0] in callables}
    assert {fact for fact in required if " requires " in fact} <= set(released)
