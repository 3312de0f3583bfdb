"""Draws situations for the decision trees: a location with some facts, some earlier requests, and a message."""

import itertools
import random
from datetime import date, timedelta

from ahbcert.rulebook.processes.facts import FACTS, Facts
from ahbcert.rulebook.processes.functions import add_months
from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.model import Clock, SystemModel
from ahbcert.rulebook.processes.responder import Responder

SYSTEM, ONE, OTHER, LOCATION, GROUP = "system", "one", "other", "location", "group"
_CHOICES = {
    "55001": {"addition": ["ZW4", "ZW4", "ZAP"], "reason": ["E01", "E03"]},
    "55077": {"addition": ["ZW0", "ZW1", "ZW2"]},
    "55004": {"addition": ["ZW4", "ZW4", "ZAP", "ZW3", "ZW5"], "reason": ["ZT5", "E01", "Z33", "Z41", "ZH2"]},
    "55007": {"addition": ["ZW4", "ZW4", "ZAP", "ZW3"], "reason": ["Z33", "ZT0", "ZQ7"]},
    "55010": {"addition": ["ZW4", "ZW4", "ZW3"], "reason": ["E01", "E03"], "customer": ["Meier", "Schulz"]},
    "55016": {"addition": ["ZW4", "ZW3"]},
    "55013": {"reason": ["ZT7", "ZC6"]},
    "31001": {"invoice_type": ["ABS"], "amount": [1, -1]},
    "31002": {"invoice_type": ["JVR", "JVR", "MVR", "SOR", "13R"], "amount": [1, 1, -1], "prices_of": [ONE, OTHER]},
}


class Situation:
    def __init__(self, processes, role, seed):
        self._random = random.Random(seed)
        self._processes, self._numbers = processes, map(str, itertools.count())
        self.clock = Clock(date(2026, 10, 1) + timedelta(self._random.randrange(180)), self._pick(None, 5, 7, 13, 15))
        self._days = [self._new_day() for _ in range(3)]
        self.model = SystemModel(processes, role, SYSTEM, {}, {LOCATION: self._facts(role)})
        responder = Responder(self.model, lambda: next(self._numbers))
        requests = [key for key, one in processes.requests.items() if one.role == role]
        for _ in range(self._pick(0, 1, 2, 3)):
            for sent in responder.receive(self.message(self._pick(*requests)), self.clock)[1]:
                if (replies := processes.replies_to(sent.key, role)) and self._pick(True, True, False):
                    reply = Message(key=replies[0].key, sender=sent.receiver, receiver=SYSTEM, refers=sent.number)
                    responder.receive(Message(reply, end=sent["end"]), self.clock)

    def _pick(self, *options):
        return self._random.choice(options)

    def _new_day(self):
        today = self.clock.today
        near = today + timedelta(self._random.randrange(-3, 22))
        return self._pick(near, near, add_months(today.replace(day=1), self._random.randrange(4)), add_months(near, 1))

    def _day(self):
        """Days repeat, or lie next to each other, since many steps compare two of them."""
        return self._pick(*self._days) + timedelta(self._pick(0, 0, 0, 0, 1, -1, 4))

    def _past(self):
        return self.clock.today - timedelta(self._pick(10, 80, 100, 300, 1500))

    def _facts(self, role):
        own = SYSTEM if role == "LF" else ONE
        special = {
            "supplier": [own, own, own, own, None],
            "supplier_until": [None, None, None, self._day()],
            "grid_operator": [ONE if role == "LF" else SYSTEM],
            "default_supplier": [own, OTHER],
            "contract_end": [None, None, self._day()],
            "deregistered_for": [None, None, self._day()],
            "authorisation_ends": [None, self._day()],
            "billed_until": [None, None, self._past()],
        }
        usual = {"flag": [True, False], "day": [self._past()], "party": [ONE, ONE, ONE, OTHER], "eic": [GROUP]}
        usual |= {"parties": [[ONE, OTHER]] * 3 + [[ONE]], "notice": ["01MR", "02WM"], "text": ["Meier"]}
        facts = Facts()
        for name, fact in FACTS.items():
            choices = [*fact.choices, *list(fact.choices)[:1] * 4]
            options = special.get(name) or choices or usual.get(fact.kind)
            if options and role in fact.roles and self._random.random() < 0.9:
                facts[name] = self._pick(*options)
        return facts

    def message(self, key):
        message = Message(key=key, number=next(self._numbers), receiver=SYSTEM, location=LOCATION)
        message.update({name: self._pick(*options) for name, options in _CHOICES.get(key, {}).items()})
        message.update(sender=self._pick(ONE, ONE, OTHER), balancing_group=GROUP, written=self.clock.today)
        message["products"] = ["9991000002082", *self._pick([], [], ["another"])]
        name = self._processes.requests[key].day
        if self._pick(False, True):
            name = {"17115": "fixed_date", "55016": "earliest_end"}.get(key, name)
        message["start" if message["reason"] == "ZH2" else name] = self._day()
        if key == "55010":
            message["received"] = self.clock.today - timedelta(self._pick(0, 0, 0, 1, 3))
        if key in ("31001", "31002"):
            message["end"] = self._pick(self._day(), self._past(), self._past())
            message["start"] = message["end"] - timedelta(self._pick(30, 200, 1400))
            message["invoice_date"] = self.clock.today + timedelta(self._pick(0, 0, 0, -2, 1))
            message["due"] = self.clock.today + timedelta(self._pick(10, 13, 14, 15, 40, 40, 120))
        orders = [one.request for one in self.model.transactions if one.request.key in ("17115", "17117")]
        if key == "39000" and orders:
            message.update(refers=orders[-1].number, sender=orders[-1].sender)
        return message

    def names_for(self, key):
        """Returns what the predicates see of a new request, or None if an APERAK stops it before the tree."""
        message = self.message(key)
        if self.model.rejections(message, self.clock).due:
            return None
        asked = self._pick(True, True, False)
        replies = [None, Message(key="55011"), *(Message(key="55012", code=code) for code in ("A30", "A41", "A35"))]
        return self.model.names_for(message, self.clock) | {
            "asked": asked,
            "reply": self._pick(*replies) if asked else None,
        }
