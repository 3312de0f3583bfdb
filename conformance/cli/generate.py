"""`ahbcert generate`: writes cases as files, with a manifest of what each expects."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.certify import settings_from
from ahbcert.conformance.kinds.dialogue.plan import whole_dialogue
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import Scope, plan_for
from ahbcert.conformance.run.setup import scope_of
from ahbcert.reports.record.folder import CERTIFICATE, RUN, refuse_if_taken
from ahbcert.reports.record.journal import FORMAT, CaseRecord
from ahbcert.reports.views.terminal import as_text, counted
from ahbcert.rulebook.catalog import select
from ahbcert.rulebook.dialogues import Chain, dialogues_of, name_of, path_of
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.strategies.case import digits_from, reference_from

MANIFEST = "manifest.jsonl"
_INCOMPLETE = 3


def _line(case: CaseRecord, file: str, twin: str | None) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "file": file,
        "use_case": case.use_case,
        "kind": case.kind,
        "expect": case.expected.duty,
        "rule": case.rule if case.fault else None,
        "id": case.id,
        "about": case.about,
        "layer": case.expected.layer or None,
        "codes": case.expected.codes,
        "twin": twin,
        "doubts": case.doubts,
        "date": case.date.isoformat(),
    }


def _write_dialogues(chains: list[Chain], scope: Scope, out: Path) -> int:
    status = 0
    with (out / MANIFEST).open("x", encoding="utf-8", newline="\n") as manifest:
        for chain in chains:
            steps, name = whole_dialogue(chain, scope), name_of(path_of(chain))
            for number, step in enumerate(steps, 1):
                use_case = UseCaseId(step.use_case)
                stem = f"{use_case.rulebook}_{name.replace('>', '-')}_{number}_{use_case.key}"
                file = re.sub(r"[^\w.-]", "_", f"{stem}.edi", flags=re.ASCII)
                (out / file).write_bytes(step.bytes_as(step.reference))
                manifest.write(json.dumps(_line(step, file, None) | {"dialogue": name, "step": number}) + "\n")
            if len(steps) <= len(chain):
                status = _INCOMPLETE
                click.echo(as_text(f"ahbcert: message {len(steps) + 1} of {name} could not be made"), err=True)
    click.echo(as_text(f"Wrote {counted(len(chains), 'dialogue')} to {out}"))
    return status


@click.command("generate", short_help="Write cases as files.")
@options.selection_argument
@click.option("--kind", type=click.Choice(["valid", "faulty", "all", "dialogues"]), default="all", show_default=True)
@options.view_option
@options.profile_option
@options.seed_option
@options.date_option
@click.option("--out", metavar="DIR", type=click.Path(path_type=Path), required=True, help="A new folder.")
@options.rulebook_path_option
def command(kind: str, out: Path, **values: Any) -> int:
    """Write interchanges as *.edi, and in manifest.jsonl a line for each with the reaction that it requires.

    Cases that no document decides are left out. So are those on which the two views differ, unless --view is given.
    --kind dialogues writes both sides of each dialogue that a selected use case begins, and no single case.
    """
    settings = settings_from(values)
    scope = scope_of(select(settings.selections, settings.day), settings, settings.view)
    chains = [chain for name in scope.use_cases if kind == "dialogues" for chain in dialogues_of(name).chains(name)]
    if kind == "dialogues" and not chains:
        raise UsageError("no selected use case begins a dialogue; select a request, such as 55001")
    refuse_if_taken(out, (MANIFEST, RUN, CERTIFICATE))
    if taken := next(out.glob("*.edi"), None):
        raise UsageError(f"{out} holds interchanges already ({taken.name}); name a new folder with --out")
    out.mkdir(parents=True, exist_ok=True)
    if chains:
        return _write_dialogues(chains, scope, out)
    written, status = 0, 0
    with (out / MANIFEST).open("x", encoding="utf-8", newline="\n") as manifest:
        for name in scope.use_cases:
            plan, files = plan_for(name, scope, KINDS), dict[str, str]()
            for case in plan.cases:
                if kind in ("all", case.kind) and case.expected.duty != "observe":
                    # Neither the name nor the order of the names hints at the expectation.
                    derived = digits_from if case.reference.isdecimal() else reference_from
                    reference = derived(scope.seed, case.id, case.reference)
                    files[case.id] = file = re.sub(r"[^\w.-]", "_", f"{name}_{reference}.edi", flags=re.ASCII)
                    (out / file).write_bytes(case.bytes_as(reference))
                    manifest.write(json.dumps(_line(case, file, files.get(case.twin))) + "\n")
            written += len(files)
            if plan.account.error:
                status = _INCOMPLETE
                click.echo(as_text(f"ahbcert: not all cases could be made: {plan.account.error}"), err=True)
    click.echo(as_text(f"Wrote {counted(written, 'case')} of {counted(len(scope.use_cases), 'use case')} to {out}"))
    return status
