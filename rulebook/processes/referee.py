"""Compares what a system did with the model, after each file that ahbcert sends.

The model follows each permitted answer, so a later request is judged in the state that the system itself chose. After a
fault that may have changed the location, the model no longer knows that state, and the judgement says so.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

from ahbcert.rulebook.processes.facts import text_of
from ahbcert.rulebook.processes.language import UNKNOWN
from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.model import Clock, DueMessage, Question, Rejections, SystemModel, Transaction
from ahbcert.rulebook.processes.trees import End, Visit, codes_after

FlawKind = Literal[
    "decision",
    "rejection-due",
    "rejection-forbidden",
    "answer-after-rejection",
    "missing",
    "not-due",
    "too-early",
    "twice",
    "receiver",
    "value",
    "two-suppliers",
    # The referee never finds these itself, since it sees neither files nor a user's scenario.
    "invalid",
    "crash",
    "unexpected",
]


class Flaw(NamedTuple):
    kind: FlawKind
    request: str
    """The use case of our message that the flaw is about."""
    rule: str
    """A path that names the step or the demand, such as `E_0622/15` or `55002/start`."""
    found: str = ""
    permitted: tuple[str, ...] = ()
    path: tuple[Visit, ...] = ()
    message: Message | None = None
    """The system's faulty message, if it sent one."""

    @property
    def is_against_a_tree(self) -> bool:
        """Whether the system gave another answer than its tree permits, or decided without asking first."""
        is_unasked = self.kind in ("missing", "too-early") and bool(self.path) and self.message is not None
        return self.kind == "decision" or is_unasked


class Decision(NamedTuple):
    """A permitted answer or rejection that the system gave. A rejection has no tree."""

    request: str
    tree: str
    code: str
    agrees: bool = False
    is_forced: bool = True
    """Whether the location's master data left the tree no other code, apart from a catch-all one."""


@dataclass
class Judgement:
    """What the system's reaction to one of our files showed."""

    flaws: list[Flaw] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    is_excused: bool = False
    """Whether the system gave a catch-all code, or stayed silent where its tree lets it wait."""
    is_undecidable: bool = False
    """Whether the system did something on which the documents at hand do not decide."""
    loses_track: bool = False
    """Whether the location may now be in a state that the model does not know."""

    def fail(self, flaw: Flaw, *, changes_nothing: bool = False) -> None:
        self.flaws.append(flaw)
        self.loses_track |= not changes_nothing


def name_of(message: Message) -> str:
    """Returns the use case of a message, with its answer code if it has one."""
    return f"{message.key} {message['code']}" if message["code"] else message.key


def _rule_of(code: str) -> str:
    return code.replace(" ", "") or "rejection"


def _without_consequences(flaws: list[Flaw]) -> list[Flaw]:
    """Returns the flaws without those that only follow from a wrong answer, such as the messages that go with it."""

    def is_wrong_answer(flaw: Flaw) -> bool:
        return flaw.is_against_a_tree or flaw.kind == "rejection-due" or flaw.rule.endswith("/refers")

    if not any(map(is_wrong_answer, flaws)):
        return flaws
    return [one for one in flaws if one.kind != "not-due"]


class Referee:
    def __init__(self, model: SystemModel) -> None:
        self.model, self._processes = model, model.processes
        own = [one for one in self._processes.requests.values() if one.role == model.role]
        self._answers = {key for process in own for key in process.answers}
        self._notices = {one.key: one for process in own for one in process.sends if one.key not in self._answers}
        """The system's messages that answer no request: its questions, and what it tells third parties."""
        self._open: list[Transaction] = []
        self._dues: list[DueMessage] = []
        self._rejected: dict[str, tuple[Message, str]] = {}
        """A dict from the number of each of our rejected messages to the message and the code."""
        self._to_reject: dict[str, tuple[Message, str]] = {}
        """A dict from the number of each of our messages that should have been rejected to the message and the code."""
        self._strays: dict[Transaction, Flaw] = {}
        """Answers that refer to nothing. Each is a fault only if its likely transaction gets no other answer."""
        self._clock, self._judgement = Clock(date.min), Judgement()

    def knows(self, key: str) -> bool:
        """Whether the processes say anything about a message of this use case."""
        return key in self._answers or key in self._notices

    def judge(
        self, sent: Sequence[tuple[Message, Sequence[str]]], received: Sequence[Message], clock: Clock
    ) -> Judgement:
        """Judges the system's reaction to one of our files.

        `sent` holds each Vorgang of the file with the codes that rejected it. A rejection that names no code has the
        empty string. `received` holds the business messages that came after the file.
        """
        self._clock, self._judgement = clock, Judgement()
        resumed, ripe = self.model.advance(clock)
        self._open += resumed
        self._dues += ripe
        for message, codes in sent:
            self._judge_reaction(message, codes)
        # Files may arrive in any order, so they are taken in the order of the process.
        notices = [one for one in received if one.key in self._notices]
        if questions := [one for one in notices if self._notices[one.key].on == "asking"]:
            self._judge_asking(questions[-1])
        for answer in (one for one in received if one.key in self._answers):
            self._match_answer(answer)
        for notice in notices:
            self._judge_notice(notice, sent[0][0].key if sent else "")
        self._demand_what_is_due()
        self._judgement.flaws = _without_consequences(self._judgement.flaws)
        return self._judgement

    def _judge_reaction(self, message: Message, codes: Sequence[str]) -> None:
        rejections = self.model.rejections(message, self._clock)
        if codes:
            self._rejected[message.number] = (message, codes[0])
            self._judge_rejection(message, codes, rejections)
        elif rejections.due:
            self._to_reject[message.number] = (message, rejections.due)
        elif transaction := self.model.admit(message, self._clock):
            self._open.append(transaction)

    def _judge_rejection(self, message: Message, codes: Sequence[str], rejections: Rejections) -> None:
        permitted = tuple(filter(None, (rejections.due, *rejections.permitted)))
        # A rejected request changes nothing. A rejected reply leaves the system's question open.
        is_harmless = bool(rejections.due) or message.key in self._processes.requests
        if code := next((one for one in permitted if one in codes), None):
            self._judgement.decisions.append(Decision(message.key, "", code, is_forced=code == rejections.due))
        elif not (permitted and not any(codes)):
            kind: FlawKind = "rejection-due" if rejections.due else "rejection-forbidden"
            flaw = Flaw(kind, message.key, _rule_of(rejections.due or codes[0]), codes[0], permitted)
            self._judgement.fail(flaw, changes_nothing=is_harmless)

    def _is_catch_all(self, end: End) -> bool:
        return self._processes.is_catch_all(end.tree, end.code)

    def _permitted(self, transaction: Transaction) -> tuple[str, ...]:
        """Names the messages with which the system may go on now."""
        process = transaction.process
        ends = [one for one in transaction.ends if not one.waits and not self._is_catch_all(one)]
        answers = [f"{process.keys_on('agreement' if one.agrees else 'refusal')[0]} {one.code}".strip() for one in ends]
        may_ask = transaction.asking and not transaction.is_waiting
        return (*answers, *(process.keys_on("asking")[-1:] if may_ask else ()))

    def _wrong_decision(self, transaction: Transaction, message: Message, code: str) -> Flaw:
        """Returns the flaw for a wrong answer.

        It names the step at which the system's result left the permitted paths.
        """
        trees = transaction.process.trees
        tree = message["tree"] if message["tree"] in trees else trees[0]

        def leads_to_it(visit: Visit) -> bool:
            codes = codes_after(self._processes.trees[visit.tree], visit.step, visit.answer)
            return code in codes if visit.tree == tree else "" in codes

        ends = sorted([*transaction.ends, *filter(None, [transaction.asking])], key=self._is_catch_all)
        forks = [
            (at, end)
            for end in ends
            if (at := next((at for at, one in enumerate(end.path) if not leads_to_it(one)), None)) is not None
            and end.path[at].is_certain
        ]
        rule, path = f"{tree}/code", ends[0].path
        if forks and (not code or code in self._processes.codes_of(tree)):
            at, end = max(forks, key=lambda fork: fork[0])
            rule, path = f"{end.path[at].tree}/{end.path[at].step}", end.path
        permitted = self._permitted(transaction)
        return Flaw("decision", transaction.request.key, rule, name_of(message), permitted, path, message)

    def _judge_asking(self, question: Message) -> None:
        """Judges that the system asks a third party. By asking, it shows that the request has passed its first tree."""
        if transaction := next((one for one in self._open if one.asking), None):
            self._open.remove(transaction)
            self._dues += self.model.ask(transaction, self._clock)
            return
        for transaction in list(self._open):
            first, *later = transaction.process.trees
            if later and all(end.tree == first for end in transaction.ends):
                self._open.remove(transaction)
                self._judgement.fail(self._wrong_decision(transaction, question, ""))

    def _without_answer(self) -> list[Transaction]:
        return [one for one in self._open if one not in self._strays]

    def _match_answer(self, answer: Message) -> None:
        number = answer["refers"]
        if number in self._to_reject:
            self._judge_answer_in_place_of_rejection(answer)
        elif number in self._rejected:
            request, code = self._rejected[number]
            flaw = Flaw("answer-after-rejection", request.key, answer.key, name_of(answer), (code,), (), answer)
            self._judgement.fail(flaw)
        elif named := [one for one in self.model.transactions if one.request.number == number]:
            # Two invoices may have one number, and each gets its answer.
            self._judge_answer(next((one for one in named if one.answer is None), named[-1]), answer)
        elif likely := next((one for one in self._without_answer() if answer.key in one.process.answers), None):
            rule, wanted = f"{answer.key}/refers", (likely.request.number,)
            self._strays[likely] = Flaw("value", likely.request.key, rule, text_of(number), wanted, (), answer)

    def _judge_answer_in_place_of_rejection(self, answer: Message) -> None:
        request, code = self._to_reject.pop(answer["refers"])
        process = self._processes.requests.get(request.key)
        if process and answer.key in process.keys_on("refusal") and not self.model.misdirection(request):
            # The Anwendungsübersicht says whether the check is an APERAK's or the tree's, and it was not at hand.
            self._judgement.is_undecidable = True
        else:
            flaw = Flaw("rejection-due", request.key, _rule_of(code), name_of(answer), (code,), (), answer)
            self._judgement.fail(flaw)

    def _end_of(self, transaction: Transaction, answer: Message) -> End | None:
        code, tree = answer["code"] or "", answer["tree"]
        for end in (one for one in transaction.ends if not one.waits):
            is_later = end.is_open and code not in self._processes.codes_of(end.tree)
            if is_later or (end.code == code and tree in (end.tree, None)):
                return end
        return None

    def _judge_answer(self, transaction: Transaction, answer: Message) -> None:
        process, request, judgement = transaction.process, transaction.request.key, self._judgement
        if transaction.answer is not None:
            judgement.fail(Flaw("twice", request, "twice", name_of(answer), (name_of(transaction.answer),), (), answer))
            return
        self._open = [one for one in self._open if one is not transaction]
        refuses, end = answer.key in process.keys_on("refusal"), self._end_of(transaction, answer)
        is_catch_all = refuses and self._processes.is_catch_all(answer["tree"], answer["code"])
        if end is not None and end.is_open:
            judgement.is_undecidable = judgement.loses_track = True
        elif end is not None and end.agrees != refuses and answer.key in process.answers:
            others = [one for one in transaction.ends if one is not end and not self._is_catch_all(one)]
            judgement.is_excused |= is_catch_all
            judgement.decisions.append(Decision(request, end.tree, end.code, end.agrees, not others))
            self._accept(self.model.answer_for(transaction, end, self._clock), answer, end.path)
            return
        elif transaction.asking and is_catch_all:
            judgement.is_excused = judgement.loses_track = True
        elif transaction.asking and answer["tree"] == process.trees[-1]:
            # It has decided without asking, or without waiting for the reply.
            kind: FlawKind = "too-early" if transaction.is_waiting else "missing"
            question = process.keys_on("asking")[-1]
            rule = f"{answer.key if transaction.is_waiting else question}/{kind}"
            judgement.fail(Flaw(kind, request, rule, name_of(answer), (question,), transaction.asking.path, answer))
        else:
            changes_nothing = refuses and not transaction.is_waiting and transaction.question is None
            flaw = self._wrong_decision(transaction, answer, answer["code"] or "")
            judgement.fail(flaw, changes_nothing=changes_nothing)
        transaction.answer = answer
        transaction.request.update(open=False, refused=refuses)

    def _accept(self, due: DueMessage, sent: Message, path: tuple[Visit, ...]) -> None:
        """Checks the parties and values of a message that the system had to send, and records it in the model."""
        request, system = due.transaction.request.key, self.model.system
        if due.to is not UNKNOWN and sent.receiver != due.to:
            flaw = Flaw("receiver", request, f"{sent.key}/receiver", sent.receiver, (due.to,), path, sent)
            self._judgement.fail(flaw)
        parties = (("sender", system), ("named_sender", system), ("named_receiver", sent.receiver))
        wrong = [(name, right) for name, right in parties if sent[name] not in (None, right)]
        for name, wanted in (*wrong, *self.model.wrong_values(due, sent, self._clock)):
            permitted = () if wanted is None or wanted is UNKNOWN else (text_of(wanted),)
            flaw = Flaw("value", request, f"{sent.key}/{name}", text_of(sent[name]), permitted, path, sent)
            self._judgement.fail(flaw, changes_nothing=due.output.on == "refusal")
        if due.output.on in ("agreement", "refusal"):
            self._dues += self.model.settle(due, sent, self._clock)
        else:
            self.model.fulfil(due, sent, self._clock)

    def _judge_notice(self, notice: Message, request: str) -> None:
        def distance(due: DueMessage) -> tuple[bool, int, bool]:
            is_for_another = due.to is not UNKNOWN and due.to != notice.receiver
            return is_for_another, len(list(self.model.wrong_values(due, notice, self._clock))), not due.is_demanded

        if dues := [one for one in self._dues if one.output.key == notice.key]:
            due = min(dues, key=distance)
            self._dues.remove(due)
            self._accept(due, notice, ())
            return
        if self._processes.replies_to(notice.key, self.model.role):
            self.model.questions.append(Question(notice, None))
        names = self.model.names(self.model.location(notice["location"], self._clock), self._clock)
        if self._notices[notice.key].unprompted.truth(names) is False:
            self._judgement.fail(Flaw("not-due", request, f"{notice.key}/not-due", notice.key, message=notice))
            return
        # The message's own date counts, since the clock may have been moved for another scenario.
        opening, written = self.model.opening_of(notice, self._clock), notice["written"]
        if opening and written and written < opening.today:
            rule, wanted = f"{notice.key}/too-early", (str(opening.today),)
            self._judgement.fail(Flaw("too-early", request, rule, notice.key, wanted, message=notice))
        self._judgement.loses_track = True

    def _demand_what_is_due(self) -> None:
        judgement, clock = self._judgement, self._clock
        for message, code in self._to_reject.values():
            judgement.fail(Flaw("rejection-due", message.key, _rule_of(code), permitted=(code,)))
        for transaction in [one for one in self._open if one.deadline is None or clock.has_reached(one.deadline)]:
            self._open.remove(transaction)
            if transaction in self._strays:
                judgement.fail(self._strays[transaction])
            elif any(end.waits for end in transaction.ends):
                judgement.is_excused = judgement.loses_track = True
            else:
                path, permitted = (transaction.asking or transaction.ends[0]).path, self._permitted(transaction)
                rule = "answer/missing" if transaction.ends else f"{permitted[-1]}/missing"
                judgement.fail(Flaw("missing", transaction.request.key, rule, "", permitted, path))
        self._to_reject, self._strays = {}, {}
        for due in [one for one in self._dues if one.is_demanded]:
            deadline = due.window[1] if due.window else due.transaction.deadline
            if deadline is None or clock.has_reached(deadline):
                self._dues.remove(due)
                key = due.output.key
                judgement.fail(Flaw("missing", due.transaction.request.key, f"{key}/missing", "", (key,)))
        if not judgement.loses_track and not any(one.is_demanded for one in self._dues):
            self._demand_one_supplier_a_day()

    def _demand_one_supplier_a_day(self) -> None:
        for transaction in self.model.transactions[-1:]:
            if shared := transaction.location.shared_day():
                found = " ".join(map(str, shared))
                self._judgement.fail(Flaw("two-suppliers", transaction.request.key, "two-suppliers", found))
