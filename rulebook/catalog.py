"""Finds rulebooks, loads one table at a time, and resolves what a user selects."""

from __future__ import annotations

import difflib
import hashlib
import json
import tomllib
from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatchcase
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ahbcert import fixtures
from ahbcert.edifact import dates
from ahbcert.rulebook.ahb import Ahb
from ahbcert.rulebook.codelists import CodeLists
from ahbcert.rulebook.conditions import Condition, read_conditions
from ahbcert.rulebook.errors import RulebookError, UsageError
from ahbcert.rulebook.mig import Mig, read_mig
from ahbcert.rulebook.textfile import FORMAT
from ahbcert.rulebook.usecase import UseCase

FIXTURES = Path(fixtures.__file__).parent
# The segment that opens a Vorgang (Allgemeine Festlegungen 2.20). Elsewhere the message is the unit.
_UNIT_OPENERS = {"UTILMD": ("IDE",), "UTILTS": ("IDE",), "IFTSTA": ("EQD", "CNI"), "INSRPT": ("DOC",)}
_SEVERAL_MESSAGES = ("INVOIC", "MSCONS", "ORDCHG", "ORDERS", "ORDRSP", "PRICAT", "QUOTES", "REQOTE")


class Route(NamedTuple):
    sender: str
    sender_sparte: str
    receiver: str
    receiver_sparte: str


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise RulebookError(f"cannot read {path}: {error}") from None


def _toml(path: Path) -> dict[str, Any]:
    try:
        content = tomllib.loads(_text(path))
    except tomllib.TOMLDecodeError as error:
        raise RulebookError(f"cannot read {path}: {error}") from None
    if content.pop("format", None) != FORMAT:
        raise RulebookError(f"{path} is not in format {FORMAT}; a later format needs a later ahbcert")
    return content


@cache
def _shared_conditions(path: Path) -> dict[str, Condition]:
    return read_conditions(_text(path), path.name) if path.is_file() else {}


@dataclass(eq=False)
class Table:
    """The MIG and AHB of one message type; UTILMD has one for each Sparte."""

    rulebook: Rulebook
    name: str
    type: str
    release: str
    keys: list[str]
    documents: dict[str, str]

    def _path(self, suffix: str) -> Path:
        return self.rulebook.folder / f"{self.name}.{suffix}"

    @cached_property
    def mig(self) -> Mig:
        return read_mig(_text(self._path("mig")), f"{self.name}.mig")

    @cached_property
    def ahb(self) -> Ahb:
        return Ahb(_text(self._path("ahb")), f"{self.name}.ahb")

    @cached_property
    def own_conditions(self) -> dict[str, Condition]:
        path = self._path("conditions")
        return read_conditions(_text(path), path.name) if path.is_file() else {}

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        common = _shared_conditions(FIXTURES / "rulebooks" / "common.conditions")
        return common | _shared_conditions(self.rulebook.folder / "common.conditions") | self.own_conditions

    @cached_property
    def addresses(self) -> set[tuple[str, str, str]]:
        return {(node.nr, node.tag, key) for node in self.mig.root.walk() for key in ("", *node.by_key)}

    @property
    def unit_openers(self) -> tuple[str, ...]:
        return _UNIT_OPENERS.get(self.type, ())

    @property
    def bundles_messages(self) -> bool:
        return self.type in _SEVERAL_MESSAGES

    def use_case(self, key: str) -> UseCase:
        return _compiled(self, key)


@lru_cache(maxsize=64)
def _compiled(table: Table, key: str) -> UseCase:
    return UseCase(table, table.ahb.column(key))


class Rulebook:
    """`docs/rulebook-format.md` describes the files and the keys of `rulebook.toml`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        facts = _toml(folder / "rulebook.toml")
        self.id: str = facts["id"]
        self.title: str = facts.get("title", self.id)
        self.valid_from: date = facts["valid_from"]
        self.valid_until: date | None = facts.get("valid_until")
        self.is_handbook: bool = facts.get("handbook", False)
        self.own_date: date | None = facts.get("default_date")
        self.derived_mig: bool = facts.get("derived_mig", False)
        self.reconstructed: bool = facts.get("reconstructed", False)
        self.local_offsets: bool = facts.get("local_offsets", False)
        self.later_codes: tuple[str, ...] = tuple(facts.get("later_codes", ()))
        self.codelists = CodeLists(FIXTURES / "codelists", facts.get("codelists", ""))

    def __repr__(self) -> str:
        return f"Rulebook({self.id!r})"

    @cached_property
    def tables(self) -> list[Table]:
        return [
            Table(
                self, name, facts["type"], facts["release"], facts["use_cases"], {k: facts[k] for k in ("mig", "ahb")}
            )
            for name, facts in _toml(self.folder / "tables.toml").items()
        ]

    @cached_property
    def use_case_tables(self) -> dict[str, Table]:
        return {f"{self.id}/{table.type}/{key}": table for table in self.tables for key in table.keys}

    @cached_property
    def exchanges(self) -> dict[str, dict[str, Any]]:
        """Per `TYPE/key`: its Sparte, its routes, and what answers it."""
        path = self.folder / "routes.json"
        found: dict[str, dict[str, Any]] = json.loads(_text(path))["use_cases"] if path.is_file() else {}
        return found

    def routes(self, use_case: UseCase) -> list[Route]:
        facts = self.exchanges.get(f"{use_case.table.type}/{use_case.key}", {})
        spartes = [facts["sparte"]] if facts.get("sparte") in ("Strom", "Gas") else ["Strom", "Gas"]
        usual = [Route(a, sparte, b, sparte) for sparte in spartes for a, b in (("LF", "NB"), ("NB", "LF"))]
        return [Route(*route) for route in facts.get("routes", ())] or usual

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        shared = [FIXTURES / "rulebooks" / "common.conditions", *sorted(self.codelists.folder.glob("*.json"))]
        for path in [*sorted(path for path in self.folder.iterdir() if path.is_file()), *shared]:
            digest.update(path.name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n"))
        return digest.hexdigest()[:16]

    def in_force(self, day: date) -> bool:
        return self.valid_from <= day and (self.valid_until is None or day <= self.valid_until)

    def default_date(self) -> date:
        """Today, unless the rulebook is of another time."""
        today = dates.today()
        return self.own_date or min(max(today, self.valid_from), self.valid_until or date.max)

    @staticmethod
    def is_hint(name: str) -> bool:
        return name.isdigit() and 500 <= int(name) < 900


@cache
def rulebooks() -> dict[str, Rulebook]:
    found = [Rulebook(path.parent) for path in (FIXTURES / "rulebooks").glob("*/rulebook.toml")]
    found.sort(key=lambda rulebook: (rulebook.is_handbook, -rulebook.valid_from.toordinal(), rulebook.id))
    return {rulebook.id: rulebook for rulebook in found}


def rulebook_named(name: str) -> Rulebook:
    if name not in rulebooks():
        raise UsageError(f"there is no rulebook {name!r}; choose from {', '.join(rulebooks())}")
    return rulebooks()[name]


def rulebook_in_force(day: date) -> Rulebook:
    versions = [rulebook for rulebook in rulebooks().values() if not rulebook.is_handbook]
    found = next((rulebook for rulebook in versions if rulebook.in_force(day)), None)
    if found is None:
        raise UsageError(f"no format version is in force on {day}; name a rulebook: {', '.join(rulebooks())}")
    return found


def use_case_named(name: str) -> UseCase:
    rulebook = rulebooks().get(name.partition("/")[0])
    if rulebook is None or name not in rulebook.use_case_tables:
        raise UsageError(f"there is no use case {name!r}; `ahbcert list` shows them")
    return rulebook.use_case_tables[name].use_case(name.rpartition("/")[2])


def select(selections: list[str] | tuple[str, ...], day: date | None = None) -> list[str]:
    """The ids of the selected use cases, in the rulebooks' order. Without a selection, those in force."""
    every = [name for rulebook in rulebooks().values() for name in rulebook.use_case_tables]
    chosen: set[str] = set()
    for selection in selections or [rulebook_in_force(day or dates.today()).id]:
        pattern = selection.strip().strip("/").upper()
        globs = [pattern]
        if not any(fnmatchcase(name.upper(), pattern.partition("/")[0]) for name in rulebooks()) or pattern[:1] == "*":
            current = rulebook_in_force(day or dates.today()).id.upper()
            globs = [f"{current}/{pattern}", f"{current}/*/{pattern}"]
        globs += [f"{glob}/*" for glob in globs] + ([f"{pattern}*"] if pattern.count("/") == 2 else [])
        matched = [name for name in every if any(fnmatchcase(name.upper(), glob) for glob in globs)]
        if not matched:
            raise UsageError(_nothing_selected(selection, every))
        exact = [name for name in matched if name.upper() == pattern]
        chosen.update(exact or matched)
    return [name for name in every if name in chosen]


def _nothing_selected(selection: str, every: list[str]) -> str:
    names = {part for name in every for part in (name, name.rpartition("/")[0], *name.split("/"))}
    close = difflib.get_close_matches(selection.upper(), sorted(names), n=1)
    hint = f"did you mean {close[0]}? " if close else ""
    return f"{selection!r} selects no use case; {hint}`ahbcert list` shows them"
