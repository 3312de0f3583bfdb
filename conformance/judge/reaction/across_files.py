"""Finds the flaws that show only when the replies to several files of a use case are compared."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress

from ahbcert.conformance.judge.reaction.outcome import Cause, Failed, Judged
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.replies import UnreadableReplyError, interchanges_in
from ahbcert.edifact.syntax import ENCODING


def check_that_all_errors_are_named(one: Judged, judged: Mapping[str, Judged]) -> None:
    """Fails an APERAK that names only one of two AHB errors, each of which the system names when it stands alone.

    This applies only to a real APERAK, since an adapter that reports errors itself may pass on only the first.
    """
    parts = [judged[name] for name in one.case.parts if name in judged]
    if one.is_decided and any(part.outcome != "passed" for part in parts):
        one.note(Undecided.PART_DID_NOT_PASS)  # that part is reported, and explains whatever happens here
    alone = [part.codes for part in parts if part.reading and part.codes]
    is_told_apart = len(alone) == 2 and alone[0].isdisjoint(alone[1])
    if one.outcome == "passed" and is_told_apart and one.reading and len(one.reading.aperak_errors) == 1:
        reason = Phrase("it names one of two errors, though it finds each of them alone")
        one.note(Failed("wrong-code", reason, Cause.FIRST_ERROR_ONLY))


def check_references_of_replies(judged: Iterable[Judged]) -> None:
    """Fails replies that share a UNB 0020, which a sender may not use twice (Allgemeine Festlegungen, chapter 5).

    An operator's reset may restart the system's counter. So a reference counts as repeated only among the replies to
    one file, or to three files in a row with a syntax fault in the middle: no reset comes just before such a file.
    """
    in_order = sorted(judged, key=lambda one: one.exchange.at)
    used = [{}, *map(_replies_by_reference, in_order), {}]
    for one, before, own, after in zip(in_order, used, used[1:], used[2:], strict=False):
        for key, replies in own.items():
            in_a_row = len({*replies, *before[key], *after[key]}) > 2 if key in before and key in after else False
            if one.outcome == "passed" and (len(replies) > 1 or (in_a_row and one.case.expected.layer == "CONTRL")):
                reason = Phrase("its replies share the reference {} in UNB", repr(key[1][:14]))
                one.note(Failed("faulty-reply", reason, Cause.REPEATED_REFERENCE))


def _replies_by_reference(one: Judged) -> dict[tuple[str, str], set[bytes]]:
    """Returns a dict from (sender, UNB 0020) to the distinct replies with that pair.

    A reply may lawfully come twice.
    """
    found: dict[tuple[str, str], set[bytes]] = {}
    for text in one.exchange.reaction.replies:
        with suppress(UnreadableReplyError):
            for data in interchanges_in(text.encode(ENCODING)):
                if (outline := outline_of(data)).reference:
                    found.setdefault((outline.sender, outline.reference), set()).add(b"".join(data.split()))
    return found
