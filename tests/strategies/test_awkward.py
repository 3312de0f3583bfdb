"""Valid messages in the writings on which parsers break."""

import re
import warnings

import pytest
from workshops import DAY, cases, factory

from ahbcert.checker import check
from ahbcert.edifact import read
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.systematic import systematic_cases

ORDER, END, STATUS = "ORDERS/17115", "UTILMD/55012", "IFTSTA/21000"


def awkward(name, path):
    return cases(name, "thorough")[f"awkward/{path}"]


def segments(case, tag):
    return [segment for segment in read(case.data).segments if segment.tag == tag]


def values(case):
    return [value for segment in read(case.data).segments for element in segment.elements for value in element]


@pytest.mark.parametrize(
    ("path", "pattern"),
    [
        ("no-una", rb"^UNB\+"),
        ("other-separators", rb"^UNA\|\*\.# ~UNB\*UNOC\|3.*00\+00\|303~"),
        ("other-separators-released", rb"#\|#\*#~\+:'\?##~"),
        ("released", rb"\?\+b\?:c\?'d\?\?e"),
        ("released-number", rb"\?\?\?'X\?\?'DTM"),
        ("unoc", rb"CTA\+IC\+:[^']*[\xa1-\xff]"),
        ("longest", rb"FTX\+ACB\+\+\+[^:']{512}:"),
        ("longest-numbers", rb"\+\w{14}'UNH\+\w{14}\+[^']*'BGM\+Z51\+\w{35}'"),
        ("variant-order", rb"'DTM\+203[^']*'DTM\+137"),
        ("two-messages", rb"'UNT[^']*'UNH.*'UNZ\+2\+"),
        ("most-repetitions", rb"('COM[^']*){5}"),
    ],
)
def test_an_awkward_message_is_valid_and_has_its_quirk(path, pattern):
    case = awkward(ORDER, path)
    assert re.search(pattern, case.data)
    assert (case.kind, case.expect, check(case.data, on=DAY).verdict) == ("valid", "accept", "valid")
    assert case.twin.data != case.data


def test_thorough_sends_every_character_of_unoc_even_without_a_text():
    sent = "".join(
        value for case in cases(END, "thorough").values() if case.expect == "accept" for value in values(case)
    )
    assert set(sent) == set(map(chr, (*range(0x20, 0x7F), *range(0xA0, 0x100))))


@pytest.mark.parametrize(("name", "tag"), [(END, "IDE"), (STATUS, "EQD")])
def test_one_vorgang_among_sound_ones_is_faulty(name, tag):
    sound, faulty = awkward(name, "several-vorgaenge"), awkward(name, "one-faulty-vorgang")
    numbers = [segment.get(1) for segment in segments(faulty, tag)]
    assert len(set(numbers)) == len(segments(sound, tag)) == 3
    assert faulty.twin.data == sound.data
    assert [position.unit for position in faulty.expectation().positions] == [numbers[1]]
    assert faulty.expectation().layer == "APERAK"


def test_one_message_beside_a_sound_one_is_faulty():
    faulty = awkward(ORDER, "one-faulty-message")
    assert faulty.twin.data == awkward(ORDER, "two-messages").data
    assert [position.message for position in faulty.expectation().positions] == [segments(faulty, "UNH")[1].get(0)]


def as_pydifact_reads(case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        interchange = case.interchange
        found = [interchange.get_header_segment(), *interchange.segments]
    return [(one.tag, [part if isinstance(part, list) else [part] for part in one.elements]) for one in found]


@pytest.mark.parametrize("name", [ORDER, END, STATUS])
def test_pydifact_reads_valid_cases_to_the_same_segments(name):
    valid = [case for case in cases(name, "thorough").values() if not case.violations]
    assert len(valid) > 20
    for case in valid:
        ours = [(segment.tag, segment.elements) for segment in read(case.data).segments]
        assert as_pydifact_reads(case) == ours[:-1], case.id


@pytest.mark.parametrize(
    ("name", "mistake", "case"),
    [
        ("characters._SERVICE_CHARACTERS", {"control": "\x02"}, "awkward/service-characters/control"),
        ("characters._OUTSIDE_UNOC", {"lawful": ("a", "a letter")}, "character-set/lawful"),
        ("bundles.recounted", lambda segments: segments, "awkward/many-messages"),
        ("awkward.UNOC", "\x02", "awkward/unoc-number/from-02"),
    ],
)
def test_a_form_that_we_write_wrongly_is_reported_and_not_dropped(monkeypatch, name, mistake, case):
    monkeypatch.setattr(f"ahbcert.strategies.shapes.{name}", mistake)
    with pytest.raises(SuiteError, match=f"{case} fails its self-check"):
        list(systematic_cases(factory("ORDERS/17115"), "standard"))
