"""States why use cases did not pass, and what the operator can do about it."""

from __future__ import annotations

from collections.abc import Iterable

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import PROPERTIES
from ahbcert.reports.record.certificate import Lack, Shortfall, TransportCheck, UseCaseResult
from ahbcert.rulebook.ids import RuleId, UseCaseId

_REASONS_AND_REMEDIES: dict[Lack, tuple[Phrase, Phrase]] = {
    "never-taken": (
        Phrase("the system took no valid message, and refused them for their master data"),
        Phrase(
            "load the master data that `ahbcert world` lists, configure objects that it knows, or declare --format-only"
        ),
    ),
    "unsupported": (
        Phrase("the system answered that it does not support the messages"),
        Phrase("check the adapter's address and options, or declare the use case with --unsupported"),
    ),
    "set-up": (
        Phrase("the system refused the partner, the role or the test file"),
        Phrase("configure its role and the partners that it knows, or declare the use case with --unsupported"),
    ),
    "clock-behind": (
        Phrase("the system's clock is behind the date of the run"),
        Phrase("give the day on its clock with --date"),
    ),
    "changing-master-data": (
        Phrase("the system refused master data that it took both before and after"),
        Phrase("keep its master data unchanged during the run, or configure fresh objects"),
    ),
    "unreadable-reply": (
        Phrase("a file in the reply folder cannot be read, and may be a missing reply"),
        Phrase("have the system write each reply as a plain EDIFACT file"),
    ),
    "not-delivered": (
        Phrase("messages did not reach the system"),
        Phrase("check the connection and run again, or declare the use case with --unsupported"),
    ),
    "silence": (
        Phrase("a reply did not come within the time-out"),
        Phrase("raise --timeout, or agree on a wait with --wait, after which silence counts"),
    ),
    "over-the-limit": (Phrase("the replies were too large to be read"), Phrase("raise the adapter's option max_reply")),
    "not-written": (
        Phrase("the system did not write valid messages again"),
        Phrase("make the adapter return what it writes, or stop declaring round-trips"),
    ),
    "not-stored": (
        Phrase("the adapter did not say what the system stored from valid messages"),
        Phrase("make the adapter return the stored values, or stop declaring stores"),
    ),
    "no-answer": (
        Phrase("a business answer that is due did not come"),
        Phrase("raise the time-out, or stop declaring dialogues"),
    ),
    "catch-all": (
        Phrase("the system refused requests with a code for other reasons, which no tester can check"),
        Phrase("read the reason in its answer, and mend the test data or the system"),
    ),
    "other-state": (
        Phrase("the system may not have been in the state that the scenarios assume"),
        Phrase("load the sheet of objects anew or configure a reset command, check its date, and run again"),
    ),
    "borrowed-trees": (
        Phrase("the answer does not follow the decision tree of an earlier format version"),
        Phrase("import the rulebook again with --trees, which names the decision trees of this version"),
    ),
    "not-run": (Phrase("the run ended before its dialogues did"), Phrase("go on with --resume")),
    "not-judged": (
        Phrase("cases of a planned check could not be judged"),
        Phrase("see the reasons of the inconclusive cases, and run again"),
    ),
}


def _reason_and_remedy(reason: Lack, step: str) -> tuple[Phrase, Phrase]:
    why, remedy = _REASONS_AND_REMEDIES[reason]
    if not step:
        return why, remedy
    return Phrase("at the later step {}, {}", step, why), Phrase("{} (that is {}, not the request)", remedy, step)


def shortfall_phrase(shortfall: Shortfall) -> Phrase:
    """States one shortfall of one use case."""
    why, remedy = _reason_and_remedy(shortfall.reason, shortfall.step)
    check = next(title for name, title in PROPERTIES.items() if name == shortfall.check)
    return Phrase("{} ({}: {}). What to do: {}", why, check, Phrase.counted(shortfall.cases, "case"), remedy)


def why_without_result(result: UseCaseResult) -> Phrase | None:
    """Says why a use case has neither passed nor failed. Use cases with the same reason get the same words."""
    if result.outcome in ("passed", "failed", "not-exercised"):
        return None
    if result.error:
        return Phrase("ahbcert could not make all cases")
    if result.outcome == "not-run":
        return Phrase("not all cases ran")
    reasons = dict.fromkeys((shortfall.reason, shortfall.step) for shortfall in result.shortfalls)
    if reasons:
        return Phrase.joined("; ", (Phrase("{}. What to do: {}", *_reason_and_remedy(*one)) for one in reasons))
    if result.outcome == "unsupported":
        return Phrase("the system does not support the use case")
    if result.outcome == "not-assessed":
        return Phrase("no valid message could be judged, because of a doubt or a limit of ahbcert's")
    return Phrase("too many cases are inconclusive; the section “Not assessed” has their reasons")


def gaps_of(results: Iterable[UseCaseResult]) -> list[str]:
    """Returns one sentence for each reason for a shortfall, which names all the use cases that have it."""
    held_back: dict[tuple[Lack, str], dict[str, None]] = {}
    for result in results:
        for shortfall in result.shortfalls:
            held_back.setdefault((shortfall.reason, shortfall.step), {})[result.id] = None
    return [
        Phrase("in {}, {}. What to do: {}", named(names), *_reason_and_remedy(*reason))
        for reason, names in held_back.items()
    ]


def transport_gaps(checks: Iterable[TransportCheck]) -> list[str]:
    """States one gap for all checks of the transport that are inconclusive."""
    names = ", ".join(RuleId(check.rule).path for check in checks if check.outcome == "inconclusive")
    remedy = Phrase("see the reasons in the report's section on the transport, and try `ahbcert doctor`")
    return [Phrase("checks of the transport showed nothing: {}. What to do: {}", names, remedy)] if names else []


def named(use_cases: Iterable[str]) -> str:
    """Lists use cases, and repeats the message type only where it changes: `FV2610/IFTSTA/21000, 21001`."""
    names, last_type = [], ""
    for name in map(UseCaseId, use_cases):
        names.append(name.key if name.without_key == last_type else name)
        last_type = name.without_key
    return ", ".join(names)
