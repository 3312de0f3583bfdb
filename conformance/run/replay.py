"""Sends the saved examples of findings again, to see whether the system still fails on them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ahbcert.conformance.config.options import Values, settings_from
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.channel import Tell
from ahbcert.conformance.exchange.connection import connect
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.wording import received_in_words
from ahbcert.conformance.kinds.dialogue.conduct import in_group
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.kinds.transport.kind import Transport, section_of
from ahbcert.conformance.run.setup import scope_of
from ahbcert.conformance.run.worker import conduct
from ahbcert.reports.record.certificate import Certificate, Finding
from ahbcert.reports.record.journal import EXPORT, Entry, Run, System
from ahbcert.reports.views.terminal import as_text, command_line
from ahbcert.rulebook.errors import UsageError


def findings_named(certificate: Certificate, names: tuple[str, ...]) -> list[Finding]:
    """Finds findings by their id, their rule or the file of their example. Without a name, it returns all."""
    chosen: dict[str, Finding] = {}
    for name in names:
        found = {one.id: one for one in certificate.findings if name == one.rule or Path(name).stem == one.id}
        if not found:
            raise UsageError(f"the run has no finding {name!r}; its certificate lists their ids")
        chosen |= found
    return list(chosen.values()) if names else certificate.findings


def settings_for_replay(system: System, values: Values, arguments: Sequence[object]) -> Settings:
    """Takes the settings of the stored run, except where an option says otherwise.

    `arguments` go into the command that an error advises.
    """
    if values["adapter"] is None and system.adapter == EXPORT:
        raise UsageError("this run was exported, so it has no connection; name the system with --adapter")
    if values["adapter"] is None and system.adapter.partition("?")[0] not in ("reference", "makotest"):
        # A record may come from anyone, so a command or address in it is used only if the user repeats it.
        again = command_line("ahbcert", "replay", *arguments, "--adapter", system.adapter)
        raise UsageError(as_text(f"name the system with --adapter; to use that of the run: {again}"))
    stored: Values = {"adapter": system.adapter, "view": system.view, "fail_late": system.fail_late}
    if values["timeout"] is None:
        stored["wait" if system.wait_is_agreed else "timeout"] = system.timeout
    return settings_from(stored | {name: value for name, value in values.items() if value is not None})


def replay(findings: list[Finding], run: Run, settings: Settings, tell: Tell) -> list[tuple[str, str]]:
    """Returns the present outcome of each finding, and what the system did. Raises `SystemDownError`."""
    of_transport = {finding.id for finding in findings if finding.failure == "faulty-transport"}
    examples = (
        finding.example for finding in findings if not finding.example.openings and finding.id not in of_transport
    )
    cases = {case.id: case for example in examples for case in (example.twin, example.case) if case}
    again = (in_group(case, one.id) if case.turn else case for one in findings for case in one.example.openings)
    openings = {case.id: case for case in again}.values()
    entries: list[Entry] = []
    with connect(settings, entries.append, tell) as channel:
        if of_transport:
            if not channel.system.transport:
                raise UsageError("a finding of the transport can only be replayed through the adapter as4")
            tell("All checks of the transport will be sent. This must be a test system.")
        if (cases or openings) and (channel.description.remote or channel.description.answers_late):
            tell(f"{len(cases) + len(openings):,} files will be sent. This must be a test system.")
        channel.reset()
        conduct([*cases.values(), *openings], channel)
        if of_transport:
            scope = scope_of(run.use_cases, settings, channel.system.view)
            scope.dates |= {book.id: book.date for book in run.rulebooks}
            Transport().conduct_once(channel, scope)
    checks = {check.rule: check for check in section_of(entries)[0]}
    judged = {one.case.id: one for one in judge_use_case(entries, channel.system, KINDS)[1]}
    results: list[tuple[str, str]] = []
    for finding in findings:
        if finding.id in of_transport:
            check = checks[finding.rule]
            results.append((check.outcome, check.seen or check.title))
            continue
        case = finding.example.case
        now = judged[in_group(case, finding.id).id if case.turn else case.id]
        outcome = "failed" if gives_the_same_excuse(finding, now, judged.get(case.twin)) else now.outcome
        results.append((outcome, received_in_words(now)))
    return results


def gives_the_same_excuse(finding: Finding, now: Judged, twin: Judged | None) -> bool:
    """Returns whether the system rejects a valid message with the same codes as in the run.

    The run disproved that excuse with other messages. A replay does not send those, so it relies on the run.
    """
    then = finding.example.reaction
    is_the_same = (then.status, {one.code for one in then.complaints}) == (now.reaction.status, now.codes)
    return finding.failure == "false-rejection" and is_the_same and (twin is None or twin.was_taken)
