"""Every disagreement with makotest falls into a class of `classes.toml`. docs/evidence.md explains them."""

from datetime import date
from functools import cache

import pytest

from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import Scope, plan_for
from ahbcert.conformance.plan.sharing import share_out_rules
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.selection import select

pytest.importorskip("makotest")

from disagreements import HIDDEN, MISSED, REJECTED, Disagreement, class_of, known, reactions_to, sorted_into_classes

DAY = date(2026, 12, 1)
USE_CASES = select(["FV2610"], DAY)
ALWAYS_TOO_LONG = "FV2610/MSCONS/13023"


@cache
def scope_of(table):
    """Rules are shared out within a table, so this gives the cases of a run over all of FV2610."""
    names = [name for name in USE_CASES if name.split("/")[1] == table.type and name.split("/")[2] in table.keys]
    return Scope(
        use_cases=names,
        profile="standard",
        seed=0,
        view="validator",
        dates={"FV2610": DAY},
        own_rules=share_out_rules(names),
    )


def held_against_makotest(name):
    plan = plan_for(name, scope_of(use_case_named(name).table), KINDS)
    assert not plan.account.error
    return sorted_into_classes(plan.cases, reactions_to(plan.cases))


@pytest.mark.differential
@pytest.mark.parametrize("name", [name for name in USE_CASES if name != ALWAYS_TOO_LONG])
def test_every_disagreement_is_of_a_known_class(name, note_figures):
    by_class, new = held_against_makotest(name)
    note_figures(by_class)
    assert not new, "\n".join(new)


def test_one_use_case_is_sorted_in_the_default_run():
    by_class, new = held_against_makotest("FV2610/ORDCHG/39000")
    assert not new, "\n".join(new)
    assert {"rejected.una-hides-envelope", "missed.formats", "missed.envelope"} <= set(by_class)


@pytest.mark.parametrize(
    "disagreement",
    [
        Disagreement(REJECTED, "ORDERS/17001/smallest", "BGM has a complaint of a new sort", "ORDERS"),
        Disagreement(REJECTED, "ORDERS/17001/random/R1", "segment BGM (message segment 3) fits no place", "ORDERS"),
        Disagreement(MISSED, "ORDERS/17001/BGM/1004/too-long", "BGM DE1004 has at most 70 characters", "ORDERS"),
        Disagreement(MISSED, "ORDERS/17001/SG29+Z42/missing", "SG29+Z42 is present: Muss", "ORDERS"),
        Disagreement(MISSED, "ORDERS/17001/SG29+Z42/missing", "SG29+Z42 is present: Muss [488]", "ORDERS"),
        Disagreement(HIDDEN, "ORDERS/17001/IMD/missing", "DE 7110 is mandatory in the MIG but empty", "ORDERS"),
    ],
)
def test_a_new_kind_or_an_unread_condition_has_no_class(disagreement):
    assert class_of(disagreement) is None


def test_the_docs_have_every_class_with_its_verdict(request):
    page = (request.config.rootpath / "docs" / "evidence.md").read_text("utf-8")
    for direction in (REJECTED, MISSED, HIDDEN):
        for name, entry in known()[direction].items():
            assert f"| `{direction}.{name}` | {entry['verdict']} |" in page
