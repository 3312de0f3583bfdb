"""Runs the scenarios alone, without the single cases of their use cases."""

from dataclasses import dataclass
from datetime import date
from functools import cache

from ahbcert.adapters.interface import Adapter, Answer, Description, Reaction
from ahbcert.adapters.reference.market_partner import MarketPartner
from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.connection import connect
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.kinds.scenario.conduct import conduct_scenarios
from ahbcert.conformance.kinds.scenario.judge import judge_scenarios
from ahbcert.conformance.kinds.scenario.plan import Wishes, prepared_locations
from ahbcert.conformance.run.setup import scope_for_system
from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.processes.definitions import processes_of
from ahbcert.strategies.scenarios.market import Market
from ahbcert.strategies.world import Parties

DAY = date(2026, 12, 7)
PROCESSES = processes_of(rulebook_named("FV2610"))


def requests_of(role):
    return [key for key, process in PROCESSES.requests.items() if process.role == role]


def market_of(role, day=DAY):
    """The system is configured with its role, its MP-ID and a partner for each part."""
    bare = Market(PROCESSES, role, Parties(), day)
    return Market(PROCESSES, role, Parties(role, "Strom", bare.system, tuple(bare.fictitious_partners)), day)


@cache
def prepared_sheet(role, day=DAY, profile="standard"):
    """The locations that `ahbcert world` prepares, and three more for single messages."""
    market = market_of(role, day)
    sheet = prepared_locations(Wishes(market, requests_of(role), profile), {})[0]
    ordinary = dict(list(market.plenty([], 200).items())[197:200])
    return ordinary | sheet


def settings_for(role, *requests, sheet=None, profile="quick", day=DAY, **more):
    sheet = prepared_sheet(role, day) if sheet is None else sheet
    values = {"parties": market_of(role, day).parties, "objects": {"malo": list(sheet)}, "facts": sheet} | more
    selections = tuple(PROCESSES.use_case(key) for key in requests or requests_of(role))
    return Settings(selections=selections, profile=profile, day=day, **values)


class Calls(Adapter):
    """A system that answers each call with the files that `answer` returns."""

    def __init__(self, answer):
        self._answer, self._answers = answer, []

    def describe(self):
        return Description("a test system", view="receiver", capabilities=("dialogues",))

    def submit(self, submission):
        replies = self._answer(submission.data)
        reaction = replies if isinstance(replies, Reaction) else Reaction("replied", replies=tuple(replies))
        self._answers.append(Answer(submission.reference, reaction))

    def collect(self, wait):
        answers, self._answers = self._answers, []
        return answers


def lawful(settings, day=None):
    """The reference with the facts of these settings, as a function from a file to its replies."""
    counterpart = Counterpart(day or settings.day, partner=MarketPartner(settings.master_data))
    return lambda data: counterpart.receive(data).replies


@dataclass
class Played:
    judged: list
    findings: list
    entries: list
    scope: object

    @property
    def rules(self):
        """The rule of each failure, without `FV2610/TYPE/` and `scenario/`."""
        rules = {rule for one in self.findings for rule in (*one.rules, *one.random_rules)}
        return {rule.split("/", 2)[2].replace("/scenario/", " ") for rule in rules}

    @property
    def undecided(self):
        return {one.undecided for one in self.judged if one.outcome == "inconclusive"}

    @property
    def outcomes(self):
        return {one.outcome for one in self.judged if one.case.phase != "shrunk"}


def played(settings, system=None, only=lambda case: True):
    """`system` is an adapter, or a function for `Calls`. By default it is the one that the settings name."""
    entries = []
    with connect(settings, entries.append, adapter=Calls(system) if callable(system) else system) as channel:
        scope, _ = scope_for_system(list(settings.selections), settings, channel.description)
        channel.reset()
        conduct_scenarios([case for cases in scope.scenarios.values() for case in cases if only(case)], channel)
    judged, findings = [], Findings(KINDS)
    for name in scope.use_cases:
        of_use_case = judge_scenarios([one for one in entries if one.use_case == name], channel.system)
        findings.add(of_use_case)
        judged += of_use_case
    return Played(judged, findings.merged(), entries, scope)
