"""Writes cases as files, with a manifest that says what each expects."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ahbcert.conformance.kinds.dialogue.plan import whole_dialogue
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import Scope, plan_for
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.folder import CERTIFICATE, RUN, refuse_if_taken
from ahbcert.reports.record.run import FORMAT
from ahbcert.rulebook.dialogues import dialogues_of, name_of, path_of
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.strategies.case import digits_from, reference_from

MANIFEST = "manifest.jsonl"


def _manifest_line(case: CaseRecord, file: str) -> dict[str, Any]:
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
        "twin": None,
        "doubts": case.doubts,
        "date": case.date.isoformat(),
    }


@dataclass
class Output:
    """Writes interchanges into a new folder, and collects what could not be made."""

    folder: Path
    files: int = 0
    errors: list[str] = field(default_factory=list)

    def create(self) -> None:
        refuse_if_taken(self.folder, (MANIFEST, RUN, CERTIFICATE))
        if taken := next(self.folder.glob("*.edi"), None):
            raise UsageError(f"{self.folder} holds interchanges already ({taken.name}); name a new folder with --out")
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / MANIFEST).touch(exist_ok=False)

    def write(self, case: CaseRecord, stem: str, reference: str, **more: object) -> str:
        """Writes a case and its line of the manifest, and returns the name of its file."""
        file = re.sub(r"[^\w.-]", "_", f"{stem}.edi", flags=re.ASCII)
        (self.folder / file).write_bytes(case.bytes_as(reference))
        with (self.folder / MANIFEST).open("a", encoding="utf-8", newline="\n") as manifest:
            manifest.write(json.dumps(_manifest_line(case, file) | more) + "\n")
        self.files += 1
        return file


def write_cases(scope: Scope, kind: str, output: Output) -> None:
    """Writes the cases of one kind (valid, faulty or all) for which a document prescribes a reaction."""
    output.create()
    for name in scope.use_cases:
        plan, files = plan_for(name, scope, KINDS), dict[str, str]()
        for case in plan.cases:
            if kind in ("all", case.kind) and case.expected.duty != "observe":
                # The reference is a digest, so that neither a file's name nor their order hints at the expectation.
                derived = digits_from if case.reference.isdecimal() else reference_from
                reference = derived(scope.seed, case.id, case.reference)
                files[case.id] = output.write(case, f"{name}_{reference}", reference, twin=files.get(case.twin))
        if plan.account.error:
            output.errors.append(f"not all cases could be made: {plan.account.error}")


def write_dialogues(scope: Scope, output: Output) -> int:
    """Writes both sides of each dialogue that a use case of the scope begins, and returns how many there are."""
    chains = [chain for name in scope.use_cases for chain in dialogues_of(name).chains(name)]
    if not chains:
        raise UsageError("no selected use case begins a dialogue; select a request, such as 55001")
    output.create()
    for chain in chains:
        steps, name = whole_dialogue(chain, scope), name_of(path_of(chain))
        for number, step in enumerate(steps, 1):
            use_case = UseCaseId(step.use_case)
            stem = f"{use_case.rulebook}_{name.replace('>', '-')}_{number}_{use_case.key}"
            output.write(step, stem, step.reference, dialogue=name, step=number)
        if len(steps) <= len(chain):
            output.errors.append(f"message {len(steps) + 1} of {name} could not be made")
    return len(chains)
