"""`ahbcert replay`: sends the saved example of a finding again."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.certify import settings_from
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.connection import connect
from ahbcert.conformance.exchange.outage import SystemDownError
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.wording import received_in_words
from ahbcert.conformance.kinds.dialogue.conduct import in_group
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.run.worker import conduct
from ahbcert.reports.record.certificate import Certificate, Finding, read_certificate
from ahbcert.reports.record.journal import Entry
from ahbcert.reports.views.terminal import as_text, command_line
from ahbcert.rulebook.errors import UsageError

_WORDS = {"passed": "fixed", "failed": "still failing"}


def _chosen(certificate: Certificate, names: tuple[str, ...]) -> list[Finding]:
    chosen: dict[str, Finding] = {} if names else {finding.id: finding for finding in certificate.findings}
    for name in names:
        found = [one for one in certificate.findings if name in (one.id, one.rule) or Path(name).stem == one.id]
        if not found:
            raise UsageError(f"the run has no finding {name!r}; its certificate lists their ids")
        chosen |= {finding.id: finding for finding in found}
    return list(chosen.values())


def _settings(certificate: Certificate, values: dict[str, Any], folder: Path) -> Settings:
    system = certificate.run.system
    if values["adapter"] is None and system.adapter.partition("?")[0] not in ("reference", "makotest"):
        # A record may come from anyone, so no command or address in it is used unasked.
        again = command_line("ahbcert", "replay", folder, "--adapter", system.adapter)
        raise UsageError(as_text(f"name the system with --adapter; as in the run, that is: {again}"))
    stored = {
        "adapter": system.adapter,
        "view": system.view,
        "fail_late": system.fail_late,
        "wait" if system.wait_is_agreed else "timeout": system.timeout,
    }
    if values["timeout"] is not None:
        stored.pop("wait", None)
    return settings_from(stored | {name: value for name, value in values.items() if value is not None})


def _sent_again(findings: list[Finding], settings: Settings) -> dict[str, Judged]:
    examples = (finding.example for finding in findings if not finding.example.openings)
    cases = {case.id: case for example in examples for case in (example.twin, example.case) if case}
    openings = [in_group(case, finding.id) for finding in findings for case in finding.example.openings]
    entries: list[Entry] = []
    with connect(settings, entries.append) as channel:
        if channel.description.remote or channel.description.answers_late:
            click.echo(f"{len(cases) + len(openings):,} files will be sent. This must be a test system.", err=True)
        channel.reset()
        conduct([*cases.values(), *openings], channel)
    return {one.case.id: one for one in judge_use_case(entries, channel.system, KINDS)[1]}


def _gives_the_same_excuse(finding: Finding, now: Judged, twin: Judged | None) -> bool:
    """The run refuted it with other messages, which a replay does not send."""
    heard = finding.example.reaction
    is_the_same = (heard.status, {one.code for one in heard.complaints}) == (now.reaction.status, now.codes)
    return finding.failure == "false-rejection" and is_the_same and (twin is None or twin.was_taken)


@click.command("replay", short_help="Send the examples of findings again.")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.argument("names", metavar="[FINDING]...", nargs=-1)
@options.adapter_option
@options.timeout_option
@options.wait_option
@options.rulebook_path_option
def command(folder: Path, names: tuple[str, ...], **values: Any) -> int:
    """Send the saved message of each FINDING in the run DIR again, with fresh references. Without one, of all.

    Exits with 0 if all are fixed, 1 if one still fails, and 3 if one stays undecided.
    """
    if folder.suffix == ".edi" and folder.is_file():
        folder, names = folder.resolve().parent.parent, (folder.name.partition(".")[0], *names)
    certificate = read_certificate(folder)
    if certificate.run.outgoing:
        raise UsageError(f"{folder} is about files that the system sent; check new ones with `ahbcert outgoing`")
    findings = _chosen(certificate, names)
    if not findings:
        click.echo("The run has no findings.")
        return 0
    try:
        judged = _sent_again(findings, _settings(certificate, values, folder))
    except SystemDownError as error:
        click.echo(as_text(f"undecided: {error}"))
        return 3
    outcomes = set()
    for finding in findings:
        case = finding.example.case
        now = judged[in_group(case, finding.id).id if case.turn else case.id]
        outcome = "failed" if _gives_the_same_excuse(finding, now, judged.get(case.twin)) else now.outcome
        outcomes.add(outcome)
        click.echo(as_text(f"{finding.id}  {_WORDS.get(outcome, 'undecided')}: {finding.summary}"))
        click.echo(as_text(f"  expected  {finding.example.expected}"))
        click.echo(as_text(f"  received  {received_in_words(now)}"))
    return 1 if "failed" in outcomes else 0 if outcomes == {"passed"} else 3
