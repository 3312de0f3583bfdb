"""Draws examples of every bundled use case, with every health check on.

`AHBCERT_SWEEP_EXAMPLES` says how many, and `AHBCERT_SWEEP_SEED` gives other ones.
"""

import os
from datetime import date

import pytest
from drawing import examples
from independent_receiver import refusals

from ahbcert.rulebook.catalog import rulebooks, use_case_named
from ahbcert.strategies import faulty_messages, valid_messages
from ahbcert.strategies.factory import Factory, factory_for
from ahbcert.strategies.random.unlike import unlike_cases
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.shapes.edges import edge_cases
from ahbcert.strategies.world import Setting

DAY = date(2026, 11, 16)
EXAMPLES = int(os.environ.get("AHBCERT_SWEEP_EXAMPLES", "100"))
SEED = os.environ.get("AHBCERT_SWEEP_SEED", "")
EVERY = [name for book in rulebooks().values() if book.is_bundled for name in book.use_case_tables]


@pytest.fixture
def failed_self_checks(monkeypatch):
    """A strategy gives up drawn values that fail the self-check. That should never be needed, so this lists them."""
    failed, valid = [], Factory.valid

    def noting(*arguments, **options):
        try:
            return valid(*arguments, **options)
        except SuiteError as error:
            failed.append(str(error)[:300])
            raise

    monkeypatch.setattr(Factory, "valid", noting)
    return failed


@pytest.mark.sweep
@pytest.mark.parametrize("name", EVERY)
def test_examples_pass_the_self_check_and_rest_on_no_further_doubt(name, failed_self_checks):
    book = use_case_named(name).table.rulebook
    day = DAY if book.in_force(DAY) else book.own_date or book.valid_from
    valid = examples(valid_messages(name, date=day), EXAMPLES, name + SEED)
    faulty = examples(faulty_messages(name, date=day), EXAMPLES, name + SEED)
    assert [(case.use_case, case.expect) for case in valid] == [(name, "accept")] * EXAMPLES
    assert [(case.use_case, case.expect) for case in faulty] == [(name, "reject")] * EXAMPLES
    twins = [case.twin for case in faulty]
    assert {doubt for case in valid + twins for doubt in case.doubts} <= set(valid[0].doubts)
    factory = factory_for(use_case_named(name), Setting(day))
    valid += edge_cases(factory)
    valid += unlike_cases(factory, [one for one in factory.use_case.fields.values() if factory.smallest.values(one)])
    assert failed_self_checks == []
    if book.id == "FV2610" and "CONTRL" not in name:
        short = (case for case in valid + twins if len(case.data) < 50_000)  # the receiver is slow on a month's series
        assert [(one.detail, str(case)) for case in short for one in refusals(case.data, day)][:1] == []
