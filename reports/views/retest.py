"""Words what has become of the findings of an earlier run. The terminal, the report and the protocol share this."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import Progress, Retest, Retested
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.views.translation import Wording

PROGRESS: dict[Progress, Phrase] = {
    "fixed": Phrase("fixed"),
    "lessened": Phrase("lessened"),
    "unchanged": Phrase("unchanged"),
    "not-retested": Phrase("not retested"),
}
_IN_A_REPLAY = PROGRESS | {
    "lessened": Phrase("lessened, but still failing"),
    "unchanged": Phrase("still failing, unchanged"),
    "not-retested": Phrase("undecided, not retested"),
}
"""Scripts look for the words `fixed`, `still failing` and `undecided` in what `replay` prints."""


def counts_in_words(retest: Retest) -> Phrase:
    counts = Counter(one.progress for one in retest.findings)
    numbers = (counts[name] for name in PROGRESS)
    return Phrase(
        "Earlier findings: {} fixed, {} lessened, {} unchanged, {} not retested; {} new", *numbers, len(retest.new)
    )


def remark_on(one: Retested, findings: Sequence[Finding]) -> Phrase:
    """Says on what evidence a finding is fixed, what is left of it, or why it was not retested."""
    cases = Phrase.counted(one.cases, "case")
    if one.progress == "fixed":
        return Phrase("{} now passed", cases)
    if one.progress == "not-retested":
        return (
            Phrase("{} of {} cases passed; for the others, {}", one.passed, one.cases, one.received)
            if one.passed
            else Phrase(one.received)
        )
    heirs = [
        Phrase("{} ({}): {}", now.id, Phrase(now.weight), now.summary)
        for now in findings
        if now.id in one.now and now.id != one.id
    ]
    left = (
        Phrase("{} of {} cases still fail", one.still_failing, one.cases) if 0 < one.still_failing < one.cases else ""
    )
    more = Phrase("and {} more", len(heirs) - 1) if heirs[1:] else ""
    return Phrase.joined("; ", [left, Phrase("now {}", heirs[0]) if heirs else "", more]) or Phrase("it still fails")


def retest_lines(retest: Retest, findings: Sequence[Finding], words: Wording) -> Iterator[str]:
    """Yields a line for each earlier and each new finding, and then the counts."""
    _ = words.say
    for one in retest.findings:
        yield f"{one.id}  {_(PROGRESS[one.progress])}: {_(one.summary)}"
        if one.progress in ("lessened", "not-retested") or set(one.now) - {one.id}:
            yield f"  {_(remark_on(one, findings))}"
    yield from _closing_lines(retest, findings, words)


def replay_lines(retest: Retest, findings: Sequence[Finding], words: Wording) -> Iterator[str]:
    """Yields the lines for `ahbcert replay`: those of a retest, and for each finding the expected and the received
    reaction.
    """
    _ = words.say
    for one in retest.findings:
        yield f"{one.id}  {_(_IN_A_REPLAY[one.progress])}: {_(one.summary)}"
        rows = {_("expected"): one.expected, _("received"): "" if one.progress == "not-retested" else one.received}
        rows[_("result")] = remark_on(one, findings)
        yield from (f"  {name:<9} {_(text)}" for name, text in rows.items() if text)
    yield from _closing_lines(retest, findings, words)


def _closing_lines(retest: Retest, findings: Sequence[Finding], words: Wording) -> Iterator[str]:
    _ = words.say
    yield from (f"{one.id}  {_('new')}: {_(one.summary)}" for one in findings if one.id in retest.new)
    yield _(counts_in_words(retest))
