"""The parties of the scenarios, and the locations that `ahbcert world` prepares for them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import count

from ahbcert.edifact import identifiers
from ahbcert.rulebook.processes.definitions import Prepared, Processes
from ahbcert.rulebook.processes.facts import FACTS, Row, facts_from, text_of
from ahbcert.rulebook.processes.functions import FUNCTIONS
from ahbcert.rulebook.processes.language import UNKNOWN
from ahbcert.strategies.scenarios.partners import Names
from ahbcert.strategies.scenarios.script import Scenario, Site
from ahbcert.strategies.world import Parties, Party, fictitious_party

SPARTE = "Strom"
_FIRST_LOCATION, _UNKNOWN_LOCATION = 860_000, 879_000
"""The numbers from which fictitious locations are made. They lie apart from those of single cases and dialogues."""
_LOCATIONS_A_ROLE, _MOST_ROWS = 9000, 45
_FIRST_SEAT, _FURTHER_SEAT = 1, 4


@dataclass(frozen=True)
class Market:
    """The system in one role, with its partners and the day on its clock."""

    processes: Processes
    role: str
    parties: Parties
    day: date
    follows_real_clock: bool = False
    is_reset: bool = False

    @property
    def prepared(self) -> Prepared:
        return self.processes.prepared[self.role]

    @cached_property
    def system(self) -> str:
        return self.parties.receiver(self.role, SPARTE).id

    @cached_property
    def fictitious_partners(self) -> list[Party]:
        """One made-up partner for each part, such as `new_supplier`.

        The first of a role also sends the single cases.
        """
        found: list[Party] = []
        for role in self.prepared.parts.values():
            before = sum(one.role == role for one in found)
            found.append(fictitious_party(role, SPARTE, _FURTHER_SEAT + before - 1 if before else _FIRST_SEAT))
        return found

    @cached_property
    def partners(self) -> dict[str, str]:
        """A dict from each partner's MP-ID to its role."""
        partners = self.parties.partners or self.fictitious_partners
        return {one.id: one.role for one in partners if one.sparte == SPARTE and one.id != self.system}

    def with_all_parts(self) -> Market:
        """Returns the same market, with a fictitious partner for each part that no configured one can play."""
        lacking = Counter(self.prepared.parts.values()) - Counter(self.partners.values())
        spare = [one for one in self.fictitious_partners if one.id not in self.partners]
        added = [party for role, many in lacking.items() for party in [one for one in spare if one.role == role][:many]]
        return (
            replace(self, parties=replace(self.parties, partners=(*self.parties.partners, *added))) if added else self
        )

    def is_the_systems(self, row: Row) -> bool:
        """Whether a location in the user's sheet belongs to the system in this role.

        If no role is configured, one sheet holds the locations of both roles.
        """
        facts = facts_from(row)
        operator, supplier = facts.get("grid_operator"), facts.get("supplier")
        if self.role == "NB":
            return operator == self.system or (
                operator is None and (bool(self.parties.role) or supplier in self.partners)
            )
        return operator != self.parties.receiver("NB", SPARTE).id and supplier in (None, self.system)

    def parts(self, row: Row) -> dict[str, str]:
        """Returns a dict from each part, such as `new_supplier`, to the MP-ID of the partner that plays it.

        If the location's row has a column named like the part, such as `supplier`, the party in that column plays it.
        """
        facts = facts_from(row)
        declared = {part: facts[part] for part in self.prepared.parts if part in FACTS}
        parts = {part: party for part, party in declared.items() if party in self.partners}
        authorised = facts.get("authorised_suppliers", ())
        # A supplier that may register is the first choice for another part, and the Grundversorger the last.
        taken = {party for part, party in parts.items() if part != "default_supplier"}
        free = sorted(
            (one for one in self.partners if one not in taken),
            key=lambda one: (one not in authorised, one == parts.get("default_supplier")),
        )
        for part, role in self.prepared.parts.items():
            party = next((one for one in free if self.partners[one] == role), None)
            is_open = part not in declared or (part != "supplier" and declared[part] is UNKNOWN)
            if party and (not row or is_open):
                parts[part] = party
                free.remove(party)
        # The stranger is a party that the system must not know. That is certain only if its MP-ID and partners are
        # configured.
        return parts | ({"stranger": identifiers.STRANGER} if self.parties.mp_id and self.parties.partners else {})

    def row(self, variant: str = "") -> dict[str, str] | None:
        """Returns the master data of a prepared location, or None if a partner that this variant needs is lacking."""
        return self._rows[variant]

    @cached_property
    def _rows(self) -> dict[str, dict[str, str] | None]:
        names = Names(FUNCTIONS, today=self.day, system=self.system, **self.parts({}))
        rows: dict[str, dict[str, str] | None] = {}
        for variant, own in {"": {}, **self.prepared.variants}.items():
            values = {name: one.value(names) for name, one in (self.prepared.ordinary | own).items()}
            is_lacking = any(values[name] is UNKNOWN and one.text != "unknown" for name, one in own.items())
            rows[variant] = None if is_lacking else {name: text for name in values if (text := text_of(values[name]))}
        return rows

    def given_cells(self, scenario: Scenario) -> dict[str, str]:
        parts = self.parts({}) | {"system": self.system}
        return {name: parts.get(text, text) for name, text in scenario.given.items() if name in FACTS}

    def row_for(self, scenario: Scenario) -> Row | None:
        """Returns the master data of the prepared location that suits the scenario.

        If none has the facts that the scenario's `given` asks for, it returns the ordinary location with those facts.
        """
        given = self.given_cells(scenario)
        if not given:
            return self.row(scenario.variant)
        rows = [row for row in self._rows.values() if row]
        return next((row for row in rows if facts_from(given).items() <= facts_from(row).items()), rows[0] | given)

    def plenty(self, scenarios: Iterable[Scenario], copies: int) -> dict[str, Row]:
        """Returns a dict from MaLo-ID to master data, with `copies` of each prepared location.

        An id always stands for the same kind of location.
        """
        rows: list[Row | None] = list(self._rows.values())
        for scenario in scenarios:
            rows += [row] if (row := self.row_for(scenario)) not in rows else []
        first = _FIRST_LOCATION + _LOCATIONS_A_ROLE * list(self.processes.prepared).index(self.role)
        make_malo, make_melo = identifiers.KINDS["malo"].make, identifiers.KINDS["melo"].make
        return {
            make_malo(number): {"melo": make_melo(number), **row}
            for at, row in enumerate(rows[:_MOST_ROWS])
            if row
            for number in range(first + at, first + _MOST_ROWS * copies, _MOST_ROWS)
        }

    def site(self, location: str, row: Row, known_locations: Container[str] = ()) -> Site:
        """Returns the `Site` for a location and its master data. With an empty `location`, it gets a fictitious id."""
        make = identifiers.KINDS["malo"].make
        return Site(
            self.processes.rulebook.id,
            self.role,
            self.system,
            self.partners,
            self.parts(row),
            location or make(_FIRST_LOCATION),
            dict(row),
            next(one for one in map(make, count(_UNKNOWN_LOCATION)) if one not in known_locations),
            self.day,
            self.follows_real_clock,
            self.parties.test_flag,
            self.is_reset,
        )
