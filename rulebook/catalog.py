"""Finds rulebooks, loads one table at a time, and resolves what a user selects."""

from __future__ import annotations

import difflib
import hashlib
import json
import os
import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fnmatch import fnmatchcase
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ahbcert import fixtures
from ahbcert.edifact import dates, message_types
from ahbcert.edifact.message_types import message_type
from ahbcert.rulebook.ahb import Ahb
from ahbcert.rulebook.business_processes import business_processes, folded, process_of
from ahbcert.rulebook.codelists import CodeLists
from ahbcert.rulebook.conditions import Condition, read_conditions
from ahbcert.rulebook.directories.directory import tie_to_directory
from ahbcert.rulebook.errors import RulebookError, UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.mig import Mig, read_mig
from ahbcert.rulebook.text import located, read_toml, text_of
from ahbcert.rulebook.usecase import UseCase

FIXTURES = Path(fixtures.__file__).parent
RULEBOOK_PATH = "AHBCERT_RULEBOOK_PATH"
TABLES = "AHBCERT_TABLES"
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
        """Its entry in `tables.toml`."""
        return {"type": self.type, "release": self.release, **self.documents, "use_cases": self.keys}

    @property
    def last_day(self) -> date | None:
        """The last day on which it applies: that of its rulebook, or the day before a later format version brings this
        type.
        """
        book = self.rulebook
        if book.valid_until:
            return book.valid_until
        later = [one for one in rulebooks().values() if not one.is_handbook and one.valid_from > book.valid_from]
        starts = [one.valid_from for one in later if any(table.name == self.name for table in one.tables)]
        return min(starts) - timedelta(days=1) if starts else None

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
        """Whether the handbook also holds for this release, because it follows the one that the handbook names."""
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
    def usual_conditions(self) -> list[Condition]:
        """The entries that say what is usual, the rulebook's own first. The shared ones are not for old handbooks."""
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
        return _compiled(self, key)


@lru_cache(maxsize=64)
def _compiled(table: Table, key: str) -> UseCase:
    return UseCase(table, table.ahb.column(key))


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
        """The Sparte, the routes and the answers of each use case, by `TYPE/key`."""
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

    def in_force(self, day: date) -> bool:
        return self.valid_from <= day and (self.valid_until is None or day <= self.valid_until)

    def default_date(self) -> date:
        """Returns today, or the nearest day on which the rulebook is in force."""
        today = dates.today()
        return self.own_date or min(max(today, self.valid_from), self.valid_until or date.max)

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

    @classmethod
    def from_environment(cls) -> Catalog:
        return cls(tuple(filter(None, os.environ.get(RULEBOOK_PATH, "").split(os.pathsep))), os.environ.get(TABLES, ""))

    def as_environment(self) -> dict[str, str]:
        """Returns the variables from which a child process gets the same catalog."""
        variables = {RULEBOOK_PATH: os.pathsep.join(self.paths), TABLES: self.tables}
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


def rulebook_in_force(day: date) -> Rulebook:
    versions = [rulebook for rulebook in rulebooks().values() if not rulebook.is_handbook]
    found = next((rulebook for rulebook in versions if rulebook.in_force(day)), None)
    if found is None:
        raise UsageError(f"no format version is in force on {day}; name a rulebook: {', '.join(rulebooks())}")
    return found


def use_case_named(name: str) -> UseCase:
    rulebook = rulebooks().get(UseCaseId(name).rulebook)
    if rulebook is None or name not in rulebook.use_case_tables:
        raise UsageError(f"there is no use case {name!r}; `ahbcert list` shows them")
    return rulebook.use_case_tables[name].use_case(UseCaseId(name).key)


def select(selections: list[str] | tuple[str, ...], day: date | None = None) -> list[str]:
    """Returns the ids of the selected use cases, in the rulebooks' order. No selection selects those in force."""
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
        matched = matched or _called(pattern, day)
        if not matched:
            raise UsageError(_nothing_selected(selection, every))
        exact = [name for name in matched if name.upper() == pattern]
        chosen.update(exact or matched)
    return [name for name in every if name in chosen]


def _called(selection: str, day: date | None) -> list[str]:
    """Gives the use cases that every word of a selection such as `FV2610/Lieferbeginn/Strom` describes."""
    words = {folded(word) for word in selection.split("/")}
    named = [book for book in rulebooks().values() if folded(book.id) in words]
    books = named or [rulebook_in_force(day or dates.today())]

    def words_for(book: Rulebook, name: str) -> set[str]:
        sparte = book.exchange_of(name).get("sparte", "both")
        spartes = ("Strom", "Gas") if sparte == "both" else (sparte,)
        return set(map(folded, (*name.split("/"), *process_of(name).words, *spartes)))

    return [name for book in books for name in book.use_case_tables if words <= words_for(book, name)]


def directions_of(use_case: str) -> list[tuple[str, str]]:
    """Gives the roles of sender and receiver, the best attested pair first. None are known for a reply or a Storno."""
    routes = rulebooks()[UseCaseId(use_case).rulebook].exchange_of(use_case).get("routes", ())
    return list(dict.fromkeys((sender, receiver) for sender, _, receiver, _ in routes))


def received_by(role: str, use_case: str) -> bool:
    """Whether a party in this role receives the use case. One without a known direction may reach any role."""
    directions = directions_of(use_case)
    return not directions or any(receiver == role for _, receiver in directions)


def _nothing_selected(selection: str, every: list[str]) -> str:
    names = {part for name in every for part in (name, UseCaseId(name).without_key, *name.split("/"))}
    known = {word.upper(): word for word in (*names, *(word for one in business_processes() for word in one.words))}
    close = difflib.get_close_matches(selection.upper(), sorted(known), n=1)
    hint = f"did you mean {known[close[0]]}? " if close and close[0] != selection.upper() else ""
    return f"{selection!r} selects no use case; {hint}`ahbcert list` shows them"
