"""The valid side of every use case of FV2610."""

import re
from pathlib import Path

import pytest
from workshops import DAY

from ahbcert.adapters.local.makotest_function import validate
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.selection import select
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.systematic import meet
from ahbcert.strategies.world import Setting

pytestmark = pytest.mark.sweep
NAMES = select(["FV2610"])


def workshops():
    return (Factory(use_case_named(name), Setting(DAY)) for name in NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_the_smallest_and_the_fullest_message_pass_the_self_check(name):
    shop = Factory(use_case_named(name), Setting(DAY))
    assert shop.fullest is not shop.smallest
    assert shop.valid("smallest", shop.smallest).expect == shop.valid("fullest", shop.fullest).expect == "accept"


def test_makotest_rejects_only_the_smallest_messages_that_the_docs_explain():
    page = (Path(__file__).parents[2] / "docs" / "evidence.md").read_text("utf-8")
    section = page.partition("\n### The smallest messages")[2].partition("\n#")[0]
    explained = re.findall(r"\b\d{5}\b", " ".join(re.findall(r"^\|([^|]*)", section, re.MULTILINE)))
    rejected = [
        shop.use_case.key for shop in workshops() if validate(shop.twin(shop.smallest).data, DAY).status != "accepted"
    ]
    assert sorted(rejected) == sorted(explained)
    assert len(NAMES) - len(rejected) >= 470


def test_nearly_all_obligations_are_met_and_none_that_is_called_unreachable():
    assessed, missed, disproved = 0, [], []
    for shop in workshops():
        reached = set(shop.valid("smallest", shop.smallest).reaches | shop.valid("fullest", shop.fullest).reaches)
        obligations = analysis_of(shop.use_case).obligations
        for one in obligations:
            if one.path not in reached and not one.not_assessed and (case := meet(shop, one)):
                reached |= case.reaches
        named = [(f"{shop.use_case.id}/{one.path}", one.not_assessed, one.path in reached) for one in obligations]
        assessed += sum(reason is None for _, reason, _ in named)
        missed += [name for name, reason, is_met in named if reason is None and not is_met]
        disproved += [name for name, reason, is_met in named if reason == Reason.UNREACHABLE and is_met]
    print(f"{assessed - len(missed)} of {assessed} assessed obligations are met")
    assert disproved == []
    assert len(missed) <= 0.02 * assessed
