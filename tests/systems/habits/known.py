"""Habits that were known when the judge was written: ahbcert once misjudged them, or has to keep admitting them."""

import io
import zipfile
from dataclasses import replace

from ahbcert.adapters.business import units_in
from ahbcert.edifact import NotEdifactError, read
from ahbcert.edifact.replies import ReplyError
from ahbcert.rulebook.dialogues import dialogues_of
from ahbcert.strategies.shapes.dialogue import answers_to, renamed
from habits.habit import APERAK_AHB, CONTRL_AHB, DAY, GENERAL, STROM, STROM_QUICK, Scope, collector
from habits.visit import Outcome, kind_of

HABITS = []
wrong = collector(HABITS, "wrong", "known")
lawful = collector(HABITS, "lawful", "known")
neither = collector(HABITS, "neither", "known")

TWENTY = Scope(("FV2610/UTILMD/5500[1-9]", "FV2610/UTILMD/5501[0-24-8]", "FV2610/ORDCHG"), "quick")
SUPPLIER = Scope(("55001", "55002", "55007"), "quick", (("role", "LF"),))
FORMAT_ONLY = Scope(("55016",), "quick", (("format_only", True),))
MAINTENANCE = b"<!DOCTYPE html><html><head><title>Wartung</title></head><body>Wir sind bald wieder da.</body></html>"
BAD_GATEWAY = b"<html><head><title>502 Bad Gateway</title></head><body><h1>502 Bad Gateway</h1></body></html>"


def _breaks_a_format(visit):
    return any(error.code == "Z35" for error in visit.errors)


def _zipped(name, data):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(name, data)
    return archive.getvalue()


@wrong(f"{APERAK_AHB} 2.1.3", STROM_QUICK)
def answers_z10_to_every_valid_message(visit):
    return visit.refusing("Z10") if visit.accepted else None


@wrong(f"{APERAK_AHB} 4.3, Z31", STROM)
def answers_z31_to_each_broken_format(visit):
    return visit.changing_errors(lambda error: error.code == "Z35" and replace(error, code="Z31"))


@wrong(f"{APERAK_AHB} 4.3, Z35", STROM, ways=("function", "http"))
def calls_each_broken_format_unsupported(visit):
    return Outcome("unsupported") if _breaks_a_format(visit) else None


@wrong(f"{GENERAL} 5, UNB 0001", STROM)
def answers_uci_26_to_each_umlaut(visit):
    has_umlaut = any(letter in visit.data for letter in "äöüÄÖÜß".encode("latin-1"))
    return visit.naming([ReplyError("UCI 26", element=6, service_segment="UNB")]) if has_umlaut else None


@wrong(f"{APERAK_AHB} 1.2", TWENTY, ways=("http",))
def answers_404_to_one_use_case_of_twenty(visit):
    return Outcome("silent", page=(404, b"")) if visit.is_of("55016") else None


@wrong(f"{APERAK_AHB} 4.3, Z31", TWENTY)
def answers_z31_to_one_use_case_of_twenty(visit):
    return visit.refusing("Z31") if visit.is_of("55016") and not visit.breaks_syntax else None


@wrong(f"{CONTRL_AHB} 2.2.2; {APERAK_AHB} 2.1.1", STROM_QUICK)
def names_all_codes_of_both_layers(visit):
    if not visit.errors or not visit.outline.messages:
        return None
    message = visit.outline.messages[0]
    place = replace(visit.errors[0], message=message.reference, segment_name=visit.errors[0].segment_name or "Vorgang")
    place = replace(place, segment=place.segment or 2, element=place.element or 2)
    codes = [f"UCS {n}" for n in (13, 15, 16, 22, 35, 36)] + [f"UCD {n}" for n in (12, 13, 16, 19, 21, 37, 38, 39, 40)]
    own = visit.errors if visit.breaks_syntax else []
    contrl = visit.writer.contrl([*own, *(replace(place, code=code) for code in codes)])
    aperak = visit.writer.aperak(message, [replace(place, code=f"Z{n}") for n in (29, 34, 35, 38, 39, 40, 41)])
    return Outcome("rejected", (contrl, aperak))


@wrong(f"{APERAK_AHB} 2.2 and 2.5.1", STROM)
def acknowledges_only_the_first_vorgang(visit):
    return visit.replying(visit.sound.replies[:1]) if visit.accepted else None


@wrong(f"{CONTRL_AHB} 3.1; {APERAK_AHB} 2.1", STROM)
def refuses_a_whole_message_for_one_faulty_vorgang(visit):
    if visit.breaks_ahb and len(visit.outline.messages[0].transactions) > 1:
        return visit.naming([replace(error, unit="") for error in visit.errors])
    return None


@wrong(f"{APERAK_AHB} 2.1.2", Scope(("55069", "55070"), "standard"))
def misses_a_rule_that_two_use_cases_share(visit):
    shared = "SG4+24/SG8+Z23/SG9+79/QTY+79/6060/902"
    return visit.ignoring([one for one in visit.violations("value") if one.path == shared])


@lawful(f"{CONTRL_AHB} 2 and 4.1, UCS 0096", STROM_QUICK)
def reports_a_missing_segment_at_unt(visit):
    def at_unt(error):
        tags = [segment.tag for segment in visit.report.interchange.segments]
        return replace(error, segment=tags.index("UNT") - tags.index("UNH") + 1) if "UNT" in tags else None

    return visit.changing_errors(lambda error: error.code == "UCS 13" and at_unt(error))


@lawful(f"{GENERAL} 2.20", STROM)
def answers_uci_16_to_a_second_message(visit):
    second = visit.violations("second-message")
    return visit.naming([ReplyError("UCI 16", service_segment="UNZ")]) if second else None


@lawful(f"{GENERAL} 5, UNB 0007", STROM)
def accepts_a_unb_without_0007(visit):
    """It takes the party for one with a BDEW number, and acknowledges."""
    data = visit.data
    for party in filter(str.isdigit, (visit.outline.sender, visit.outline.receiver)):
        data = data.replace(f"+{party}+".encode(), f"+{party}:500+".encode(), 1)
    return visit.misreading(data)


@lawful(f"{CONTRL_AHB} 2, last note", Scope(("31004",), "standard"))
def answers_contrl_to_a_negative_tax_rate(visit):
    for one in visit.violations("value"):
        if one.path.endswith("/5278/902"):
            at = one.position
            return visit.naming([ReplyError("UCD 12", at.segment, at.element, at.component, message=at.message)])
    return None


@lawful(f"{APERAK_AHB} 2.1.2", Scope(("21000",), "standard"))
def counts_on_from_a_wrong_number_of_a_vorgang(visit):
    """Each number has to be one more than that before it, so of 1, -1, 3 it rejects the last two."""
    if visit.breaks_syntax or not visit.can_answer or not visit.outline.messages:
        return None
    message, more = visit.outline.messages[0], []
    for before, number in zip(message.units, message.units[1:], strict=False):
        if int(number) != int(before) + 1 and all(error.unit != number for error in visit.errors):
            name = "Einzelheiten zu Equipment"
            more.append(ReplyError("Z35", segment_name=name, message=message.reference, unit=number))
    return visit.naming([*visit.errors, *more]) if more else None


@lawful(f"{APERAK_AHB} 1.1", STROM_QUICK, ways=("http",))
def has_a_proxy_that_answers_502_at_first(visit):
    return Outcome("silent", page=(502, BAD_GATEWAY)) if len(visit.earlier) < 3 else None


@lawful(f"{APERAK_AHB} 1.1", STROM_QUICK, ways=("http",))
def shows_a_maintenance_page_with_200_for_a_moment(visit):
    return Outcome("silent", page=(200, MAINTENANCE)) if 3 <= len(visit.earlier) < 6 else None


@lawful(f"{APERAK_AHB} 1.1", STROM_QUICK, ways=("http",))
def shows_a_maintenance_page_with_400_for_a_moment(visit):
    return Outcome("silent", page=(400, MAINTENANCE)) if 1 <= len(visit.earlier) < 4 else None


@lawful(f"{APERAK_AHB} 1.3", STROM_QUICK, ways=("function", "http"))
def once_hands_out_the_reply_to_another_file(visit):
    return visit.earlier[0] if len(visit.earlier) == 3 else None


@lawful(f"{GENERAL} 2.12", STROM_QUICK, ways=("folders",))
def leaves_a_zip_of_logs_in_the_reply_folder(visit):
    return None if visit.earlier else replace(visit.sound, files=((".zip", _zipped("import.log", b"started\n")),))


@lawful(f"{APERAK_AHB} 2.1.3.2", Scope(("55002",), "quick"), own_baseline=True)
def answers_z33_to_an_answer_that_it_never_asked_for(visit):
    return visit.refusing("Z33") if visit.accepted else None


@lawful(f"{APERAK_AHB} 4.3, Z31 and Z33", SUPPLIER, own_baseline=True)
def is_a_supplier(visit):
    """It takes no registration, which goes to a grid operator, and it has sent none that could be confirmed."""
    if visit.is_of("55001") and not visit.breaks_syntax:
        return visit.refusing("Z31")
    return visit.refusing("Z33") if visit.accepted and visit.is_of("55002") else None


@lawful(f"{APERAK_AHB} 2.1.3", FORMAT_ONLY, own_baseline=True)
def has_no_master_data_and_says_so(visit):
    return visit.refusing("Z10") if visit.accepted else None


@lawful(f"{APERAK_AHB} 1.1", STROM, ways=("function",), own_baseline=True)
def returns_a_bool(visit):
    return Outcome(visit.sound.status, as_bool=True)


@lawful(f"{GENERAL} 2.7", STROM, ways=("function", "http"), declares=("no-validation",), own_baseline=True)
def is_a_plain_parser(visit):
    try:
        return Outcome("accepted" if read(visit.data).segments else "rejected")
    except NotEdifactError:
        return Outcome("rejected")


@neither(f"{APERAK_AHB} 1.2", STROM_QUICK, declares=("no-validation",))
def begins_to_declare_no_validation(visit):
    return visit.naming([])


@neither(f"{APERAK_AHB} 1.3", Scope(("55016",), "quick", capabilities=("dialogues",)))
def refuses_every_request(visit):
    if not visit.accepted or not visit.is_of("55016"):
        return None
    request = "FV2610/UTILMD/55016"
    link = next(link for link in dialogues_of(request).answers_to(request) if link.answer.endswith("55018"))
    refusals = [
        renamed(next(answers_to(link, unit.segments, DAY)).data, f"N{len(visit.earlier):05}{at:04}")
        for at, unit in enumerate(units_in(visit.data))
    ]
    return visit.replying([*(reply for reply in visit.sound.replies if kind_of(reply) != "UTILMD"), *refusals])


@neither(f"{APERAK_AHB} 1.2", STROM_QUICK, ways=("http",))
def stays_behind_a_maintenance_page_with_200(visit):
    return Outcome("silent", page=(200, MAINTENANCE)) if len(visit.earlier) >= 3 else None


@neither(f"{APERAK_AHB} 1.2", STROM_QUICK, ways=("http",))
def stays_behind_a_maintenance_page_with_400(visit):
    return Outcome("silent", page=(400, MAINTENANCE)) if len(visit.earlier) >= 3 else None


@neither(f"{GENERAL} 2.12", STROM_QUICK, ways=("folders",))
def zips_its_replies(visit):
    return Outcome("silent", files=tuple((".zip", _zipped("reply.txt", reply)) for reply in visit.sound.replies))
