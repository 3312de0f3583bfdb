"""Finds a witness for a change between two rulebooks: a message that one of them accepts and the other rejects."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

from ahbcert.checker import Report, Violation, check
from ahbcert.checker.demands import IGNORE, NO_CODE, NOTES, Kind
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.catalog import Rulebook
from ahbcert.rulebook.diff.changes import Change, Comparison, Side, counterpart, header_of
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.case import Case
from ahbcert.strategies.changes.rules import obligations_at
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.systematic import meet
from ahbcert.strategies.world import routes_of

_MOST_TRIED = 6
_KINDS_OF = {
    "maximum": (Kind.ABOVE_MAXIMUM,),
    "format": (Kind.TOO_LONG, Kind.TOO_SHORT, Kind.CHARACTER_CLASS),
    "order": (),
    "MIG status": (Kind.MISSING,),
}


@dataclass(frozen=True)
class Witness:
    accepted_by: UseCase
    rejected_by: UseCase
    accepted: bytes
    rejected: bytes
    """The same message as `accepted`. Each copy names the release of its own rulebook in UNH."""
    violations: tuple[Violation, ...]
    """The violation that the change causes comes first. Any others come from other changes."""
    source: Case


class _Direction:
    """Looks for messages that the use case of `accepting` accepts and that of `rejecting` rejects."""

    def __init__(self, accepting: Factory, rejecting: Factory) -> None:
        self._accepting = accepting
        self._rejecting = rejecting
        self._headers = [header_of(one.use_case.table).encode() for one in (accepting, rejecting)]
        self._met: dict[str, Case | None] = {}

    def witness(self, change: Change, here: Side, there: Side) -> Witness | None:
        """Returns the witness with the fewest violations.

        `here` is the changed place in the accepting use case, and `there` is that place in the rejecting one.
        """
        best = None
        try:
            for case in chain(self._valid_cases(change, here), self._faulty_cases(change, there)):
                found = self._judged(case, here, there) if case else None
                if found and (best is None or len(found.violations) < len(best.violations)):
                    best = found
                if best and len(best.violations) == 1:
                    break
        except SuiteError:
            pass  # a use case without a valid message has no witness
        return best

    def _valid_cases(self, change: Change, side: Side) -> Iterator[Case | None]:
        if change.subject in ("maximum", "format", "MIG status"):
            return
        factory = self._accepting
        if side.is_there:
            obligations = obligations_at(factory.use_case, side)
            obligations.sort(key=lambda one: not one.path.endswith(("/used", "/present", "/filled")))
        else:
            around = obligations_at(factory.use_case, Side(side.row))
            obligations = [one for one in around if one.path.endswith("/present")]
        yield factory.twin(factory.smallest)
        for obligation in obligations[:_MOST_TRIED]:
            if obligation.path not in self._met:
                self._met[obligation.path] = meet(factory, obligation)
            yield self._met[obligation.path]
        yield from self._general_cases

    @cached_property
    def _general_cases(self) -> list[Case]:
        """The smallest message of each Sparte, and the fullest message."""
        factory = self._accepting
        routes = reversed(list(enumerate(routes_of(factory.use_case))))
        firsts = {(route.sender_sparte, route.receiver_sparte): at for at, route in routes}
        drafts = [*(factory.varied(f"route {at}", route=at) for at in firsts.values()), factory.fullest]
        return [factory.twin(draft) for draft in drafts if draft]

    def _faulty_cases(self, change: Change, side: Side) -> Iterator[Case | None]:
        def is_at_stake(rule: Rule) -> bool:
            if change.subject in _KINDS_OF:
                return rule.kind in _KINDS_OF[change.subject]
            return rule.cell is not None and rule.code in ("", side.code) and rule.kind not in NOTES

        rules = (rule for rule in self._rejecting.analysis.rules if rule.node is side.row.node and side.is_there)
        here = (rule for rule in rules if (rule.slot.key if rule.slot else "") == side.element)
        for rule in islice((rule for rule in here if not rule.not_assessed and is_at_stake(rule)), _MOST_TRIED):
            yield break_rule(self._rejecting, rule)

    def _judged(self, case: Case, here: Side, there: Side) -> Witness | None:
        one, other = self._headers
        is_accepted_one = case.kind == "valid" and case.use_case == self._accepting.use_case.id
        accepted = case.data if is_accepted_one else case.data.replace(other, one)
        rejected = accepted.replace(one, other)
        # As for any faulty case, the file alone has to show the fault.
        violations = self._rejecting.check(rejected).violations
        report = self._accepted(accepted, case, here) if violations else None
        if report is None:
            return None
        node = here.row.node
        own = {item.index for item in report.messages[0].tree.items() if node in (item.node, *item.node.ancestors())}
        caused = [violation for violation in violations if _is_caused(violation, there, own)]
        if not caused:
            return None
        ordered = (caused[0], *(violation for violation in violations if violation is not caused[0]))
        return Witness(self._accepting.use_case, self._rejecting.use_case, accepted, rejected, ordered, case)

    def _accepted(self, data: bytes, case: Case, here: Side) -> Report | None:
        use_case = self._accepting.use_case
        book, day = use_case.table.rulebook, self._accepting.setting.date
        report = check(data, rulebook=book, on=day, knowledge=case.world.knowledge())
        in_doubt = any(one.rule.startswith(f"{use_case.id}/{here.place}") for one in report.undecided)
        return report if use_case.id in report.use_cases and not (report.violations or in_doubt) else None


def _is_caused(violation: Violation, there: Side, own: set[int]) -> bool:
    """Whether the change causes the violation.

    `own` holds the indexes of the segments that the accepting rulebook reads as the changed row.
    """
    is_row = not there.element
    if is_row and not there.is_there:
        # The rejecting MIG may not know the row at all, or take it for another variant.
        return violation.position.index in own and violation.kind != Kind.MISSING
    node = there.row.node
    if there.element and not there.is_there and not there.code:
        beyond = (f"{node.place}/{kind.value}" for kind in (Kind.EXTRA_ELEMENT, Kind.EXTRA_COMPONENT))
        return violation.path.startswith((f"{there.place}/", *beyond))
    if there.code and not there.is_there:
        unplaced = violation.path.startswith("segment/") and violation.position.tag == node.tag
        is_at_the_element = violation.path.startswith(f"{node.place}/{there.element}/")
        return (unplaced or is_at_the_element) and there.code in violation.found
    rest = violation.path.removeprefix(f"{there.place}/")
    inner = [field.slot.key for field in there.row.fields]
    inner += [row.node.place.rpartition("/")[2] for row in there.row.children]
    return rest != violation.path and not (is_row and rest.partition("/")[0] in inner)


class WitnessFinder:
    def __init__(self, old: Factory, new: Factory) -> None:
        self._forwards = _Direction(old, new)
        self._backwards = _Direction(new, old)

    def no_longer_valid(self, change: Change) -> Witness | None:
        return self._forwards.witness(change, change.old, change.new)

    def either(self, change: Change) -> Witness | None:
        """Returns a witness in either direction. It prefers a message that stops being valid, which is more urgent."""
        if change.subject == "answer codes":
            return None
        first = self.no_longer_valid(change)
        if first and len(first.violations) == 1:
            return first
        newly_valid = self._backwards.witness(change, change.new, change.old)
        return min(filter(None, [first, newly_valid]), key=lambda one: len(one.violations), default=None)


def formerly_valid(since: Rulebook, factory: Factory) -> Iterator[Case]:
    """Yields faulty cases of the factory's use case that the earlier rulebook accepted, at most one for each change."""
    use_case = factory.use_case
    old = counterpart(use_case, since)
    if old is None:
        return
    finder = WitnessFinder(Factory(old, factory.setting), factory)
    seen: set[bytes] = set()
    for change in Comparison(old, use_case).changes:
        witness = finder.no_longer_valid(change) if change.subject != "answer codes" else None
        if witness is None or witness.rejected in seen:
            continue
        seen.add(witness.rejected)
        source, first = witness.source, witness.violations[0]
        name = f"{use_case.id}/since-{since.id}/{change.place}/{change.subject.replace(' ', '-').lower()}"
        about = Phrase("valid in {}; now {}; here {}", since.id, first.required, first.found)
        if source.use_case == use_case.id and source.kind == "faulty":
            yield replace(source, id=name, about=about)
            continue
        # Nothing shows that what is surplus now is harmless, so no receiver is held to ignoring it.
        violations = (replace(one, demand=NO_CODE) if one.demand == IGNORE else one for one in witness.violations)
        yield replace(
            source,
            id=name,
            use_case=use_case.id,
            kind="faulty",
            data=witness.rejected,
            about=about,
            rule=f"{use_case.id}/{first.path}",
            violations=tuple(violations),
            twin=factory.twin(factory.smallest),
            reaches=frozenset(),
        )
