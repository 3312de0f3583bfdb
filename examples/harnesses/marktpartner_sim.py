"""makotest's simulated market partner, judged by its own CONTRL and APERAK.

In this folder: ahbcert certify --adapter python:marktpartner_sim:receive
"""

import datetime
import re

import makotest

from ahbcert.adapters import Reaction


def receive(data: bytes, date: datetime.date) -> Reaction:
    data = data.removeprefix(b"UNA:+.? '")  # the simulator raises on a UNA
    receiver = re.match(rb"UNB\+[^+]*\+[^+]*\+(\d{13})", data)
    if receiver is None:
        return Reaction("unsupported", detail="The simulator needs the default separators and a receiver.")
    partner = makotest.MarktpartnerSim(mp_id=receiver[1].decode(), rolle="NB", reference_date=date.isoformat())
    reply = partner.receive(data)
    replies = tuple(filter(None, (reply.ack, reply.business)))
    return Reaction("replied", replies=replies) if replies else Reaction("silent")


vars(receive).update(product="makotest MarktpartnerSim", version=makotest.__version__, view="receiver")
