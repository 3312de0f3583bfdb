"""Fictitious interchanges, and what the adapters' tests do with them."""

import shlex
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from datetime import date

import psutil

from ahbcert.adapters import Submission
from ahbcert.adapters.loading import load_adapter
from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.adapters.replies import reaction_from
from ahbcert.edifact.identifiers import partner_id
from ahbcert.reports.record.cases import CaseRecord, Expected

DAY = date(2026, 11, 16)
WRONG_CODE = ("BGM+Z51", "BGM+Z14")
NO_LOCATION = ("LOC+172+50471100012'", "")
TOO_LONG = ("BGM+Z51+ORDER7", "BGM+Z51+" + "7" * 80)


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def order(reference="FILE1", *changes, issuer="BDEW", count=None):
    """ORDERS 17115. Each change replaces a piece of text."""
    sender, receiver = partner_id(issuer, 1), partner_id(issuer, 2)
    qualifier, agency = {"BDEW": (500, 293), "DVGW": (502, 332), "GS1": (14, 9)}[issuer]
    body = (
        "UNH+M7+ORDERS:D:09B:UN:1.4c'BGM+Z51+ORDER7'DTM+137:202611130700?+00:303'DTM+203:202612012300?+00:303'"
        f"RFF+Z13:17115'NAD+MS+{sender}::{agency}'CTA+IC+:Frau Übung'COM+uebung@example.org:EM'"
        f"NAD+MR+{receiver}::{agency}'NAD+DP'LOC+172+50471100012'LIN+1'UNS+S'"
    )
    if issuer == "DVGW":
        body = body.replace("202612012300", "202612020500")
    opening = f"UNA:+.? 'UNB+UNOC:3+{sender}:{qualifier}+{receiver}:{qualifier}+261113:0701+{reference}'"
    for old, new in changes:
        assert old in opening + body
        opening, body = opening.replace(old, new), body.replace(old, new)
    count = count or body.count("'") + 1
    return f"{opening}{body}UNT+{count}+M7'UNZ+1+{reference}'".encode("latin-1")


def submission(reference="FILE1", *changes, **keywords):
    return Submission(reference, order(reference, *changes, **keywords), DAY)


def replies_to(data, **keywords):
    return Counterpart(DAY, **keywords).receive(data).replies


@contextmanager
def opened(spec, timeout=20, **options):
    adapter = load_adapter(spec, timeout=timeout, options=options)
    try:
        adapter.describe()
        adapter.open()
        yield adapter
    finally:
        adapter.close()


def finals(adapter, count=1):
    found, until = {}, time.monotonic() + 60
    while len(found) < count:
        assert time.monotonic() < until, f"only {list(found)} came"
        found |= {answer.reference: answer.reaction for answer in adapter.collect(0.5) if answer.final}
    return found


def exchange(adapter, sent=None):
    sent = Submission("FILE1", sent, DAY) if isinstance(sent, bytes) else sent or submission()
    adapter.submit(sent)
    return finals(adapter)[sent.reference]


def verdict(reaction, sent):
    if reaction.status == "replied":
        reaction = reaction_from(reaction.replies, sent.data)
    return reaction.status, [complaint.code for complaint in reaction.complaints]


def eventually(condition):
    until = time.monotonic() + 30
    while not (result := condition()):
        assert time.monotonic() < until
        time.sleep(0.02)
    return result


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def serving(*arguments):
    """Runs `ahbcert serve`, and gives the SPEC that it prints."""
    command = [sys.executable, "-P", "-m", "ahbcert.conformance.cli", "serve", "--quiet", "--date", DAY, *arguments]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as server:
        try:
            yield shlex.split(server.stdout.readline())[-1]
        finally:
            server.terminate()
    assert server.returncode == 0


def padded_case(use_case, name, padding=""):
    return CaseRecord(
        id=f"{use_case}/{name}",
        use_case=use_case,
        property="accepts_valid",
        phase="systematic",
        kind="valid",
        rule=name,
        about="",
        data=order("RAAAAAAAAA", ("LIN+1'", f"LIN+1'{padding}")).decode("latin-1"),
        reference="RAAAAAAAAA",
        date=DAY,
        sparte="Strom",
        expected=Expected("accept"),
    )
