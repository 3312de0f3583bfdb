"""Reads the names of the market's roles, and says which of them receive a use case."""

from __future__ import annotations

from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.errors import UsageError, suggestion
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.selection.business_processes import folded
from ahbcert.rulebook.tree import ROLES

_OTHER_NAMES = {
    "Lieferant": "LF",
    "Netzbetreiber": "NB",
    "VNB": "NB",
    "Messstellenbetreiber": "MSB",
    "UNB": "ÜNB",
    "Übertragungsnetzbetreiber": "ÜNB",
}
_BY_NAME = {folded(name): role for name, role in ({role: role for role in ROLES} | _OTHER_NAMES).items()}


def role_named(word: str) -> str:
    """Gives the role that a word such as `nb` or `Netzbetreiber` names. It is empty for any other word."""
    return "" if any(mark in word for mark in "/*?[") else _BY_NAME.get(folded(word), "")


def role_from(given: object, place: str) -> str:
    if not (role := _BY_NAME.get(folded(str(given)))):
        raise UsageError(
            Phrase("{}: there is no role {}. {}", place, repr(given), suggestion(str(given).upper(), ROLES))
        )
    return role


def directions_of(use_case: str) -> list[tuple[str, str]]:
    """Returns pairs of the sender's and the receiver's role, the pair with the most sources first.

    The list is empty for a CONTRL, an APERAK or a Storno.
    """
    routes = rulebooks()[UseCaseId(use_case).rulebook].exchange_of(use_case).get("routes", ())
    return list(dict.fromkeys((sender, receiver) for sender, _, receiver, _ in routes))


def received_by(role: str, use_case: str) -> bool:
    """Whether a party in this role receives the use case.

    Every role gets CONTRL and APERAK. Any other use case without a known direction goes to an LF, NB or MSB.
    """
    if directions := directions_of(use_case):
        return any(receiver == role for _, receiver in directions)
    return UseCaseId(use_case).type in ("CONTRL", "APERAK") or role in ("LF", "NB", "MSB")
