"""Lays out the acceptance protocol. Each list ends at a fixed place, so that four pages hold any run."""

from __future__ import annotations

from collections import Counter
from typing import get_args

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.protocol import content
from ahbcert.reports.protocol.decision import DECISIONS, Acceptance
from ahbcert.reports.protocol.defects import Defect
from ahbcert.reports.protocol.pages import AMBER, BOTTOM, GREEN, GREY, INK, RED, Cell, Pages, Text
from ahbcert.reports.record.findings import Weight
from ahbcert.reports.views.processes import PROCESS_OUTCOMES, ByProcess, by_process
from ahbcert.reports.views.retest import PROGRESS, counts_in_words, remark_on
from ahbcert.reports.views.verdict import VERDICTS, limits_in_words, scope_in_words
from ahbcert.rulebook.ids import UseCaseId

MOST_PAGES = 4
_CLOSING = 98.0
"""The height of the last two sections, the record and the signatures, which stay on one page."""
_END_OF_PROCESSES, _END_OF_RETEST = (2, BOTTOM - 8), (3, BOTTOM - 35)
_END_OF_DEFECTS = (MOST_PAGES, BOTTOM - _CLOSING - 12)
_COLOURS = {
    **dict.fromkeys(("accepted", "conformant", "passed", "fixed"), GREEN),
    **dict.fromkeys(("with-reservations", "incomplete", "inconclusive", "lessened", "not-retested"), AMBER),
    **dict.fromkeys(("refused", "not-conformant", "failed", "unchanged"), RED),
}
_FEW_PROCESSES = 12
"""Up to this many processes, there is room for the Prüfidentifikatoren of each."""
_WORST_FIRST = ("unchanged", "not-retested", "lessened", "fixed")


def render(acceptance: Acceptance) -> bytes:
    return _Protocol(acceptance).draw()


def _note(text: str, lines: int = 2) -> Text:
    return Text(text, colour=GREY, size=7.5, lines=lines)


class _Protocol:
    def __init__(self, acceptance: Acceptance) -> None:
        self._acceptance, self._subject = acceptance, acceptance.subject
        self._certificate, self._words = acceptance.subject.certificate, acceptance.subject.words
        self._title = content.title_of(acceptance)
        self._pages = Pages(self._foot)

    def _foot(self, page: int, pages: str) -> tuple[str, str]:
        left = f"{self._title} · {content.plain(self._subject.system, 60)} · SHA-256 {self._subject.digest[:16]}"
        return left, self._words.say("Page {} of {}", page, pages)

    def draw(self) -> bytes:
        self._pages.set_title(self._title)
        self._pages.set_lang(self._words.language)
        self._pages.set_creator("ahbcert")
        self._head()
        self._criteria()
        self._processes()
        self._scope()
        self._retest()
        self._defects()
        self._closing()
        return self._pages.finished()

    def _facts(self, rows: list[tuple[str, str]], width: float = 42) -> None:
        cells = [(Text(name, colour=GREY), Text(value, lines=2)) for name, value in rows]
        self._pages.draw_table((width, 170 - width), (), cells)

    def _head(self) -> None:
        _, pages, certificate = self._words.say, self._pages, self._certificate
        decision, day = self._acceptance.decision, self._words.day(self._subject.day)
        pages.paragraph(Text(self._title, is_bold=True, size=20), 0)
        pages.paragraph(Text(_("Market communication by EDI@Energy, as of {}", day), colour=GREY, size=9.5), 4)
        verdict = _(VERDICTS[certificate.verdict]) + (f" ({_('Self-test')})" if certificate.self_test else "")
        decided = [
            _note(_("Decision")),
            Text(_(DECISIONS[decision]), is_bold=True, colour=_COLOURS[decision], size=15),
            Text(content.reasons(self._acceptance), lines=5),
        ]
        colour = GREY if certificate.self_test else _COLOURS[certificate.verdict]
        judged = [
            _note(_("Verdict of the test")),
            Text(verdict, is_bold=True, colour=colour, size=15),
            Text(f"{scope_in_words(certificate, self._words)}.", lines=6),
        ]
        pages.boxes((104, _COLOURS[decision], decided), (63, colour, judged))
        pages.heading(_("Parties and system"))
        self._facts(content.parties(self._acceptance))

    def _criteria(self) -> None:
        _, pages = self._words.say, self._pages
        pages.heading(_("Criteria and result"))
        pages.paragraph(_note(content.origin_of_the_criteria(self._acceptance)))
        met, unmet = Text(_("met"), True, GREEN), Text(_("not met"), True, RED)
        rows: list[list[Cell]] = [
            [_(one.title), _(one.agreed), _(one.found), met if one.is_met else unmet]
            for one in self._acceptance.criteria
        ]
        pages.draw_table((76, 33, 38, 23), (_("Criterion"), _("Demanded"), _("Established"), _("Result")), rows)

    def _processes(self) -> None:
        _, pages, order = self._words.say, self._pages, list(PROCESS_OUTCOMES)
        processes = sorted(by_process(self._certificate), key=lambda one: order.index(one.outcome))
        defects = self._acceptance.defects_by_process
        rows: list[list[Cell]] = [
            [
                [
                    Text(str(one.process), lines=1),
                    _note(self._keys_of(one) if len(processes) <= _FEW_PROCESSES else "", 1),
                ],
                _("{} of {}", one.passed, one.selected),
                self._words.number(len(one.left_out)) if one.left_out else "–",
                self._words.number(defects[one.process]) if defects[one.process] else "–",
                Text(_(PROCESS_OUTCOMES[one.outcome]), True, _COLOURS.get(one.outcome, GREY)),
            ]
            for one in processes
        ]
        pages.heading(_("Scope and result by process"))
        head = (_("Process"), _("Use cases passed"), _("Left out"), _("Defects"), _("Result"))
        if left := pages.draw_table((76, 27, 21, 16, 30), head, rows, _END_OF_PROCESSES):
            counts = Counter(one.outcome for one in processes[-left:])
            rest = ", ".join(f"{count} {_(PROCESS_OUTCOMES[name])}" for name, count in counts.items())
            self._remark(_("Further processes: {}. The list of defects has them all.", rest))

    def _keys_of(self, process: ByProcess) -> str:
        return content.some([UseCaseId(result.id).key for result in process.use_cases], self._words, 6)

    def _remark(self, text: str, lines: int = 2) -> None:
        self._pages.set_y(self._pages.y + 1.5)
        self._pages.paragraph(_note(text, lines), 0)

    def _scope(self) -> None:
        self._pages.heading(self._words.say("What was tested, and what was not"), keeps=68)
        self._facts(content.what_was_tested(self._subject), 76)
        self._remark(" ".join(limits_in_words(self._certificate, self._words)), 4)
        for sentence in list(content.limits(self._acceptance))[:8]:
            self._remark(sentence.replace("`", ""))

    def _retest(self) -> None:
        _, pages, retest = self._words.say, self._pages, self._certificate.retest
        if retest is None:
            return
        pages.heading(_("Result of the retest"))
        pages.paragraph(f"{_(counts_in_words(retest))}.")
        rows: list[list[Cell]] = [
            [
                one.id,
                [Text(_(one.summary), lines=2), _note(_(remark_on(one, self._certificate.findings)))],
                Text(_(PROGRESS[one.progress]), True, _COLOURS[one.progress]),
            ]
            for one in sorted(retest.findings, key=lambda one: _WORST_FIRST.index(one.progress))
        ]
        head = (_("Finding"), _("Earlier defect"), _("Result"))
        if rows and (left := pages.draw_table((22, 118, 30), head, rows, _END_OF_RETEST)):
            self._remark(_("The list of defects has the other {}.", left))

    def _defects(self) -> None:
        _, pages, defects = self._words.say, self._pages, self._acceptance.defects
        pages.heading(_("Open defects"), keeps=25 if defects else 5)
        if not defects:
            pages.paragraph(_("The run has found no defect."))
            return
        weights = Counter(one.source.weight for one in defects)
        by_weight = ", ".join(f"{self._words.number(weights[name])} {_(name)}" for name in get_args(Weight))
        total, waived = Phrase.counted(len(defects), "defect"), sum(bool(one.waived_until) for one in defects)
        pages.paragraph(
            _("{} ({}), of which {} waived.", total, by_weight, waived) if waived else f"{_(total)} ({by_weight})."
        )
        head = (_("Finding"), _("Defect"), _("Weight"), _("Status"))
        if left := pages.draw_table((22, 102, 16, 30), head, list(map(self._defect, defects)), _END_OF_DEFECTS):
            self._remark(_("The list of defects, which is part of this protocol, has the other {}.", left))

    def _defect(self, defect: Defect) -> list[Cell]:
        _, source = self._words.say, defect.source
        remarks = [Text(text, size=7.5, lines=2) for text in content.remarks_on(defect, self._subject)[-2:]]
        where = content.some(defect.processes, self._words, 2), content.use_cases_of(defect, self._subject, 1)
        notes = _note(content.step_of(defect, self._words)), _note(" · ".join(filter(None, where)), 1)
        return [
            source.id,
            [Text(_(source.summary)), *notes, *remarks],
            _(source.weight),
            [
                Text(content.status_of(defect, self._subject), True, AMBER if defect.waived_until else INK),
                _note(content.history_of(defect, self._subject)),
            ],
        ]

    def _closing(self) -> None:
        _, pages, agreement = self._words.say, self._pages, self._acceptance.agreement
        pages.heading(_("The record"), keeps=_CLOSING - 11)
        self._facts(content.record(self._acceptance), 48)
        self._remark(_(self._certificate.statement))
        pages.heading(_("Signatures: {}", DECISIONS[self._acceptance.decision]), keeps=0)
        names = {_("Client"): agreement.client, _("Vendor"): agreement.vendor, _("Tester"): agreement.tester}
        signers = [[Text(role, is_bold=True), _note(name)] for role, name in names.items()]
        pages.signatures(signers, (_("Place and date"), _("Name and signature")))
