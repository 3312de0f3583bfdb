"""The reference receiver behind an AS4 gateway, in this process."""

from contextlib import contextmanager
from functools import cache
from unittest import mock

from as4_parties import make_pki
from certifying import DAY

from ahbcert.adapters.as4.listener import Listener
from ahbcert.adapters.reference.gateway import Gateway
from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.kinds.single import SingleMessages
from ahbcert.conformance.plan.cases import plan_for
from ahbcert.conformance.run.setup import scope_of
from ahbcert.strategies.world import fictitious_party

STROM, GAS = "FV2610/ORDERS/17004", "FV2610/ORDERS/17103"


def fictitious_pki(folder, roles=("LF", "NB", "MSB")):
    """Has keys for the fictitious parties of these roles, which is quicker than for all."""

    def mp_ids(seat):
        sides = [(sparte, gln) for sparte in ("Strom", "Gas") for gln in (False, True)]
        return [fictitious_party(role, sparte, seat, gln=gln).id for role in roles for sparte, gln in sides]

    return make_pki(folder, mp_ids(2), mp_ids(1))


def settings_for(pki, *selections, **changes):
    usual = {"adapter": f"as4:{pki.folder / 'ahbcert'}", "options": {"settle": 0.1}, "day": DAY, "view": "receiver"}
    return Settings(selections=selections or (STROM,), **{**usual, "profile": "quick", "wait": 8, **changes})


@cache
def cases_of(name):
    scope = scope_of([name], Settings(selections=(name,), day=DAY, profile="quick"), "receiver")
    return plan_for(name, scope, [SingleMessages()]).cases


def tls_of_the_gateway(change):
    """Applies `change` to each TLS context of a gateway that is started within."""

    def changed(listener, mp_id):
        change(context := Listener.context_for(listener, mp_id))
        return context

    return mock.patch("ahbcert.adapters.reference.gateway._FaultyListener.context_for", changed)


@contextmanager
def gateway(pki, *faults, delay=0, answer=None, day=DAY, **erring):
    """Yields the files that reach the system."""
    system, received = Counterpart(day, **erring), []

    def answering(data):
        received.append(data)
        replies = system.receive(data).replies
        return answer(data, replies) if answer else replies

    running = Gateway(pki.theirs, answering, delay, lambda line: None, faults)
    try:
        running.start("127.0.0.1", None)
        yield received
    finally:
        running.stop()
