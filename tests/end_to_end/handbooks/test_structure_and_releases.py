"""The UN directories under the handbooks, and the later releases that a handbook admits."""

import re
from datetime import date
from pathlib import Path

import pytest

from ahbcert.checker import check
from ahbcert.rulebook.catalog import FIXTURES, rulebook_named, use_case_named
from ahbcert.rulebook.directories.bundled import rebuilt
from ahbcert.rulebook.directories.directory import path_of, tie_to_directory
from ahbcert.rulebook.mig import read_mig
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

NOTICE = (
    b"UNB+UNOC:3+9900000000011:500+9900000000029:500+161115:1000+FILE1'UNH+1+UTILMD:D:11A:UN:5.1f'BGM+E35+DOC1'"
    b"DTM+137:201611151000:203'NAD+MS+9900000000011::293'CTA+IC+:Testkontakt'COM+edi@ahbcert.example:EM'"
    b"NAD+MR+9900000000029::293'IDE+24+V1'IMD++Z14+Z06'DTM+93:20161231:102'STS+7++E03'"
    b"LOC+172+DE00000000000TEST0000000000000001'RFF+Z13:11089'UNT+14+1'UNZ+1+FILE1'"
)


def test_the_bundled_directories_and_the_iftsta_mig_are_what_their_sources_give(reference_dir):
    files = rebuilt(reference_dir, Path(FIXTURES))
    assert len(files) == 9
    assert [name for name, text in files.items() if (FIXTURES / name).read_text("utf-8") != text] == []


@pytest.mark.parametrize("name", ["IFTSTA", "MSCONS", "ORDERS", "ORDRSP", "QUOTES", "REQOTE", "UTILMD_Gas"])
def test_a_real_mig_stays_within_its_directory(name):
    """The handbooks with a derived MIG rest on this: what breaks the directory breaks the MIG."""
    mig = read_mig((rulebook_named("FV2610").folder / f"{name}.mig").read_text("utf-8"), name)
    assert path_of(mig).is_file()
    tie_to_directory(mig, is_derived=False)
    tied = [node for node in mig.root.walk() if node.parent and node.standard and not node.tag.startswith("UN")]
    assert tied
    assert [node.place for node in tied if node.most > node.standard.most] == []


@pytest.mark.parametrize(("release", "verdict"), [("5.1g", "valid"), ("5.2", "valid"), ("5.1e", "invalid")])
def test_a_handbook_holds_for_later_releases_and_not_for_earlier_ones(release, verdict):
    assert check(NOTICE.replace(b"5.1f", release.encode()), rulebook="UTILMD-2.0e").verdict == verdict


def test_a_later_release_finds_the_handbook_only_while_that_was_in_force():
    later = NOTICE.replace(b"5.1f", b"5.1g")
    assert check(later).use_cases == ["UTILMD-2.0e/UTILMD/11089"]
    assert check(later.replace(b"DTM+137:2016", b"DTM+137:2019")).verdict == "undecided"


@pytest.mark.parametrize(("key", "verdict"), [(b"11999", "undecided"), (b"1" * 71, "invalid")])
def test_a_code_keeps_to_the_directory_even_if_no_column_applies(key, verdict):
    assert check(NOTICE.replace(b"11089", key)).verdict == verdict


def test_what_the_directory_demands_is_due_whatever_the_conditions_of_its_codes_are():
    day = date(2020, 1, 15)
    factory = Factory(use_case_named("WiM-1.4/ORDRSP/19010"), Setting(day))
    report = check(re.sub(rb"AJT\+\w+", b"AJT", factory.twin(factory.smallest).data), on=day)
    assert [(one.path, one.demand.layer) for one in report.violations] == [("SG2/AJT/4465/missing", "CONTRL")]
