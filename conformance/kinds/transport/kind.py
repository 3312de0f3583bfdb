"""Makes the transport a part of each run that reaches its system by AS4."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from msgspec import structs

from ahbcert.adapters.evidence import TRANSPORT, Delivery, Handshake, Push
from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.kind import CaseKind
from ahbcert.conformance.kinds.single import SingleMessages
from ahbcert.conformance.kinds.transport.checks import CHECKS
from ahbcert.conformance.kinds.transport.judge import Result, judge_transport
from ahbcert.conformance.plan.cases import Scope, plan_for
from ahbcert.edifact.dates import GERMANY
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import CaseRecord, Expected
from ahbcert.reports.record.certificate import Certificate, TransportCheck
from ahbcert.reports.record.finding_ids import finding_id
from ahbcert.reports.record.findings import Example, Finding
from ahbcert.reports.record.folder import FINDINGS, Journal
from ahbcert.reports.record.journal import Entry, ReactionRecord
from ahbcert.reports.record.shortfalls import transport_gaps
from ahbcert.rulebook.ids import RuleId, UseCaseId


class Transport(CaseKind):
    """Has no cases in any use case. It sends its checks once, after all cases, and adds a section of its own."""

    def conduct_once(self, channel: Channel, scope: Scope) -> None:
        if channel.system.transport and (carrier := carrier_among(_quick_cases(scope))):
            from ahbcert.conformance.kinds.transport.conduct import Examiner  # needs the extra `as4`

            Examiner(channel, carrier).run_all_checks()

    def add_section(self, certificate: Certificate, journal: Journal) -> None:
        if not certificate.run.system.transport:
            return
        certificate.transport, findings = section_of(journal.each(TRANSPORT))
        certificate.findings += findings
        certificate.findings.sort(key=Finding.rank)
        if any(check.outcome in ("passed", "failed") for check in certificate.transport):
            certificate.basis.append(Phrase("The system was reached by AS4, and that transport was tested too."))
        else:
            certificate.basis.append(Phrase("The market's transport (AS4) was not tested."))
        certificate.gaps += transport_gaps(certificate.transport)

    def rules_that_held(self, judged: list[Judged], entries: Sequence[Entry]) -> set[str]:
        return {f"{TRANSPORT}/{name}" for name, one in judge_transport(entries).items() if one.outcome == "passed"}


def section_of(entries: Iterable[Entry]) -> tuple[list[TransportCheck], list[Finding]]:
    """Returns the result of each check, and a finding for each that failed."""
    results = judge_transport(entries)
    findings = {name: _finding(name, result) for name, result in results.items() if result.outcome == "failed"}
    checks = [
        TransportCheck(
            rule=f"{TRANSPORT}/{name}",
            title=CHECKS[name].title,
            outcome=result.outcome,
            seen=result.seen,
            count=result.count,
            finding=findings[name].id if name in findings else "",
        )
        for name, result in results.items()
    ]
    return checks, list(findings.values())


def _quick_cases(scope: Scope) -> Iterator[list[CaseRecord]]:
    """Plans a few cases, and no random ones, of one use case after the other.

    CONTRL comes last, since nothing answers it.
    """
    scope = structs.replace(scope, profile="quick", own_rules=None, own_cases={}, changed_since="", searches=True)
    for name in sorted(scope.use_cases, key=lambda name: UseCaseId(name).type == "CONTRL"):
        yield plan_for(name, scope, [SingleMessages()]).cases


def carrier_among(plans: Iterable[list[CaseRecord]]) -> CaseRecord | None:
    """Picks the case whose file the AS4 checks carry. Best is one with a fault of syntax outside the envelope."""

    def rank(case: CaseRecord) -> tuple[bool, bool, int]:
        is_due_a_contrl = case.expected.layer == "CONTRL" and not case.expected.may_be_silent
        in_envelope = case.kind == "faulty" and RuleId(case.rule).path.startswith("UN")
        return in_envelope, not is_due_a_contrl, len(case.data)

    return next((min(cases, key=rank) for cases in plans if cases), None)


def _finding(name: str, result: Result) -> Finding:
    check, rule, evidence = CHECKS[name], f"{TRANSPORT}/{name}", result.evidence
    assert check.headline is not None and evidence is not None
    identity = finding_id("faulty-transport", name)
    case = CaseRecord(
        id=rule,
        use_case=TRANSPORT,
        property="transport",
        phase="systematic",
        kind="valid",
        rule=rule,
        about=_about(evidence),
        data=_transcript(evidence),
        reference="",
        date=evidence.at.date(),
        sparte="",
        expected=Expected("observe"),
    )
    # A note on the receipt is beside the point where the fault is that there was a receipt at all.
    is_taken = isinstance(evidence, Delivery) and evidence.answer == "receipt" and not name.startswith("receipt")
    example = Example(
        case=case,
        twin=None,
        reaction=ReactionRecord(
            "replied", detail="" if isinstance(evidence, Handshake) or is_taken else evidence.detail
        ),
        expected=check.title,
        received=result.seen,
        file=f"{FINDINGS}/{identity}.txt",
    )
    return Finding(
        id=identity,
        rule=rule,
        summary=check.headline,
        count=result.count,
        failure="faulty-transport",
        weight=check.weight,
        random_only=False,
        rules={rule: result.count},
        random_rules={},
        example=example,
        sources=list(check.sources),
    )


def _about(evidence: Delivery | Handshake | Push) -> Phrase:
    """Says what the vendor can look for in the gateway's log."""
    local = evidence.at.astimezone(GERMANY)
    at = Phrase("{} {}", f"{local:%Y-%m-%d %H:%M:%S}", Phrase("CEST" if local.dst() else "CET"))
    if isinstance(evidence, Handshake):
        return Phrase("a TLS handshake at {}", at)
    return Phrase("the message {} from {} to {} at {}", evidence.message_id, evidence.sender, evidence.recipient, at)


def _transcript(evidence: Delivery | Handshake | Push) -> str:
    """Returns the SOAP envelopes of the exchange, the request's first."""
    if isinstance(evidence, Handshake):
        return f"{evidence.agreed}\n"
    envelopes = (evidence.sent, evidence.envelope) if isinstance(evidence, Delivery) else (evidence.envelope,)
    return "\n".join(f"{envelope}\n" for envelope in envelopes if envelope)
