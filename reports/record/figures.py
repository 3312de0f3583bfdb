"""Defines the figures of a certificate: the counts of its cases, and its coverage."""

from __future__ import annotations

from typing import Literal

from msgspec import Struct, field

Outcome = Literal["passed", "failed", "inconclusive", "observed"]
Untested = Literal["profile", "shared", "undecided", "no-case", "not-run", "left-out", "other-shard"]
"""Why a rule or some content was not judged, though it could have been. `views/verdict.py` words each reason."""


class Tally(Struct, kw_only=True):
    passed: int = 0
    failed: int = 0
    inconclusive: int = 0
    observed: int = 0

    def add(self, outcome: Outcome) -> None:
        setattr(self, outcome, getattr(self, outcome) + 1)

    @property
    def judged(self) -> int:
        return self.passed + self.failed + self.inconclusive

    @property
    def total(self) -> int:
        return self.judged + self.observed


class Counts(Tally, kw_only=True):
    use_cases: int = 0
    cases: int = 0
    """The number of cases that were planned."""
    not_run: int = 0
    master_data_errors: int = 0
    """Valid messages that were refused only for a location, meter or party that the system does not know."""
    sent_again: int = 0
    """Attempts that went wrong and were repeated."""
    codes_judged: int = 0
    """Rejections that named a CONTRL or APERAK code."""
    stored: Tally = field(default_factory=Tally)
    """Counts the valid cases whose stored values were compared. All counts are 0 if that was not tested."""
    round_trips: Tally = field(default_factory=Tally)
    """Round trips are counted apart from the cases. All counts are 0 if the system does not declare them."""
    dialogues: Tally = field(default_factory=Tally)
    """Dialogues are counted apart too. One is `observed` if it brought nothing that could be judged."""
    scenarios: Tally = field(default_factory=Tally)
    """Scenarios are counted apart too. One is `observed` if the location's facts always permitted several answers."""
    no_agreement: int = 0
    """The observed dialogues in which the system refused, and never agreed."""
    left_open_by_us: int = 0
    """Cases, round trips and dialogues that a doubt or limit of ahbcert left inconclusive."""
    left_open_otherwise: int = 0
    """Cases, round trips and dialogues that are inconclusive for any other reason."""
    rejections_without_code: int = 0
    """Rejections that passed without a code, though one is prescribed."""

    @property
    def in_all(self) -> int:
        """The cases together with the dialogues, scenarios and round trips that were judged."""
        return self.cases + self.dialogues.judged + self.scenarios.judged + self.round_trips.judged

    @property
    def failures(self) -> int:
        """The failed cases, dialogues, scenarios and round trips together."""
        return self.failed + self.dialogues.failed + self.scenarios.failed + self.round_trips.failed


class Share(Struct, frozen=True):
    judged: int = 0
    of: int = 0

    def __add__(self, other: Share) -> Share:
        return Share(self.judged + other.judged, self.of + other.of)


class Coverage(Struct, kw_only=True):
    """Counts how much was judged of the content that valid cases show, and of the rules that faulty cases break."""

    total: int = 0
    assessable: int = 0
    reached: int = 0
    elsewhere: int = 0
    """Rules that were judged in another use case that shares them, as the profile `standard` does."""
    not_assessed: dict[str, int] = field(default_factory=dict)
    valid_content: Share = Share()
    broken_rules: Share = Share()
    untested: dict[Untested, int] = field(default_factory=dict)
    """Maps each reason to the number of rules and obligations that could have been judged, but were not anywhere."""

    @classmethod
    def of(cls, assessable: int, not_assessed: dict[str, list[str]]) -> Coverage:
        """Returns the coverage of a use case before anything is judged.

        `not_assessed` maps each reason to its paths.
        """
        counts = {reason: len(paths) for reason, paths in sorted(not_assessed.items())}
        return cls(total=assessable + sum(counts.values()), assessable=assessable, not_assessed=counts)

    def add(self, other: Coverage) -> None:
        for name in ("total", "assessable", "reached", "elsewhere", "valid_content", "broken_rules"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        for reason, count in other.not_assessed.items():
            self.not_assessed[reason] = self.not_assessed.get(reason, 0) + count
        for why, count in other.untested.items():
            self.untested[why] = self.untested.get(why, 0) + count
