"""Words the parts of the protocol. Each function gives text that is translated and may be shown as it is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from ahbcert.edifact.phrase import Phrase, changed_values
from ahbcert.reports.protocol.decision import AREAS, Acceptance, tested_in
from ahbcert.reports.protocol.defects import Defect
from ahbcert.reports.record.certificate import Retested
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.views.context import Subject
from ahbcert.reports.views.retest import PROGRESS
from ahbcert.reports.views.terminal import as_text, step_in_words
from ahbcert.reports.views.translation import Wording
from ahbcert.reports.views.verdict import figures_in_words, tally_in_words
from ahbcert.rulebook.ids import UseCaseId

_LONGEST_LIST = 90
_MOST_GAPS = 4


def plain(text: str, longest: int) -> str:
    """Gives one line of at most this length, with its control characters escaped."""
    text = as_text(" ".join(text.split()))
    return text if len(text) <= longest else f"{text[: longest - 1].rstrip()}…"


def title_of(acceptance: Acceptance) -> str:
    _, run = acceptance.subject.words.say, acceptance.subject.certificate.run
    return _("Acceptance protocol of the retest" if run.retest_of else "Acceptance protocol")


def parties(acceptance: Acceptance) -> list[tuple[str, str]]:
    """Returns rows of label and text that say who tested what, and when.

    A party that was not named has an empty text, to be filled in by hand.
    """
    subject, agreement = acceptance.subject, acceptance.agreement
    certificate, run, words = subject.certificate, subject.certificate.run, subject.words
    _, system = words.say, run.system
    market = ", ".join(filter(None, (run.world.get(name) for name in ("role", "sparte", "mp_id"))))
    books = ", ".join(_("{} on {}", book.id, words.day(book.date)) for book in run.rulebooks)
    rows = [(_("Client"), agreement.client), (_("Vendor"), agreement.vendor), (_("Tester"), agreement.tester)]
    rows += [(_("Contract or project"), agreement.reference)] if agreement.reference else []
    version = _("version {}", system.version) if system.version else _("version not stated")
    rows.append((_("System and version"), f"{plain(words.product(system.product), 120)}, {version}"))
    rows += [(_("Market role"), market)] if market else []
    rows += [(_("Period of the test"), words.period(run.started, certificate.finished)), (_("Rulebook"), books)]
    if earlier := run.retest_of:
        rows.append(
            (_("Earlier test"), "; ".join(filter(None, (words.moment(earlier.started), words.product(earlier.system)))))
        )
    return rows


def reasons(acceptance: Acceptance) -> str:
    """Says in a sentence or two why the decision is what it is."""
    subject, defects = acceptance.subject, acceptance.defects
    _, words = subject.words.say, subject.words
    if acceptance.decision == "accepted":
        return _("All criteria are met, and no defect is open. The acceptance covers the scope below.")
    if acceptance.decision == "with-reservations":
        listed = Phrase("the {} defects listed", len(defects)) if defects[1:] else Phrase("the defect listed")
        text = _("All criteria are met. The client reserves its rights as to {}.", listed)
        days = [one.waived_until for one in defects if one.waived_until]
        return f"{text} {_('The first waiver ends on {}.', words.day(min(days)))}" if days else text
    unmet = sum(not one.is_met for one in acceptance.criteria)
    found = [_("1 criterion is not met.") if unmet == 1 else _("{} criteria are not met.", unmet)]
    if subject.certificate.self_test:
        found.append(_("A self-test certifies nothing."))
    if not acceptance.is_intact:
        found.append(_("The record was changed after the run, so no figure in this protocol can be relied on."))
    if not acceptance.is_complete:
        found.append(_("The run is incomplete."))
    if left := sum(not one.waived_until for one in defects):
        found.append(_("1 defect is open.") if left == 1 else _("{} defects are open.", left))
    return " ".join(found)


def origin_of_the_criteria(acceptance: Acceptance) -> str:
    _, run = acceptance.subject.words.say, acceptance.subject.certificate.run
    if run.acceptance is None:
        if acceptance.named_later:
            return _("The parties and criteria were named after the run, and are no part of its record.")
        return _("No criteria were agreed before the run, so no open defect is tolerated.")
    text = _("These criteria were stored when the run began, and are sealed with it.")
    if run.retest_of and run.retest_of.criteria != run.acceptance.criteria:
        return f"{text} {_('They are not those that the earlier test has stored.')}"
    return text


def what_was_tested(subject: Subject) -> list[tuple[str, str]]:
    certificate, words = subject.certificate, subject.words
    _, counts, tested = words.say, certificate.counts, tested_in(certificate)
    tallies = {
        "dialogues": counts.dialogues,
        "decisions": counts.scenarios,
        "stored-values": counts.stored,
        "round-trips": counts.round_trips,
    }
    title = _("Files that the system sent" if certificate.run.outgoing else "Valid and faulty messages")
    rows = [(title, tally_in_words(counts, words, "not_run") or _("not tested"))]
    failed_checks = sum(check.outcome == "failed" for check in certificate.transport)
    for area, title in AREAS.items():
        if area in tallies and tallies[area].judged:
            result = tally_in_words(tallies[area], words)
        elif area == "transport" and tested[area]:
            result = _("{} of {} checks passed", tested[area] - failed_checks, tested[area])
        else:
            result = _("judged in {}", Phrase.counted(tested[area], "case")) if tested[area] else _("not tested")
        rows.append((_(title), result))
    return rows + [(_(title), figure) for title, figure in figures_in_words(certificate, words)]


def limits(acceptance: Acceptance) -> Iterator[str]:
    """Yields a sentence for each reason why the run is incomplete, or narrower than its selection."""
    certificate, _ = acceptance.subject.certificate, acceptance.subject.words.say
    for gap in map(Phrase, certificate.gaps[:_MOST_GAPS]):
        if gap.id == "{} did not run: {}":  # the reason is an adapter's error, with paths, and is left to the report
            gap = Phrase("{} did not run", gap.args[0])
        yield f"{_('Incomplete')}: {_(changed_values(gap, lambda text: plain(text, _LONGEST_LIST)))}."
    if certificate.gaps[_MOST_GAPS:]:
        yield _("The report names {} more reasons why the run is incomplete.", len(certificate.gaps) - _MOST_GAPS)
    if acceptance.judged_now and acceptance.judged_now.gaps and not certificate.gaps:
        yield _("An earlier version of ahbcert made the run. The present one finds it incomplete.")
    for reason, count in Counter(certificate.run.left_out.values()).items():
        yield _("Left out: {}, since {}.", Phrase.counted(count, "use case"), Phrase(reason))


def some(names: Sequence[str], words: Wording, most: int) -> str:
    shown = ", ".join(names[:most])
    return f"{shown} {words.say('and {} more', len(names) - most)}" if names[most:] else shown


def step_of(defect: Defect, words: Wording) -> str:
    """Words the step of a decision tree that the system got wrong, since a headline gives only its number."""
    path = defect.source.example.path if isinstance(defect.source, Finding) else ()
    return next((step_in_words(step, words) for step in path if step.is_faulty), "")


def use_cases_of(defect: Defect, subject: Subject, most: int) -> str:
    """Names the first use cases of a defect, each by its Prüfidentifikator and its name."""
    names = {result.id: result.name for result in subject.certificate.use_cases}
    named = [f"{UseCaseId(one).key} {names[one]}".strip() for one in defect.use_cases if one in names]
    return some(named, subject.words, most)


def status_of(defect: Defect, subject: Subject) -> str:
    _ = subject.words.say
    if defect.waived_until:
        return _("waived until {}", subject.words.day(defect.waived_until))
    holding = [one for one in subject.waivers.get(defect.source.id, ()) if subject.day <= one.until]
    return _("open, and disputed") if holding else _("open")


def remarks_on(defect: Defect, subject: Subject) -> list[str]:
    """Returns a line for each waiver or dispute of the defect: who made it, until when, why, and whether it has
    expired.
    """
    waivers = subject.waivers.get(defect.source.id, ())
    return [f"{subject.waiver_in_words(one)}: {one.reason}" for one in waivers]


def history_of(defect: Defect, subject: Subject) -> str:
    """Says in a retest whether a defect is new, or what has become of it since the earlier run.

    Otherwise returns "".
    """
    _, retest, name = subject.words.say, subject.certificate.retest, defect.source.id
    if retest is None:
        return ""
    if isinstance(defect.source, Retested):
        return _(PROGRESS["not-retested"])
    if own := next((one for one in retest.findings if one.id == name), None):
        return _(PROGRESS[own.progress])
    earlier = [one.id for one in retest.findings if name in one.now]
    return _("left of {}", some(earlier, subject.words, 1)) if earlier else _("new")


def record(acceptance: Acceptance) -> list[tuple[str, str]]:
    """Returns the rows of label and text that tie the protocol to the stored run: digests, seal and version."""
    subject, run = acceptance.subject, acceptance.subject.certificate.run
    _ = subject.words.say
    rows = [(_("SHA-256 of the certificate"), subject.digest)]
    rows += [(_("SHA-256 of the earlier one"), run.retest_of.digest)] if run.retest_of else []
    if not acceptance.is_intact:
        seal = _("broken: the record was changed")
    else:
        seal = (
            _("intact, and signed with the key {}", acceptance.signed_by)
            if acceptance.signed_by
            else _("intact, and not signed")
        )
    how = _("outgoing files") if run.outgoing else _("profile {}, seed {}", run.profile, str(run.seed))
    return [*rows, (_("Seal"), seal), (_("Tool"), f"ahbcert {run.versions.get('ahbcert', '')}; {how}")]
