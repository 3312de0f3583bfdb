"""A compiled use case is kept, with what was derived from it, until a long loop has moved on."""

from ahbcert.rulebook import catalog
from ahbcert.rulebook.catalog import make_room, use_case_named
from ahbcert.strategies.analysis import analysis_of

USED, UNUSED = "FV2610/IFTSTA/21000", "FV2610/IFTSTA/21001"


def test_a_long_loop_drops_only_the_use_cases_that_it_no_longer_uses(monkeypatch):
    monkeypatch.setattr(catalog, "_compiled", catalog._Compiled())
    used, unused = (analysis_of(use_case_named(name)) for name in (USED, UNUSED))
    for _ in range(5):
        make_room(5)
    assert analysis_of(use_case_named(UNUSED)) is unused
    for _ in range(5):
        make_room(500)
        assert analysis_of(use_case_named(USED)) is used
    assert analysis_of(use_case_named(UNUSED)) is not unused
