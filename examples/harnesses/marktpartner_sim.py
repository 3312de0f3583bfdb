"""makotest's simulated market partner, judged by its own CONTRL and APERAK.

In this folder: ahbcert certify --adapter python:marktpartner_sim:receive
"""

import datetime
import re
from functools import cache

import makotest

from ahbcert.adapters import Reaction


@cache
def _partner(mp_id: str, date: datetime.date) -> makotest.MarktpartnerSim:
    """Keeps one simulator for each receiver, since a new one would number its replies from 1 again."""
    return makotest.MarktpartnerSim(mp_id=mp_id, rolle="NB", reference_date=date.isoformat())


def receive(data: bytes, date: datetime.date) -> Reaction:
    data = data.removeprefix(b"UNA:+.? '")  # the simulator raises on a UNA
    receiver = re.match(rb"UNB\+[^+]*\+[^+]*\+(\d{13})", data)
    if receiver is None:
        return Reaction("unsupported", detail="The simulator needs the default separators and a receiver.")
    reply = _partner(receiver[1].decode(), date).receive(data)
    replies = tuple(filter(None, (reply.ack, reply.business)))
    return Reaction("replied", replies=replies) if replies else Reaction("silent")


vars(receive).update(product="makotest MarktpartnerSim", version=makotest.__version__, view="receiver")
