"""Defines what a message assumes about the world: its parties with role and Sparte, the date, and outside facts."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache, cached_property, lru_cache

from ahbcert.checker.interchange import knowledge_on
from ahbcert.edifact import dates, identifiers
from ahbcert.edifact.elements import CODE_AGENCY
from ahbcert.rulebook.catalog import Route
from ahbcert.rulebook.tree import ROLES, Knowledge
from ahbcert.rulebook.usecase import UseCase, kept_with_the_use_case

_ISSUER = {"Strom": "BDEW", "Gas": "DVGW"}
_SENDER, _RECEIVER, _OTHER = 1, 2, 3
_Directory = tuple[Mapping[str, str], Mapping[str, str]]
"""The role and the Sparte of each MP-ID."""
FOREIGN_REGISTERS = {"ETSO": ("305", "ZZZ"), "EASEE-gas": ("321", "501")}
"""The further issuers of party numbers that older handbooks admit, with their codes in NAD 3055 and UNB 0007."""


@dataclass(frozen=True)
class Party:
    id: str
    role: str
    sparte: str

    @property
    def agency(self) -> str:
        """The code of NAD 3055."""
        return self._codes[0]

    @property
    def qualifier(self) -> str:
        """The code of UNB 0007."""
        return self._codes[1]

    @cached_property
    def _codes(self) -> tuple[str, str]:
        if self.id.isdigit():
            return identifiers.ISSUERS[identifiers.issuer_of(self.id)][1:]
        return FOREIGN_REGISTERS["ETSO" if identifiers.KINDS["eic"].has_shape(self.id) else "EASEE-gas"]


@dataclass(frozen=True)
class Parties:
    """The system under test and the partners that it knows, as configured. What is left empty becomes fictitious."""

    role: str = ""
    sparte: str = ""
    mp_id: str = ""
    partners: tuple[Party, ...] = ()
    test_flag: bool = False

    @property
    def names_parties(self) -> bool:
        return bool(self.role or self.sparte or self.partners)

    def receiver(self, role: str, sparte: str) -> Party:
        return Party(self.mp_id, role, sparte) if self.mp_id else fictitious_party(role, sparte, _RECEIVER)

    def senders(self, role: str, sparte: str) -> list[Party]:
        if not self.partners:
            return [fictitious_party(role, sparte, _SENDER, gln=gln) for gln in (False, True)]
        return [one for one in self.partners if (one.role, one.sparte) == (role, sparte)]


@dataclass(frozen=True)
class KnownSystem:
    """The master data of a system. Messages for it name only these parties and objects."""

    parties: Parties = field(default_factory=Parties)
    objects: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """A dict from a kind of object, such as `malo`, to its ids. A kind that is not listed gets drawn ids."""
    date: date | None = None
    """The day on its clock."""


@dataclass(frozen=True)
class Setting:
    """What a run fixes for all its messages: the date and the configured parties."""

    date: date
    parties: Parties = Parties()


@dataclass
class World:
    """The parties, the date and the outside facts of one message."""

    date: date
    sender: Party
    receiver: Party
    others: tuple[Party, ...]
    facts: dict[str, bool] = field(default_factory=dict)
    test_flag: bool = False
    _directory: _Directory | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.test_flag:
            self.facts["test_interchange"] = True

    @property
    def written(self) -> datetime:
        """The time of the message. It is the start of the day, so that the message never comes from the future."""
        return dates.german_time(self.date)

    @property
    def route(self) -> Route:
        return Route(self.sender.role, self.sender.sparte, self.receiver.role, self.receiver.sparte)

    def knowledge(self) -> Knowledge:
        """Returns all that the sender knows, in the form that the checker takes."""
        if self._directory is None:
            self._directory = _directory_of(self.others, self.sender, self.receiver)
        roles, spartes = self._directory
        return Knowledge(_end_of(self.date), roles, spartes, self.facts.get, own_reading=True)

    def without_facts(self) -> World:
        """Returns a world with the same parties and date, in which no outside fact is decided yet."""
        world = World(self.date, self.sender, self.receiver, self.others, test_flag=self.test_flag)
        world._directory = self._directory
        return world


def _directory_of(others: tuple[Party, ...], sender: Party, receiver: Party) -> _Directory:
    everyone = (*others, sender, receiver)
    return {party.id: party.role for party in everyone}, {party.id: party.sparte for party in everyone}


@lru_cache(maxsize=16)
def _end_of(day: date) -> datetime:
    return knowledge_on(day).now


@cache
def fictitious_party(role: str, sparte: str, seat: int, *, gln: bool = False) -> Party:
    """Returns a made-up party. Its MP-ID encodes the role and the Sparte, since a real one stands for one of each.

    `seat` tells the sender, the receiver and third parties apart.
    """
    number = seat * 10_000 + (sparte == "Gas") * 1_000 + (ROLES.index(role) if role in ROLES else 99) * 10
    return Party(identifiers.partner_id("GS1" if gln else _ISSUER[sparte], number), role, sparte)


@cache
def _third_parties(sparte: str) -> tuple[Party, ...]:
    """Returns a third party for each role, Sparte and issuer, those of the given Sparte first."""
    spartes = sorted(_ISSUER, key=lambda one: one != sparte)
    return tuple(
        fictitious_party(role, one, _OTHER, gln=gln) for gln in (False, True) for one in spartes for role in ROLES
    )


def route_part(route: Route, party: str, aspect: str) -> str:
    """Returns the `role` or the `sparte` that MS or MR has on the route."""
    return route[(party == "MR") * 2 + (aspect == "sparte")]


@kept_with_the_use_case(most=2)
def admitted_agencies(use_case: UseCase, qualifier: str) -> set[str] | None:
    """Returns the codes of NAD 3055 that the use case admits for MS or MR, or None if it does not say."""
    for row in use_case.rows.values():
        if row.node.tag == "NAD" and qualifier in row.fields[0].codes:
            return next((set(field.codes) for field in row.fields if field.slot.id == CODE_AGENCY), None)
    return None


@kept_with_the_use_case()
def routes_of(use_case: UseCase) -> list[Route]:
    """Returns the routes of the use case: the roles and Sparte of sender and receiver.

    Routes that need a GLN are left out, unless there are no others.
    """
    routes = use_case.table.rulebook.routes(use_case)
    agencies = [admitted_agencies(use_case, qualifier) for qualifier in ("MS", "MR")]

    def needs_gln(route: Route) -> bool:
        spartes = (route.sender_sparte, route.receiver_sparte)
        wanted = (identifiers.ISSUERS[_ISSUER[sparte]][1] for sparte in spartes)
        return any(codes and code not in codes for code, codes in zip(wanted, agencies, strict=True))

    return [route for route in routes if not needs_gln(route)] or routes


def world_for(
    use_case: UseCase, setting: Setting, route: Route, with_gln: Container[str], registers: Mapping[str, str]
) -> World:
    if setting.parties.names_parties:
        return _configured_world(use_case, setting, route, with_gln)

    def party(qualifier: str, role: str, sparte: str, seat: int) -> Party:
        usual = fictitious_party(role, sparte, seat)
        if register := registers.get(qualifier):
            number = int(usual.id[-6:-1])
            return Party(identifiers.KINDS["eic"].make(number) if register == "ETSO" else f"TEST{number}", role, sparte)
        agencies = admitted_agencies(use_case, qualifier)
        gln = qualifier in with_gln or (agencies is not None and usual.agency not in agencies)
        return fictitious_party(role, sparte, seat, gln=True) if gln else usual

    sender = party("MS", route.sender, route.sender_sparte, _SENDER)
    receiver = party("MR", route.receiver, route.receiver_sparte, _RECEIVER)
    return World(setting.date, sender, receiver, _third_parties(receiver.sparte), test_flag=setting.parties.test_flag)


def routes_into(use_case: UseCase, parties: Parties) -> list[Route]:
    """Returns the routes on which the configured system receives the use case."""
    book = use_case.table.rulebook
    routes = book.routes(use_case)
    has_routes = book.exchanges.get(f"{use_case.table.type}/{use_case.key}", {}).get("routes")
    if not has_routes and (use_case.table.type in ("CONTRL", "APERAK") or parties.role == "MSB"):
        # No routes are listed. Every role gets CONTRL and APERAK, and a cancellation follows what it cancels.
        spartes = dict.fromkeys(route.receiver_sparte for route in routes)
        routes = [Route(role, one, parties.role or "NB", one) for one in spartes for role in ROLES[:3]]
    return [one for one in routes if parties.role in ("", one.receiver) and parties.sparte in ("", one.receiver_sparte)]


@kept_with_the_use_case(most=4)
def pairings(use_case: UseCase, parties: Parties) -> list[tuple[Party, Party]]:
    """Returns each pair of a sender and a receiver that can exchange the use case, with MP-IDs that its AHB admits."""

    def is_admitted(qualifier: str, party: Party) -> bool:
        agencies = admitted_agencies(use_case, qualifier)
        return agencies is None or party.agency in agencies

    return [
        (sender, receiver)
        for route in routes_into(use_case, parties)
        if is_admitted("MR", receiver := parties.receiver(route.receiver, route.receiver_sparte))
        for sender in parties.senders(route.sender, route.sender_sparte)
        if is_admitted("MS", sender) and sender.id != receiver.id
    ]


def _configured_world(use_case: UseCase, setting: Setting, wished: Route, with_gln: Container[str]) -> World:
    """Returns a `World` with the configured parties that come closest to the wished roles and Sparte.

    A search that needs other parties then fails.
    """

    def distance(pair: tuple[Party, Party]) -> tuple[bool, ...]:
        sender, receiver = pair
        given = (sender.role, sender.sparte, receiver.role, receiver.sparte)
        differs = [one != other for one, other in zip(given, wished, strict=True)]
        return *reversed(differs), (sender.agency == "9") != ("MS" in with_gln)

    parties = setting.parties
    sender, receiver = min(pairings(use_case, parties), key=distance)
    others = tuple(sorted(parties.partners, key=lambda one: one.sparte != receiver.sparte))
    return World(setting.date, sender, receiver, others or _third_parties(receiver.sparte), test_flag=parties.test_flag)
