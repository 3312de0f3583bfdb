import os
import re
from datetime import date
from pathlib import Path
from typing import get_args

import pytest
from click.testing import CliRunner

from ahbcert.checker import sources
from ahbcert.checker.demands import NEVER_REJECTED, Kind
from ahbcert.conformance.cli.explain import command as explain
from ahbcert.conformance.judge import failure_sources
from ahbcert.conformance.judge.reaction.outcome import Cause
from ahbcert.conformance.kinds.dialogue.answers import CAUSES
from ahbcert.conformance.kinds.transport.checks import CHECKS
from ahbcert.reports.record.findings import Failure
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.factory import factory_for
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.world import Setting

TEXTS = {
    sources.FESTLEGUNGEN: "Allgemeine-Festlegungen-6.0a.txt",
    sources.CONTRL_AHB: "CONTRL-APERAK-AHB-2.3k.txt",
    sources.APERAK_AHB: "APERAK_AHB_1_1_Konsultationsfassung_20260202.md",
}


def test_every_way_to_fail_has_a_source():
    assert set(Kind) - NEVER_REJECTED <= sources.BY_KIND.keys()
    assert set(get_args(Failure)) - {"faulty-transport"} <= failure_sources.BY_FAILURE.keys()
    assert set(Cause) <= failure_sources.BY_CAUSE.keys()
    assert CAUSES.keys() <= failure_sources.BY_DIALOGUE_RULE.keys()
    assert all(map(all, failure_sources.BY_FAILURE.values()))
    assert all(check.sources for check in CHECKS.values() if check.headline)


def citations_in(value):
    if isinstance(value, sources.Citation):
        yield value
    elif isinstance(value, dict | tuple):
        for one in value.values() if isinstance(value, dict) else value:
            yield from citations_in(one)


@pytest.mark.skipif(
    "AHBCERT_REFERENCE_DIR" not in os.environ, reason="AHBCERT_REFERENCE_DIR does not name BDEW's texts"
)
def test_each_cited_chapter_is_in_its_document():
    folder = Path(os.environ["AHBCERT_REFERENCE_DIR"]) / "documents" / "general"
    heading = re.compile(r"^(?:#+ \**)?(\d+(?:\.\d+)*)[\t ]\S", re.MULTILINE)
    chapters = {name: set(heading.findall((folder / file).read_text("utf-8"))) for name, file in TEXTS.items()}
    cited = {one for module in (sources, failure_sources) for one in citations_in(tuple(vars(module).values()))}
    assert len(cited) > 30
    assert {one for one in cited if one.chapter not in chapters[one.document]} == set()


@pytest.mark.parametrize(
    ("rule", "chapters"),
    [
        ("BGM/1004/too-long", "CONTRL/APERAK AHB 2.3k, chapter 2, 4.1"),
        ("DTM+137/2380/931", "CONTRL/APERAK AHB 2.3k, chapter 3.1.2, 5.2; Allgemeine Festlegungen 6.0a, chapter 6.4"),
        ("UNB/0004/missing", "CONTRL/APERAK AHB 2.3k, chapter 2, 2.2.2.1; Allgemeine Festlegungen 6.0a, chapter 5"),
        ("dialogue/twice", "Allgemeine Festlegungen 6.0a, chapter 6.11, 7.1"),
        ("round-trip/BGM/1004", "Allgemeine Festlegungen 6.0a, chapter 2.18, 4, 5"),
    ],
)
def test_explain_names_the_chapters(rule, chapters):
    assert chapters in CliRunner().invoke(explain, [f"FV2610/ORDERS/17115/{rule}"]).output


@pytest.mark.parametrize(
    ("name", "ending", "may_be_contrl"),
    [
        ("INVOIC/31002", "5278/902", True),
        ("INVOIC/31002", "5278/930", False),
        ("IFTSTA/21000", "8260/911", True),
        ("MSCONS/13025", "6060/906", False),
        ("REMADV/33001", "MOA+12/5004/930", True),  # its MIG's remarks are not at hand
        ("ORDERS/17115", "3225/950", False),
    ],
)
def test_a_range_that_a_remark_may_state_may_be_rejected_by_contrl(name, ending, may_be_contrl):
    use_case = use_case_named(f"FV2610/{name}")
    rule = next(rule for rule in analysis_of(use_case).rules if rule.path.endswith(ending) and not rule.not_assessed)
    codes = break_rule(factory_for(use_case, Setting(date(2026, 11, 16))), rule).expectation("receiver").codes
    assert (codes[0], "UCD 12" in codes) == ("Z35", may_be_contrl)
