"""A compiled use case is kept, with what was derived from it, until a long loop has moved on."""

import weakref

from ahbcert.conformance.judge.inventory import inventory_of
from ahbcert.rulebook import catalog
from ahbcert.rulebook.catalog import next_use_case, use_case_named
from ahbcert.strategies.analysis import analysis_of

USED, UNUSED, IN_TURN = "FV2610/IFTSTA/21000", "FV2610/IFTSTA/21001", "FV2610/IFTSTA/21002"


def test_a_long_loop_drops_only_the_use_cases_that_it_no_longer_uses(monkeypatch):
    monkeypatch.setattr(catalog, "_compiled", catalog._Compiled())
    used, unused = (analysis_of(use_case_named(name)) for name in (USED, UNUSED))
    for _ in range(5):
        next_use_case(IN_TURN, of=5)
    assert analysis_of(use_case_named(UNUSED)) is unused
    for _ in range(5):
        next_use_case(IN_TURN, of=500)
        assert analysis_of(use_case_named(USED)) is used
    assert analysis_of(use_case_named(UNUSED)) is not unused


def test_a_long_loop_frees_each_use_case_when_its_turn_is_over(monkeypatch):
    monkeypatch.setattr(catalog, "_compiled", catalog._Compiled())
    first = weakref.ref(next_use_case(IN_TURN, of=500))
    inventory_of(first())
    assert next_use_case(USED, of=500).id == USED
    assert first() is None
