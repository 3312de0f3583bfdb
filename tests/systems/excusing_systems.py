"""Sound systems with one excuse each, for `python:excusing_systems:NAME`."""

import re

from ahbcert.adapters.interface import Complaint, Reaction
from ahbcert.adapters.reference.adapter import react


def refusal(code):
    return Reaction("rejected", (Complaint(code),))


def sound(data, date):
    return react(data, date)


def names_no_code(data, date):
    return react(data, date).status == "accepted"


def knows_no_object(data, date):
    reaction = react(data, date)
    return refusal("Z10") if reaction.status == "accepted" else reaction


def knows_no_object_beside_a_text(data, date):
    return knows_no_object(data, date) if b"FTX+" in data else react(data, date)


def knows_no_request(data, date):
    reaction = react(data, date)
    return refusal("Z33") if reaction.status == "accepted" else reaction


def refuses_21001(data, date):
    return refusal("Z31") if b"RFF+Z13:21001" in data else react(data, date)


def lacks_21001(data, date):
    return Reaction("unsupported") if b"RFF+Z13:21001" in data else react(data, date)


def agrees(data, date):
    return react(data, date, answers=True)


def never_agrees(data, date):
    """The reference takes the listed answer whose index ends the document number, and the second is the refusal."""
    return react(re.sub(rb"(BGM\+\w+\+\w+)(-\d)?", rb"\1-1", data), date, answers=True)


agrees.capabilities = never_agrees.capabilities = ("dialogues",)
