"""makotest's simulated market partner with its answers bound, for the dialogues of `docs/scenarios.md`.

In this folder: ahbcert certify --adapter python:marktpartner_dialogues:receive 55001 44004
"""

import datetime
import itertools
import re

import makotest

from ahbcert.adapters import Reaction

REQUESTS = (55001, 55004, 55016, 55077, 44001, 44004, 44007, 44010, 44013, 44016)
CONFIRMING_TREES = {"E_0622": "E_0623", "E_3005": "E_3007"}
"""The first tree of an Anmeldung only refuses."""
_NUMBERS = itertools.count(1)


class _Partner(makotest.MarktpartnerSim):
    """Numbers its replies across all files. Each file gets a new simulator, which would start at 1 again."""

    def _next_dar(self) -> str:
        return f"MT{next(_NUMBERS):06d}"


def _bind(partner: makotest.MarktpartnerSim, request: int, *, agrees: bool, references: list[tuple[str, str]]) -> None:
    tree = makotest.antwort_obligation(request).ebd
    tree = CONFIRMING_TREES.get(tree, tree) if agrees else tree
    codes = (one for one in makotest.antwort_codes(tree) if one.ist_zustimmung == agrees and not one.braucht_bemerkung)
    answer = partner.on(request).bestaetigung if agrees else partner.on(request).ablehnung
    answer(antwort_code=next(codes).code, ebd=tree, references=references)


def receive(data: bytes, date: datetime.date, *, binds_reference: bool = False) -> Reaction:
    data = data.removeprefix(b"UNA:+.? '")  # the simulator raises on a UNA
    receiver = re.match(rb"UNB\+[^+]*\+[^+]*\+(\d{13})", data)
    if receiver is None:
        return Reaction("unsupported", detail="The simulator needs the default separators and a receiver.")
    partner = _Partner(mp_id=receiver[1].decode(), rolle="NB", reference_date=date.isoformat())
    # A document number of a dialogue ends in the index of the answer that was planned.
    if wish := re.search(rb"'BGM\+\w+\+\w+-(\d)'.*?'IDE\+24\+(\w+)'", data):
        for request in REQUESTS:
            _bind(partner, request, agrees=wish[1] == b"0", references=[("TN", wish[2].decode())] * binds_reference)
    reply = partner.receive(data)
    replies = tuple(filter(None, (reply.ack, reply.business)))
    return Reaction("replied", replies=replies) if replies else Reaction("silent")


def receive_with_reference(data: bytes, date: datetime.date) -> Reaction:
    """It is told what belongs into RFF+TN, so that the faults behind that one show."""
    return receive(data, date, binds_reference=True)


for function in (receive, receive_with_reference):
    facts = {"product": "makotest MarktpartnerSim", "version": makotest.__version__, "view": "receiver"}
    vars(function).update(facts, capabilities=("dialogues",))
