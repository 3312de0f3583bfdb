import re
import shlex
import sys

import fake_converters
import pytest
from certifying import DAY, certified
from exchanging import exchange, opened, order
from workshops import factory

from ahbcert.checker import check
from ahbcert.conformance.cli import main
from ahbcert.conformance.kinds.round_trip.compare import first_difference
from ahbcert.reports.views.listing import rows_of
from ahbcert.strategies.shapes.round_trip_values import round_trip_value_cases

OFFER = "FV2610/QUOTES/15001"


def converted(tmp_path, name, profile="quick", **options):
    adapter = f"python:fake_converters:{name}"
    return certified(tmp_path / "run", OFFER, adapter=adapter, profile=profile, options=options)


def test_another_spelling_is_no_finding(tmp_path):
    certificate = converted(tmp_path, "respells", "standard")
    assert (certificate.verdict, certificate.counts.round_trips.failed) == ("conformant", 0)
    assert certificate.counts.round_trips.passed > certificate.counts.passed > 10
    assert certificate.coverage.not_assessed["not claimed by the system"] > 100


@pytest.mark.parametrize(
    ("name", "damage", "element"),
    [
        ("drops_a_repeated_component", "loses a repeated component", "4440#2"),
        ("trims_a_leading_zero", "trims a leading zero", "1154"),
        ("rounds_a_decimal", "changes a number", "5118"),
        ("mishandles_a_doubled_release", "mishandles the release character", ""),
        ("damages_umlauts", "damages a character beyond ASCII", ""),
    ],
)
def test_each_damage_is_one_finding_with_a_small_example(tmp_path, name, damage, element):
    certificate = converted(tmp_path, name, "standard")
    (finding,) = certificate.findings
    assert (finding.summary, finding.rule.endswith(element)) == (f"In a round trip, it {damage}", True)
    assert (certificate.counts.failed, certificate.counts.round_trips.failed) == (0, finding.count)
    (marked,) = (row.after for row in rows_of(finding.example) if row.is_blamed)
    assert f"/{marked[:3]}" in finding.rule
    report = check((tmp_path / "run" / finding.example.file).read_bytes(), on=DAY)
    assert (report.verdict, len(report.interchange.segments) < 30) == ("valid", True)
    assert main(["verify", str(tmp_path / "run")]) == 0


def test_what_may_be_dropped(tmp_path):
    assert [one.summary for one in converted(tmp_path / "a", "loses_the_contact").findings] == [
        "In a round trip, it loses a segment"
    ]
    assert converted(tmp_path / "b", "loses_the_contact", may_drop="CTA").verdict == "conformant"


def test_the_quoted_difference_skips_what_may_be_dropped():
    offers = factory("QUOTES/15001")
    sent = offers.valid("fullest", offers.fullest, about="").data
    written = re.sub(rb"COM\+[^']*'", b"", sent).replace(b"UNS+S'", b"UNS+S'XYZ+1'")
    difference = first_difference(sent, written, DAY, ["COM"])
    assert (difference.damage, "XYZ" in difference.detail) == ("writes a fault of syntax", True)
    assert "COM" not in difference.detail


def test_one_that_writes_nothing_is_not_certified(tmp_path):
    assert converted(tmp_path, "writes_nothing").verdict == "incomplete"


def test_without_the_capability_they_are_not_assessed(tmp_path):
    certificate = certified(tmp_path / "run", adapter="python:fake_systems:sound", profile="quick")
    assert (certificate.verdict, certificate.counts.round_trips.judged) == ("conformant", 0)


def test_pydifact_is_sent_no_fault(tmp_path):
    certificate = certified(tmp_path / "run", OFFER, adapter="pydifact", profile="quick")
    assert list(certificate.use_cases[0].properties) == ["accepts_valid", "round_trips"]
    assert certificate.counts.round_trips.passed > 5


def test_a_command_writes_it_on_standard_output():
    command = shlex.join([sys.executable, fake_converters.__file__])
    with opened(f"command:{command}", capabilities="round-trips") as adapter:
        reaction = exchange(adapter)
    assert first_difference(order(), reaction.rewritten, DAY).place == "SG2+MS/SG5+IC/CTA+IC/3412"


@pytest.mark.parametrize(
    ("written", "damage"),
    [
        (b"{}", "writes something that is no EDIFACT"),
        (order(count=99), "writes a fault of syntax"),
        (order("FILE1", ("UNS+S'", "XYZ+1'UNS+S'")), "writes a fault of syntax"),
        (order("FILE1", ("ORDER7", "ORDER")), "cuts a value short"),
        (order("FILE1", ("LOC+172+50471100012'", "")), "loses a segment"),
        (order("OTHER", ("261113:0701", "261114:0800")), None),
    ],
)
def test_differences(written, damage):
    difference = first_difference(order(), written, DAY)
    assert (difference and difference.damage) == damage


def test_a_delicate_value_also_goes_into_the_segment_that_opens_an_optional_group():
    made = [case.id for case in round_trip_value_cases(factory("QUOTES/15001"), for_each_element=True)]
    assert f"{OFFER}/SG27+Z01/SG31+CAL/PRI+CAL/5118/decimals" in made
