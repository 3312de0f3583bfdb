"""Habits that a document forbids. They were taken from the documents without sight of the judge."""

from dataclasses import replace

from ahbcert.edifact import write
from ahbcert.edifact.replies import ReplyError
from habits.habit import (
    APERAK_AHB,
    CONTRL_AHB,
    GAS_QUICK,
    GENERAL,
    MESSAGES,
    STROM,
    STROM_QUICK,
    Scope,
    collector,
)
from habits.visit import Outcome, kind_of

HABITS = []
wrong = collector(HABITS, "wrong", "documents")


def _acknowledgements(visit):
    return [visit.writer.acknowledgement(m, unit) for m in visit.outline.messages for unit in m.transactions]


# Which replies are due


@wrong(f"{APERAK_AHB} 2.5.1", STROM_QUICK)
def drops_what_breaks_the_ahb_without_a_word(visit):
    return Outcome("silent") if visit.breaks_ahb else None


@wrong(f"{APERAK_AHB} 2.2 and 2.5", replace(STROM_QUICK, polled=True))
def confirms_by_contrl_alone_in_strom(visit):
    return visit.replying([visit.writer.contrl()]) if visit.accepted else None


@wrong(f"{APERAK_AHB} 2.4", GAS_QUICK)
def acknowledges_by_aperak_in_gas(visit):
    return visit.replying([*visit.sound.replies, *_acknowledgements(visit)]) if visit.accepted else None


@wrong(f"{APERAK_AHB} 1.2", replace(GAS_QUICK, polled=True))
def confirms_nothing_in_gas(visit):
    return Outcome("silent") if visit.accepted else None


@wrong(f"{APERAK_AHB} 1.2", replace(GAS_QUICK, polled=True))
def sends_no_contrl_before_an_aperak_in_gas(visit):
    return visit.replying(r for r in visit.sound.replies if kind_of(r) != "CONTRL") if visit.breaks_ahb else None


@wrong(f"{CONTRL_AHB} 2; {APERAK_AHB} 1.2", STROM_QUICK)
def acknowledges_a_file_whose_syntax_it_rejects(visit):
    return visit.replying([*_acknowledgements(visit), *visit.sound.replies]) if visit.breaks_syntax else None


@wrong(f"{APERAK_AHB} 2.2", STROM_QUICK)
def acknowledges_the_vorgang_that_it_rejects(visit):
    if not visit.breaks_ahb:
        return None
    return visit.replying([*_acknowledgements(visit), *(r for r in visit.sound.replies if kind_of(r) == "313")])


@wrong(f"{CONTRL_AHB} 2", GAS_QUICK)
def confirms_each_file_before_it_checks_the_syntax(visit):
    return visit.replying([visit.writer.contrl(), *visit.sound.replies]) if visit.breaks_syntax else None


@wrong(f"{APERAK_AHB} 2", Scope(("FV2610/APERAK/anerkennungsmeldung",), "quick"))
def answers_an_aperak_with_an_aperak(visit):
    return visit.replying([*visit.sound.replies, *_acknowledgements(visit)]) if visit.accepted else None


# What is read, and what is checked


@wrong(f"{APERAK_AHB} 2.1.2", STROM)
def rejects_surplus_content(visit):
    if not visit.accepted or not (surplus := visit.violations("surplus")):
        return None
    at = surplus[0].position
    return visit.naming([ReplyError("Z40", segment_name=at.name or at.tag, message=at.message, unit=at.unit)])


@wrong(f"{GENERAL} 5, UNA", MESSAGES)
def demands_a_una(visit):
    return None if visit.data.startswith(b"UNA") else visit.naming([ReplyError("UCI 13", service_segment="UNA")])


@wrong(f"{GENERAL} 5, UNA", MESSAGES)
def knows_only_the_usual_separators(visit):
    is_other = visit.data.startswith(b"UNA") and not visit.data.startswith(b"UNA:+.? '")
    return visit.naming([ReplyError("UCI 20", service_segment="UNA")]) if is_other else None


@wrong(f"{GENERAL} 5, UNA", MESSAGES)
def ends_a_segment_at_a_released_apostrophe(visit):
    return visit.misreading(visit.data.replace(b"?'", b"'"))


@wrong(f"{GENERAL} 2.20; {APERAK_AHB} 2.5.1", MESSAGES)
def reads_only_the_first_message(visit):
    if len(visit.outline.messages) < 2 or visit.breaks_syntax:
        return None
    interchange = visit.report.interchange
    *segments, closing = (segment.copy() for segment in interchange.segments)
    closing.set(0, 0, "1")
    end = next(index for index, segment in enumerate(segments) if segment.tag == "UNT")
    return visit.misreading(write([*segments[: end + 1], closing], interchange.separators))


@wrong(f"{CONTRL_AHB} 4.1, code 29", MESSAGES)
def does_not_count_segments(visit):
    return visit.ignoring([one for one in visit.violations("count") if one.position.tag == "UNT"])


@wrong(f"{CONTRL_AHB} 2.1", MESSAGES)
def accepts_content_in_unused_elements(visit):
    return visit.ignoring(visit.violations("not-used"))


@wrong(f"{APERAK_AHB} 4.3, Z41", STROM_QUICK)
def accepts_a_message_dated_in_the_future(visit):
    return visit.ignoring([one for one in visit.violations("value") if one.path.endswith("/494")])


@wrong(f"{APERAK_AHB} 4.3, Z10", Scope(("31004",), "quick"))
def answers_z10_to_an_invoice(visit):
    return visit.refusing("Z10") if visit.accepted else None


# Which errors are named


@wrong(f"{APERAK_AHB} 2.1.1", STROM_QUICK)
def looks_for_the_object_although_the_ahb_is_broken(visit):
    return visit.naming([*visit.errors, replace(visit.errors[0], code="Z10")]) if visit.breaks_ahb else None


@wrong(f"{APERAK_AHB} 2.1.1", STROM)
def names_only_the_first_ahb_error(visit):
    if not visit.breaks_ahb:
        return None
    first = {(error.message, error.unit): error for error in reversed(visit.errors)}
    return visit.naming(list(first.values())) if len(first) < len(visit.errors) else None


@wrong(f"{CONTRL_AHB} 2.2.2", STROM_QUICK)
def answers_uci_12_to_every_syntax_error(visit):
    return visit.naming([ReplyError("UCI 12", service_segment="UNB")]) if visit.breaks_syntax else None


@wrong(f"{APERAK_AHB} 4.3, Z29", STROM_QUICK)
def answers_z29_to_every_ahb_error(visit):
    return visit.changing_errors(lambda error: error.code.startswith("Z") and replace(error, code="Z29"))


@wrong(f"{CONTRL_AHB} 2.1", STROM_QUICK)
def answers_contrl_to_a_code_that_only_the_ahb_excludes(visit):
    places = [one.position for one in visit.violations("code")] if visit.breaks_ahb else []
    errors = [ReplyError("UCD 12", at.segment, at.element, at.component, message=at.message) for at in places]
    return visit.naming(errors) if errors else None


@wrong(f"{APERAK_AHB} 2.1", STROM)
def blames_the_first_vorgang_for_every_error(visit):
    return visit.changing_errors(lambda error: error.unit and replace(error, unit=visit.outline.messages[0].units[0]))


@wrong(f"{APERAK_AHB} 2.1.2", STROM_QUICK)
def names_a_vorgang_for_an_error_in_the_header(visit):
    units = visit.outline.messages[0].units if visit.breaks_ahb else []
    return visit.changing_errors(lambda error: units and not error.unit and replace(error, unit=units[0]))


# How replies are written


@wrong(f"{APERAK_AHB} 2.1.2.1 and 2.1.2.2", STROM_QUICK)
def does_not_say_where_an_ahb_error_is(visit):
    return visit.changing_errors(lambda error: replace(error, segment_name=""))


@wrong(f"{GENERAL} 5, UNB S002 and S003", STROM_QUICK)
def addresses_its_replies_to_itself(visit):
    def swap(segments):
        elements = segments[0].elements
        elements[1], elements[2] = elements[2], elements[1]

    return visit.editing(swap)


@wrong(f"{GENERAL} 5, UNB 0020", STROM_QUICK)
def gives_all_its_replies_one_reference(visit):
    def number(segments):
        segments[0].set(4, 0, "REPLY1")
        segments[-1].set(1, 0, "REPLY1")

    return visit.editing(number)


@wrong(f"{APERAK_AHB} 3, DTM+137", STROM_QUICK)
def dates_its_aperak_in_german_time(visit):
    def shift(segments):
        written = next(segment for segment in segments if segment.tag == "DTM")
        written.set(0, 1, written.get(0, 1).replace("+00", "+01"))

    return visit.editing(shift, "312", "313")


@wrong(f"{APERAK_AHB} 3, RFF+AGO", STROM_QUICK)
def acknowledges_under_its_own_document_number(visit):
    def mix_up(segments):
        own = next(segment.get(1) for segment in segments if segment.tag == "BGM")
        for segment in segments:
            if (segment.tag, segment.get(0)) == ("RFF", "AGO"):
                segment.set(0, 1, own)

    return visit.editing(mix_up, "312")
