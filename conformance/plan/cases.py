"""Makes the cases of a run, one use case at a time."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from typing import TYPE_CHECKING, Protocol

from msgspec import Struct, structs

from ahbcert.checker.demands import View
from ahbcert.conformance.judge.inventory import NOT_VALIDATED, inventory_of
from ahbcert.conformance.judge.wording import fault_in_words
from ahbcert.conformance.plan.changed import changed_cases
from ahbcert.conformance.plan.sharing import RuleShare
from ahbcert.conformance.plan.two_faults import can_be_joined, two_faults
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord, Expected, Phase, Place, Property
from ahbcert.reports.record.journal import Account, LeftOut
from ahbcert.reports.record.run import NO_VALIDATION
from ahbcert.rulebook.catalog import next_use_case
from ahbcert.rulebook.dialogues import dialogues_of
from ahbcert.rulebook.reasons import Leeway
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.case import PLACEHOLDER, Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.systematic import Profile, systematic_cases, value_cases
from ahbcert.strategies.world import Parties, Setting

if TYPE_CHECKING:
    from ahbcert.strategies.random.source import Source

RANDOM_CASES: dict[Profile, int] = {"quick": 1, "standard": 3, "thorough": 10}
"""How many valid, and how many faulty, random cases a use case gets by default."""
_STEPS_A_ROUND = 100


class Scope(Struct, kw_only=True):
    """Holds all that the cases of a run depend on."""

    use_cases: list[str]
    all_use_cases: list[str] = []
    """The use cases of all shards, if the run is one of several. A case is the same in each of them."""
    profile: Profile
    seed: int
    view: View | None
    dates: dict[str, date]
    """Maps the id of each rulebook to the date that its cases assume."""
    own_rules: dict[str, RuleShare] | None = None
    """In a `standard` run, maps each use case to the rules that it tests for all use cases that have them."""
    cast: Parties = Parties()
    own_cases: dict[str, list[CaseRecord]] = {}
    scenarios: dict[str, list[CaseRecord]] = {}
    """Maps each use case to the planned cases of its scenarios.

    Their locations are assigned for the whole run at once.
    """
    scenarios_left_out: dict[str, list[LeftOut]] = {}
    own_scenarios_not_run: tuple[str, ...] = ()
    scenario_locations: dict[str, bool] = {}
    """Maps each location of a scenario to True if this run uses it, or to False if its scenario is not selected."""
    lacking_partners: tuple[str, ...] = ()
    """The MP-IDs that `ahbcert world` adds to the partners. It is empty unless a scenario lacks test data."""
    unsupported_steps: tuple[str, ...] = ()
    """The use cases that we would send later in a dialogue, and that the system does not support."""
    changed_since: str = ""
    capabilities: tuple[str, ...] = ()
    reuses_objects: bool = False
    format_only: bool = False
    searches: bool = False
    """Whether Hypothesis draws each random case during the run, and none is planned.

    The system has to answer at once.
    """
    max_examples: int | None = None
    max_time: float | None = None
    example_database: str = ""
    stores: tuple[str, ...] = ()
    """The paths whose stored values the system returns.

    With any, even `quick` has the values that importers often get wrong.
    """
    keeps_ids: bool = False
    """Whether random cases have to keep the fictitious ids, which are later replaced by those of the system's objects.
    """

    @property
    def examples(self) -> int | None:
        """How many valid, and how many faulty, random cases a use case gets. With None, only the time limits them."""
        return self.max_examples or (None if self.max_time else RANDOM_CASES[self.profile])

    def setting(self, rulebook: str) -> Setting:
        return Setting(self.dates[rulebook], self.cast)

    def selects(self, use_case: str) -> bool:
        """Whether this run, or another shard of it, has the use case."""
        return use_case in (self.all_use_cases or self.use_cases)

    def seed_of(self, use_case: str) -> int:
        return int.from_bytes(hashlib.blake2s(f"{self.seed} {use_case}".encode(), digest_size=8).digest())


@dataclass
class Plan:
    """Holds the cases of one use case, and what shrinking needs to make simpler ones."""

    account: Account
    factory: Factory
    cases: list[CaseRecord] = field(default_factory=list)
    simpler: dict[str, Callable[[], Iterable[CaseRecord]]] = field(default_factory=dict)
    """Maps the id of a random case to a function that makes simpler variants of it."""
    further_twins: dict[str, CaseRecord] = field(default_factory=dict)
    """Maps an id to the twin of a simpler variant, for the twins that are not among `cases`."""
    companions: dict[str, bool] = field(default_factory=dict)
    """Maps each other use case that occurs in these files to whether it is selected.

    A cached plan is valid as long as these answers stay the same.
    """


class KindPlanner(Protocol):
    """What planning asks of a kind of case. `kinds/kind.py` explains it."""

    def applies(self, use_case: str, scope: Scope) -> tuple[Property, ...]: ...
    def plan(self, planner: Planner) -> None: ...


def plan_for(name: str, scope: Scope, kinds: Iterable[KindPlanner]) -> Plan:
    """Makes all cases of a use case. If ahbcert fails at that, the plan ends early and its account says why."""
    planner = Planner(next_use_case(name, of=len(scope.use_cases)), scope)
    plan, account = planner.plan, planner.plan.account
    try:
        for kind in kinds:
            if kind.applies(name, scope):
                kind.plan(planner)
    except SuiteError as error:
        account.error = str(error)
    plan.cases += scope.own_cases.get(name, ())
    account.cases, account.scenarios_left_out = len(plan.cases), scope.scenarios_left_out.get(name)
    if scope.own_rules is not None and account.rules:
        broken = {case.rule for case in plan.cases if case.phase == "systematic" and case.is_assessable}
        share = scope.own_rules[name]
        left = [path for rule, path in planner.rules.items() if path in share.shared and rule not in broken]
        account.elsewhere, account.shared_tests = len(left), [share.shared[path] for path in left]
        account.own_tests, account.tested_again = share.own, share.tested_again
    return plan


class Planner:
    """Collects the cases of one use case, and turns each generated `Case` into the `CaseRecord` that a run stores."""

    def __init__(self, use_case: UseCase, scope: Scope, factory: Factory | None = None) -> None:
        inventory = inventory_of(use_case)
        self._use_case, self._rulebook, self.scope = use_case, use_case.table.rulebook, scope
        self.factory = factory or Factory(use_case, scope.setting(self._rulebook.id))
        self.rules = {f"{use_case.id}/{path}": path for path in inventory.rules}
        """Maps the id of each assessable rule to its path."""
        account = Account(
            use_case=use_case.id,
            name=use_case.name,
            chapter=use_case.chapter,
            documents=use_case.table.documents,
            cases=0,
            obligations=inventory.obligations,
            rules=len(inventory.rules),
            not_assessed=inventory.by_reason(),
            is_searched=scope.searches,
        )
        self._sends_faults = NO_VALIDATION not in scope.capabilities
        if not self._sends_faults:
            account.rules, account.not_assessed[NOT_VALIDATED] = 0, inventory.rules
        self.plan = Plan(account, self.factory)
        self._bits = {path: 1 << at for at, path in enumerate(inventory.obligations)}
        self._by_data: dict[bytes, CaseRecord] = {}
        """The key is a digest of the file, since a copy of each would double the memory."""
        self._ids: set[str] = set()
        # A receiver rightly rejects a release that is not in force.
        self._day = scope.dates[self._rulebook.id]
        is_timely = self._rulebook.is_handbook or use_case.table.in_force(self._day)
        self.doubts = () if is_timely else (f"{self._rulebook.id} is not in force on {self._day}",)

    def add_single_messages(self, further: Iterable[Case] = ()) -> None:
        """Adds the cases for what changed since an earlier rulebook, the systematic, `further` and random ones."""
        name, scope, factory = self._use_case.id, self.scope, self.factory
        skipped = {rule.path for rule in analysis_of(self._use_case).rules}
        if self._sends_faults:
            skipped = set() if scope.own_rules is None else skipped - scope.own_rules[name].own.keys()
        changed = changed_cases(scope.changed_since, factory) if scope.changed_since else ()
        joinable = []
        values = value_cases(factory) if scope.stores and scope.profile == "quick" else ()
        for case in chain(changed, systematic_cases(factory, scope.profile, skipped), values, further):
            self._add(case, "systematic")
            joinable += [case] if can_be_joined(case, factory) else []
        if self._sends_faults and (joined := two_faults(joinable, factory)):
            both, parts = joined
            record = self.record_of(both, "systematic", factory.twin(factory.smallest).id)
            self._keep(structs.replace(record, parts=tuple(part.id for part in parts)))
        self.plan.account.is_answer = dialogues_of(name).refers_back(name, factory.segments(factory.smallest))
        if not scope.searches:
            from ahbcert.strategies.random.properties import drawn_batch

            for source in self.sources():
                for case in drawn_batch(source, scope.examples or 0, scope.seed_of(name)):
                    self._add(case, "random")

    def sources(self) -> list[Source]:
        """Returns the source of valid random cases, and that of faulty ones unless the system checks no rule."""
        # Commands that only read a run start faster without Hypothesis.
        from ahbcert.strategies.random.source import Source
        from ahbcert.strategies.random.valid import Choices

        choices = Choices(self.factory, draws_ids=not self.scope.keeps_ids)
        kinds = (False, True) if self._sends_faults else (False,)
        return [Source(self.factory, is_faulty=one, view=self.scope.view, choices=choices) for one in kinds]

    def _add(self, case: Case, phase: Phase) -> None:
        """Adds a case and its twin. A case is skipped if one with the same bytes already tests the same thing."""
        if case.violations and not self._sends_faults:
            return
        known = self._by_data.get(_digest(case.data))
        if known is not None and (phase == "random" or not case.violations or known.id == case.id):
            return
        twin = self._twin_of(case, phase)
        if twin is not None and twin.id not in self._ids:
            self._keep(twin)
        self._keep(self.record_of(case, phase, twin.id if twin else ""))
        self._note_simpler(self.plan.cases[-1], case)

    def _twin_of(self, case: Case, phase: Phase) -> CaseRecord | None:
        if case.twin is None or case.twin.data == case.data:
            return None
        return self._by_data.get(_digest(case.twin.data)) or self.twin_record(case, phase)

    def twin_record(self, case: Case, phase: Phase) -> CaseRecord:
        assert case.twin is not None
        rule = f"{case.rule}/twin" if phase == "systematic" else f"{case.use_case}/random"
        about = Phrase("a valid message, the twin of another case")
        return structs.replace(self.record_of(case.twin, phase), rule=rule, about=about)

    def _keep(self, record: CaseRecord) -> None:
        if record.id in self._ids:
            record = structs.replace(record, id=f"{record.id}/{record.reference}")
        self._ids.add(record.id)
        self._by_data.setdefault(_digest(record.data.encode(ENCODING)), record)
        self.plan.cases.append(record)

    def _note_simpler(self, record: CaseRecord, case: Case) -> None:
        def simpler() -> Iterator[CaseRecord]:
            for number, other in enumerate(case.simpler() if case.simpler else ()):
                twin = self._twin_of(other, "shrunk")
                if twin is not None and twin.id not in self._ids:
                    self.plan.further_twins[twin.id] = twin
                made = self.record_of(other, "shrunk", twin.id if twin else "")
                step = record.step + max(_STEPS_A_ROUND - number, 1)  # the first variants have the fewest parts
                made = structs.replace(made, id=f"{made.use_case}/shrunk/{made.reference}", step=step)
                self._note_simpler(made, other)
                yield made

        if case.simpler is not None:
            self.plan.simpler[record.id] = simpler

    def _mask(self, case: Case) -> str:
        mask = sum(self._bits.get(path, 0) for path in case.reaches)
        return f"{mask:x}" if mask else ""

    def record_of(self, case: Case, phase: Phase, twin: str = "") -> CaseRecord:
        expected = self._expected(case)
        violation = case.violations[0] if case.violations else None
        if case.companion:
            self.plan.companions[case.companion] = self.scope.selects(case.companion)
        leeway = [] if self.plan.companions.get(case.companion, True) else [Leeway.OTHER_USE_CASE.value]
        return CaseRecord(
            id=case.id,
            use_case=case.use_case,
            property=_property_of(case, expected),
            phase=phase,
            kind=case.kind,
            rule=case.rule or (case.id if phase == "systematic" else f"{case.use_case}/random"),
            has_drawn_values=phase != "systematic",
            about=case.about.replace(PLACEHOLDER, case.reference),
            data=case.text,
            reference=case.reference,
            date=self._day,
            sparte=case.world.receiver.sparte,
            expected=expected,
            required=violation.required if violation else "",
            fault=fault_in_words(violation) if violation else "",
            twin=twin,
            doubts=(*(case.twin.doubts if violation and case.twin else ()), *case.doubts, *leeway, *self.doubts),
            expires=case.expires,
            reaches="" if violation else self._mask(case),
            is_assessable=case.rule in self.rules,
            acknowledgement=self._acknowledgement(case),
            follows_up=self._rulebook.exchange_of(case.use_case).get("initial") is False,
        )

    def _expected(self, case: Case) -> Expected:
        expectation = case.expectation(self.scope.view)
        if self._use_case.table.type == "APERAK" and expectation.layer == "APERAK":
            # An APERAK gets no APERAK, so only a validator can say anything.
            return Expected("reject" if self.scope.view == "validator" else "observe")
        places = (
            Place(
                at.segment,
                at.last_segment,
                at.element,
                "" if self._rulebook.derived_mig else at.name,
                at.unit.replace(PLACEHOLDER, case.reference),
            )
            for at in expectation.positions
        )
        return Expected(
            expectation.duty, expectation.layer, expectation.codes, expectation.may_be_silent, (*dict.fromkeys(places),)
        )

    def _acknowledgement(self, case: Case) -> str:
        """Names the reply that confirms a valid message (APERAK AHB 1.2 and 2.2). Under the handbooks it is CONTRL."""
        kind = self._use_case.table.type
        if case.world.receiver.agency == "9" and not (self._rulebook.is_handbook or self.scope.cast.mp_id):
            return ""  # a system that does not know this GLN cannot tell which Sparte's reply is due
        if self._rulebook.is_handbook or case.world.receiver.sparte == "Gas":
            return "" if kind == "CONTRL" else "CONTRL"
        return "" if kind in ("CONTRL", "APERAK") else "APERAK"


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def _property_of(case: Case, expected: Expected) -> Property:
    if not case.violations:
        return "accepts_valid"
    if expected.duty == "observe":
        return "unspecified"
    if case.expectation("receiver").duty != "reject":
        return "handles_surplus"
    return "rejects_ahb_faults" if case.expectation("receiver").layer == "APERAK" else "rejects_syntax_faults"
