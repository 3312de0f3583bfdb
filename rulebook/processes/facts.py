"""Lists the master data ("facts") that the user's sheet of locations can hold, and reads its cells."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal

from ahbcert.edifact import identifiers
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import OUTSIDE_UNOC
from ahbcert.rulebook.processes.functions import NOTICE
from ahbcert.rulebook.processes.language import UNKNOWN, Value

Row = Mapping[str, str]
"""One location's row in the user's sheet: a dict from the name of a fact to the text of its cell."""
NONE = "none"
_NOTHING = (NONE, "kein", "keine", "keiner", "keines")
_FLAGS = dict.fromkeys(("yes", "ja", "true", "wahr", "x", "1", "j"), True)
_FLAGS |= dict.fromkeys(("no", "nein", "false", "falsch", "0", "n"), False)
_DAY = re.compile(r"(?:(\d{4})-(\d\d)-(\d\d)|(\d\d?)\.(\d\d?)\.(\d{4}))(?:[ T]00:00(?::00)?)?")
_LONGEST_NAME = 70
_NB, _LF, _BOTH = ("NB",), ("LF",), ("NB", "LF")
_EXAMPLES = {
    "flag": Phrase("yes or no"),
    "day": Phrase("a day such as 2025-01-01"),
    "party": Phrase("an MP-ID"),
    "parties": "MP-IDs",
    "melo": Phrase("a MeLo-ID"),
    "eic": Phrase("an EIC"),
    "notice": Phrase("a period such as 01MR"),
    "text": Phrase("a name"),
}


@dataclass(frozen=True)
class Fact:
    """A column of the user's sheet of locations."""

    kind: Literal["choice", "flag", "day", "party", "parties", "melo", "eic", "notice", "text"]
    roles: tuple[str, ...]
    """The roles of the systems whose sheet has the column."""
    other_names: tuple[str, ...] = ()
    """The other headings that the column may have. The first is its name in a German report."""
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """A dict from each possible value to the other names that users may write for it. The first is its German."""
    may_be_none: bool = False

    @property
    def example(self) -> str:
        example = Phrase(", ".join(self.choices)) or _EXAMPLES[self.kind]
        return Phrase("{}, or none", example) if self.may_be_none else example


def _choice(roles: tuple[str, ...], *other_names: str, **choices: str) -> Fact:
    return Fact("choice", roles, other_names, {name: tuple(more.split("|")) for name, more in choices.items()})


FACTS = {
    "melo": Fact("melo", _BOTH, ("MeLo",)),
    "direction": _choice(
        _BOTH,
        "Energierichtung",
        "Lieferrichtung",
        consuming="verbrauchend|Verbrauch|Entnahme|Bezug",
        generating="erzeugend|Erzeugung|Einspeisung",
    ),
    "eeg": Fact("flag", _BOTH, ("EEG", "EEG-Anlage")),
    "state": _choice(
        _BOTH,
        "Status",
        "Zustand",
        active="aktiv|in Betrieb",
        closed="stillgelegt|closed down",
        planned="geplant|Neuanlage|not yet commissioned",
        dormant="ruhend",
    ),
    "voltage": _choice(
        _BOTH, "Spannungsebene", low="NS|Niederspannung", medium="MS|Mittelspannung", high="HS|Hochspannung"
    ),
    "grid_operator": Fact("party", _BOTH, ("Netzbetreiber", "NB")),
    "grid_operator_since": Fact("day", _LF, ("Netzbetreiber seit",)),
    "supplier": Fact("party", _BOTH, ("Lieferant", "LF", "Lieferant MP-ID"), may_be_none=True),
    "supplier_since": Fact(
        "day", _BOTH, ("Lieferant seit", "since", "supplied since", "seit", "Lieferbeginn", "beliefert seit")
    ),
    "supplier_until": Fact("day", _BOTH, ("Lieferende", "until", "Lieferant bis", "beliefert bis"), may_be_none=True),
    "supply": _choice(
        _BOTH,
        "Versorgungsart",
        contract="Vertrag|Sondervertrag",
        basic="Grundversorgung",
        substitute="Ersatzversorgung",
    ),
    "default_supplier": Fact("party", _BOTH, ("Grundversorger",), may_be_none=True),
    "balancing_group": Fact("eic", _BOTH, ("Bilanzkreis",)),
    "authorised_suppliers": Fact("parties", _NB, ("Zuordnungsermächtigung",)),
    "msb": Fact("party", _BOTH, ("Messstellenbetreiber",)),
    "melo_msb": Fact("party", _NB, ("MSB der Messlokation",)),
    "msb_consents": Fact("flag", _NB, ("generelle Zustimmung",)),
    "quarter_hourly": Fact("flag", _NB, ("Viertelstundenmessung",)),
    "locked": _choice(
        _NB,
        "gesperrt",
        "Sperrstatus",
        no="nein|nicht gesperrt|n|false|falsch|0",
        yes="ja|gesperrt|j|x|true|wahr|1",
        by_order="Sperrauftrag",
        otherwise="sonstig",
        no_longer="entsperrt",
    ),
    "lock_obstacle": Fact("flag", _NB, ("Verhinderungsgrund", "obstacle")),
    "lock_affects": _choice(
        _NB, "Sperrung trifft auch", nothing="nichts", generating="erzeugend", consuming="verbrauchend"
    ),
    "lock_flat_rate": Fact("flag", _NB, ("Sperrpauschale",)),
    "unlock_obstacle": Fact("flag", _NB, ("Entsperrhindernis",)),
    "orders_carried_out": Fact("flag", _NB, ("Aufträge werden ausgeführt",)),
    "customer": Fact("text", _LF, ("Kunde",)),
    "notice": Fact("notice", _LF, ("Kündigungsfrist",)),
    "contract_end": Fact("day", _LF, ("Vertragsende", "gekündigt zum"), may_be_none=True),
    "deregistered_for": Fact("day", _LF, ("abgemeldet zum",), may_be_none=True),
    "customer_stays": Fact("flag", _LF, ("Kunde bleibt",)),
    "stays_open": Fact("flag", _LF, ("bleibt in Betrieb",)),
    "asks_authority": Fact("flag", _LF, ("fordert Vollmacht",)),
    "substitute_agreement": Fact("flag", _LF, ("Vereinbarung zur Ersatzbelieferung",)),
    "time_series_changes": Fact("flag", _LF, ("Zeitreihentyp wechselt",)),
    "authorisation_ends": Fact("day", _LF, ("Ende der Zuordnungsermächtigung",), may_be_none=True),
    "payer": _choice(_LF, "Zahler", supplier="Lieferant|LF", customer="Kunde"),
    "billing": _choice(_LF, "Abrechnungsart", energy="Grundpreis", power="Leistungspreis"),
    "billed_until": Fact("day", _LF, ("abgerechnet bis",), may_be_none=True),
    "price_sheet": Fact("flag", _LF, ("Preisblatt",)),
}
_ENDS = ("supplier_until", "contract_end", "deregistered_for", "authorisation_ends", "billed_until")
IDENTIFYING = ("melo", "balancing_group")
"""A sheet with only these columns just lists objects. It holds nothing by which a decision could be judged."""


class Facts(dict[str, Value]):
    """A location's master data, as a dict from a fact's name to its value. A fact that was not declared is unknown."""

    def __missing__(self, name: str) -> Value:
        return UNKNOWN


def day_from(text: str) -> date | None:
    if not (parts := _DAY.fullmatch(text)):
        return None
    try:
        return date(*map(int, parts.groups()[:3] if parts[1] else parts.groups()[:2:-1]))
    except ValueError:
        return None


@lru_cache(maxsize=1 << 12)
def value_from(name: str, text: str) -> Value:
    """Reads the text of a cell as the fact `name`. The result is unknown if the text is no possible value of it."""
    fact, text = FACTS[name], " ".join(text.split())
    folded = text.casefold()
    if fact.may_be_none and folded in _NOTHING:
        return None
    match fact.kind:
        case "choice":
            named = (one for one, more in fact.choices.items() if folded in map(str.casefold, (one, *more)))
            return next(named, UNKNOWN)
        case "flag":
            return _FLAGS.get(folded, UNKNOWN)
        case "day":
            day = day_from(text)  # many systems write an open end as the last day of the year 9999
            return UNKNOWN if day is None else day if day.year < 9999 else None if fact.may_be_none else UNKNOWN
        case "parties":
            ids = re.split(r"[ ,;|]+", text)
            return ids if all(map(identifiers.KINDS["mp"].is_valid, ids)) else UNKNOWN
        case "party" | "melo" | "eic":
            kind = identifiers.KINDS["mp" if fact.kind == "party" else fact.kind]
            return text.upper() if kind.is_valid(text.upper()) else UNKNOWN
        case "notice":
            return text.upper() if NOTICE.fullmatch(text.upper()) else UNKNOWN
    # A name goes into messages as it stands, so it has to fit there.
    return text if 0 < len(text) <= _LONGEST_NAME and not OUTSIDE_UNOC.search(text) else UNKNOWN


def is_unclear_end(name: str, value: Value) -> bool:
    """Whether the value is an end on the last day of a month.

    To the market, an end is the start of its day. Whoever writes 31 December in a sheet may well mean the end of it.
    """
    return name in _ENDS and isinstance(value, date) and (value + timedelta(days=1)).day == 1


def text_of(value: Value) -> str:
    """Writes a value as a sheet or a report shows it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return " ".join(filter(None, map(text_of, value)))
    return NONE if value is None else "" if value is UNKNOWN else str(value)


def facts_from(cells: Row) -> Facts:
    values = {name: value_from(name, text) for name, text in cells.items() if name in FACTS}
    return Facts({name: value for name, value in values.items() if value is not UNKNOWN})


def declares_facts(row: Row) -> bool:
    """Whether a location's row holds any master data by which a decision could be judged."""
    return any(name not in IDENTIFYING for name in facts_from(row))
