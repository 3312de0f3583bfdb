"""Decides whether the cases of a use case are evidence enough for it to pass.

The absence of a finding shows nothing. A use case passes if the system took a valid message, and if each planned
property (such as `rejects_ahb_faults`) was judged. An undecided case weighs in one of three ways:

- A doubt or limit of ahbcert left it open. That is not the system's doing, so it never blocks the pass.
- The documents permit the reaction, or the connection cannot show more. It blocks only if no other case of its
  property was judged.
- Anything else blocks, since the system may be avoiding exactly the cases that it would get wrong.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ahbcert.conformance.judge.kind import KindJudge, kind_of
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.reports.record.cases import PROPERTIES
from ahbcert.reports.record.certificate import ABILITIES, Ability, Lack, Shortfall, UseCaseOutcome
from ahbcert.reports.record.journal import Account

UNKNOWN_REQUEST = "Z33"
"""The APERAK code for a message that refers to a business transaction which the receiver does not know."""
_VALID = "accepts_valid"
_SHOWN_BY_ANY_CASE: tuple[Ability, ...] = ("positions", "replies", "agreement")
"""A correct system shows these abilities only in some cases, so a case that lacks one is not listed."""
_CHANGES_WITH_TIME = (Undecided.EXPIRED, Undecided.TOO_LONG)
_LACKS: dict[Undecided | None, Lack] = {
    Undecided.UNSUPPORTED: "unsupported",
    Undecided.SET_UP: "set-up",
    Undecided.CLOCK_BEHIND: "clock-behind",
    Undecided.CHANGING_MASTER_DATA: "changing-master-data",
    Undecided.NOT_DELIVERED: "not-delivered",
    Undecided.UNREADABLE_REPLY: "unreadable-reply",
    Undecided.UNAGREED_SILENCE: "silence",
    Undecided.OVER_THE_LIMIT: "over-the-limit",
    Undecided.NOT_ACCEPTED: "not-written",
    Undecided.NOTHING_WRITTEN: "not-written",
    Undecided.NO_ANSWER: "no-answer",
    Undecided.NOT_CONTINUED: "not-run",
    Undecided.CATCH_ALL: "catch-all",
    Undecided.SENT_TWICE: "other-state",
    Undecided.INTERRUPTED: "other-state",
    Undecided.OTHER_DAY: "other-state",
    Undecided.USED_LOCATION: "other-state",
    Undecided.BORROWED_TREE: "borrowed-trees",
}


class Evidence(NamedTuple):
    outcome: UseCaseOutcome
    shortfalls: list[Shortfall]
    only_as_an_answer: bool = False
    """Whether the use case is an answer, and the system refused its valid messages only for an unknown request (Z33).
    """


def weigh(account: Account, judged: list[Judged], *, format_only: bool) -> Evidence:
    """Returns the outcome of a use case and its shortfalls. `judged` are its cases, without those from shrinking."""
    valid = [one for one in judged if one.case.property == _VALID]
    is_shown = any(shows_validity(one, account, format_only=format_only) for one in valid)
    shortfalls = []
    if not is_shown and (refused := sum(one.is_master_data_error for one in valid)):
        shortfalls.append(Shortfall("never-taken", _VALID, refused))
    if unread := sum("inconclusive" in one.stored.values() for one in valid):
        shortfalls.append(Shortfall("not-stored", _VALID, unread))
    has_failed = any(one.outcome == "failed" for one in judged)
    for check in PROPERTIES:
        cases = [one for one in judged if one.case.property == check]
        shortfalls += _shortfalls_of(check, cases, is_explained=has_failed or bool(shortfalls))

    outcome: UseCaseOutcome
    if has_failed:
        outcome = "failed"
    elif _is_unsupported(judged):
        outcome = "unsupported"
    elif account.error or account.cases_not_run(one.case for one in judged) > 0:
        outcome = "not-run"
    else:
        outcome = "inconclusive" if shortfalls else "passed" if is_shown else "not-assessed"
    return Evidence(outcome, shortfalls, is_shown and not format_only and not any(one.was_taken for one in valid))


def shows_validity(one: Judged, account: Account, *, format_only: bool) -> bool:
    """Returns whether the system took this valid message, or refused it only for master data where that is allowed.

    It is allowed with `--format-only`, and for an answer to a request that the system has never sent.
    """
    if one.outcome == "inconclusive":
        return False
    if one.is_master_data_error:
        return format_only or (account.is_answer and UNKNOWN_REQUEST in one.codes)
    return one.was_taken


def is_left_open_by_us(one: Judged) -> bool:
    """Whether a doubt or limit of ahbcert, and not the system, made the case inconclusive."""
    if one.outcome != "inconclusive" or one.undecided is None:
        return False
    return one.undecided.is_ours or (one.undecided is Undecided.NOT_ACCEPTED and bool(one.case.doubts))


def _is_unsupported(judged: list[Judged]) -> bool:
    """Whether the system says that it lacks the use case, and passed no case that would contradict it."""
    says_so = any(one.undecided is Undecided.UNSUPPORTED and not one.case.twin for one in judged)
    return says_so and not any(one.outcome == "passed" for one in judged)


def _shortfalls_of(check: str, cases: list[Judged], *, is_explained: bool) -> list[Shortfall]:
    """Returns a `Shortfall` for each reason why undecided cases of the property `check` block a pass.

    `is_explained` says that the use case already has a failure or a shortfall. Cases that are undecided only because a
    valid message was not accepted are then left out.
    """
    blocking = [one for one in cases if one.outcome == "inconclusive" and not is_left_open_by_us(one)]
    if is_explained:
        consequences = (Undecided.TWIN_NOT_ACCEPTED, Undecided.NOT_ACCEPTED)
        blocking = [one for one in blocking if one.undecided not in consequences]
    if any(one.is_decided for one in cases):
        blocking = [one for one in blocking if not _is_permitted(one)]
    lacks = Counter[tuple[Lack, str]]((_LACKS.get(one.undecided, "not-judged"), _refused_step(one)) for one in blocking)
    return [Shortfall(lack, check, count, step) for (lack, step), count in lacks.most_common()]


def _refused_step(one: Judged) -> str:
    """Returns the use case of a later step that the system refused, since that is the one to declare as unsupported."""
    is_refused = one.undecided in (Undecided.UNSUPPORTED, Undecided.SET_UP, Undecided.NOT_DELIVERED)
    return one.last_step if is_refused and one.last_step != one.case.use_case else ""


def _is_permitted(one: Judged) -> bool:
    """Whether a sound system may leave this case undecided."""
    case = one.case
    match one.undecided:
        case Undecided.UNAGREED_SILENCE if case.expected.duty == "reject":
            return case.expected.may_be_silent
        case Undecided.UNAGREED_SILENCE:
            # Either no confirmation is mandatory, or it came and only a later rejection cannot be ruled out.
            return case.turn is None and (not case.acknowledgement or bool(one.exchange.reaction.replies))
        case Undecided.NOT_DELIVERED:
            return case.is_long()  # a web server or a proxy may limit the size of a request
        case Undecided.TWIN_NOT_ACCEPTED | Undecided.PART_DID_NOT_PASS | Undecided.OVER_THE_LIMIT:
            return True  # a twin or a part is weighed itself, and the limit is ours
    return False


def abilities_in(judged: list[Judged], kinds: Sequence[KindJudge]) -> tuple[list[Ability], dict[Ability, list[str]]]:
    """Returns the abilities that the systematic cases have shown, and a dict of those that some did not show.

    The dict maps an ability to the rules whose cases did not show it. The list is empty if no case showed it. Failed
    cases are left out, since findings report them. A baseline keeps both results, so that the gate notices when a later
    run shows less.
    """
    failed = {one.case.id for one in judged if one.failure}
    shown, missed = set[Ability](), dict[Ability, set[str]]()
    for one in judged:
        if one.case.phase == "systematic" and one.undecided not in _CHANGES_WITH_TIME:
            for ability, is_shown in kind_of(one.case, kinds).shows(one).items():
                if is_shown:
                    shown.add(ability)
                elif failed.isdisjoint((one.case.id, one.case.twin, *one.case.parts)):
                    missed.setdefault(ability, set()).add(one.case.rule)
    not_shown = {
        ability: sorted(missed[ability]) if ability in shown else []
        for ability in ABILITIES
        if ability in missed and not (ability in shown and ability in _SHOWN_BY_ANY_CASE)
    }
    return [ability for ability in ABILITIES if ability in shown], not_shown
