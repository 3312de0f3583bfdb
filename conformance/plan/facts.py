"""Fits a single message to what is known of its location. An Abmeldung, for example, comes from its supplier."""

from __future__ import annotations

import re
from collections.abc import Mapping

from ahbcert.edifact import identifiers
from ahbcert.edifact.outline import outline_of
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.processes.definitions import Process, processes_of
from ahbcert.rulebook.processes.facts import FACTS, NONE, Row
from ahbcert.strategies.world import Parties

_FACT_OF_ROLE = {"LF": "supplier", "NB": "grid_operator", "MSB": "msb"}


def process_of(case: CaseRecord) -> Process | None:
    name = UseCaseId(case.use_case)
    processes = processes_of(rulebook_named(name.rulebook))
    return processes.requests.get(name.key) if processes else None


class Fitting:
    """Says how well a location suits one case, and which sender the case should have there. A `row` is its facts."""

    def __init__(self, case: CaseRecord, parties: Parties) -> None:
        self._roles = {one.id: one.role for one in parties.partners}
        outline, process = outline_of(case.bytes_as(case.reference)), process_of(case)
        self._sender, self._receiver = outline.sender, outline.receiver
        self._direction = "generating" if process and process.variant == "generating" else "consuming"
        # A new supplier is by definition not the location's own.
        is_assigned = process is None or process.sender in FACTS
        self._fact = _FACT_OF_ROLE.get(self._roles.get(self._sender, ""), "") if is_assigned else ""

    def sender_for(self, row: Row) -> str:
        """Returns the MP-ID that should send the case: the location's party in the sender's role, such as its supplier.

        The sender stays if that party is no known partner in the role, is the receiver, or has an MP-ID of another
        issuer.
        """
        party = row.get(self._fact, "")
        if party == self._receiver or party not in self._roles or self._roles[party] != self._roles[self._sender]:
            return self._sender
        return party if identifiers.issuer_of(party) == identifiers.issuer_of(self._sender) else self._sender

    def misfit(self, row: Row) -> int:
        """Counts the reasons why the system might refuse the case for this location."""
        return sum(
            (
                row.get("state", "active") != "active",
                row.get("direction", self._direction) != self._direction,
                row.get("supplier") == NONE,
                self._fact in row and row[self._fact] != self.sender_for(row),
            )
        )

    def parties_for(self, row: Row) -> Mapping[str, str]:
        """Returns a dict from old to new MP-ID that gives the case the location's sender.

        The two ids are swapped, since the case may already name the new one elsewhere.
        """
        party = self.sender_for(row)
        return {self._sender: party, party: self._sender} if party != self._sender else {}


def with_parties(text: str, parties: Mapping[str, str]) -> str:
    return re.sub(r"(?<!\d)\d{13}(?!\d)", lambda match: parties.get(match[0], match[0]), text) if parties else text
