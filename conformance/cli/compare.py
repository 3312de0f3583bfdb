"""`ahbcert compare`: what is new, fixed and unchanged between two runs."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.gate.rule_results import Failed, Outcomes, is_among
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import FORMAT
from ahbcert.reports.views.terminal import as_text, counted
from ahbcert.rulebook.ids import RuleId

_TITLES = {
    "new": "New",
    "newly_tested": "Failing in B, and not tested in A",
    "fixed": "Fixed",
    "not_tested": "Failing in A, and not tested in B",
    "unchanged": "Unchanged",
}
_MOST_RULES = 3


def _outcomes(path: Path) -> Outcomes:
    certificate = read_certificate(path)
    return Outcomes(RunFolder(path.parent if path.is_file() else path, certificate.run), certificate)


def _sorted_out(before: Outcomes, after: Outcomes) -> dict[str, list[Failed]]:
    def was_tested(outcomes: Outcomes, failing: set[str], rule: str) -> bool:
        return rule in failing or is_among(rule, outcomes.held(RuleId(rule).use_case))

    failed_before, failed_after = ({rule for rule, _ in one.failed} for one in (before, after))
    found: dict[str, list[Failed]] = {name: [] for name in _TITLES}
    for failed in sorted(before.failed | after.failed):
        rule = failed[0]
        if failed not in before.failed:
            found["new" if was_tested(before, failed_before, rule) else "newly_tested"].append(failed)
        elif failed in after.failed:
            found["unchanged"].append(failed)
        elif rule not in failed_after:  # a rule that now fails in another way is new, and not fixed
            found["fixed" if was_tested(after, failed_after, rule) else "not_tested"].append(failed)
    return found


def _lines(found: dict[str, list[Failed]], before: Outcomes, after: Outcomes) -> Iterator[str]:
    findings = before.failed | after.failed
    for name, title in _TITLES.items():
        by_cause: dict[str, list[str]] = {}
        for failed in found[name]:
            finding = findings[failed]
            by_cause.setdefault(f"{finding.id}  {finding.summary}" if finding else "Unsupported", []).append(failed[0])
        yield from [f"{title}:"] if by_cause else []
        for cause, rules in by_cause.items():
            yield f"  {cause}  ({counted(len(rules), 'rule')})"
            yield from (f"    {rule}" for rule in rules[: 0 if name == "unchanged" else _MOST_RULES])
    yield ", ".join(f"{len(found[name]):,} {name.replace('_', ' ')}" for name in _TITLES)


@click.command("compare", short_help="Compare two runs.")
@click.argument("paths", metavar="A B", nargs=2, type=click.Path(path_type=Path))
@options.json_option
def command(paths: tuple[Path, Path], as_json: bool) -> int:
    """Show the failures of systematic cases that are new, fixed and unchanged from the run A to the run B.

    Exits with 1 if B has a failure that A has not.
    """
    before, after = map(_outcomes, paths)
    found = _sorted_out(before, after)
    if as_json:
        listed = {name: [{"rule": rule, "failure": how} for rule, how in found[name]] for name in found}
        click.echo(json.dumps({"format": FORMAT, **listed}))
    else:
        click.echo("\n".join(map(as_text, _lines(found, before, after))))
    return int(bool(found["new"] or found["newly_tested"]))
