"""Defines `Settings`, which holds all that the user asks of a run."""

from __future__ import annotations

from datetime import date
from typing import Any

from msgspec import Struct, field

from ahbcert.adapters.interface import Adapter, Description, MasterData
from ahbcert.adapters.loading import load_adapter, public_spec
from ahbcert.checker.demands import View
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.acceptance import Agreement
from ahbcert.reports.record.run import PATIENCE, EarlierRun, System
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.processes.facts import declares_facts
from ahbcert.strategies.systematic import Profile
from ahbcert.strategies.world import Parties

NOT_CLAIMED = Phrase("the system does not claim to support it")
"""Says why a use case is left out that the user or the adapter has declared as unsupported."""


class Settings(Struct, kw_only=True):
    selections: tuple[str, ...] = ()
    adapter: str = "reference"
    options: dict[str, Any] = field(default_factory=dict)
    view: View | None = None
    profile: Profile = "standard"
    seed: int = 0
    max_examples: int | None = None
    max_time: float | None = None
    example_database: str = ""
    """The folder in which Hypothesis keeps the random failures that it has shrunk."""
    day: date | None = None
    timeout: float | None = None
    wait: float | None = None
    """A time-out that the vendor has agreed to in place of the market's deadlines."""
    patience: float = PATIENCE
    fail_late: bool = False
    name: str = ""
    """The name of the configured system. Every output shows it in place of `adapter`, which may hold a secret."""
    base: str = ""
    """The folder of the configuration, in which relative paths start and commands run."""
    parties: Parties = Parties()
    objects: dict[str, list[str]] = field(default_factory=dict)
    sheet_account: tuple[str, ...] = ()
    """Sentences that tell the user what was read from their sheets of partners and objects, and what was ignored."""
    facts: dict[str, dict[str, str]] = field(default_factory=dict)
    """Maps a location's id to what the user's sheet of objects says about it, such as its supplier."""
    scenarios: tuple[str, ...] = ()
    """The files with the user's own scenarios."""
    clock: str = ""
    """The command that sets the system's clock."""
    reuse_objects: bool = False
    reset: str = ""
    dates: dict[str, date] = field(default_factory=dict)
    """Maps a rulebook's id to the date that a baseline fixes for it. Such a date overrides `day`."""
    format_only: bool = False
    """The system has no master data. If it refuses a message for that, it has accepted the format."""
    unsupported: tuple[str, ...] = ()
    """Selections that are left out, since the system does not support them."""
    shard: tuple[int, int] | None = None
    cases: str = ""
    """The folder of the user's own interchanges."""
    changed_since: str = ""
    acceptance: Agreement | None = None
    retest_of: EarlierRun | None = None
    language: str = ""
    """The language of the terminal and the reports. If it is empty, it is English."""

    @property
    def words(self) -> Wording:
        return Wording(self.language or "en")

    @property
    def has_world(self) -> bool:
        """Returns whether master data are configured. Each case that may be accepted then takes fresh objects."""
        return self.parties.names_parties or bool(self.objects or self.scenarios)

    @property
    def sheet(self) -> dict[str, dict[str, str]]:
        """Returns a dict from each configured location to its facts, such as its supplier. They may be empty."""
        return {location: self.facts.get(location, {}) for location in self.objects.get("malo", ())}

    @property
    def master_data(self) -> MasterData | None:
        """Returns the locations and partners that the reference needs to play this system, or None without facts."""
        parties = self.parties
        partners = {one.id: one.role for one in parties.partners}
        is_declared = not self.format_only and any(map(declares_facts, self.facts.values()))
        return MasterData(self.sheet, partners, parties.role, parties.mp_id) if is_declared else None

    def load_adapter(self) -> Adapter:
        if not self.adapter:
            raise UsageError(f"the system {self.name} has no adapter; add one, or use `ahbcert export`")
        timeout = self.wait or self.timeout
        adapter = load_adapter(self.adapter, view=self.view, timeout=timeout, options=self.options, base=self.base)
        if data := self.master_data:
            adapter.load(data)
        return adapter


def system_of(settings: Settings, description: Description) -> System:
    """Returns what the record says about the system under test."""
    return System(
        product=description.product,
        version=description.version,
        adapter=settings.name or public_spec(settings.adapter),
        view=description.view,
        answers_late=description.answers_late,
        timeout=description.timeout,
        wait_is_agreed=settings.wait is not None,
        capabilities=description.capabilities,
        may_drop=description.may_drop,
        stores=description.stores,
        patience=settings.patience,
        fail_late=settings.fail_late,
        transport=description.transport,
    )
