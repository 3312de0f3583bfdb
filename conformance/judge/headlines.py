"""Words the headline of a finding. It names the cause, and not the case that happened to show it.

A faulty case is named by its fault. A valid one is named by the content or the form that is blamed for its failure. If
nothing can be blamed, the headline quotes what the system said.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

from ahbcert.adapters.replies import layer_of
from ahbcert.conformance.judge.places import first_words, lines_at, place_named
from ahbcert.conformance.judge.reaction.outcome import Cause, Judged
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.finding_ids import without_values
from ahbcert.reports.record.findings import Failure, Finding
from ahbcert.reports.views.adapter_words import as_phrase
from ahbcert.rulebook.ids import RuleId
from ahbcert.strategies.systematic import obligation_in_words

_LONGEST_QUOTE = 90
_HEADLINES: dict[Failure, Phrase] = {
    "false-rejection": Phrase("Rejects {}"),
    "missed-fault": Phrase("Accepts {}"),
    "crash": Phrase("Crashes on {}"),
    "no-reaction": Phrase("Does not react to {}"),
    "wrong-layer": Phrase("Rejects {} in the wrong layer"),
    "wrong-code": Phrase("Gives the wrong code for {}"),
    "no-acknowledgement": Phrase("Does not acknowledge {}"),
    "wrong-position": Phrase("Names the wrong place for {}"),
    "late-reply": Phrase("Replies late to {}"),
}
_HEADLINES_BY_CAUSE: dict[str, Phrase] = {
    Cause.UNTRUE_CODES: Phrase("Gives codes that cannot be true of the file, beside the right one"),
    Cause.BOTH_LAYERS: Phrase("Answers one fault by CONTRL and by APERAK"),
    Cause.BARRED_CODE: Phrase("Refuses a valid message with a code that its type must not get"),
    Cause.KNOWN_OBJECT: Phrase("Refuses master data as unknown that it takes in other messages"),
    Cause.REFUSED_SIBLING: Phrase("Refuses sound Vorgänge or messages along with a faulty one"),
    Cause.APERAK_WITHOUT_CONTRL: Phrase("Sends no CONTRL for a file that it rejects by APERAK"),
    Cause.VORGANG_FOR_HEADER: Phrase("Names a Vorgang for a fault in the header of its message"),
    Cause.PARTLY_ACKNOWLEDGED: Phrase("Leaves some Vorgänge or messages of a file without an APERAK"),
    Cause.FIRST_ERROR_ONLY: Phrase("Names only one of the AHB errors in a Geschäftsvorfall"),
    Cause.REPEATED_REFERENCE: Phrase("Gives several of its replies the same reference in UNB"),
}


def headline_of(finding: Finding, judged: Judged, place: str) -> Phrase:
    """Says what the system does wrong with a single message. `place` is empty if the finding has several."""
    if judged.cause in _HEADLINES_BY_CAUSE:
        return _HEADLINES_BY_CAUSE[judged.cause]
    case, failure = judged.case, finding.failure
    has_others = len({RuleId(rule).path for rule in finding.rules | finding.random_rules}) > 1
    if failure == "faulty-reply":
        return Phrase("Writes faulty replies: {}", _without_what_was_found(Phrase(judged.reason)))
    if failure in ("wrong-code", "wrong-layer") and case.expected.codes:
        given, due = min(judged.codes, default=Phrase(judged.reaction.status)), case.expected.codes[0]
        if not judged.codes and judged.reading and judged.reading.layers:
            given, due = min(judged.reading.layers), layer_of(due)
        what = Phrase("{}, and others", _fault(judged, place)) if has_others else _fault(judged, place)
        return Phrase("{}: {} in place of {}", Phrase(_HEADLINES[failure], what), given, due)
    if not case.fault:
        return _about_a_valid_message(finding, judged, has_others=has_others)
    if failure == "missed-fault" and judged.reaction.status != "accepted":
        return Phrase("Finds no fault of format in {}", _fault(judged, place))
    if failure in ("missed-fault", "false-rejection", "wrong-position"):
        has_others = False  # all its rules are about the same kind of fault
    what = _fault(judged, place)
    return Phrase(_HEADLINES[failure], Phrase("{}, and others", what) if has_others else what)


def line_blamed(judged: Judged) -> int:
    """Returns the line of the valid message that the finding's headline speaks of, or -1 if there is no such line."""
    if judged.case.fault or judged.cause or judged.failure not in ("false-rejection", "crash", "no-reaction"):
        return -1
    path = RuleId(judged.rule).path
    if obligation_in_words(path) and (line := next(lines_at(judged.case, path), -1)) >= 0:
        return line
    return named.line if (named := place_named(judged)) else -1


def _without_what_was_found(reason: Phrase) -> Phrase:
    """Removes the example's own values from a reason, since the finding stands for many cases."""
    match reason.id:
        case "its {} breaks {}: {}":
            return Phrase("its {} is invalid at {}", *reason.args[:2])
        case "its {} names {}, not the file's reference":
            return Phrase("its {} does not name the file's reference", reason.args[0])
        case "its APERAK confirms {}, which the file does not hold":
            return Phrase("its APERAK confirms a number that the file does not hold")
    return reason


def _fault(judged: Judged, place: str) -> Phrase:
    fault = Phrase(judged.case.fault or judged.case.about)
    if not place or judged.case.origin() == "own":
        return fault
    return Phrase("{} ({})", fault, " ".join(step for step in place.split("/")[:-1] if not step.startswith("SG")))


def _what_is_blamed(judged: Judged) -> Phrase | None:
    """Describes a valid message by the content or the form that is blamed. Returns None if its rule names neither."""
    case, path = judged.case, RuleId(judged.rule).path.removeprefix("round-trip/")
    if words := obligation_in_words(path):
        return words
    if judged.rule != case.rule or case.origin() == "twin" or path in ("smallest", "fullest", "random"):
        return None
    # An awkward case describes its form in a clause: "UNA is left out".
    return Phrase("a valid message in which {}", Phrase(case.about)) if case.is_awkward() else Phrase(case.about)


def _about_a_valid_message(finding: Finding, judged: Judged, *, has_others: bool) -> Phrase:
    headline, case = _HEADLINES[finding.failure], judged.case
    what, named = _what_is_blamed(judged), place_named(judged)
    if finding.failure == "no-acknowledgement" and what is None:
        return Phrase("Does not confirm valid messages of {} by {}", case.sparte, case.acknowledgement)
    if what is not None:
        what = Phrase("{}, and others", what) if has_others and "/awkward/" not in judged.rule else what
        if named and named.tag not in f"{judged.rule} {what}":
            return Phrase("{}, and blames its {}", Phrase(headline, what), named.words)
        return Phrase(headline, what)
    is_smallest = judged.rule.endswith("/smallest")
    if named and not is_smallest:
        return Phrase("Rejects a valid message for its {}", named.words)
    said = _said(judged)
    if is_smallest:
        what = Phrase("the smallest valid message")
    elif len(judged.suspects) == 1 and (suspect := obligation_in_words(judged.suspects[0])):
        what = suspect
    elif said:
        what = Phrase("a valid message")
    elif judged.rule.endswith("/fullest"):
        what = Phrase("a valid message with all that is optional")
    else:
        what = Phrase("a valid {} for its values, or for their combination", RuleId(judged.rule).key)
    return Phrase("{} ({})", Phrase(headline, what), said) if said else Phrase(headline, what)


def _said(judged: Judged) -> str:
    """Gives the system's codes, or else its words without the values that differ from message to message."""
    if judged.codes:
        return ", ".join(sorted(judged.codes)[:3])
    words = as_phrase(first_words(judged).replace(judged.exchange.sent_as, "…"))
    if isinstance(words.args[0], Phrase):
        return ""  # the adapter's own sentence says that it failed, and not why
    text = without_values(words)
    text = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE].rpartition(" ")[0] + " …"
    return text and Phrase("it says “{}”", text)


def _place_in_words(finding: Finding) -> str:
    return " ".join(step for step in RuleId(finding.rule).path.split("/") if step[:1].isupper() or step[:1].isdigit())


def _types(finding: Finding) -> str:
    return ", ".join(sorted({RuleId(rule).type for rule in (finding.rule, *finding.rules)})[:3])


_DISTINCTIONS: tuple[Callable[[Finding], str], ...] = (
    _types,
    lambda finding: RuleId(finding.rule).key,
    _place_in_words,
    lambda finding: "" if finding.failure.startswith("sent-") else Phrase(finding.example.received),  # a mere value
    lambda finding: finding.rule,
    lambda finding: finding.id,
)


def tell_apart(findings: Iterable[Finding]) -> None:
    """Makes equal headlines differ, by adding a detail such as the message type or the Prüfidentifikator."""
    by_headline = defaultdict(list)
    for finding in findings:
        by_headline[finding.summary].append(finding)
    for alike in (group for group in by_headline.values() if len(group) > 1):
        for distinction in _DISTINCTIONS:
            marks = [distinction(finding) for finding in alike]
            if all(marks) and len(set(marks)) == len(alike):
                for finding, mark in zip(alike, marks, strict=True):
                    finding.summary = Phrase("{} \N{EN DASH} {}", Phrase(finding.summary), mark)
                break
