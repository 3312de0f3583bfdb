"""Habits that a document permits. They were taken from the documents without sight of the judge."""

import gzip
from dataclasses import replace

from ahbcert.edifact import Segment, Separators, read, write
from ahbcert.edifact.replies import ReplyError
from ahbcert.edifact.reply_writer import can_name
from habits.habit import APERAK_AHB, CONTRL_AHB, GAS_QUICK, GENERAL, MESSAGES, STROM_QUICK, Scope, collector
from habits.visit import Outcome, kind_of

HABITS = []
lawful = collector(HABITS, "lawful", "documents")


def _is(segment, tag, qualifier):
    return (segment.tag, segment.get(0)) == (tag, qualifier)


def _in_the_body(visit, kind):
    """Returns the position of the file's only fault, if that is of this kind and in no service segment."""
    found = visit.violations(kind) if visit.breaks_syntax and len(visit.errors) == 1 else []
    return found[0].position if found and not found[0].position.tag.startswith("UN") else None


# How replies are written and sent


@lawful(f"{GENERAL} 5, UNA", STROM_QUICK)
def writes_no_una(visit):
    return visit.replying(write(read(reply).segments, una=False) for reply in visit.sound.replies)


@lawful(f"{GENERAL} 5, UNA", STROM_QUICK)
def writes_with_other_separators(visit):
    separators = Separators("|", "*", ",", "!", " ", "~")
    return visit.replying(write(read(reply).segments, separators) for reply in visit.sound.replies)


@lawful(f"{GENERAL} 2.12", STROM_QUICK, ways=("folders",))
def compresses_its_replies(visit):
    return Outcome("silent", files=tuple((".txt.gz", gzip.compress(reply)) for reply in visit.sound.replies))


@lawful(f"{APERAK_AHB} 2.3", MESSAGES)
def bundles_its_aperaks_in_one_file(visit):
    aperaks = [read(reply).segments for reply in visit.sound.replies if kind_of(reply) != "CONTRL"]
    if len(aperaks) < 2:
        return None
    for number, segments in enumerate(aperaks, 1):
        segments[1].set(0, 0, str(number))
        segments[-2].set(1, 0, str(number))
    opening, closing = aperaks[0][0], aperaks[0][-1]
    closing.set(0, 0, str(len(aperaks)))
    bundle = write([opening, *(segment for segments in aperaks for segment in segments[1:-1]), closing])
    return visit.replying([*(reply for reply in visit.sound.replies if kind_of(reply) == "CONTRL"), bundle])


@lawful(f"{APERAK_AHB} 2.4.1; {CONTRL_AHB} 2.2.3", GAS_QUICK)
def sends_the_aperak_before_the_contrl_in_gas(visit):
    """Each has a deadline of its own, and no order is laid down."""
    return visit.replying(reversed(visit.sound.replies))


@lawful(f"{APERAK_AHB} 2.4.1", GAS_QUICK, ways=("folders",))
def sends_the_aperak_a_while_after_the_contrl(visit):
    return replace(visit.sound, pause=1) if len(visit.sound.replies) > 1 else None


@lawful(f"{APERAK_AHB} 2.1.2.2 and 2.1.2.3", STROM_QUICK)
def quotes_the_faulty_segment_after_its_name(visit):
    def quote(segments):
        quoted = ""
        for segment in segments:
            if segment.tag == "ERC":
                quoted = ""
            elif _is(segment, "FTX", "ABO"):
                quoted = segment.get(3)
            elif _is(segment, "FTX", "Z02") and quoted:
                segment.set(3, 1, quoted)

    return visit.editing(quote, "313")


@lawful(f"{APERAK_AHB} 2.1.2.1", STROM_QUICK)
def names_the_faulty_segment_without_quoting_it(visit):
    return visit.changing_errors(lambda error: error.segment_name and replace(error, text=""))


@lawful(f"{APERAK_AHB} 3, FTX+AAO", STROM_QUICK)
def explains_each_error_in_its_own_words(visit):
    def explain(segments):
        for index in reversed([index for index, segment in enumerate(segments) if _is(segment, "FTX", "Z02")]):
            segments.insert(index, Segment("FTX", [["AAO"], [""], [""], ["Prüfung 7: Z10 gilt hier nicht, s. AHB"]]))

    return visit.editing(explain, "313")


# How exact a CONTRL is


@lawful(f"{CONTRL_AHB} 4.1, UCD 0104", STROM_QUICK)
def names_no_component(visit):
    return visit.changing_errors(lambda error: replace(error, component=0))


@lawful(f"{CONTRL_AHB} 4.1, UCI and UCM 0098", MESSAGES)
def names_no_element_of_a_service_segment(visit):
    return visit.changing_errors(lambda error: error.service_segment and replace(error, element=0, component=0))


@lawful(f"{CONTRL_AHB} 2.2.2.1", MESSAGES, own_baseline=True)
def sends_no_contrl_if_ucm_cannot_repeat_the_unh(visit):
    """It shows no code for these faults, whereas the baseline of the sound system holds one for each."""
    is_unusable = visit.breaks_syntax and not all(map(can_name, visit.outline.messages))
    return Outcome("rejected") if is_unusable and visit.errors[0].code == "UCI 12" else None


# Faults that two codes describe


@lawful(f"{APERAK_AHB} 4.3, Z38 and Z40", Scope(("17115",), "standard"))
def answers_z40_where_a_package_is_exceeded(visit):
    return visit.changing_errors(lambda error: error.code == "Z38" and replace(error, code="Z40"))


@lawful(f"{CONTRL_AHB} 2.1 and 4.1", GAS_QUICK)
def reads_an_unknown_qualifier_the_other_way(visit):
    """The segment is one that the MIG lacks at this place, or its first element has an invalid value."""
    if not _in_the_body(visit, "unknown-qualifier"):
        return None
    return visit.changing_errors(lambda e: replace(e, code="UCS 15" if e.code == "UCD 12" else "UCD 12", element=2))


@lawful(f"{CONTRL_AHB} 2.2.2 and 4.1, code 16", GAS_QUICK)
def names_the_element_that_is_one_too_many(visit):
    if not (at := _in_the_body(visit, "extra-element")):
        return None
    last = len(visit.report.interchange.segments[at.index].elements) + 1
    return visit.changing_errors(lambda error: replace(error, code="UCD 16", element=last))


@lawful(f"{CONTRL_AHB} 2.1", MESSAGES)
def takes_another_code_for_content_in_an_unused_element(visit):
    """The document demands a CONTRL and names no code. The value is invalid, and it is one part too many."""
    if not (at := _in_the_body(visit, "not-used")):
        return None
    code = "UCD 16" if visit.errors[0].code == "UCD 12" else "UCD 12"
    return visit.naming([ReplyError(code, at.segment, at.element, at.component, message=at.message)])
