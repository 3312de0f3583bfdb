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


def knows_no_object_of_a_full_message(data, date):
    """Z14 may rest on any content of a message, so a plainer one that is taken does not refute it."""
    reaction = react(data, date)
    return refusal("Z14") if reaction.status == "accepted" and len(data) > 450 else reaction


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


_taken = []


def _only_the_first(data, date, *, again):
    """Takes its first valid message, and then refuses that location. With `again`, it still takes that one message."""
    reaction = react(data, date)
    if reaction.status != "accepted":
        return reaction
    _taken.append(len(data))
    return reaction if len(_taken) == 1 or (again and len(data) == _taken[0]) else refusal("Z10")


def loses_the_location(data, date):
    return _only_the_first(data, date, again=False)


def takes_one_form_only(data, date):
    return _only_the_first(data, date, again=True)
