"""Finds rulebooks, loads one table at a time, and resolves what a user selects."""

from __future__ import annotations

import hashlib
import json
import os
import re
import threading
from collections import OrderedDict
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ahbcert import fixtures
from ahbcert.edifact import dates, message_types
from ahbcert.edifact.memory import collect_if_grown, collect_young
from ahbcert.edifact.message_types import message_type
from ahbcert.rulebook.ahb import Ahb
from ahbcert.rulebook.codelists import CodeLists
from ahbcert.rulebook.conditions import Condition, read_conditions
from ahbcert.rulebook.directories.directory import tie_to_directory
from ahbcert.rulebook.errors import RulebookError, UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.mig import Mig, read_mig
from ahbcert.rulebook.places import Places
from ahbcert.rulebook.text import located, read_toml, text_of
from ahbcert.rulebook.usecase import UseCase

FIXTURES = Path(fixtures.__file__).parent
RULEBOOK_PATH = "AHBCERT_RULEBOOK_PATH"
TABLES = "AHBCERT_TABLES"
IN_FORCE_UNTIL = "AHBCERT_IN_FORCE_UNTIL"
_FEW_USE_CASES = 12
_RELEASE = re.compile(r"(\d{1,2})\.(\d{1,2})([a-z]?)", re.ASCII)


class Route(NamedTuple):
    sender: str
    sender_sparte: str
    receiver: str
    receiver_sparte: str


@cache
def _shared_conditions(path: Path) -> dict[str, Condition]:
    return read_conditions(text_of(path), path.name) if path.is_file() else {}


@dataclass(eq=False)
class Table:
    """The MIG and AHB of one message type; UTILMD has one for each Sparte."""

    rulebook: Rulebook
    name: str
    type: str
    release: str
    keys: list[str]
    documents: dict[str, str]

    @classmethod
    def from_facts(cls, rulebook: Rulebook, name: str, facts: dict[str, Any]) -> Table:
        documents = {kind: facts[kind] for kind in ("mig", "ahb")}
        return cls(rulebook, name, facts["type"], facts["release"], facts["use_cases"], documents)

    @property
    def facts(self) -> dict[str, Any]:
        """The table's entry in `tables.toml`."""
        return {"type": self.type, "release": self.release, **self.documents, "use_cases": self.keys}

    @property
    def last_day(self) -> date:
        """The last day of the table. It ends with its rulebook, or when a later format version brings this message
        type.
        """
        book = self.rulebook
        later = [one for one in format_versions() if one.valid_from > book.valid_from]
        if book.valid_until or not later:
            return book.last_day
        starts = [one.valid_from for one in later if any(table.name == self.name for table in one.tables)]
        return min(starts) - timedelta(days=1) if starts else later[0].last_day

    def in_force(self, day: date) -> bool:
        return self.rulebook.valid_from <= day <= self.last_day

    def _path(self, suffix: str) -> Path:
        return self.rulebook.folder / f"{self.name}.{suffix}"

    @cached_property
    def mig(self) -> Mig:
        mig = read_mig(text_of(self._path("mig")), f"{self.name}.mig")
        if self.rulebook.is_handbook and self.rulebook.is_bundled:
            with located(f"{self.name}.mig"):
                tie_to_directory(mig, is_derived=self.rulebook.derived_mig)
        return mig

    def admits_as_later(self, release: str) -> bool:
        """Whether the handbook also holds for `release`. That needs `later_releases`, and a release after its own."""
        own, other = (_RELEASE.fullmatch(one) for one in (self.release, release))
        if own is None or other is None or not self.rulebook.later_releases:
            return False
        return (int(other[1]), int(other[2]), other[3]) > (int(own[1]), int(own[2]), own[3])

    @cached_property
    def ahb(self) -> Ahb:
        return Ahb(text_of(self._path("ahb")), f"{self.name}.ahb")

    @cached_property
    def own_conditions(self) -> dict[str, Condition]:
        """The table's own conditions. An entry in `.own.conditions` replaces the one that an import wrote."""
        paths = [path for path in (self._path("conditions"), self._path("own.conditions")) if path.is_file()]
        return {name: entry for path in paths for name, entry in read_conditions(text_of(path), path.name).items()}

    @property
    def shared_conditions(self) -> dict[str, Condition]:
        common = _shared_conditions(FIXTURES / "rulebooks" / "common.conditions")
        return common | _shared_conditions(self.rulebook.folder / "common.conditions")

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        return self.shared_conditions | self.own_conditions

    @cached_property
    def named_rules(self) -> Places:
        """The rules that stand in no cell, and name their places with `at`."""
        return Places(self.conditions.values())

    @cached_property
    def usual_entries(self) -> Places:
        return Places(self.usual_conditions)

    @cached_property
    def usual_conditions(self) -> list[Condition]:
        """The entries that give usual values, the rulebook's own first.

        Older handbooks do not get the shared entries.
        """
        shared = {} if self.rulebook.is_handbook else _shared_conditions(FIXTURES / "rulebooks" / "usual.conditions")
        own = self.conditions
        entries = [*own.values(), *(entry for name, entry in shared.items() if name not in own)]
        return [entry for entry in entries if entry.texts("at") and (entry.texts("usual") or entry.texts("usually"))]

    @cached_property
    def addresses(self) -> set[tuple[str, str, str]]:
        return {(node.nr, node.tag, key) for node in self.mig.root.walk() for key in ("", *node.by_key)}

    @property
    def unit_openers(self) -> tuple[str, ...]:
        return tuple(message_type(self.type).units)

    @property
    def bundles_messages(self) -> bool:
        return message_type(self.type).several_messages

    def use_case(self, key: str) -> UseCase:
        return _compiled.get(self, key)


class _Compiled:
    """Keeps the use cases that were used last, each with what was derived from it (`kept_with_the_use_case`)."""

    _MOST = 64
    _ROUNDS_KEPT = 2

    def __init__(self) -> None:
        self._kept: OrderedDict[tuple[Table, str], tuple[UseCase, int]] = OrderedDict()
        self._round, self._lock = 0, threading.Lock()
        self._in_turn = ""

    def get(self, table: Table, key: str) -> UseCase:
        with self._lock:
            found = self._kept.pop((table, key), None)
            use_case = found[0] if found else UseCase(table, table.ahb.column(key))
            self._kept[table, key] = use_case, self._round
            if len(self._kept) > self._MOST:
                self._kept.popitem(last=False)
        return use_case

    def next_round(self, in_turn: str) -> None:
        """Drops the use case whose turn is over, and the others that the last rounds have not asked for."""
        with self._lock:
            self._round += 1
            over, self._in_turn = self._in_turn, in_turn
            for key, (use_case, used) in list(self._kept.items()):
                if use_case.id != in_turn and (use_case.id == over or used < self._round - self._ROUNDS_KEPT):
                    del self._kept[key]


_compiled = _Compiled()


def next_use_case(name: str, *, of: int) -> UseCase:
    """Returns the next use case of a loop over so many, and frees the last one, which the caller must not hold.

    The collector is quickest while the CPU still has that one in its cache. Later it needs a search of all memory.
    """
    if of > _FEW_USE_CASES:
        _compiled.next_round(name)
        collect_young()
    collect_if_grown()
    return use_case_named(name)


class Rulebook:
    """The rules of one format version or handbook. `docs/rulebook-format.md` describes its files."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        facts = read_toml(folder / "rulebook.toml")
        if not isinstance(facts.get("id"), str) or type(facts.get("valid_from")) is not date:
            raise RulebookError(f"{folder / 'rulebook.toml'} needs an id in quotes and a valid_from such as 2027-04-01")
        if type(facts.get("valid_until", date.max)) is not date:
            raise RulebookError(f"{folder / 'rulebook.toml'}: write valid_until as 2027-09-30, without quotes")
        self.id: str = facts["id"]
        self.is_bundled = folder.parent == FIXTURES / "rulebooks"
        self.title: str = facts.get("title", self.id)
        self.valid_from: date = facts["valid_from"]
        self.valid_until: date | None = facts.get("valid_until")
        self.is_handbook: bool = facts.get("handbook", False)
        self.own_date: date | None = facts.get("default_date")
        self.derived_mig: bool = facts.get("derived_mig", False)
        self.later_releases: bool = facts.get("later_releases", False)
        self.reconstructed: bool = facts.get("reconstructed", False)
        self.local_offsets: bool = facts.get("local_offsets", False)
        self.later_codes: tuple[str, ...] = tuple(facts.get("later_codes", ()))
        self.predicates_from: str = facts.get("predicates_from", "")
        self.codelists = CodeLists(FIXTURES / "codelists", facts.get("codelists", ""))
        self.codelists.borrowed = facts.get("borrowed_codelists", False)

    def __repr__(self) -> str:
        return f"Rulebook({self.id!r})"

    @cached_property
    def tables(self) -> list[Table]:
        path = self.folder / "tables.toml"
        try:
            return [Table.from_facts(self, name, facts) for name, facts in read_toml(path).items()]
        except (KeyError, TypeError):
            raise RulebookError(f"{path}: each table needs type, release, mig, ahb and use_cases") from None

    @cached_property
    def use_case_tables(self) -> dict[str, Table]:
        return {f"{self.id}/{table.type}/{key}": table for table in self.tables for key in table.keys}

    @cached_property
    def exchanges(self) -> dict[str, dict[str, Any]]:
        """A dict from `TYPE/key` to the use case's Sparte, its senders and receivers, and its
        answers (`routes.json`).
        """
        path = self.folder / "routes.json"
        found: dict[str, dict[str, Any]] = json.loads(text_of(path))["use_cases"] if path.is_file() else {}
        return found

    def exchange_of(self, use_case: str) -> dict[str, Any]:
        return self.exchanges.get(UseCaseId(use_case).without_rulebook, {})

    def routes(self, use_case: UseCase) -> list[Route]:
        facts = self.exchange_of(use_case.id)
        spartes = [facts["sparte"]] if facts.get("sparte") in ("Strom", "Gas") else ["Strom", "Gas"]
        usual = [Route(a, sparte, b, sparte) for sparte in spartes for a, b in (("LF", "NB"), ("NB", "LF"))]
        return [Route(*route) for route in facts.get("routes", ())] or usual

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        # The paths are sorted as text, because `Path` sorts differently on Windows.
        own = sorted((path for path in self.folder.iterdir() if path.is_file()), key=str)
        lists = sorted(self.codelists.folder.glob("*.json"), key=str)
        lists += sorted((FIXTURES / "directories").glob("*.mig"), key=str) if self.is_handbook else []
        for path in [*own, *sorted((FIXTURES / "rulebooks").glob("*.conditions"), key=str), message_types.FILE, *lists]:
            digest.update(path.name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n"))
        return digest.hexdigest()[:16]

    @property
    def last_day(self) -> date:
        """The last day in force. If none is stated, the newest format version ends before the next 1 April or 1
        October.
        """
        if self.valid_until:
            return self.valid_until
        if format_versions()[0].valid_from > self.valid_from:
            return max(table.last_day for table in self.tables)
        stated = _stated_last_day(default_catalog().in_force_until)
        if stated >= self.valid_from:  # an earlier day was meant for an earlier format version
            return stated
        year = self.valid_from.year
        changes = (date(year, 4, 1), date(year, 10, 1), date(year + 1, 4, 1))
        return next(day for day in changes if day > self.valid_from) - timedelta(days=1)

    def in_force(self, day: date) -> bool:
        return self.valid_from <= day <= self.last_day

    def default_date(self) -> date:
        """Returns today, or the nearest day on which the rulebook is in force."""
        today = dates.today()
        return self.own_date or min(max(today, self.valid_from), self.last_day)

    @staticmethod
    def is_hint(name: str) -> bool:
        return name.isdigit() and 500 <= int(name) < 900


def _folders_in(path: Path) -> list[Path]:
    if (path / "rulebook.toml").is_file():
        return [path]
    found = sorted(file.parent for file in path.glob("*/rulebook.toml") if not file.parent.name.startswith("."))
    if not found:
        raise UsageError(f"{path} is no rulebook and holds none; `ahbcert import` makes one")
    return found


@cache
def _bundled() -> list[Rulebook]:
    return [Rulebook(folder) for folder in _folders_in(FIXTURES / "rulebooks")]


@dataclass(frozen=True)
class Catalog:
    """Says where the user's rulebooks and copy of BDEW's tables are. As a plain value, it can go to a worker."""

    paths: tuple[str, ...] = ()
    tables: str = ""
    in_force_until: str = ""
    """The last day of the newest format version, if the operator has named one."""

    @classmethod
    def from_environment(cls) -> Catalog:
        paths, tables, last_day = (os.environ.get(name, "") for name in (RULEBOOK_PATH, TABLES, IN_FORCE_UNTIL))
        return cls(tuple(filter(None, paths.split(os.pathsep))), tables, last_day)

    def as_environment(self) -> dict[str, str]:
        """Returns the variables from which a child process gets the same catalog."""
        variables = {
            RULEBOOK_PATH: os.pathsep.join(self.paths),
            TABLES: self.tables,
            IN_FORCE_UNTIL: self.in_force_until,
        }
        return {name: value for name, value in variables.items() if value}


_default: Catalog | None = None


def default_catalog() -> Catalog:
    """Returns the catalog in which this process looks rulebooks up. The first call reads it from the environment."""
    return _default or use_catalog(Catalog.from_environment())


def use_catalog(catalog: Catalog) -> Catalog:
    global _default
    _default = catalog
    return catalog


@cache
def _rulebooks(paths: tuple[str, ...]) -> dict[str, Rulebook]:
    imported: dict[str, Rulebook] = {}
    for entry in paths:
        for rulebook in map(Rulebook, _folders_in(Path(entry).expanduser().resolve())):
            first = imported.setdefault(rulebook.id, rulebook)
            if first.folder != rulebook.folder:
                raise UsageError(f"two rulebooks have the id {rulebook.id}: {first.folder} and {rulebook.folder}")
    # The user's rulebook stays in use when a later ahbcert bundles one of the same id.
    found = [*imported.values(), *(rulebook for rulebook in _bundled() if rulebook.id not in imported)]
    found.sort(key=lambda book: (book.is_handbook, -book.valid_from.toordinal(), book.is_bundled, book.id))
    return {rulebook.id: rulebook for rulebook in found}


def rulebooks() -> dict[str, Rulebook]:
    """Returns the bundled rulebooks and those of the default catalog. Format versions come first, the latest on top."""
    return _rulebooks(default_catalog().paths)


def add_rulebook_path(path: str | os.PathLike[str]) -> None:
    """Adds a rulebook, or a folder of them, to the default catalog."""
    folder = Path(path).expanduser().resolve()
    if os.pathsep in str(folder):
        raise UsageError(f"the path of a rulebook cannot hold {os.pathsep!r}: {folder}")
    paths = tuple(dict.fromkeys((*default_catalog().paths, str(folder))))
    _rulebooks(paths)  # raises before a wrong path gets into the catalog
    use_catalog(replace(default_catalog(), paths=paths))


def use_tables(path: str | os.PathLike[str]) -> None:
    """Names the user's copy of BDEW's tables, from which the bundled rulebooks quote their sentences."""
    folder = Path(path).expanduser().resolve()
    if not folder.is_dir():
        raise UsageError(f"{path} is no folder; name the one that holds BDEW's AHB files, as XML or JSON")
    use_catalog(replace(default_catalog(), tables=str(folder)))


def rulebook_named(name: str) -> Rulebook:
    if name not in rulebooks():
        raise UsageError(f"there is no rulebook {name!r}; choose from {', '.join(rulebooks())}")
    return rulebooks()[name]


def format_versions() -> list[Rulebook]:
    """Returns the rulebooks that are no handbooks, the newest first."""
    return [rulebook for rulebook in rulebooks().values() if not rulebook.is_handbook]


def keep_in_force_until(day: date) -> None:
    """Replaces the presumed end of the newest format version."""
    use_catalog(replace(default_catalog(), in_force_until=day.isoformat()))


@cache
def _stated_last_day(text: str) -> date:
    try:
        return dates.parse_day(text) if text else date.min
    except ValueError as error:
        raise UsageError(f"{IN_FORCE_UNTIL}: {error}") from None


def why_no_rulebook(day: date) -> str:
    """Returns advice for the user if every format version has ended before this day, and otherwise the empty string."""
    newest = max(format_versions(), key=lambda book: book.last_day)
    if day <= newest.last_day:
        return ""
    ended = "ended" if newest.valid_until else "is presumed to have ended"
    advice = "" if newest.valid_until else f". If {newest.id} still applies, say so with --in-force-until YYYY-MM-DD"
    return (
        f"there is no rulebook for {day}: {newest.id} {ended} on {newest.last_day}. Import the next format version "
        f"with `ahbcert import FOLDER --id ID --valid-from YYYY-MM-DD --out DIR`, "
        f"and name DIR with --rulebook-path{advice}"
    )


def current_rulebook(day: date | None) -> Rulebook:
    """Returns the format version in force on a day. Without a day it returns today's, or the last if all have ended."""
    day = day or min(dates.today(), max(book.last_day for book in format_versions()))
    found = next((rulebook for rulebook in format_versions() if rulebook.in_force(day)), None)
    if found is None:
        choice = f"no format version is in force on {day}; name a rulebook: {', '.join(rulebooks())}"
        raise UsageError(why_no_rulebook(day) or choice)
    return found


def use_case_named(name: str) -> UseCase:
    rulebook = rulebooks().get(UseCaseId(name).rulebook)
    if rulebook is None or name not in rulebook.use_case_tables:
        raise UsageError(f"there is no use case {name!r}; `ahbcert list` shows them")
    return rulebook.use_case_tables[name].use_case(UseCaseId(name).key)
