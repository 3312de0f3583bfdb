"""What a user asks of a run, and the scope and description that follow from it."""

from __future__ import annotations

import platform
from datetime import UTC, date, datetime
from importlib import metadata
from typing import Any

from msgspec import Struct, field

from ahbcert.adapters.interface import Adapter, Description
from ahbcert.adapters.loading import is_self_test, load_adapter, public_spec
from ahbcert.checker.demands import View
from ahbcert.conformance.planning import Scope, share_out_rules
from ahbcert.reports.record import FORMAT, Run, Source, System
from ahbcert.rulebook.catalog import Rulebook, rulebook_named, select
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies.systematic import Profile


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
    language: str = "en"
    """Of the reports."""

    def load_adapter(self) -> Adapter:
        return load_adapter(self.adapter, view=self.view, timeout=self.wait or self.timeout, options=self.options)


def _rulebooks_of(use_cases: list[str]) -> list[Rulebook]:
    return [rulebook_named(name) for name in dict.fromkeys(use_case.partition("/")[0] for use_case in use_cases)]


def scope_of(use_cases: list[str], settings: Settings, view: View | None) -> Scope:
    return Scope(
        use_cases=use_cases,
        profile=settings.profile,
        seed=settings.seed,
        view=view,
        dates={rulebook.id: settings.day or rulebook.default_date() for rulebook in _rulebooks_of(use_cases)},
        own_rules=share_out_rules(use_cases) if settings.profile == "standard" else None,
    )


def left_out_of(selected: list[str], description: Description, settings: Settings) -> dict[str, str]:
    supported = set(select(description.supports, settings.day) if description.supports else selected)
    left_out = {}
    for name in selected:
        if name not in supported:
            left_out[name] = "the system does not claim to support it"
        elif name.split("/")[1] == "CONTRL" and description.view != "validator":
            left_out[name] = "a CONTRL gets no reply, so only a validator can be judged on it"
    if len(left_out) == len(selected):
        raise UsageError(f"nothing is left to run: for {selected[0]}, {left_out[selected[0]]}; select something else")
    return left_out


def system_of(settings: Settings, description: Description) -> System:
    return System(
        product=description.product,
        version=description.version,
        adapter=public_spec(settings.adapter),
        view=description.view,
        answers_late=description.answers_late,
        timeout=description.timeout,
        wait_is_agreed=settings.wait is not None,
    )


def run_of(settings: Settings, description: Description, scope: Scope, left_out: dict[str, str]) -> Run:
    def source(rulebook: Rulebook) -> Source:
        tables = [table for name, table in rulebook.use_case_tables.items() if name in chosen]
        documents = list(dict.fromkeys(title for table in tables for title in table.documents.values()))
        day = scope.dates[rulebook.id]
        return Source(
            id=rulebook.id, title=rulebook.title, fingerprint=rulebook.fingerprint, date=day, documents=documents
        )

    chosen = set(scope.use_cases)
    return Run(
        format=FORMAT,
        started=datetime.now(UTC).replace(microsecond=0),
        self_test=is_self_test(settings.adapter, settings.options),
        system=system_of(settings, description),
        selections=list(settings.selections),
        profile=scope.profile,
        seed=scope.seed,
        rulebooks=[source(rulebook) for rulebook in _rulebooks_of(scope.use_cases)],
        use_cases=scope.use_cases,
        left_out=left_out,
        versions={"python": platform.python_version()} | {n: metadata.version(n) for n in ("ahbcert", "hypothesis")},
    )
