"""Works out from the settings which use cases a run has, and what its `run.json` says."""

from __future__ import annotations

import platform
from datetime import UTC, datetime
from functools import partial
from importlib import metadata
from pathlib import Path

from ahbcert.adapters.interface import Description
from ahbcert.adapters.loading import is_self_test
from ahbcert.checker.demands import View
from ahbcert.conformance import cache
from ahbcert.conformance.config.settings import NOT_CLAIMED, Settings, system_of
from ahbcert.conformance.kinds.dialogue.plan import unsupported_steps
from ahbcert.conformance.kinds.scenario.plan import plan_scenarios
from ahbcert.conformance.kinds.stored.declared import refuse_wrong_paths
from ahbcert.conformance.plan.cases import Scope
from ahbcert.conformance.plan.changed import changed_first
from ahbcert.conformance.plan.own_cases import own_cases
from ahbcert.conformance.plan.sharing import RuleShare, share_out_rules
from ahbcert.edifact.dates import today
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import DIALOGUES
from ahbcert.reports.record.run import CAN_ROUND_TRIP, FORMAT, NO_VALIDATION, Run, Source
from ahbcert.rulebook.catalog import Rulebook, rulebook_named, use_case_named, why_no_rulebook
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.selection import select
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.search.repair import SuiteError, smallest
from ahbcert.strategies.world import Setting, pairings, routes_into


def _rulebooks_of(use_cases: list[str]) -> list[Rulebook]:
    return [rulebook_named(name) for name in dict.fromkeys(UseCaseId(use_case).rulebook for use_case in use_cases)]


def _shares_of(use_cases: list[str]) -> dict[str, RuleShare]:
    return cache.remembered(("shares", use_cases), dict[str, RuleShare], lambda: share_out_rules(use_cases))


def scope_of(use_cases: list[str], settings: Settings, view: View | None) -> Scope:
    """Collects all that the cases of these use cases depend on."""
    books = _rulebooks_of(use_cases)
    dates = {book.id: settings.dates.get(book.id) or settings.day or book.default_date() for book in books}
    return Scope(
        use_cases=changed_first(use_cases, settings.changed_since) if settings.changed_since else use_cases,
        profile=settings.profile,
        seed=settings.seed,
        view=view,
        dates=dates,
        own_rules=_shares_of(use_cases) if settings.profile == "standard" else None,
        cast=settings.parties,
        format_only=settings.format_only,
        reuses_objects=settings.reuse_objects,
        own_cases=own_cases(Path(settings.cases), use_cases, dates, view) if settings.cases else {},
        changed_since=settings.changed_since,
        max_examples=settings.max_examples,
        max_time=settings.max_time,
        keeps_ids=settings.has_world,
        example_database=settings.example_database and str(Path(settings.example_database).absolute()),
    )


def scope_for_system(selected: list[str], settings: Settings, description: Description) -> tuple[Scope, dict[str, str]]:
    """Returns the scope of a run against this system, and a dict from each use case that is left out to the reason."""
    _refuse_a_day_without_rulebook(selected, settings)
    left_out = left_out_of(selected, description, settings)
    scope = scope_of([name for name in selected if name not in left_out], settings, description.view)
    scope.capabilities, scope.searches = description.capabilities, not description.answers_late
    if description.stores:
        refuse_wrong_paths(description.stores, scope.use_cases, scope.dates)
        scope.stores = tuple(description.stores)
    if settings.max_time and not scope.searches:
        raise UsageError(
            "this system answers late, so all its cases are drawn ahead; give --max-examples, not --max-time"
        )
    is_supported = partial(_is_supported, description=description, settings=settings)
    if DIALOGUES in description.capabilities and (description.supports or settings.unsupported):
        scope.unsupported_steps = unsupported_steps(scope.use_cases, is_supported)
    plan_scenarios(scope, settings, is_supported)
    return scope, left_out


def _refuse_a_day_without_rulebook(selected: list[str], settings: Settings) -> None:
    """Raises `UsageError` once every format version has ended, since a system that has moved on would be accused.

    The systems that come with ahbcert never move on, so without a date they are tested on the rulebook's last day.
    """
    comes_with_ahbcert = settings.adapter.partition("?")[0] in ("reference", "makotest", "pydifact")
    for book in (book for book in _rulebooks_of(selected) if not book.is_handbook):
        day = settings.dates.get(book.id) or settings.day or (book.last_day if comes_with_ahbcert else today())
        if reason := why_no_rulebook(day):
            raise UsageError(f"{reason}. To test {book.id} on purpose, give a --date up to {book.last_day}")


def _is_supported(use_case: str, description: Description, settings: Settings) -> bool:
    is_claimed = not description.supports or use_case in select(description.supports, settings.day)
    return is_claimed and not (settings.unsupported and use_case in select(settings.unsupported, settings.day))


def _share_of(use_cases: list[str], shard: tuple[int, int] | None) -> list[str]:
    """Returns the use cases of one shard, or all if the run has no shards."""
    if shard is not None and shard[0] > len(use_cases):
        raise UsageError(f"there are only {len(use_cases)} use cases for {shard[1]} shards; take fewer shards")
    return use_cases[shard[0] - 1 :: shard[1]] if shard else use_cases


def left_out_of(selected: list[str], description: Description, settings: Settings) -> dict[str, str]:
    """Maps each selected use case that cannot run against this system to the reason. Raises if none is left."""
    supported = set(select(description.supports, settings.day) if description.supports else selected)
    supported -= set(select(settings.unsupported, settings.day) if settings.unsupported else ())
    only_converts = {CAN_ROUND_TRIP, NO_VALIDATION} <= set(description.capabilities)
    left_out: dict[str, str] = {}
    for name in selected:
        if name not in supported:
            left_out[name] = NOT_CLAIMED
        elif UseCaseId(name).type == "CONTRL" and description.view != "validator" and not only_converts:
            left_out[name] = Phrase("a CONTRL gets no reply, so only a validator can be judged on it")
        elif settings.parties.names_parties and (reason := _why_not_received(name, settings)):
            left_out[name] = reason
    if len(left_out) == len(selected):
        raise UsageError(f"nothing is left to run: for {selected[0]}, {left_out[selected[0]]}; select something else")
    return left_out


def _why_not_received(name: str, settings: Settings) -> str:
    setting = Setting(settings.day or rulebook_named(UseCaseId(name).rulebook).default_date(), settings.parties)
    key = ("not received", name, setting.date, setting.parties)
    return Phrase(cache.remembered(key, str, lambda: _obstacle_to(use_case_named(name), setting).id))


def _obstacle_to(use_case: UseCase, setting: Setting) -> Phrase:
    """Says why the system cannot receive the use case. The phrase is empty if it can, and never has arguments."""
    parties = setting.parties
    if not routes_into(use_case, parties):
        return Phrase("the system does not receive it in its role and Sparte")
    if not pairings(use_case, parties):
        return Phrase("no configured partner can send it to the system")
    if parties.partners:
        try:
            smallest(use_case, setting)
        except SuiteError:
            return Phrase("it has to name a partner of a kind that is not configured")
    return Phrase("")


def _world_of(settings: Settings) -> dict[str, str]:
    """Summarises the configured master data for the certificate."""
    parties = settings.parties
    facts = {
        "role": parties.role,
        "sparte": parties.sparte,
        "mp_id": parties.mp_id,
        "partners": ", ".join(f"{partner.id} {partner.role}" for partner in parties.partners),
        "objects": ", ".join(f"{len(ids)} {kind}" for kind, ids in settings.objects.items()),
        "test_flag": "set" if parties.test_flag else "",
    }
    return {name: fact for name, fact in facts.items() if fact}


def run_of(settings: Settings, description: Description, scope: Scope, left_out: dict[str, str]) -> Run:
    """Builds the content of `run.json`."""
    return Run(
        format=FORMAT,
        started=datetime.now(UTC).replace(microsecond=0),
        self_test=is_self_test(settings.adapter, settings.options),
        system=system_of(settings, description),
        selections=list(settings.selections),
        profile=scope.profile,
        seed=scope.seed,
        rulebooks=[
            Source.of(book, set(scope.use_cases), scope.dates[book.id]) for book in _rulebooks_of(scope.use_cases)
        ],
        use_cases=_share_of(scope.use_cases, settings.shard),
        shard=settings.shard,
        all_use_cases=scope.use_cases if settings.shard else [],
        changed_since=settings.changed_since,
        cases=settings.cases,
        left_out=left_out,
        language=settings.language or "en",
        format_only=settings.format_only,
        unsupported=list(settings.unsupported),
        max_examples=settings.max_examples,
        max_time=settings.max_time,
        acceptance=settings.acceptance,
        retest_of=settings.retest_of,
        world=_world_of(settings),
        versions={"python": platform.python_version()} | {n: metadata.version(n) for n in ("ahbcert", "hypothesis")},
    )
