"""A user steers the strategies by values, rows, parties, rules and a configured system."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import permutations

import pytest
from drawing import examples
from hypothesis import Phase, find, settings
from hypothesis import strategies as st
from independent_receiver import refusals

from ahbcert.checker import check
from ahbcert.conformance.config.known_system import configured_system
from ahbcert.edifact import identifiers
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies import Party, faulty_messages, valid_messages

DAY = date(2026, 11, 16)
MALOS = [body + identifiers.bdew_digit(body) for body in ("4137355924", "1000000001", "9876543210")]
PARTNERS = [identifiers.partner_id("BDEW", number) for number in (7, 8, 9)]
GRID = "9904711000005"


def steered(selection, count=12, **steering):
    cases = examples(valid_messages(selection, date=DAY, **steering), count)
    for case in cases:
        assert check(case.data, on=DAY).verdict == "valid"
        assert refusals(case.data, DAY) == []
    assert len({case.data for case in cases}) > count / 2
    return cases


def test_every_example_has_the_parties_the_values_and_the_rows():
    values = {"LOC+Z16/3225": st.sampled_from(MALOS), "NAD+Z09/3036": "O'Brien-Müller"}
    cases = steered("55001", 30, receiver=GRID, sender=st.sampled_from(PARTNERS), values=values, having=["COM"])
    for case in cases:
        assert case.read("UNB/0010") == case.read("NAD+MR/3039") == [GRID] == [case.world.receiver.id]
        assert case.read("UNB/0004") == case.read("NAD+MS/3039") == [case.world.sender.id]
        for vorgang in case.vorgaenge:
            assert set(vorgang.read("NAD+Z09/3036")) == {"O'Brien-Müller"}
        assert case.read("LOC+Z16/3225")
        assert case.read("COM/3148")
    assert {case.world.sender.id for case in cases} == set(PARTNERS)
    assert {malo for case in cases for malo in case.read("LOC+Z16/3225")} == set(MALOS)
    assert any(len(set(case.read("LOC+Z16/3225"))) > 1 for case in cases)


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("55001", date(2027, 7, 1), datetime(2027, 6, 30, 22, tzinfo=UTC)),
        ("44001", date(2027, 7, 1), datetime(2027, 7, 1, 4, tzinfo=UTC)),
        ("55001", datetime(2027, 2, 1), datetime(2027, 1, 31, 23, tzinfo=UTC)),
        ("55001", "202702282300+00", datetime(2027, 2, 28, 23, tzinfo=UTC)),
    ],
)
def test_a_day_starts_as_it_does_in_its_sparte(name, given, expected):
    cases = steered(name, 4, values={"DTM+92/2380": given})
    assert {start for case in cases for start in case.read_dates("DTM+92/2380")} == {expected}


def test_sums_follow_a_steered_quantity():
    for case in steered("31002", 6, values={"QTY+47/6060": Decimal("1234.5")}):
        assert set(case.read_decimals("QTY+47/6060")) == {Decimal("1234.5")}


def test_a_series_takes_its_quantity_and_its_period():
    values = {"QTY/6060": 0.25, "SG6+172/DTM+163/2380": date(2026, 10, 25)}
    for case in steered("13025", 4, values=values):
        for series in case.series:
            assert [value.quantity for value in series.values] == [Decimal("0.25")] * 100


def test_a_code_can_be_asked_for_and_a_contact_finds_its_code():
    assert all("EM" in case.read("COM/3155") for case in steered("55001", 5, having="COM/3155/EM"))
    for case in steered("55001", 5, values={"COM/3148": "erika@example.org"}):
        assert set(case.read("COM/3155")) == {"EM"}


def test_what_the_generator_only_prefers_yields_to_the_user():
    (case,) = examples(valid_messages("31002", date=DAY, values={"PRI+CAL/5118": 2_000_000}), 1)
    assert case.read("PRI+CAL/5118") == ["2000000"]
    assert case.doubts == ("FV2610/INVOIC/31002/SG26/SG29+CAL/PRI+CAL/5118/credit",)


def test_a_party_decides_the_sparte():
    cases = steered("31002", 5, sender=Party(PARTNERS[0], "NB", "Strom"))
    assert {case.read("NAD+MS/3055")[0] for case in cases} == {"293"}


def test_a_selection_may_be_a_list_and_a_wide_one_keeps_those_that_can():
    assert {case.use_case[-5:] for case in steered(["55004", 17115])} == {"55004", "17115"}
    assert {case.use_case[-5:] for case in steered("UTILMD/5500[1-3]", 6, having="NAD+Z04")} == {"55001"}
    with pytest.raises(UsageError, match=r"55003 has no 'NAD\+Z04'"):
        valid_messages(["55001", "55003"], date=DAY, having="NAD+Z04")


@pytest.mark.parametrize(
    ("steering", "message"),
    [
        ({"values": {"LOC+Z16/3225": "01234567890"}}, "55001/SG4+24/SG5+Z16/LOC+Z16/3225/950"),
        ({"values": {"LOC+Z16/3225": "50471100019"}}, "LOC+Z16/3225/950/sender"),
        ({"values": {"LOC+Z16/3225": "123"}}, "LOC+Z16/3225/too-short"),
        ({"values": {"NAD+Z09/3036": "Łukasz"}}, "NAD+Z09/3036/character-set"),
        ({"values": {"NAD+Z09/3036": "x" * 71}}, "NAD+Z09/3036/too-long"),
        ({"values": {"BGM/1001": "E02"}}, "BGM/1001/code"),
        ({"values": {"DTM+92/2380": datetime(2027, 1, 1, 12)}}, "DTM+92/2380/UB1"),
        ({"values": {"DTM+92/2380": "tomorrow"}}, "DTM+92/2380/date-shape"),
        ({"values": {"DTM+92/2380": date(2027, 2, 1), "DTM+93/2380": date(2027, 1, 1)}}, "supply-period"),
        ({"values": {"STS+7/9013#2": "ZW4"}, "having": ["LOC+Z22"]}, "SG5+Z22"),
        ({"values": {"3225": MALOS[0]}}, "it can mean LOC+Z16/3225, LOC+Z22/3225"),
        ({"values": {"LOC+Z61/3225": MALOS[0]}}, "did you mean LOC+Z16/3225?"),
        ({"values": {"LOC+Z16": MALOS[0]}}, "names no data element; LOC has 3227, 3225"),
        ({"values": {"LOC+Z16/3225": MALOS}}, "st.sampled_from"),
        ({"values": {"NAD+MS/3039": GRID}}, "give it as sender="),
        ({"having": ["DTM+76"]}, "55001/SG4+24/DTM+76/surplus"),
        ({"having": ["COM/3155/XX"]}, "COM/3155/code admits only"),
        ({"sender": "9904711000006"}, "is no MP-ID"),
        ({"sender": identifiers.partner_id("DVGW", 1)}, "it goes only from LF Strom to NB Strom"),
        ({"sender": GRID, "receiver": GRID}, "sender and receiver are the same"),
        ({"system": "vendor"}, "configured_system('vendor')"),
    ],
)
def test_what_no_valid_message_can_meet_is_an_error_at_once(steering, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        valid_messages("55001", date=DAY, **steering)


def test_a_drawn_value_that_breaks_a_rule_is_an_error_too():
    with pytest.raises(UsageError, match="3225/950"):
        strategy = valid_messages("55001", date=DAY, values={"LOC+Z16/3225": st.just("01234567890")})
        find(strategy, lambda _: False, settings=settings(phases=[Phase.generate]))


def test_faults_keep_to_the_named_rules():
    cases = examples(faulty_messages("55001", date=DAY, rule="*/950", receiver=GRID), 20)
    assert {case.rule.rpartition("+")[2] for case in cases} == {"Z16/3225/950", "Z22/3225/950"}
    assert {(case.expect, *case.read("NAD+MR/3039")) for case in cases} == {("reject", GRID)}
    assert {check(case.twin.data, on=DAY).verdict for case in cases} == {"valid"}


@pytest.mark.parametrize(
    ("rule", "message"), [("*/951", "no rule of FV2610/UTILMD/55001 matches"), ("*/surplus", "has no fault that both")]
)
def test_a_rule_that_cannot_be_broken_is_an_error_at_once(rule, message):
    with pytest.raises(UsageError, match=message):
        faulty_messages("55001", date=DAY, rule=rule)


def test_a_configured_system_gives_parties_objects_and_date(tmp_path):
    config = tmp_path / "ahbcert.toml"
    config.write_text(
        f'[systems.grid]\nrole = "NB"\nmp_id = "{GRID}"\ndate = 2026-11-16\ntest_flag = true\n'
        f'partners = [{{mp_id = "{PARTNERS[0]}", role = "LF"}}, {{mp_id = "{PARTNERS[1]}", role = "MSB"}}]\n'
        f"objects = {{malo = {MALOS}}}\n"
    )
    system = configured_system("grid", config)
    cases = examples(valid_messages("55001", system=system), 20) + [
        case.twin for case in examples(faulty_messages("55001", system=system), 5)
    ]
    assert {(*case.read("UNB/0004"), *case.read("UNB/0010"), *case.read("UNB/0035")) for case in cases} == {
        (PARTNERS[0], GRID, "1")
    }
    assert {malo for case in cases for malo in case.read("LOC+Z16/3225") + case.read("LOC+Z22/3225")} == set(MALOS)
    assert {case.world.date for case in cases} == {DAY}
    with pytest.raises(UsageError, match="none of the system's partners sends it"):
        valid_messages("55002", system=system)
    with pytest.raises(UsageError, match="Did you mean"):
        configured_system("gird", config)


@pytest.mark.parametrize(
    ("selection", "path", "value"),
    [
        ("33001", "MOA+12/5004", 100),
        ("33001", "SG5/MOA+12/5004", 7),
        ("31002", "MOA+203/5004", Decimal("12.34")),
        ("31002", "MOA+77/5004", 119),
    ],
)
def test_an_amount_that_follows_from_others_can_be_set(selection, path, value):
    for case in steered(selection, 4, values={path: value}):
        assert (set(case.read_decimals(path)), case.doubts) == ({value}, ())


@pytest.mark.parametrize("place", ["SG6+172", pytest.param("SG10", marks=pytest.mark.sweep)])
def test_a_series_takes_a_period_within_a_day_and_each_drawn_quantity(place):
    start, end = datetime(2026, 10, 20, 8, 15, tzinfo=UTC), datetime(2026, 10, 20, 9, tzinfo=UTC)
    values = {f"{place}/DTM+163/2380": start, f"{place}/DTM+164/2380": end, "QTY/6060": st.integers(1, 90)}
    series = [one.values for case in steered("13025", 4, values=values) for one in case.series]
    assert {(one[0].start, one[-1].end, len(one)) for one in series} == {(start, end, 3)}
    assert max(len({value.quantity for value in one}) for one in series) == 3


def test_each_message_of_a_file_gets_a_draw_of_its_own():
    cases = steered("17004", 40, values={"LOC+172/3225": st.sampled_from(MALOS)})
    assert max(len(set(case.read("LOC+172/3225"))) for case in cases) > 1


def test_both_parties_may_come_from_one_strategy():
    partners = st.sampled_from(PARTNERS[:2])
    cases = steered("21039", sender=partners, receiver=partners)
    assert {(case.world.sender.id, case.world.receiver.id) for case in cases} == set(permutations(PARTNERS[:2]))


def test_the_decimal_comma_comes_on_request_and_names_its_doubt():
    for case in steered("33001", 4, decimal_mark=",", values={"SG5/MOA+9/5004": Decimal("1.5")}):
        assert (case.text[5], set(case.read("SG5/MOA+9/5004")), case.doubts) == (",", {"1,5"}, ("decimal-comma",))


@pytest.mark.parametrize("day", ["2026-06-01", datetime(2026, 6, 1, 12)])
def test_the_date_may_be_a_text_or_a_datetime(day):
    assert examples(valid_messages("33001", date=day), 1)[0].use_case == "FV2604/REMADV/33001"


@pytest.mark.parametrize(
    ("strategy", "arguments", "message"),
    [
        (valid_messages, {"date": "Monday"}, "the date is a day such as"),
        (valid_messages, {"decimal_mark": ";"}, "the decimal mark is"),
        (valid_messages, {"sender": PARTNERS}, "st.sampled_from"),
        (valid_messages, {"values": {"LOC/3225": MALOS[0]}}, "did you mean LOC+172/3225?"),
        (valid_messages, {"selection": "11077"}, "did you mean UTILMD-2.0e/UTILMD/11077?"),
        (faulty_messages, {"rule": ["*/missing", "*/9999"]}, "matches '*/9999'"),
    ],
)
def test_a_slip_in_an_argument_is_named_at_once(strategy, arguments, message):
    with pytest.raises(UsageError, match=re.escape(message)):
        strategy(**{"selection": "17004", "date": DAY} | arguments)
