"""Replaces the fictitious ids in cases by those of objects that the system knows, such as locations and meters.

An accepted message changes the system, so each case that may be accepted takes *fresh* objects of its own. The first
objects of each kind are *shared* by the cases that have to be rejected.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from msgspec import structs

from ahbcert.checker import check
from ahbcert.checker.interchange import knowledge_on
from ahbcert.conformance.config.master_data import KINDS
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.plan.facts import Fitting, with_parties
from ahbcert.edifact import NotEdifactError, identifiers
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.phrase import changed_values
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.processes.facts import Row
from ahbcert.strategies.world import Parties

_FICTITIOUS = re.compile(
    r"(?<![0-9A-Za-z])(?:(?P<malo>[159]047\d{7})|(?P<melo>DE00471112345TEST\w{16})|(?P<nelo>ETEST\w{6})|(?P<sr>CTEST\w{6})"
    r"|(?P<tr>DTEST\w{6})|(?P<device>1TST00\d{8})|(?P<eic>11XTEST-\w{8})|(?P<area>11YTEST-\w{8}))(?![0-9A-Za-z])",
    re.ASCII,
)
"""Matches the fictitious ids that `identifiers.KINDS` makes."""
_UNCHANGED = ("eic", "area")
"""No message uses up a Bilanzkreis or an area."""
_FIRST_FICTITIOUS = 10_000
_LOOK_AHEAD = 2000
_FACT_OF_KIND = {"melo": "melo", "eic": "balancing_group"}


class OutOfObjectsError(UsageError):
    pass


def objects_in(case: CaseRecord) -> dict[str, str]:
    """Maps each fictitious id in a case to its kind. An id that the fault has broken is left out."""
    found = ((match[0], match.lastgroup or "") for match in _FICTITIOUS.finditer(case.data))
    return {value: kind for value, kind in found if identifiers.KINDS[kind].is_valid(value)}


def _may_change_the_system(case: CaseRecord) -> bool:
    if case.expected.duty != "reject":
        return True
    if case.expected.layer != "APERAK":
        return False
    messages = outline_of(case.bytes_as(case.reference)).messages
    return sum(len(message.transactions) for message in messages) > 1  # the faultless ones are processed


def _verdict(case: CaseRecord) -> object:
    """Gives what the checker says of a case, as a value that can be compared."""
    knowledge = knowledge_on(case.date)
    knowledge.meant = case.use_case
    try:
        data, rulebook = case.bytes_as(case.reference), UseCaseId(case.use_case).rulebook
        report = check(data, rulebook=rulebook, on=case.date, knowledge=knowledge)
    except NotEdifactError:
        return None
    found = [(one.rule, one.demand, one.position) for one in report.violations + report.notes]
    return found, report.undecided, report.use_cases


class Stock:
    """Hands out the ids of the system's objects to cases.

    For a kind that is not configured, it makes up fictitious ids.
    """

    def __init__(
        self, known: Mapping[str, Sequence[str]], cases: Iterable[CaseRecord], *, reuses: bool = False
    ) -> None:
        self._known, self._reuses = {kind: list(ids) for kind, ids in known.items()}, reuses
        self._facts: Mapping[str, Row] = {}
        self._parties = Parties()
        self._reserved = Counter[str]()
        """Maps each kind of object to the number of configured ones that scenarios take."""
        self._may_overdraw = False
        """Whether objects are reused if they run short only because scenarios take some."""
        self._shared: Counter[str] = Counter()
        self._needed: Counter[str] = Counter()
        for case in cases:
            shared, fresh = self._demand(case)
            self._shared |= shared
            self._needed += fresh
        self._taken: Counter[str] = Counter()

    @classmethod
    def for_run(cls, settings: Settings, cases: Iterable[CaseRecord], of_scenarios: Mapping[str, bool]) -> Stock:
        """Builds the stock for a run's single messages, without the locations that the run's scenarios use.

        The locations of scenarios that are not selected are handed out last.
        """
        melos = {settings.facts.get(name, {}).get("melo", ""): is_taken for name, is_taken in of_scenarios.items()}
        marks = {**of_scenarios, **melos}
        known = {
            kind: sorted((one for one in ids if not marks.get(one)), key=marks.__contains__) or ids
            for kind, ids in settings.objects.items()
        }
        stock = cls(known, cases, reuses=settings.reuse_objects)
        stock._facts, stock._parties = settings.facts, settings.parties
        stock._reserved.update({kind: len(ids) - len(known[kind]) for kind, ids in settings.objects.items()})
        stock._may_overdraw = not settings.reset
        stock._reuses |= stock._is_short_only_for_scenarios(stock._needed)
        return stock

    @staticmethod
    def _demand(case: CaseRecord) -> tuple[Counter[str], Counter[str]]:
        """Returns how many shared objects a case needs and how many fresh ones, as two counters from kind to number."""
        kinds = Counter(objects_in(case).values())
        changed = [kind for kind in kinds if kind not in _UNCHANGED]
        fresh = Counter({kind: kinds[kind] for kind in changed} if changed and _may_change_the_system(case) else {})
        return kinds - fresh, fresh

    def needed(self) -> dict[str, list[str]]:
        """Returns a dict from each kind of object to the ids that the cases use up if the system is never reset."""
        counts = self._shared + self._needed
        limits = {kind: min(counts[kind], len(self._known.get(kind, ())) or counts[kind]) for kind in KINDS}
        return {kind: [self._nth(kind, at) for at in range(limit)] for kind, limit in limits.items() if limit}

    def _nth(self, kind: str, at: int) -> str:
        known = self._known.get(kind)
        return known[at % len(known)] if known else identifiers.KINDS[kind].make(_FIRST_FICTITIOUS + at)

    def _shortage(self, kind: str, needed: int) -> str:
        reserved = self._reserved[kind]
        share = f" ({reserved:,} of them for scenarios)" if reserved else ""
        return f"{needed + reserved:,} {kind}{share}, and {len(self._known[kind]) + reserved:,} are configured"

    def _bring_forward(self, kind: str, at: int, misfit: Callable[[str], int]) -> None:
        """Swaps the unused object with the lowest `misfit` into position `at`, so that it is handed out next."""
        known = self._known.get(kind, [])
        ahead = range(at, min(at + _LOOK_AHEAD, len(known)))
        if ahead and misfit(known[at]):
            best = min(ahead, key=lambda place: misfit(known[place]))
            known[at], known[best] = known[best], known[at]

    def _choose(self, objects: Mapping[str, str], fresh: Counter[str], fitting: Fitting | None) -> dict[str, str]:
        """Returns a dict from each fictitious id of a case to the real id that replaces it.

        If the first location has facts, its own MeLo and Bilanzkreis are preferred.
        """
        seen, chosen, row = Counter[str](), {}, dict[str, str]()
        for value, kind in sorted(objects.items(), key=lambda item: item[1] != "malo"):
            at = seen[kind] + (self._shared[kind] + self._taken[kind]) * (kind in fresh)
            own = None if seen[kind] else row.get(_FACT_OF_KIND.get(kind, ""))
            if fitting and kind == "malo" and kind in fresh:
                self._bring_forward(kind, at, lambda name: fitting.misfit(self._facts.get(name, {})))
            elif own and kind in fresh:
                self._bring_forward(kind, at, own.__ne__)
            is_only_group = kind == "eic" and list(objects.values()).count(kind) == 1
            chosen[value] = own if own and is_only_group else self._nth(kind, at)
            row = row or (dict(self._facts.get(chosen[value], {})) if kind == "malo" else {})
            seen[kind] += 1
        return chosen

    def _missing(self, fresh: Counter[str]) -> dict[str, int]:
        """Maps each kind that has too few objects for these fresh ones to the number that it lacks."""
        known = (kind for kind in fresh if kind in self._known)
        missing = {kind: self._shared[kind] + fresh[kind] - len(self._known[kind]) for kind in known}
        return {kind: count for kind, count in missing.items() if count > 0}

    def _is_short_only_for_scenarios(self, fresh: Counter[str]) -> bool:
        missing = self._missing(fresh)
        return self._may_overdraw and bool(missing) and all(missing[kind] <= self._reserved[kind] for kind in missing)

    def _refuse_if_short(self, fresh: Counter[str]) -> None:
        total = Counter({kind: self._taken[kind] + count for kind, count in fresh.items()})
        # Random cases that are drawn during the run get the same allowance as the planned ones.
        self._reuses |= self._is_short_only_for_scenarios(total)
        if (short := list(self._missing(total))) and not self._reuses:
            needed = self._shared + self._needed
            lacking = [kind for kind, known in self._known.items() if self._needed[kind] and needed[kind] > len(known)]
            counts = "; ".join(self._shortage(kind, needed[kind]) for kind in lacking or short)
            raise OutOfObjectsError(
                f"each accepted message takes fresh objects, so this run needs {counts}. Add objects (`ahbcert world`"
                " makes them), select less, configure a reset command, or set reuse_objects = true"
            )

    def furnish(self, case: CaseRecord, *, shares: bool = False) -> CaseRecord:
        """Returns the case with the system's ids in place of the fictitious ones.

        The case stays as it is if the new ids would change what the checker finds in it.
        """
        objects = objects_in(case)
        if not objects:
            return case
        fresh = Counter[str]() if shares else self._demand(case)[1]
        self._refuse_if_short(fresh)
        fitting = Fitting(case, self._parties) if self._facts else None
        chosen = self._choose(objects, fresh, fitting)
        location = next((chosen[value] for value, kind in objects.items() if kind == "malo"), "")
        self._taken += fresh
        swap = partial(_FICTITIOUS.sub, lambda match: chosen.get(match[0], match[0]))
        furnished = structs.replace(case, data=swap(case.data), about=changed_values(case.about, swap))
        if case.turn and self._reuses:
            furnished = structs.replace(furnished, turn=structs.replace(case.turn, shares_objects=True))
        parties = fitting.parties_for(self._facts.get(location, {})) if fitting else {}
        fitted = [structs.replace(furnished, data=with_parties(furnished.data, parties))] if parties else []
        verdict = _verdict(case)
        return next((one for one in (*fitted, furnished) if _verdict(one) == verdict), case)

    def restock(self) -> None:
        """Hands all objects out anew, as after a reset of the system."""
        self._taken.clear()

    def batches(self, cases: Iterable[CaseRecord], *, resets: bool) -> list[list[CaseRecord]]:
        """Puts the system's ids into all cases, and returns them in batches.

        If the system can be reset (`resets`), a new batch begins where the objects run out.
        """
        batches: list[list[CaseRecord]] = [[]]
        for case in cases:
            try:
                batches[-1].append(self.furnish(case))
            except OutOfObjectsError:
                if not resets:
                    raise
                self.restock()
                batches.append([self.furnish(case)])
        return batches
