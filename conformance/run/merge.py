"""Joins the shards of a run into one record."""

from __future__ import annotations

from pathlib import Path

from msgspec import structs

from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.gate.pinning import carried_to
from ahbcert.conformance.run.finish import Ending, finish
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.folder import JOURNAL, SEAL, RunFolder, line_of
from ahbcert.reports.record.journal import Stop
from ahbcert.reports.record.run import Run
from ahbcert.reports.record.seal import BrokenSealError, changed_evidence, read_seal
from ahbcert.rulebook.errors import UsageError

_RESUME_FIRST = "; if you have upgraded in between, run `ahbcert certify --resume` on the older shard"


def _shared_facts(run: Run) -> dict[str, object]:
    """Returns what all shards of a run must share, as a dict from the name that an error uses to the value."""
    return {
        "number of shards": run.shard and run.shard[1],
        "system": (run.system, run.world),
        "selection": (run.all_use_cases, run.left_out),
        "option --format-only": run.format_only,
        "table acceptance": run.acceptance,
        "run that they retest": run.retest_of,
        "profile": run.profile,
        "seed": run.seed,
        "options --max-examples and --max-time": (run.max_examples, run.max_time),
        "date; give each shard the same --date": [book.date for book in run.rulebooks],
        f"rulebook{_RESUME_FIRST}": run.rulebooks,
        f"version of ahbcert or Hypothesis{_RESUME_FIRST}": run.versions | {"python": ""},
    }


def _checked(path: Path) -> RunFolder:
    """Opens a shard, and checks its seal. A killed shard has none, and counts with what it had written."""
    shard = RunFolder.open(path)
    if shard.run.shard is None:
        raise UsageError(f"{path} is a whole run; only those made with --shard are merged")
    try:
        changed = next(changed_evidence(path, read_seal(path)), "") if (path / SEAL).exists() else ""
    except BrokenSealError as error:
        changed = str(error)
    if changed:
        raise UsageError(f"{path} is not as it was written: {changed}")
    return shard


def merge(paths: list[Path], out: Path, language: str | None = None, gate: Gating | None = None) -> Ending:
    """Joins the journals into a new run, and finishes that. A missing shard makes it incomplete."""
    shards: dict[int, RunFolder] = {}
    for shard in map(_checked, paths):
        assert shard.run.shard is not None
        first = next(iter(shards.values()), shard)
        facts = _shared_facts(first.run)
        if other := next((name for name, fact in _shared_facts(shard.run).items() if fact != facts[name]), None):
            raise UsageError(f"{first.path} and {shard.path} are not of one run: they differ in the {other}")
        if shards.setdefault(shard.run.shard[0], shard) is not shard:
            raise UsageError(f"shard {shard.run.shard[0]} is given twice, also as {shard.path}")
    run = first.run
    assert run.shard is not None
    started = min(shard.run.started for shard in shards.values())
    whole = structs.replace(run, started=started, use_cases=run.all_use_cases, all_use_cases=[], shard=None)
    whole.language = language or run.language
    folder = RunFolder.create(out, whole)
    for _, shard in sorted(shards.items()):
        with (shard.path / JOURNAL).open("rb") as lines:
            for line in (line for line in lines if line.endswith(b"\n")):
                folder.append(line)
    if missing := [str(number) for number in range(1, run.shard[1] + 1) if number not in shards]:
        folder.append(line_of(Stop(reason=Phrase("shard {} of {} is missing", ", ".join(missing), run.shard[1]))))
    folder.close()
    if gate is not None:
        gate.baseline, gate.remark = carried_to([one.id for one in run.rulebooks], gate.baseline, updates=gate.updates)
    return finish(folder, gate)
