"""Reads the files that a user hands to the importer, tells MIGs from AHBs, and pairs them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ahbcert.edifact.encoding import decode
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.importer.tables import Json
from ahbcert.rulebook.text import tidied

LARGEST_FILE = 50_000_000
_SUFFIXES = (".xml", ".json")
_DECLARES_A_CODE_PAGE = re.compile(
    r"\s*<\?xml[^>]{0,100}encoding=[\"'](?:iso-8859-15?|windows-1252)[\"']", re.IGNORECASE
)
_OTHER_FORMATS = {b"PK\x03\x04": "a zip archive or a Word file", b"%PDF": "a PDF", b"\x1f\x8b": "a gzip archive"}
_SPARTEN = {"S": "Strom", "G": "Gas"}


@dataclass
class Document:
    """A MIG or an AHB. `content` has the form of the JSON tables, whatever the file had."""

    path: Path
    kind: Literal["MIG", "AHB"]
    type: str
    release: str
    content: Json

    @property
    def table(self) -> str:
        sparte = _SPARTEN.get(self.release[:1])
        return f"{self.type}_{sparte}" if sparte else self.type

    def __str__(self) -> str:
        return f"{self.path.name} ({self.type} {self.release})"


@dataclass
class Pair:
    name: str
    mig: Document
    ahb: Document


def files_in(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        found = [file for file in sorted(path.iterdir()) if is_table_file(file)]
        if not found:
            raise UsageError(f"{path} holds no .xml or .json file")
        yield from found


def is_table_file(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES and not path.name.startswith(".") and path.is_file()


def _text_in(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise UsageError(f"{path} is larger than {LARGEST_FILE // 10**6} MB, and so no MIG or AHB")
    for start, name in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise UsageError(f"{path} is {name}; the import reads BDEW's XML, or tables in JSON")
    text, unicode_form, _ = decode(data)
    if not (unicode_form or text.isascii() or _DECLARES_A_CODE_PAGE.match(text)):
        raise UsageError(f"{path} is not UTF-8; other encodings lose ∧ and ⊻, so fetch it again")
    return tidied(text)


def read_document(path: Path) -> Document:
    text = _text_in(path).strip()
    if text.startswith("<"):
        from ahbcert.rulebook.importer.bdew_xml import table_from_xml

        content = table_from_xml(text, path)
    elif text.startswith("{"):
        content = _table_from_json(text, path)
    else:
        raise UsageError(f"{path} is {'neither XML nor a table in JSON' if text else 'empty'}")
    type_, release = content.get("message_type"), content.get("release")
    if not isinstance(type_, str) or not re.fullmatch("[A-Z]{6}", type_):
        raise UsageError(f"{path} names no message type of six letters")
    if not isinstance(release, str) or not re.fullmatch(r"[\w.]{1,6}", release, re.ASCII):
        raise UsageError(f"{path} names no release (UNH 0057)")
    kind: Literal["MIG", "AHB"] = "MIG" if "structure" in content else "AHB"
    content["source"] = {"title": _title(content.get("source")) or f"{type_} {kind} {release}"}
    return Document(path, kind, type_, release, content)


def _title(source: object) -> str:
    title = source.get("title") if isinstance(source, dict) else None
    return "".join(filter(str.isprintable, title)) if isinstance(title, str) else ""


def _table_from_json(text: str, path: Path) -> Json:
    try:
        content: Any = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is broken JSON: {error}") from None
    if "structure" not in content and "anwendungsfaelle" not in content:
        raise UsageError(f"{path} is neither a MIG nor an AHB: it has no `structure` and no `anwendungsfaelle`")
    if content.get("schema_version") != 2:
        raise UsageError(f"{path} has schema_version {content.get('schema_version')!r}; the import reads 2")
    return dict(content)


def read_pairs(paths: Iterable[Path]) -> list[Pair]:
    documents: dict[tuple[str, str], Document] = {}
    for document in map(read_document, files_in(paths)):
        first = documents.setdefault((document.table, document.kind), document)
        if first.content != document.content:
            raise UsageError(f"{first} and {document} are both a {first.kind} of {first.table}; name only one")
    migs = [document for document in documents.values() if document.kind == "MIG"]
    pairs = []
    for ahb in (document for document in documents.values() if document.kind == "AHB"):
        mig = documents.get((ahb.table, "MIG"))
        if mig is None or mig.release != ahb.release:
            spare = mig or next((one for one in migs if (one.table, "AHB") not in documents), None)
            given = f", not {spare}" if spare else ", which is not among the files"
            raise UsageError(f"the AHB {ahb.path.name} needs the MIG {ahb.type} {ahb.release}{given}")
        pairs.append(Pair(ahb.table, mig, ahb))
    for mig in migs:
        if (mig.table, "AHB") not in documents:
            raise UsageError(f"the MIG {mig} needs its AHB, which is not among the files")
    return sorted(pairs, key=lambda pair: pair.name)
