"""Systems that hold dialogues, each with one fault. They start from the reference's answers."""

import re
from dataclasses import replace

from ahbcert.adapters.interface import Adapter, Answer, Description, Reaction
from ahbcert.adapters.reference.adapter import react

_earlier = []


def partner(change):
    def receive(data, date):
        reaction = react(data, date, answers=True)
        if not reaction.replies:
            return reaction
        answers = change(reaction.replies[0], data)
        _earlier.append(reaction.replies[0])
        return Reaction("accepted", replies=tuple(answers))

    receive.capabilities, receive.view = ("dialogues",), "receiver"
    return receive


def reference_in(answer):
    return re.search(rb"RFF\+(TN|ON|AAV|AAG):[^']+", answer)[0]


@partner
def sound(answer, request):
    return [answer]


@partner
def wrong_use_case(answer, request):
    return [re.sub(rb"Z13:5500[23]", b"Z13:55005", answer)]


@partner
def stale_reference(answer, request):
    return [answer.replace(reference_in(answer), reference_in(_earlier[-1])) if _earlier else answer]


@partner
def answers_a_call_later(answer, request):
    return _earlier[-1:]


@partner
def made_up_reference(answer, request):
    return [answer.replace(reference_in(answer), reference_in(answer).partition(b":")[0] + b":4711")]


_held = []


def _in_pairs(change):
    """It answers only when a second request has come, and then both."""

    def answer_both(answer, request):
        if not re.search(rb"BGM\+\w+\+D\w{10}-\d'", request):
            return []
        _held.append(answer)
        return change(_held.pop(0), _held.pop()) if len(_held) == 2 else []

    return partner(answer_both)


def _crossed(one, other):
    return [one.replace(reference_in(one), reference_in(other)), other.replace(reference_in(other), reference_in(one))]


crossed_references = _in_pairs(_crossed)
answers_in_pairs = _in_pairs(lambda one, other: [other, one])


@partner
def unswapped_parties(answer, request):
    return [answer.replace(b"NAD+MS", b"NAD+@").replace(b"NAD+MR", b"NAD+MS").replace(b"NAD+@", b"NAD+MR")]


@partner
def wrong_cluster(answer, request):
    return [re.sub(rb"(STS\+E01\+\+)A\d\d:E_0623", rb"\1A50:E_0623", answer)]


@partner
def twice(answer, request):
    own = re.search(rb"UNZ\+1\+(\w+)", answer)[1]
    return [answer, answer.replace(own, b"B" + own[1:])]


@partner
def invalid(answer, request):
    return [re.sub(rb"(DTM\+137:\d+\?\+0)0", rb"\g<1>1", answer)]


@partner
def orders_what_is_not_on_offer(answer, request):
    return [answer.replace(b"RFF+Z03:2", b"RFF+Z03:1")]


@partner
def drops_the_device_number(answer, request):
    shorter, dropped = re.subn(rb"RFF\+Z09:\w+'", b"", answer)
    return [re.sub(rb"UNT\+(\d+)", lambda count: b"UNT+%d" % (int(count[1]) - dropped), shorter)]


@partner
def never_answers(answer, request):
    return []


@partner
def wrong_only_at_the_end(answer, request):
    return [re.sub(rb"RFF\+ON:\w+", b"RFF+ON:4711", answer)]


@partner
def also_writes_to_others(answer, request):
    """As a grid operator tells the old supplier, with a Vorgang and a UNB 0020 of its own."""
    other = answer.replace(reference_in(answer), b"RFF+TN:4711").replace(b"9904711100003", b"9904711300009")
    reference = re.search(rb"UNZ\+\d+\+(\w+)", answer)[1]
    other = other.replace(reference, b"X" + reference[1:])
    return [other.replace(re.search(rb"UNB\+UNOC:3\+[^+]+\+(\d+)", answer)[1], b"9904711300009"), answer]


@partner
def asks_the_old_supplier(answer, request):
    """Sends 11086 and 11093 to another supplier than the one who registered."""
    is_for_the_old_one = re.search(rb"Z13:110(86|93)", answer)
    return [answer.replace(b"9904711100003", b"9904711300009") if is_for_the_old_one else answer]


def always_refuses(data, date):
    reaction = sound(re.sub(rb"(BGM\+\w+\+\w+)-0", rb"\1-1", data), date)
    return replace(reaction, replies=tuple(re.sub(rb"(RFF\+ON:\w+)-1", rb"\1-0", one) for one in reaction.replies))


class InProcess(Adapter):
    """Spares a test the start of a process."""

    def __init__(self, name):
        self._receive, self._answers = globals()[name], []
        _earlier.clear()
        _held.clear()

    def describe(self):
        return Description("a fake partner", view="receiver", capabilities=("dialogues",))

    def submit(self, submission):
        self._answers.append(Answer(submission.reference, self._receive(submission.data, submission.date)))

    def collect(self, wait):
        answers, self._answers = self._answers, []
        return answers
