import json
import zipfile

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reporting import command, subject_in, untranslated
from small_interchanges import DAY, IFTSTA, MALO, MSCONS, ORDERS, SENDER, UTILMD, edited, text_of, wire

from ahbcert.checker import check
from ahbcert.checker.demands import NOTES
from ahbcert.checker.interchange import knowledge_on
from ahbcert.conformance.files.check import Options
from ahbcert.conformance.kinds.outgoing.coverage import Exercise
from ahbcert.conformance.kinds.outgoing.masking import Mask, masked_name
from ahbcert.conformance.kinds.outgoing.record import Sender, record_outgoing
from ahbcert.edifact.reader import lines_of
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.views import html as page
from ahbcert.reports.views.listing import rows_of
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.tree import Context
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.systematic import systematic_cases
from ahbcert.strategies.world import Setting

# All fictitious, and unlike any word of a report.
SECRETS = ("Quaxlöhr", "QUOMBERT", "Zwirbelgasse", "Yxhausen", "86420", "DE00999988887777666655", "4930555777", "xqz@")
CUSTOMER = [
    "CTA+IC+:QUOMBERT Quaxlöhr",
    "COM+?+4930555777:TE",
    "COM+xqz@example.org:EM",
    "NAD+Z04+++Quaxlöhr:QUOMBERT::::Z01+Zwirbelgasse::7+Yxhausen++86420+DE",
    "FII+BK+DE00999988887777666655:QUOMBERT Quaxlöhr",
    "FTX+ACB+++Quaxlöhr in Yxhausen",
]
PERSONAL = text_of([*UTILMD[:4], *CUSTOMER[:3], *UTILMD[4:-1], *CUSTOMER[3:]])
REGISTRATION = "FV2610/UTILMD/55001"


def outgoing(tmp_path, files, *options):
    (tmp_path / "sent").mkdir()
    for name, data in files.items():
        (tmp_path / "sent" / name).write_bytes(data)
    return command("outgoing", tmp_path / "sent", "--out", tmp_path / "run", "--date", DAY, *options)


def leaks(text):
    return [secret for secret in SECRETS if secret.lower() in text.lower()]


def all_in(folder):
    return "".join(
        path.read_bytes().decode(code, "replace") for path in folder.rglob("*.*") for code in ("utf-8", "l1")
    )


def masked(text):
    lines = lines_of(text)
    return "".join(map(Mask(lines).line, range(len(lines))))


def test_valid_files_are_conformant_and_say_what_they_leave_out(tmp_path):
    files = {"a.edi": wire(ORDERS), "b.txt": wire(IFTSTA), "notes.pdf": b"%PDF"}
    status, output = outgoing(tmp_path, files, "--product", "Testsystem", "--product-version", "4.1")
    assert (status, "Testsystem 4.1, judged as a sender" in output) == (0, True)
    certificate = read_certificate(tmp_path / "run")
    results = {result.id: result for result in certificate.use_cases}
    assert (certificate.verdict, certificate.counts.passed, certificate.counts.use_cases) == ("conformant", 2, 2)
    assert (results["FV2610/ORDERS/17115"].outcome, results[REGISTRATION].outcome) == ("passed", "not-exercised")
    # The order's contact has a mail address [939], and no phone number [940].
    left = [path.rpartition("/")[2] for path in results["FV2610/ORDERS/17115"].not_exercised]
    assert ("939" in left, "940" in left) == (False, True)
    assert "Rules that no file exercised" in (tmp_path / "run" / "report.html").read_text("utf-8")
    assert command("verify", tmp_path / "run")[0] == 0


def test_one_cause_in_several_files_is_one_finding(tmp_path):
    local = [edited(message, "1000?+00:303", "1000?+01:303") for message in (ORDERS, UTILMD)]
    files = {"1.edi": wire(local[1]), "2.edi": wire(local[0]), "3.edi": wire(local[0]), "4.edi": wire(ORDERS)}
    assert outgoing(tmp_path, files, "--expect", "17115")[0] == 1
    subject = subject_in(tmp_path / "run", "de")
    [finding] = subject.certificate.findings
    assert (finding.count, finding.rule, finding.weight) == (3, "FV2610/ORDERS/17115/DTM+137/2380/931", "high")
    assert finding.id == "F-e2c4b741"  # as version 0.1.0 gave it
    assert finding.example.case.about == "file 2.edi: segment 3, element 2"
    marked = [(row.number, row.after) for row in rows_of(finding.example) if row.is_blamed]
    assert marked == [("3", "DTM+137:202611161000?+01:303'")]
    with untranslated() as english:
        assert "Datei 2.edi: Segment 3, Element 2" in page.render(subject)
    assert english == set()
    assert command("verify", tmp_path / "run")[0] == 0
    assert command("replay", tmp_path / "run")[0] == 2


def test_a_long_file_is_kept_only_around_its_fault(tmp_path):
    series = [*MSCONS[:-6], *MSCONS[-3:] * 300, "QTY+220:x", *MSCONS[-2:], *MSCONS[-3:] * 300]
    outgoing(tmp_path, {"a.edi": wire(series)}, "--expect", "13025")
    findings = read_certificate(tmp_path / "run").findings
    example = next(finding.example for finding in findings if finding.rule.endswith("6060/character-class"))
    assert len(lines_of(example.case.data)) < 100
    assert [row.after for row in rows_of(example) if row.is_blamed] == ["QTY+220:x'"]


@pytest.mark.parametrize(
    ("other", "options", "gap"),
    [
        (wire(ORDERS), ("--expect", "55001"), f"no file belongs to {REGISTRATION}"),
        (b"Quaxloehr;Yxhausen", (), "a file is not EDIFACT, in 1 of 2 cases: b.edi"),
        (wire(edited(ORDERS, "1.4c", "9.9z")), (), "no rulebook covers a message"),
    ],
)
def test_what_was_not_seen_makes_it_incomplete(tmp_path, other, options, gap):
    status, output = outgoing(tmp_path, {"a.edi": wire(ORDERS), "b.edi": other}, "--expect", "17115", *options)
    assert (status, gap in output) == (3, True)
    assert not leaks(all_in(tmp_path / "run"))


def test_no_file_is_a_usage_error_and_leaves_nothing(tmp_path):
    assert outgoing(tmp_path, {"notes.pdf": b"%PDF"})[0] == 2
    assert not (tmp_path / "run").exists()


def test_files_as_people_save_them(tmp_path):
    with zipfile.ZipFile(tmp_path / "sent.zip", "w") as archive:
        archive.writestr("x/a.txt", text_of(ORDERS).replace("'", "'\r\n").encode("utf-8-sig"))
    arguments = ("--out", tmp_path / "run", "--date", DAY, "--expect", "17115")
    assert command("outgoing", tmp_path / "sent.zip", *arguments)[0] == 0
    assert json.loads((tmp_path / "run" / "exchanges.jsonl").read_text("utf-8").splitlines()[-1])["file"] == (
        "sent.zip/x/a.txt"
    )


def test_personal_data_is_in_no_output(tmp_path):
    faulty = PERSONAL.replace("Zwirbelgasse", "Zwirbelgasse" * 4).replace("?+4930555777", "4930555777")
    status, output = outgoing(
        tmp_path, {"Anmeldung_Quaxloehr_86420.edi": faulty.encode("latin-1")}, "--expect", "55001"
    )
    everything = output + all_in(tmp_path / "run")
    assert (status, leaks(everything), "quaxloehr" in everything.lower()) == (1, [], False)
    assert "Anmeldung_*********_*****.edi" in output
    assert f"'{'*' * 48}'" in output


def test_unmasked_on_request(tmp_path):
    _, output = outgoing(tmp_path, {"a.edi": PERSONAL.encode("latin-1")}, "--unmasked", "--expect", "55001")
    assert "NOT masked" in output
    assert leaks((tmp_path / "run" / "report.html").read_text("utf-8")) == list(SECRETS)


@pytest.mark.parametrize(
    ("segment", "shown"),
    [
        (f"NAD+MS+{SENDER}::293", None),
        (f"LOC+172+{MALO}", None),
        ("LOC+172+DE00000000000TEST0000000000000001", None),
        ("UNH+1+UTILMD:D:11A:UN:S2.2", None),
        ("PIA+5+1-1?:1.29.0:SRW", None),
        ("STS+Z01+Z07+A06:E_0007", None),
        ("NAD+Z04+++Ott:Al::::Z01+Weg::7+Au++00000+DE", "NAD+Z04+++***:**::::Z01+***::*+**++*****+DE"),
        ("NAD+Z09+++O?'Tt\x01 +A?b", "NAD+Z09+++*?'**\x01 +*?*"),
        ("NAD+Z09+++O'TTO+Weg+00000", "NAD+Z09+++*'***+***+*****"),
        ("NAD+Ott+00000", "NAD+***+*****"),
        ("COM+110:TE", "COM+***:TE"),
        ("RFF+AVC:4711", "RFF+AVC:****"),
        ("BGM+380+2026-Ott-7", "BGM+380+2026-***-7"),
        ("RFF+ACE:DE00999988887777666655", "RFF+ACE:**********************"),
        ("CAV+ZU5NAD+Z09+++OTT+00000", "CAV+ZU5NAD+***+++***+*****"),
        ("UNA|*.? ~NAD*Z09***Ott|Al~UNS*S", "UNA|*.? ~NAD*Z09***xxx|xx~UNS*S"),
    ],
)
def test_what_is_masked(segment, shown):
    assert masked(segment) == (shown or segment)


def test_a_name_leaves_the_rest_of_a_file_name():
    assert masked_name("99000864201_ott_ottomotor.edi", {"86420", "ott", "edi"}) == "99000864201_***_ottomotor.edi"


_SEPARATORS = [at for at, character in enumerate(PERSONAL) if character in "'+:"]


@settings(max_examples=150)
@example(edits=[(PERSONAL.index("'NAD+Z04"), "?'")])
@example(edits=[(PERSONAL.index("'NAD+Z04"), "+")])
@example(edits=[(PERSONAL.index("'FII"), "")])
@given(edits=st.lists(st.tuples(st.sampled_from(_SEPARATORS), st.sampled_from(["", *"'+:?", "?'", "'\n"])), max_size=4))
def test_no_slip_with_a_separator_leaks(tmp_path_factory, edits):
    text, folder = list(PERSONAL), tmp_path_factory.mktemp("slips")
    for at, replacement in edits:
        text[at] = replacement
    (folder / "a.edi").write_bytes("".join(text).encode("latin-1"))
    assert not leaks(masked("".join(text)))
    record_outgoing([str(folder / "a.edi")], Sender("Testsystem", expected=["55001"]), Options(DAY), folder / "run")
    assert not leaks(all_in(folder / "run"))
    assert "ahbcert failed" not in all_in(folder / "run")


def test_a_message_that_breaks_a_rule_exercises_it():
    """The strategies know nothing of how rules are counted as exercised."""
    use_case, missed, tried = use_case_named("FV2610/IFTSTA/21000"), [], 0
    for case in systematic_cases(Factory(use_case, Setting(DAY)), "thorough"):
        report = check(case.data, on=DAY) if case.violations and len(case.data) < 3000 else None
        if report and report.violations and report.use_cases == [use_case.id]:
            exercise, violation = Exercise(use_case), report.violations[0]
            for message in report.messages:
                exercise.add(Context(message.tree, knowledge_on(DAY)), (), has_envelope=True)
            tried += violation.kind not in NOTES
            missed += [violation.path] * (violation.path in exercise.entry().not_exercised)
    assert (missed, tried > 100) == ([], True)
