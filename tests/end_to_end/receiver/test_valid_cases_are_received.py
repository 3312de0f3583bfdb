"""The independent receiver refuses no case of a `standard` run that a receiver has to accept."""

import json
from datetime import date

import pytest
from drawing import examples
from independent_receiver import refusals
from independent_receiver.columns import columns, drop_surplus
from independent_receiver.reading import read
from workshops import factory

from ahbcert.strategies import valid_messages
from ahbcert.strategies.systematic import systematic_cases

DAY = date(2026, 11, 16)
# CONTRL is left out: it gets no reply, and has none of the content that the rules are about.
SELECTIONS = ["APERAK", *sorted(f"{kind.partition('_')[0]}/{use_case}" for kind, use_case in columns())]


def refused(ahbcert, folder, *selections):
    """Generates the cases, and lists what the receiver objects to."""
    options = ["--kind", "all", "--view", "receiver", "--profile", "standard", "--date", DAY, "--out", folder]
    run = ahbcert("generate", *(f"FV2610/{selection}" for selection in selections), *options, timeout=3600)
    assert run.returncode == 0, run.stderr
    lines = (folder / "manifest.jsonl").read_text(encoding="utf-8").splitlines()
    cases = [case for case in map(json.loads, lines) if case["expect"] == "accept"]
    assert cases
    found = []
    for case in cases:
        data = (folder / case["file"]).read_bytes()
        found += [f"{case['id']}: {refusal.detail} ({refusal.source})" for refusal in refusals(data, DAY)]
        if case["kind"] == "valid":
            # A receiver that ignored a part of a valid case would pass it without having looked.
            found += [f"{case['id']}: ignored {place}" for each in read(data, DAY) for place in drop_surplus(each)]
    return found


def test_no_valid_case_of_some_telling_use_cases_is_refused(ahbcert, tmp_path):
    assert refused(ahbcert, tmp_path / "cases", "INVOIC/31001", "IFTSTA/21029", "MSCONS/13011") == []


@pytest.mark.parametrize("name", ["UTILMD/44002", "UTILMD/55555", "UTILMD/55065"])
def test_no_valid_case_of_a_large_use_case_is_refused(name):
    """Breaking their rules takes long, so their cases with surplus content are left to the sweep."""
    shop = factory(name)
    made = systematic_cases(shop, "standard", {rule.path for rule in shop.analysis.rules})
    valid = [case for case in made if case.kind == "valid" and case.expectation("receiver").duty == "accept"]
    assert len(valid) > 40
    assert [(case.id, refusal.detail) for case in valid for refusal in refusals(case.data, DAY)] == []
    assert [place for case in valid for each in read(case.data, DAY) for place in drop_surplus(each)] == []


def test_a_segment_that_the_mig_demands_and_the_ahb_forbids_holds_no_dangling_reference():
    """Under the reason E02 ([78] false), 55043 has no meter, and its MIG still has each register name a device."""
    shop = factory("UTILMD/55043")
    paths = [one.path for one in shop.analysis.obligations if one.path.endswith("/78/false") and not one.not_assessed]
    drafts = list(filter(None, map(shop.meeting, paths)))
    assert drafts
    assert [refusal for draft in drafts for refusal in refusals(shop.twin(draft).data, DAY)] == []


def test_a_random_message_refers_to_no_location_where_the_ahb_forbids_its_segment():
    """A 44042 that names a meter has no LOC, and may still have RFF+Z19."""
    cases = examples(valid_messages("44042", date=DAY), 150, "a")
    assert any(not case.read("LOC+172/3225") for case in cases)
    assert [refusal.detail for case in cases for refusal in refusals(case.data, DAY)] == []


@pytest.mark.sweep
@pytest.mark.parametrize("selection", SELECTIONS)
def test_no_valid_case_is_refused(ahbcert, tmp_path, selection):
    assert refused(ahbcert, tmp_path / "cases", selection) == []
