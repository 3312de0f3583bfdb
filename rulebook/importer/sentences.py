"""Reads BDEW's wording of the conditions from the user's disk. ahbcert ships none of it."""

from __future__ import annotations

import json
from functools import lru_cache
from pathlib import Path

from ahbcert.rulebook.catalog import Table, default_catalog
from ahbcert.rulebook.conditions import fingerprint
from ahbcert.rulebook.errors import RulebookError, UsageError
from ahbcert.rulebook.importer.sources import Document, is_table_file, read_document
from ahbcert.rulebook.text import FORMAT, text_of


def sentence(table: Table, number: str | int) -> str | None:
    """Returns BDEW's wording of a condition, if the user's disk has it.

    It comes from a file, so escape it for display.
    """
    return _sentences(table, default_catalog().tables).get(str(number))


@lru_cache(maxsize=64)
def _sentences(table: Table, copy_of_tables: str) -> dict[str, str]:
    kept = table.rulebook.folder / f"{table.name}.sentences.json"
    if kept.is_file():
        return _read_kept(kept)
    return _from_copy(Path(copy_of_tables), table) if copy_of_tables else {}


def sentences_of(ahb: Document) -> dict[str, str]:
    conditions = ahb.content.get("conditions") or {}
    if not isinstance(conditions, dict) or not all(isinstance(text, str) for text in conditions.values()):
        raise UsageError(f"{ahb.path}: `conditions` must give a sentence for each number")
    tidy = {name: " ".join("".join(filter(_is_shown, text)).split()) for name, text in conditions.items()}
    return {name: text for name, text in tidy.items() if text}


def _is_shown(character: str) -> bool:
    return character.isprintable() or character.isspace()


def write_kept(sentences: dict[str, str]) -> str:
    return json.dumps({"format": FORMAT, "sentences": sentences}, ensure_ascii=False, indent=1) + "\n"


def _read_kept(path: Path) -> dict[str, str]:
    try:
        content = json.loads(text_of(path))
        if content["format"] != FORMAT:
            raise RulebookError(f"{path} is not in format {FORMAT}; a later format needs a later ahbcert")
        return {name: str(text) for name, text in content["sentences"].items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise RulebookError(f"cannot read {path}: {error}; import the tables again") from None


def _from_copy(folder: Path, table: Table) -> dict[str, str]:
    """Returns the sentences of the AHB in the folder that fits the table best.

    It leaves out a sentence if our predicate was written for another wording.
    """
    best: tuple[bool, int] = (False, 0)
    found: dict[str, str] = {}
    for path in _candidates(folder, table.type):
        title, sentences = _ahb_in(path, table.name, table.release)
        marks = {name: table.conditions[name].fingerprints for name in sentences if name in table.conditions}
        wrong = {name for name, known in marks.items() if known and fingerprint(sentences[name]) not in known}
        rank = (title == table.documents["ahb"], len(marks) - 2 * len(wrong))
        if rank > best:
            best, found = rank, {name: text for name, text in sentences.items() if name not in wrong}
    return found


def _candidates(folder: Path, type_: str) -> list[Path]:
    """Lists the files, up to three levels deep, that may be this type's AHB. It prefers those named after the type."""
    files = [path for pattern in ("*", "*/*", "*/*/*") for path in sorted(folder.glob(pattern)) if is_table_file(path)]
    named = [path for path in files if type_ in path.name.upper()]
    return [path for path in named or files if "MIG" not in path.name.upper()]


@lru_cache(maxsize=256)
def _ahb_in(path: Path, table: str, release: str) -> tuple[str, dict[str, str]]:
    try:
        document = read_document(path)
        if (document.kind, document.table, document.release) != ("AHB", table, release):
            return "", {}
        return str(document.content.get("source", {}).get("title")), sentences_of(document)
    except (UsageError, AttributeError):
        return "", {}  # the folder is the user's, and may hold anything
