"""What holds for every bundled rulebook that comes from a handbook."""

import re
import warnings

import pytest
from pydifact.parser import Parser

from ahbcert.checker import check
from ahbcert.edifact import read
from ahbcert.rulebook.catalog import rulebooks, use_case_named
from ahbcert.rulebook.dialogues import dialogues_of, name_of, path_of
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.shapes.dialogue import answers_to, request_for
from ahbcert.strategies.systematic import systematic_cases
from ahbcert.strategies.world import Setting

HANDBOOKS = {name: book for name, book in rulebooks().items() if book.is_handbook and book.is_bundled}
USE_CASES = [name for book in HANDBOOKS.values() for name in book.use_case_tables]
COUNTS = {"IFTSTA-2.0e": 33, "WiM-1.4": 20, "UTILMD-2.0e": 19, "MSCONS-2.2h": 14, "IFTSTA-1.1": 29}
# The change history of the CONTRL/APERAK AHB 2.3k dates these to 2021 and 2022.
CODES_SINCE_2021 = {"Z38", "Z39", "Z40", "Z41", "Z42"}


def workshop_of(name):
    use_case = use_case_named(name)
    return Factory(use_case, Setting(use_case.table.rulebook.default_date()))


def later_codes_expected(name, cases):
    book = use_case_named(name).table.rulebook
    later = {*book.later_codes, *(CODES_SINCE_2021 if book.valid_from.year < 2021 else ())}
    views = ("receiver", "validator")
    return {case.id for case in cases for view in views if later & set(case.expectation(view).codes)}


def plain(tag, elements):
    """Without the empty ends, which the two readers keep differently."""
    found = [list(element) if isinstance(element, list) else [element or ""] for element in elements]
    for element in found:
        while element and not element[-1]:
            element.pop()
    while found and not found[-1]:
        found.pop()
    return tag, found


def read_differently(cases):
    differing = []
    for case in cases:
        if case.kind == "valid":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # pydifact warns of each segment that it has no directory for
                theirs = [plain(one.tag, one.elements) for one in Parser().parse(case.text) if one.tag != "UNA"]
            if theirs != [plain(one.tag, one.elements) for one in read(case.data).segments]:
                differing.append(case.id)
    return differing


@pytest.mark.parametrize("book", HANDBOOKS.values(), ids=HANDBOOKS)
def test_a_handbook_has_its_use_cases_and_a_date_of_its_own_time(book):
    assert len(book.use_case_tables) == COUNTS[book.id]
    assert book.default_date() == book.own_date
    assert book.valid_from <= book.own_date <= book.valid_until
    assert book.derived_mig == (book.id != "IFTSTA-2.0e")


@pytest.mark.parametrize("name", USE_CASES)
def test_a_use_case_names_its_chapter(name):
    assert re.match(r"\d+(\.\d+)*\b", use_case_named(name).chapter)


@pytest.mark.parametrize("name", USE_CASES)
def test_check_finds_a_use_case_without_being_told_rulebook_or_date(name):
    factory = workshop_of(name)
    report = check(factory.valid("smallest", factory.smallest).data)
    assert report.verdict == "valid"
    assert name in report.use_cases


@pytest.mark.parametrize("name", USE_CASES[::8])
def test_quick_cases_expect_the_codes_of_their_time_and_pydifact_reads_them_alike(name):
    cases = list(systematic_cases(workshop_of(name), "quick"))
    assert {case.kind for case in cases} == {"valid", "faulty"}
    assert later_codes_expected(name, cases) == set()
    assert read_differently(cases) == []


@pytest.mark.parametrize(
    ("name", "forms"),
    [
        ("MSCONS-2.2h/MSCONS/13007", ["PIA+5+7-1?:70.10.20:SRW'QTY+220:14.7", "LOC+172+5"]),
        ("MSCONS-2.2h/MSCONS/13008", ["99.41.16:SRW'QTY+220:-", "LOC+172+5"]),
    ],
)
def test_valid_cases_show_the_rarer_forms_too(name, forms):
    factory = workshop_of(name)
    cases = systematic_cases(factory, "standard", {rule.path for rule in factory.analysis.rules})  # breaks no rule
    texts = [case.text for case in cases if case.kind == "valid"]
    assert [form for form in forms if not any(form in text for text in texts)] == []
    with_energy = [text for text in texts if "99.33.17" in text]
    assert {"52.0.22" in text for text in with_energy} in (set(), {True, False})


@pytest.mark.parametrize(
    ("name", "steps"),
    [("MSCONS-2.2h/MSCONS/13002", "13002>13009>13009"), ("UTILMD-2.0e/UTILMD/11077", "11077>11086>11087>11093")],
)
def test_each_step_of_a_process_refers_to_the_one_before(name, steps):
    chain = next(one for one in dialogues_of(name).chains(name) if name_of(path_of(one)).startswith(steps))
    day = use_case_named(name).table.rulebook.default_date()
    message = request_for(chain, Setting(day), 1, 1)
    for number, link in enumerate(chain, 2):
        request = read(message.data).segments[:-1]
        [message] = answers_to(link, request, day, number=number, route=message.route)
        assert check(message.data).use_cases == [link.answer]
        if link.refers:
            assert link.refers.to.values(read(message.data).segments) == link.refers.source.values(request) != []


@pytest.mark.sweep
@pytest.mark.parametrize("book", HANDBOOKS.values(), ids=HANDBOOKS)
def test_thorough_cases_do_too_and_reach_97_percent_of_what_is_assessed(book):
    rules, obligations = [], []
    for name in book.use_case_tables:
        factory = workshop_of(name)
        cases = list(systematic_cases(factory, "thorough"))
        assert later_codes_expected(name, cases) == set()
        assert read_differently(cases) == []
        reached = set().union(*(case.reaches for case in cases))
        rules += [one.path in reached for one in analysis_of(factory.use_case).rules if not one.not_assessed]
        obligations += [
            one.path in reached for one in analysis_of(factory.use_case).obligations if not one.not_assessed
        ]
    assert sum(rules) >= 0.97 * len(rules)
    assert sum(obligations) >= 0.97 * len(obligations)
