"""Imports the user's tables into the user's folder. It writes all files or none."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from ahbcert.rulebook.catalog import FIXTURES, Rulebook, Table, rulebooks
from ahbcert.rulebook.dialogues import FILE as DIALOGUES
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.importer.codelists import routes_file
from ahbcert.rulebook.importer.converting import Converted, convert
from ahbcert.rulebook.importer.sources import read_pairs
from ahbcert.rulebook.importer.tables import Json
from ahbcert.rulebook.processes.carrying import carried_files
from ahbcert.rulebook.text import FORMAT, text_of
from ahbcert.rulebook.tree import ROLES

_ID = re.compile(r"[A-Za-z][A-Za-z0-9._-]{0,59}")
_SPARTE_OF_AGENCY = {"293": "Strom", "332": "Gas"}
_TABLE_FILES = ("mig", "ahb", "conditions", "own.conditions", "sentences.json")


def nearest_first(day: date, out: Path) -> list[Rulebook]:
    versions = [book for book in rulebooks().values() if not book.is_handbook and book.folder != out.resolve()]
    return sorted(versions, key=lambda book: (book.valid_from > day, abs(book.valid_from - day)))


def import_rulebook(
    paths: Iterable[Path],
    out: Path,
    *,
    id_: str,
    valid_from: date,
    valid_until: date | None = None,
    bases: Sequence[Rulebook] = (),
    rest_from: Rulebook | None = None,
    trees: Path | None = None,
) -> list[Converted]:
    """Imports the tables into `out`.

    If the rulebook is there already, its other tables, errata, own predicates and processes stay. `trees` is a folder
    with the decision trees of the new version.
    """
    _check_target(out, id_)
    if valid_until is not None and valid_until < valid_from:
        raise UsageError(f"--valid-until {valid_until} lies before --valid-from {valid_from}")
    pairs = read_pairs(paths)
    bases = list(bases) or nearest_first(valid_from, out)
    with tempfile.TemporaryDirectory(prefix="ahbcert-import-") as scratch:
        # The tables are converted in a copy, so that a failed import leaves the user's folder untouched.
        copy = Path(scratch)
        for path in out.iterdir() if out.is_dir() else ():
            if path.is_file() and path.suffix in ("", ".toml", ".conditions", ".json"):
                shutil.copyfile(path, copy / path.name)
        head = _rulebook_toml(copy / "rulebook.toml", id_, valid_from, valid_until, bases)
        (copy / "rulebook.toml").write_text(head, "utf-8")
        rulebook = Rulebook(copy)
        converted = [convert(pair, rulebook, bases) for pair in pairs]
        tables = {table.name: table for table in rulebook.tables} if (copy / "tables.toml").is_file() else {}
        tables |= {one.table.name: one.table for one in converted}
        files = {name: text for one in converted for name, text in one.files.items()}
        for table in rest_from.tables if rest_from else ():
            if table.name not in tables:
                tables[table.name] = table
                files |= _files_of(table)
        known = [rulebook, *([rest_from] if rest_from else []), *bases]
        files["routes.json"] = routes_file(_exchanges(tables.values(), converted, known))
        if earlier := next(filter(Path.is_file, (book.folder / DIALOGUES for book in known)), None):
            files[DIALOGUES] = text_of(earlier)
        use_cases = {f"{table.type}/{key}" for table in tables.values() for key in table.keys}
        own = Rulebook(out) if (out / "rulebook.toml").is_file() else None
        files |= carried_files(known[1:], own, use_cases, trees)
    files["tables.toml"] = tables_toml({name: tables[name].facts for name in sorted(tables)})
    _write_all(out, files | {"rulebook.toml": head})
    return converted


def _check_target(out: Path, id_: str) -> None:
    if not _ID.fullmatch(id_):
        raise UsageError(f"the id {id_!r} must start with a letter and hold only letters, digits and . _ -")
    if id_.upper() in {table.type for book in rulebooks().values() for table in book.tables}:
        raise UsageError(f"the id {id_} would be taken for a message type; try {id_}-draft")
    if out.resolve().is_relative_to(FIXTURES.resolve()):
        raise UsageError(f"{out} belongs to ahbcert's installation, and an upgrade would replace it")
    if out.exists() and not out.is_dir():
        raise UsageError(f"{out} is a file; --out names the folder of the new rulebook")
    if (out / "rulebook.toml").is_file():
        if (other := Rulebook(out).id) != id_:
            raise UsageError(f"{out} holds the rulebook {other}; give {id_} a folder of its own")
    elif out.is_dir() and any(path.name != "errata" and path.name[0] != "." for path in out.iterdir()):
        raise UsageError(f"{out} is neither empty nor a rulebook; try --out {out / id_}")


def _rulebook_toml(path: Path, id_: str, valid_from: date, valid_until: date | None, bases: list[Rulebook]) -> str:
    days = f"valid_from = {valid_from}\n" + (f"valid_until = {valid_until}\n" if valid_until else "")
    if path.is_file():
        replaced = "valid_from|valid_until" if valid_until else "valid_from"
        return re.sub(rf"(?m)^\s*(?:{replaced})\s*=.*\n?", "", text_of(path)).rstrip("\n") + "\n" + days
    text = f'format = {FORMAT}\nid = "{id_}"\n'
    edition = next((base.codelists.edition for base in bases if base.codelists.edition), "")
    if (FIXTURES / "codelists" / f"answers-{id_}.json").is_file():
        text += f'codelists = "{id_}"\n'
    else:
        text += f"codelists = {json.dumps(edition)}\n"
        text += "# BDEW may have changed these lists since, so no verdict rests on a code that they lack.\n"
        text += "borrowed_codelists = true\n"
    return text + days


def tables_toml(tables: dict[str, Json]) -> str:
    lines = [f"format = {FORMAT}"]
    for name, facts in tables.items():
        lines += [
            "",
            f"[{name}]",
            *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in facts.items()),
        ]
    return "\n".join(lines) + "\n"


def _files_of(table: Table) -> dict[str, str]:
    paths = (table.rulebook.folder / f"{table.name}.{suffix}" for suffix in _TABLE_FILES)
    return {path.name: text_of(path) for path in paths if path.is_file()}


def _exchanges(tables: Iterable[Table], converted: list[Converted], known: list[Rulebook]) -> dict[str, Json]:
    """Returns who sends each use case to whom, from another rulebook if one has it, and else from the AHB."""
    directions = {one.table.name: one.built.directions for one in converted}
    found = {}
    for table in tables:
        for key in table.keys:
            name = f"{table.type}/{key}"
            facts = next((book.exchanges[name] for book in known if name in book.exchanges), None)
            if facts is None and table.name in directions and key.isdigit():
                facts = _new_exchange(table, key, directions[table.name][key])
            if facts:
                found[name] = facts
    return dict(sorted(found.items()))


def _new_exchange(table: Table, key: str, directions: list[list[str]]) -> Json:
    agencies = {address.code for address in table.ahb.column(key).cells if address[1:3] == ("NAD", "3055")}
    spartes = [sparte for agency, sparte in _SPARTE_OF_AGENCY.items() if agency in agencies] or ["Strom", "Gas"]
    spartes = [table.name.partition("_")[2]] if "_" in table.name else spartes
    # A finer name, such as LFN or MSBA, starts with its role.
    pairs = [[next((role for role in ROLES if end.startswith(role)), "") for end in ends] for ends in directions]
    routes = [(one, sparte, other, sparte) for one, other in pairs if one and other for sparte in spartes]
    facts: Json = {"sparte": spartes[0] if len(spartes) == 1 else "both"}
    return facts | ({"routes": [list(route) for route in dict.fromkeys(routes)]} if routes else {})


def _write_all(out: Path, files: dict[str, str]) -> None:
    """Writes all files or none.

    A new folder appears by one rename. In an old one, a failure restores the earlier files.
    """
    is_new = not out.exists()
    home = out.parent if is_new else out
    home.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".import-", dir=home) as scratch:
        new, old = Path(scratch, "new"), Path(scratch, "old")
        new.mkdir()
        for name, text in files.items():
            (new / name).write_text(text, "utf-8", newline="\n")
        if is_new:
            new.rename(out)
            return
        old.mkdir()
        for name in files:
            if (out / name).exists():
                shutil.copy2(out / name, old / name)
        try:
            for name in files:
                (new / name).replace(out / name)
        except BaseException:
            for name in (name for name in files if not (new / name).exists()):
                (old / name).replace(out / name) if (old / name).exists() else (out / name).unlink()
            raise
