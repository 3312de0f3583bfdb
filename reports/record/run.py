"""Defines `run.json`, which says what a run tests, and against which system."""

from __future__ import annotations

from collections.abc import Container
from datetime import date as Date
from datetime import datetime

from msgspec import Struct

from ahbcert.checker.demands import View
from ahbcert.reports.record.acceptance import Agreement, Criteria
from ahbcert.rulebook.catalog import Rulebook

FORMAT = 1
NO_VALIDATION = "no-validation"
"""The capability of a system that checks no rule, and so is sent no faulty message."""
CAN_ROUND_TRIP = "round-trips"
"""The capability of a system that writes again what it has read."""
EXPORT = "export"
"""Stands in place of an adapter in a run whose files are carried by hand."""
PATIENCE = 30.0
"""Seconds for which a run waits for a system that has gone away."""


class System(Struct, kw_only=True):
    product: str
    version: str
    adapter: str
    """What the user gave as `--adapter`, without any secret."""
    view: View | None
    answers_late: bool
    timeout: float
    wait_is_agreed: bool
    """Whether the vendor has agreed to the time-out in place of the market's deadlines, so that silence then counts."""
    capabilities: tuple[str, ...] = ()
    may_drop: tuple[str, ...] = ()
    stores: tuple[str, ...] = ()
    """The paths of the data elements whose stored values the adapter returns, such as `LOC+Z16/3225`."""
    patience: float = PATIENCE
    fail_late: bool = False
    """A reply after its deadline, or after the agreed wait, is a finding."""
    transport: str = ""
    """`AS4` if the system was reached by the market's transport, which the run then certifies too."""


class Source(Struct, kw_only=True):
    """A rulebook as the run used it."""

    id: str
    title: str
    fingerprint: str
    date: Date
    documents: list[str]

    @classmethod
    def of(cls, book: Rulebook, use_cases: Container[str], day: Date) -> Source:
        tables = (table for name, table in book.use_case_tables.items() if name in use_cases)
        documents = list(dict.fromkeys(title for table in tables for title in table.documents.values()))
        return cls(id=book.id, title=book.title, fingerprint=book.fingerprint, date=day, documents=documents)


class EarlierRun(Struct, kw_only=True):
    """Names the run that a retest repeats."""

    digest: str
    """The digest of its certificate."""
    started: datetime
    system: str
    criteria: Criteria | None = None


class Run(Struct, kw_only=True):
    """Holds all that is known about a run before its first case is sent."""

    format: int
    started: datetime
    self_test: bool
    system: System
    selections: list[str]
    profile: str
    seed: int
    rulebooks: list[Source]
    use_cases: list[str]
    left_out: dict[str, str]
    """Maps each selected use case that is not run to the reason."""
    versions: dict[str, str]
    shard: tuple[int, int] | None = None
    """The number of this shard, and the number of all shards. `use_cases` is then its share of `all_use_cases`."""
    all_use_cases: list[str] = []
    changed_since: str = ""
    """The id of an earlier rulebook. Whatever differs from it was tested first, and in full."""
    cases: str = ""
    """The folder of the user's own cases."""
    outgoing: bool = False
    """The run checked files that the system had written, and sent it nothing."""
    language: str = ""
    """The language of its reports. Runs of version 0.1.0 lack it."""
    masked: bool = False
    """Personal data in the outgoing files is hidden."""
    world: dict[str, str] = {}
    """What the configuration says of the system: role, Sparte, MP-ID, partners, objects, test flag."""
    format_only: bool = False
    """Whether the user declared that the system has no master data.

    A refusal for master data then passes the format.
    """
    unsupported: list[str] = []
    """The selections that the operator declared as not supported."""
    max_examples: int | None = None
    """How many valid, and how many faulty, random cases a use case was to get, unless the profile decided."""
    max_time: float | None = None
    """The seconds for which the run was to search with random cases."""
    acceptance: Agreement | None = None
    retest_of: EarlierRun | None = None
