"""Keeps the random cases of a search in which none failed, since the same seed would draw them again."""

from __future__ import annotations

from msgspec import Raw, Struct

from ahbcert.conformance import cache
from ahbcert.conformance.plan.cached import key_of
from ahbcert.conformance.plan.cases import Scope
from ahbcert.reports.record.encoding import decode, encode
from ahbcert.reports.record.journal import CaseRecord


class Drawn(Struct, frozen=True):
    case: CaseRecord
    twin: CaseRecord


class DrawnBefore:
    """Holds the valid or the faulty examples of one use case, in the order in which they were drawn."""

    def __init__(self, use_case: str, scope: Scope, *, is_faulty: bool) -> None:
        # With a time limit or an example database, the seed does not decide alone.
        is_repeatable = not (scope.max_time or scope.example_database)
        self._entry = cache.Entry("drawn", key_of(use_case, scope), is_faulty) if is_repeatable else None

    def read(self) -> list[Drawn] | None:
        stored = self._entry.read(list[tuple[Raw, Raw]]) if self._entry else None
        return None if stored is None else [Drawn(*(decode(bytes(one), CaseRecord) for one in two)) for two in stored]

    def write(self, examples: list[Drawn]) -> None:
        if self._entry and self._entry.is_used:
            self._entry.write([(Raw(encode(one.case)), Raw(encode(one.twin))) for one in examples])
