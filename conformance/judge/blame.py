"""Finds the rule to blame when a system fails on a valid message.

A faulty case breaks one rule, so that rule is to blame. A valid case meets many obligations at once. The suspects are
the obligations that no accepted message meets. The aim is to explain all failures by as few suspects as possible. Sets
of obligations are bit masks over `Account.obligations`.
"""

from __future__ import annotations

from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.edifact.syntax import DEFAULT_SEPARATORS
from ahbcert.reports.record.finding_ids import signature_in
from ahbcert.reports.record.journal import Account

_ENOUGH_TO_TELL = 10
"""With fewer valid systematic cases than this, a long list of suspects says nothing."""


def signature_of(judged: Judged) -> str:
    """Returns the system's complaint without the values and numbers that differ from message to message."""
    reaction = judged.reaction
    if reaction.complaints and reaction.complaints[0].code:
        return f"{reaction.complaints[0].code} {reaction.complaints[0].segment_name}".strip()
    return signature_in(reaction.detail, reaction.status, judged.exchange.sent_as)


def assign_blame(judged: list[Judged], account: Account) -> None:
    """Sets the `rule` of each failed valid case of one use case."""
    valid = [one for one in judged if one.case.property == "accepts_valid" and not one.case.fault]
    # Only systematic cases clear a suspect, so that no seed changes which rule is blamed.
    systematic = [one for one in valid if one.case.phase == "systematic"]
    by_id = {one.case.id: one for one in valid}
    cleared, cleared_separators = 0, set[str]()
    for one in (one for one in systematic if one.got_through):
        cleared |= one.case.obligations_met()
        cleared_separators |= _unusual_separators(one)
    causes: list[tuple[int, Judged]] = []
    for one in sorted((one for one in valid if one.failure not in (None, "misread")), key=_simplest_first):
        case, suspects = one.case, one.case.obligations_met() & ~cleared
        alike = [(bits, other) for bits, other in causes if other.failure == one.failure]
        twin = by_id.get(case.twin)
        explained = next((other for bits, other in alike if bits & suspects), None)
        if explained is None and twin is not None and twin.failure == one.failure and not cleared:
            explained = twin
        if explained is None and case.phase != "systematic":
            separators = _unusual_separators(one) - cleared_separators
            explained = next((other for _, other in alike if separators & _unusual_separators(other)), None)
        if explained is None and not case.reaches:
            explained = next((other for _, other in alike if signature_of(other) == signature_of(one)), None)
        if explained is not None:
            one.rule = explained.rule
            continue
        # A message with drawn values may as well fail on one of those, and no obligation stands for a value.
        is_plain = not case.has_drawn_values and not case.is_awkward()
        bit = _likeliest(one, suspects, systematic, account) if cleared and is_plain else 0
        if bit:
            one.rule = f"{account.use_case}/{account.obligations[bit.bit_length() - 1]}"
        elif cleared:
            one.suspects = tuple(path for at, path in enumerate(account.obligations) if suspects >> at & 1)
        causes.append((bit or (0 if cleared else -1), one))


def _unusual_separators(judged: Judged) -> set[str]:
    """Returns the names of the separators that the case's UNA changes. No obligation stands for them."""
    data = judged.case.data
    declared = zip(DEFAULT_SEPARATORS._asdict().items(), data[3:9] if data.startswith("UNA") else "", strict=False)
    return {name for (name, usual), own in declared if own != usual}


def _simplest_first(judged: Judged) -> tuple[bool, bool, bool, int, str]:
    """Sort key that puts those cases first whose own rule is most likely the cause of their failure."""
    case = judged.case
    is_for_another = not case.reaches or case.origin() == "twin"
    return case.phase != "systematic", is_for_another, bool(case.twin), len(case.data), case.id


def _likeliest(one: Judged, suspects: int, systematic: list[Judged], account: Account) -> int:
    """Returns the bit of the suspect obligation that most failed messages meet, or 0 if there are too many to tell."""
    own = one.case.rule.removeprefix(f"{account.use_case}/")
    bits = [1 << at for at in range(suspects.bit_length()) if suspects >> at & 1]
    # Many suspects are one cause only if there were enough messages to tell them apart.
    if not bits or (own not in account.obligations and len(bits) > 3 and len(systematic) < _ENOUGH_TO_TELL):
        return 0
    failed = [other.case.obligations_met() for other in systematic if other.failure == one.failure]

    def weight(bit: int) -> tuple[int, bool]:
        return sum(bool(mask & bit) for mask in failed), account.obligations[bit.bit_length() - 1] == own

    return max(bits, key=weight)
