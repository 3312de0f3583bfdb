"""Valid messages, held against the tables and against other people's arithmetic."""

from datetime import date, datetime, timedelta

import makotest
import pytest
from stdnum import ean
from stdnum.eu import eic
from workshops import DAY, factory

from ahbcert.adapters.local.makotest_function import validate
from ahbcert.checker import check
from ahbcert.checker.report import duty
from ahbcert.rulebook.reasons import Reason
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.build.builder import build
from ahbcert.strategies.build.render import render
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Parties, Setting, fictitious_party

HARD = ["COMDIS/29002", "UTILMD/44002", "UTILMD/44043", "UTILMD/44175", "UTILMD/55043", "UTILMD/55613", "PRICAT/27003"]


def held(draft, tag, element, qualifier=""):
    items = (item for item in draft.tree.items() if item.node.tag == tag)
    return [item.get(element) for item in items if not qualifier or qualifier in item.values]


def text_of(name, draft):
    return factory(name).valid("test", draft).text


def reason_for(name, path):
    return {one.path: one.not_assessed for one in analysis_of(factory(name).use_case).obligations}[path]


@pytest.mark.parametrize("name", HARD)
def test_a_hard_use_case_has_a_smallest_and_a_fullest_message(name):
    shop = factory(name)
    smallest, fullest = shop.valid("smallest", shop.smallest), shop.valid("fullest", shop.fullest)
    assert shop.fullest is not shop.smallest
    assert smallest.text.count("'") <= fullest.text.count("'")
    assert check(smallest.data, on=DAY).violations == check(fullest.data, on=DAY).violations == []


@pytest.mark.parametrize("name", ["UTILMD/55001", "UTILMD/55043", "UTILMD/44002", "ORDERS/17004", "MSCONS/13025"])
def test_makotest_accepts_the_smallest_message(name):
    reaction = validate(factory(name).twin(factory(name).smallest).data, DAY)
    assert reaction.status == "accepted", reaction.detail


def test_identifiers_pass_the_checks_of_others():
    draft = factory("UTILMD/55043").fullest
    checks = {
        ("LOC", "3225", "Z16"): makotest.malo_is_valid,
        ("LOC", "3225", "Z21"): makotest.malo_is_valid,
        ("LOC", "3225", "Z17"): makotest.melo_is_valid,
        ("LOC", "3225", "Z18"): lambda value: makotest.resource_id_is_valid("nelo", value),
        ("LOC", "3225", "Z19"): lambda value: makotest.resource_id_is_valid("sr", value),
        ("LOC", "3225", "Z20"): lambda value: makotest.resource_id_is_valid("tr", value),
        ("NAD", "3039", "293"): lambda value: "bdew" in makotest.mp_id_check_digit_schemes(value),
        ("CAV", "1131", "Z91"): lambda value: "bdew" in makotest.mp_id_check_digit_schemes(value),
    }
    for where, is_valid in checks.items():
        assert held(draft, *where), where
        assert all(map(is_valid, held(draft, *where))), where


def test_eics_and_glns_pass_stdnum():
    draft = factory("UTILMD/44002").smallest
    (group,), (area,) = held(draft, "CCI", "7037", "Z19"), held(draft, "CCI", "7037", "Z21")
    assert (eic.is_valid(group), group[2], eic.is_valid(area), area[2]) == (True, "X", True, "Y")
    (gln,) = held(factory("UTILMD/55001").meeting("SG2+MS/NAD+MS/3055/9/used"), "NAD", "3039", "9")
    assert ean.is_valid(gln)
    assert makotest.mp_id_unb_qualifier(gln) == "14"


@pytest.mark.parametrize("day", [date(2026, 10, 25), date(2026, 12, 31), date(2027, 3, 28)])
@pytest.mark.parametrize(("name", "clock"), [("UTILMD/55001", "00:00"), ("UTILMD/44001", "06:00")])
def test_supply_begins_with_the_day_of_its_sparte(name, clock, day):
    draft = Factory(factory(name).use_case, Setting(day)).smallest
    (start,), (written,) = held(draft, "DTM", "2380", "92"), held(draft, "DTM", "2380", "137")
    soon = day + timedelta(days=5)
    first_of_month = date(soon.year + (soon.month + 1) // 12, (soon.month + 1) % 12 + 1, 1)
    assert start == makotest.format_303(makotest.berlin_instant(first_of_month.isoformat(), clock))
    assert datetime.strptime(written + "00", "%Y%m%d%H%M%z") == datetime.fromisoformat(
        makotest.berlin_instant(day.isoformat(), "00:00")
    )


def test_a_hint_on_a_group_decides_its_count_and_its_values():
    assert [len(one) for one in held(factory("UTILMD/44175").smallest, "LOC", "3225")] == [11, 33]


def test_each_location_has_its_place_in_a_bundle():
    draft = factory("UTILMD/55043").meeting("SG4+24/SG8+Z58/present")
    placed = [
        (item.get("1153"), item.get("1154")) for item in draft.tree.items() if item.node.place.endswith("Z58/RFF+Z32")
    ]
    market = held(draft, "LOC", "3225", "Z22") or held(draft, "LOC", "3225", "Z16")
    assert placed == [("Z18", *market), ("Z19", *held(draft, "LOC", "3225", "Z17"))]


def test_third_parties_have_the_roles_that_their_codes_name():
    draft = factory("UTILMD/55043").fullest
    roles = draft.world.knowledge().roles
    found = {code: {roles[party] for party in held(draft, "CAV", "1131", code)} for code in ("Z89", "Z90", "Z91")}
    assert found == {"Z89": {"LF"}, "Z90": {"ÜNB"}, "Z91": {"MSB"}}


def test_different_objects_have_different_numbers():
    locations = held(factory("UTILMD/55043").fullest, "LOC", "3225")
    vorgaenge = held(factory("UTILMD/55065").fullest, "IDE", "7402")
    assert len(set(locations)) == len(locations) > 4
    assert len(set(vorgaenge)) == len(vorgaenge) == 2


def test_the_fullest_message_leaves_out_a_row_that_would_forbid_more():
    tags = [item.node.tag for item in factory("QUOTES/15001").fullest.tree.items()]
    assert {"CCI", "PRI"} <= set(tags)


def test_a_position_is_a_whole_number():
    assert "'LIN+1'" in text_of("ORDERS/17202", factory("ORDERS/17202").smallest)


def test_a_contrl_echoes_the_envelope_of_a_file_that_went_the_other_way():
    name = "CONTRL/syntaxfehlermeldung-uebertragungsdatei"
    opening, _, answer, *_ = factory(name).segments(factory(name).meeting("UCI/0007/14/used"))
    assert answer.elements[1:3] == [opening.elements[2], opening.elements[1]]


def test_only_texts_go_on_in_components_that_the_ahb_leaves_out():
    text = text_of("UTILMD/44001", factory("UTILMD/44001").fullest)
    assert "'CAV+Z74:::Z09'" in text
    assert "'NAD+Z09+++Mustermann:Erika::::Z01'" in text


def test_an_element_beside_a_false_precondition_is_left_out():
    shop, place = factory("UTILMD/55095"), "SG4+24/SG8+Z58/RFF+Z33/1156"
    assert set(held(shop.meeting("SG4+24/SG8+Z58/present"), "RFF", "1156", "Z33")) == {""}
    several = shop.meeting(f"{place}/filled")
    assert len(held(several, "SEQ", "1229", "ZD5")) > 1


def test_a_muss_left_out_on_the_strength_of_a_fact_is_a_doubt():
    shop = factory("CONTRL/syntaxfehlermeldung-nachricht")
    assert shop.twin(shop.smallest).doubts == ()
    assert f"{shop.use_case.id}/SG1/UCM/0013" in shop.twin(shop.meeting("SG1/SG2/present")).doubts


def test_the_smallest_message_avoids_a_code_that_only_an_erratum_admits():
    shop = factory("UTILMD/44103")
    assert "GABi" not in shop.twin(shop.smallest).text
    assert "GABi" in shop.twin(shop.meeting("SG4+24/SG8+Z01/SG10+Z17/present")).text


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("UTILMD/55670", "SG4+24/SG6+Z47/RFF+Z47/1153/Z53/used"),
        ("UTILMD/55670", "SG4+24/STS+7/9013#2/ZZB/used"),
        ("PARTIN/37004", "SG4+SU/SG12+Z40/DTM/2005/Z41/used"),
        ("UTILMD/55013", "SG4+24/SG8+Z01/SG10+ZC0/CAV/90/true"),
        ("UTILTS/25004", "SG5+24/SG8+Z42/present"),
        ("REQOTE/35003", "SG27+Z68/SG28+Z60/present"),
        ("MSCONS/13010", "SG5/SG6+172/DTM+293/present"),
    ],
)
def test_an_obligation_that_needs_more_than_its_own_row_is_met(name, path):
    assert path in factory(name).valid(path, factory(name).meeting(path)).reaches


@pytest.mark.parametrize(
    ("name", "path", "reason"),
    [
        ("UTILMD/55177", "SG4+24/SG8+Z58/SEQ+Z58/1229/2P/false", Reason.UNREACHABLE),
        ("UTILMD/55095", "SG4+24/SG8+Z18/absent", Reason.UNREACHABLE),
        ("UTILMD/55035", "SG4+24/SG8+Z18/absent", None),
        ("UTILMD/44112", "SG4+24/SG12+EO/NAD+EO/3251/empty", Reason.OPEN_LIST),
    ],
)
def test_an_obligation_is_excused_only_where_the_column_shows_why(name, path, reason):
    assert reason_for(name, path) == reason


def test_a_recipe_builds_the_same_message_each_time():
    recipe = factory("UTILMD/55043").fullest.recipe
    first, second = build(recipe), build(recipe)
    assert render(first.tree, first.world) == render(second.tree, second.world)


def test_building_changes_neither_the_recipe_nor_the_previous_draft():
    shop = factory("UTILMD/55043")
    before = render(shop.fullest.tree, shop.fullest.world)
    recipe = shop.fullest.recipe.copy(counts={node: 2 for node in shop.use_case.rows if node.tag == "SG4"})
    unused = recipe.copy()
    more = build(recipe, shop.fullest)
    assert len(held(more, "IDE", "7402")) == 2
    assert recipe == unused
    assert render(shop.fullest.tree, shop.fullest.world) == before


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [("UTILMD/55001", "SEQ+ZH0+1", "SEQ+ZH0+7"), ("UTILMD/55109", "SEQ+Z01+1", "SEQ+Z01+7")],
)
def test_no_receiver_has_to_answer_z21_in_an_initial_process_or_a_change(name, good, bad):
    text = text_of(name, factory(name).fullest)
    assert good in text
    violations = check(text.replace(good, bad).encode("latin-1"), on=DAY).violations
    (dangling,) = (one for one in violations if one.path.endswith(("/41", "/22")))
    assert (dangling.demand.receiver, dangling.demand.validator) == ("observe", "reject")


@pytest.mark.parametrize(
    ("code", "is_violation", "required"),
    [("9-9?:99.99.99", True, "reject"), ("1-1?:1.8.0", True, "observe"), ("1-1?:2.29.0", False, "accept")],
    ids=["in no list", "listed for another use case", "listed for this use case"],
)
def test_mscons_is_accused_only_of_an_obis_code_that_is_in_no_list(code, is_violation, required):
    shop = factory("MSCONS/13025")
    (own,) = held(shop.smallest, "PIA", "7140")
    text = shop.twin(shop.smallest).text.replace(own.replace(":", "?:"), code)
    violations = check(text.encode("latin-1"), on=DAY).violations
    assert (bool(violations), duty(violations, "validator")) == (is_violation, required)


def test_a_row_that_the_mig_requires_is_sent_though_the_ahb_leaves_it_open():
    shop = factory("UTILMD/44021")
    case = shop.twin(shop.meeting("SG4+24/SG8+Z01/SG10+Z88/present"))
    assert ("'CAV+Z74:" in case.text, case.doubts) == (True, ())


def test_product_packages_get_their_own_numbers_and_priorities():
    draft = factory("UTILMD/55001").meeting("SG4+24/SG8+ZH0/SG10+Z65/CAV/7111/Z77/used")
    priorities = [item.get("7111") for item in draft.tree.items() if item.node.place.endswith("Z65/CAV")]
    assert len(set(priorities)) == len(priorities) == len(set(held(draft, "SEQ", "1050", "Z79"))) >= 3


def test_codes_are_counted_over_the_vorgang_where_their_group_has_no_room_for_the_bounds():
    shop = factory("UTILMD/55014")
    draft = shop.meeting("SG4+24/SG8+ZH0/SG10+Z65/CCI+Z65/4051/Z01/used")
    assert held(draft, "CCI", "4051", "Z65").count("Z02") == 1
    twice = shop.twin(draft).data.replace(b"CCI+Z65+++Z01", b"CCI+Z65+++Z02")
    assert [one.kind for one in check(twice, on=DAY).violations] == ["above-package"]


def test_a_third_party_has_the_role_that_its_qualifier_names():
    shop = factory("ORDERS/17134")
    draft = shop.meeting("SG2+Z31/present")
    roles = draft.world.knowledge().roles
    named = {one.get(0): roles.get(one.get(1)) for one in shop.segments(draft) if one.tag == "NAD"}
    assert (named["SU"], named["Z31"]) == ("LF", "ÜNB")


@pytest.mark.parametrize(("roles", "named", "is_in_doubt"), [(["MSB", "NB"], "NB", False), (["MSB"], "MSB", True)])
def test_a_hint_about_a_role_that_no_partner_has_is_a_doubt_and_costs_no_use_case(roles, named, is_in_doubt):
    partners = {role: fictitious_party(role, "Strom", 8) for role in roles}
    parties = Parties("MSB", "Strom", fictitious_party("MSB", "Strom", 7).id, tuple(partners.values()))
    shop = Factory(factory("ORDERS/17118").use_case, Setting(DAY, parties))
    case = shop.twin(shop.smallest)
    assert f"NAD+VY+{partners[named].id}" in case.text
    assert any("NAD+VY/3039/548" in doubt for doubt in case.doubts) == is_in_doubt
