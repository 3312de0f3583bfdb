"""A case: one interchange, with what a system has to do about it."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from ahbcert.checker.demands import Duty, Kind, View
from ahbcert.checker.report import Position, Violation, decisive, duty
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.syntax import ENCODING
from ahbcert.strategies.content.listing import printed
from ahbcert.strategies.content.reading import Content, Series
from ahbcert.strategies.world import World

if TYPE_CHECKING:
    from pydifact.segmentcollection import Interchange

PLACEHOLDER = "R000000000"
"""Stands in the references of a message until it gets its own."""
_BASE32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567"
_SHIFTS = range(75, 30, -5)
"""They pick the first nine digits in base 32 of 80 bits."""
_REFERENCE = re.compile(f"[A-Z0-9]{{{len(PLACEHOLDER)}}}")


@dataclass(frozen=True)
class Expectation:
    duty: Duty
    layer: str = ""
    """The reply that has to report the fault: CONTRL or APERAK. It is empty if no document names one."""
    codes: tuple[str, ...] = ()
    """The error codes that pass: the prescribed one first, then other defensible ones. If empty, any code passes."""
    may_be_silent: bool = False
    positions: tuple[Position, ...] = ()


_ACCEPT = Expectation("accept")


def expectation_of(violations: Iterable[Violation], view: View | None) -> Expectation:
    violations = list(violations)
    required = duty(violations, view)
    if required != "reject":
        return Expectation(required)
    named = decisive(violations, view)
    demands = [violation.demand for violation in named]
    # A system may also name a violation that it is free, but not bound, to reject.
    tolerated = [v for v in violations if v.demand.duty(view) == "observe"]
    codes = tuple(dict.fromkeys(code for v in named + tolerated for code in v.demand.codes))
    is_prescribed = all(demand.codes and not demand.any_code for demand in demands)
    if demands[0].layer == "APERAK":
        # A doubtful spot may stop a system at the syntax check already, with a code of its choice.
        is_prescribed &= all(v.demand.codes or v.kind == Kind.SENDER for v in tolerated)
    return Expectation(
        "reject",
        demands[0].layer,
        codes if is_prescribed else (),
        any(demand.may_be_silent for demand in demands),
        tuple(violation.position for violation in named),
    )


def reference_from(*parts: object) -> str:
    digest = hashlib.blake2s(repr(parts).encode(), digest_size=10).digest()
    bits = int.from_bytes(digest)
    return "R" + "".join([_BASE32[bits >> shift & 31] for shift in _SHIFTS])


def digits_from(*parts: object) -> str:
    """Returns a reference of 14 digits with a leading zero, for a file that is to have a numeric one."""
    digest = hashlib.blake2s(repr(parts).encode(), digest_size=8).digest()
    return f"{int.from_bytes(digest) % 10**13:014}"


def found_reference(data: bytes) -> str:
    """Returns the reference that a generated file has in its envelope, or the placeholder if it has none."""
    found = re.search(rb"R[A-Z2-7]{%d}" % (len(PLACEHOLDER) - 1), data)
    opening = outline_of(data).reference[: len(PLACEHOLDER)]
    return opening if _REFERENCE.fullmatch(opening) else found[0].decode() if found else PLACEHOLDER


@dataclass(frozen=True, repr=False)
class Case:
    id: str
    use_case: str
    kind: Literal["valid", "faulty"]
    """Whether `ahbcert check` finds the sender at fault. A receiver may still have to accept a faulty case."""
    data: bytes
    reference: str
    """The text that makes this sending unique. It is part of UNB 0020 and of the message, document and Vorgang numbers.
    """
    world: World = field(compare=False)
    about: str = ""
    rule: str | None = None
    """The rule that the case breaks, or that a valid case was made to exercise."""
    violations: tuple[Violation, ...] = ()
    twin: Case | None = field(default=None, compare=False)
    """The valid message from which this case was made."""
    doubts: tuple[str, ...] = ()
    """What the case assumes and a receiver may see differently, mostly ids of rules whose table is uncertain."""
    expires: date | None = None
    """For a case whose fault is a date in the future: the day from which the case can no longer be used."""
    reaches: frozenset[str] = field(default=frozenset(), compare=False)
    """The obligations that the case meets, as paths below the use case."""
    simpler: Callable[[], Iterable[Case]] | None = field(default=None, compare=False)
    """For a random case: a function that returns similar cases with fewer random choices."""
    companion: str = ""
    """Another use case that the file holds too. A system that lacks that one may refuse the file."""
    _expectations: dict[View | None, Expectation] = field(default_factory=dict, init=False, compare=False)

    def expectation(self, view: View | None = None) -> Expectation:
        """Returns what a system must do with the case, as a `receiver` or as a `validator`.

        Without a view, it returns only what both have to do.
        """
        if not self.violations:
            return _ACCEPT
        known = self._expectations
        if view not in known:
            known[view] = expectation_of(self.violations, view)
        return known[view]

    @property
    def expect(self) -> Duty:
        return self.expectation().duty

    @property
    def text(self) -> str:
        return self.data.decode(ENCODING)

    @property
    def interchange(self) -> Interchange:
        """The case as pydifact reads it.

        pydifact repairs counts and may refuse a faulty case, so send `data` instead.
        """
        from pydifact.segmentcollection import Interchange

        return Interchange.from_str(self.text)

    @cached_property
    def _content(self) -> Content:
        return Content.of(self.data, self.use_case, self.world.date)

    def read(self, path: str) -> list[str]:
        """Returns the values of the element whose path ends with `path`, such as `LOC+Z16/3225`, in file order."""
        return self._content.read(path)

    def read_dates(self, path: str) -> list[date]:
        """Returns a `datetime` in UTC for each value with a time of day, and a `date` for a day, month or year."""
        return self._content.read_dates(path)

    def read_decimals(self, path: str) -> list[Decimal]:
        return self._content.read_decimals(path)

    def groups(self, path: str) -> list[Content]:
        """Returns each instance of the segment group at `path`, as a `Content` that has `read` and the like."""
        return self._content.groups(path)

    @property
    def vorgaenge(self) -> list[Content]:
        """Each Vorgang, as a `Content` that has `read` and the like. In a message type without any, each message is
        one.
        """
        return self._content.vorgaenge

    @property
    def series(self) -> list[Series]:
        """The time series of an MSCONS, one for each LIN position."""
        return self._content.series

    def __repr__(self) -> str:
        return f"<{self.kind} case {self.id}>"

    def __str__(self) -> str:
        """Returns the call of `case_from` that makes the case again. Comments mark how it differs from the smallest
        one.
        """
        smallest = self
        while smallest.twin is not None:
            smallest = smallest.twin
        usual = smallest.text.replace(smallest.reference, self.reference)
        faults = {one.position.index: f"FAULT: {self.about}" for one in self.violations[:1]}
        arguments = {"date": self.world.date.isoformat()} | ({"rule": self.rule} if faults and self.rule else {})
        return printed(self.use_case, arguments, self.text, usual, faults)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        """Prints the case when Hypothesis reports it as a failing example."""
        for number, line in enumerate(str(self).splitlines()):
            if number:
                printer.break_()
            printer.text(line)

    def with_reference(self, reference: str) -> Case:
        """Returns the case with another reference. Each sending needs its own, since a receiver rejects a duplicate."""
        if not _REFERENCE.fullmatch(reference):
            # Another length or character could mend the case's fault, or add one.
            raise ValueError(f"a reference is {len(PLACEHOLDER)} capital letters and digits, not {reference!r}")
        old = self.reference
        return replace(
            self,
            data=self.data.replace(old.encode(), reference.encode()),
            reference=reference,
            about=self.about.replace(old, reference),
            violations=renamed(self.violations, old, reference),
        )


def renamed(violations: Iterable[Violation], old: str, new: str) -> tuple[Violation, ...]:
    """Returns the violations as they read once the file has the reference `new` in place of `old`."""

    def of_one(one: Violation) -> Violation:
        where = one.position
        if old in where.message or old in where.unit:
            where = replace(where, message=where.message.replace(old, new), unit=where.unit.replace(old, new))
        return Violation(one.use_case, one.path, one.kind, one.found.replace(old, new), one.required, one.demand, where)

    return tuple(map(of_one, violations))
