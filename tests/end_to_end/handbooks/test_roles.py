"""Conditions on the role of a party: with declared parties, and without."""

import json

import pytest

from ahbcert.checker import check

SENDER, RECEIVER = "9900000000011", "9900000000029"
TRUE, PROPOSED, SUBSTITUTE = 220, 201, 67  # only an MSB may send a proposed value, and only an NB a substitute
RULE = "MSCONS-2.2h/MSCONS/13002/SG5/SG6+172/SG9/SG10/QTY/6063/201/condition"


def reading(*statuses):
    positions = (
        f"LIN+{at} PIA+5+1-1?:1.8.{at}:SRW QTY+{status}:5 DTM+9:20171101:102" for at, status in enumerate(statuses, 1)
    )
    segments = (
        f"UNB+UNOC:3+{SENDER}:500+{RECEIVER}:500+171115:1000+FILE1++VL UNH+1+MSCONS:D:04B:UN:2.2h BGM+7+DOC1+9 "
        f"DTM+137:201711151000:203 RFF+Z13:13002 NAD+MS+{SENDER}::293 NAD+MR+{RECEIVER}::293 UNS+D NAD+DP "
        "LOC+172+DE00000000000TEST0000000000000001 DTM+9:20171102:102 RFF+MG:1 CCI+ACH++PMR CCI+16++MRV "
        f"{' '.join(positions)}"
    ).split()
    return "'".join([*segments, f"UNT+{len(segments)}+1", "UNZ+1+FILE1", ""]).encode()


def system(name, role):
    partners = f'[{{ mp_id = "{RECEIVER}", role = "NB" }}]'
    return f'[systems.{name}]\nrole = "{role}"\nmp_id = "{SENDER}"\npartners = {partners}\n'


@pytest.fixture
def checked(cli, tmp_path):
    def run(configuration, *command, status=PROPOSED):
        (tmp_path / "ahbcert.toml").write_text(configuration)
        (tmp_path / "reading.edi").write_bytes(reading(status))
        return cli(*command, "reading.edi")

    return run


@pytest.mark.parametrize(
    ("configuration", "broken", "is_open"),
    [
        ("", [], True),
        (system("ours", "MSB"), [], False),
        (system("ours", "LF"), [RULE], False),
        (system("ours", "LF") + system("other", "MSB"), [], True),
    ],
    ids=["undeclared", "fitting", "wrong", "declared twice"],
)
def test_check_decides_by_the_declared_role(checked, configuration, broken, is_open):
    result = json.loads(checked(configuration, "check", "--json")[1])
    assert [one["rule"] for one in result["violations"]] == broken
    assert (RULE in [one["rule"] for one in result["undecided"]]) == is_open


@pytest.mark.parametrize(("role", "findings"), [("MSB", []), ("LF", [RULE])])
def test_outgoing_does_too(checked, tmp_path, role, findings):
    checked(system("ours", role), "outgoing", "--out", "run")
    certificate = json.loads((tmp_path / "run" / "certificate.json").read_text("utf-8"))
    assert [one["rule"] for one in certificate["findings"]] == findings


def test_a_route_that_no_list_has_is_no_fault(checked):
    assert checked(system("ours", "BKV"), "check", status=TRUE)[0] == 0


def test_a_message_that_needs_two_roles_of_its_sender_is_invalid():
    assert check(reading(PROPOSED, TRUE)).verdict == check(reading(TRUE, SUBSTITUTE)).verdict == "valid"
    [violation] = check(reading(PROPOSED, SUBSTITUTE)).violations
    assert "with any other roles of the parties" in violation.found
    assert violation.demand.codes == ()
