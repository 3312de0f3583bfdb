"""What a user asks of a run, and the scope and description that follow from it."""

from __future__ import annotations

from datetime import date
from typing import Any

from msgspec import Struct, field

from ahbcert.adapters.interface import Adapter, Description
from ahbcert.adapters.loading import load_adapter, public_spec
from ahbcert.checker.demands import View
from ahbcert.reports.record.journal import PATIENCE, System
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies.systematic import Profile
from ahbcert.strategies.world import Parties

NOT_CLAIMED = "the system does not claim to support it"


class Settings(Struct, kw_only=True):
    selections: tuple[str, ...] = ()
    adapter: str = "reference"
    options: dict[str, Any] = field(default_factory=dict)
    view: View | None = None
    profile: Profile = "standard"
    seed: int = 0
    day: date | None = None
    timeout: float | None = None
    wait: float | None = None
    """A time-out that is agreed with the vendor in place of the market's deadlines."""
    patience: float = PATIENCE
    fail_late: bool = False
    name: str = ""
    """Of a system in the configuration. It stands for the SPEC in every output."""
    base: str = ""
    """The folder of that configuration."""
    cast: Parties = Parties()
    objects: dict[str, list[str]] = field(default_factory=dict)
    reuse_objects: bool = False
    reset: str = ""
    dates: dict[str, date] = field(default_factory=dict)
    """For single rulebooks, in place of `day`."""
    format_only: bool = False
    """No master data are loaded, so a refusal for them shows that the format passed."""
    unsupported: tuple[str, ...] = ()
    """Selections that are left out, since the system does not support them."""
    shard: tuple[int, int] | None = None
    cases: str = ""
    changed_since: str = ""
    language: str = ""
    """Of the reports."""

    @property
    def has_world(self) -> bool:
        """The system keeps master data, so cases take fresh objects."""
        return self.cast.names_parties or bool(self.objects)

    def load_adapter(self) -> Adapter:
        if not self.adapter:
            raise UsageError(f"the system {self.name} has no adapter; add one, or use `ahbcert export`")
        timeout = self.wait or self.timeout
        return load_adapter(self.adapter, view=self.view, timeout=timeout, options=self.options, base=self.base)


def system_of(settings: Settings, description: Description) -> System:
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
        patience=settings.patience,
        fail_late=settings.fail_late,
        transport=description.transport,
    )
