"""The partners and objects that a system knows, read from CSV as spreadsheets save it, and written for a vendor."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ahbcert.adapters.options import suggestion
from ahbcert.edifact import identifiers
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.text import text_of
from ahbcert.strategies.world import ROLES, Party

SPARTEN = ("Strom", "Gas")
KINDS = {
    "malo": ("Marktlokation", "Tranche"),
    "melo": ("Messlokation", "Zählpunkt", "Zählpunktbezeichnung"),
    "nelo": ("Netzlokation",),
    "sr": ("Steuerbare Ressource",),
    "tr": ("Technische Ressource",),
    "device": ("Gerät", "Gerätenummer", "Zähler", "Zählernummer"),
    "eic": ("Bilanzkreis",),
    "area": ("Bilanzierungsgebiet", "Regelzone"),
}
"""Each kind of object with its other names."""
_ROLE_NAMES = {"Lieferant": "LF", "Netzbetreiber": "NB", "VNB": "NB", "Messstellenbetreiber": "MSB", "UNB": "ÜNB"}
_DELIMITERS = ";,\t|"
_ROUNDED = re.compile(r"\d[.,]?\d*E\+?\d+", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}(?:([.,'’ ])\d{3})(?:\1\d{3})+(?:[.,]0+)?")  # noqa: RUF001
_Row = tuple[str, dict[str, str]]


def _folded(name: str) -> str:
    name = unicodedata.normalize("NFKC", name).casefold().replace("ü", "ue").replace("ä", "ae")
    return re.sub(r"[\W_]", "", name)


_KIND_NAMES = {
    _folded(f"{name}{end}"): kind
    for kind, names in KINDS.items()
    for name in (kind, *names)
    for end in ("", "id", "sid")
}
_PARTNER_COLUMNS = dict.fromkeys(("mpid", "id", "marktpartnerid", "codenummer"), "mp_id") | {"sparte": "sparte"}
_PARTNER_COLUMNS |= dict.fromkeys(("role", "rolle", "marktrolle"), "role")
_OBJECT_COLUMNS = _KIND_NAMES | dict.fromkeys(("kind", "type", "typ", "art"), "kind") | {"id": "id"}


def _rows(path: Path, columns: Mapping[str, str], needed: set[str], wanted: str) -> Iterator[_Row]:
    """Lines above the header, empty lines, comments and further columns are skipped."""
    text = text_of(path)
    best: tuple[int, list[str], list[tuple[int, list[str]]]] = (0, [], [])
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, cells) for cells in reader]
        except csv.Error:
            continue
        for at, (_, cells) in enumerate(lines[:50]):
            header = [columns.get(_folded(cell), "") for cell in cells]
            if needed.intersection(header) and (score := sum(map(bool, header))) > best[0]:
                best = (score, header, lines[at + 1 :])
    _, header, lines = best
    if not header:
        raise UsageError(f"{path} has no header line that names {wanted}")
    if twice := next((name for name in header if name and header.count(name) > 1), None):
        raise UsageError(f"{path} has two columns for {twice}; keep one")
    for number, cells in lines:
        row = {name: cell.strip() for name, cell in zip(header, cells, strict=False) if name and cell.strip()}
        is_header = all(columns.get(_folded(cell)) == name for name, cell in row.items())
        if row and not is_header and not cells[0].lstrip().startswith("#"):
            yield f"{path}, line {number}", row


def _identifier(given: object, place: str) -> str:
    text = str(given).strip().removeprefix("=").strip("'\"")
    if _ROUNDED.fullmatch(text):
        raise UsageError(f"{place}: a spreadsheet has rounded the number to {text}; format the column as text")
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    return re.sub(r"[.,]0+$|\s", "", text).upper()


def _checked(value: str, kind: str, name: str, place: str) -> str:
    rules = identifiers.KINDS[kind]
    if not rules.has_shape(value):
        raise UsageError(f"{place}: {value[:60]!r} is no {name}; one looks like {rules.make(1)}")
    if rules.check is not None and not rules.is_valid(value):
        right = rules.check(value[:-1])
        raise UsageError(
            f"{place}: {value} has a wrong check digit (it would be {right}), so no message with it is valid"
        )
    return value


def mp_id_from(given: object, place: str) -> str:
    return _checked(_identifier(given, place), "mp", "MP-ID", place)


def role_from(given: object, place: str) -> str:
    known = {_folded(name): role for name, role in ({role: role for role in ROLES} | _ROLE_NAMES).items()}
    if _folded(str(given)) not in known:
        raise UsageError(f"{place}: there is no role {given!r}. {suggestion(str(given).upper(), ROLES)}")
    return known[_folded(str(given))]


def sparte_from(given: object, mp_id: str, place: str) -> str:
    """A BDEW or DVGW number shows its Sparte, and a GLN does not."""
    named, shown = str(given).strip().capitalize(), identifiers.sparte_of(mp_id)
    if named and named not in SPARTEN:
        raise UsageError(f"{place}: the Sparte is Strom or Gas, not {given!r}")
    if named and shown and named != shown:
        raise UsageError(f"{place}: {mp_id} is a number of the Sparte {shown}, not {named}")
    if mp_id and not (named or shown):
        raise UsageError(f"{place}: {mp_id} is a GLN, which does not show its Sparte; add sparte")
    return named or shown or ""


def partners_from(rows: Iterable[tuple[str, Mapping[str, object]]]) -> tuple[Party, ...]:
    partners: dict[str, Party] = {}
    for place, row in rows:
        if lacking := [name for name in ("mp_id", "role") if name not in row]:
            raise UsageError(f"{place}: the partner has no {lacking[0]}")
        mp_id = mp_id_from(row["mp_id"], place)
        party = Party(mp_id, role_from(row["role"], place), sparte_from(row.get("sparte", ""), mp_id, place))
        if partners.setdefault(mp_id, party) != party:
            raise UsageError(f"{place}: {mp_id} has another role or Sparte above, and an MP-ID stands for one")
    return tuple(partners.values())


def objects_from(entries: Iterable[tuple[str, str, object]]) -> dict[str, list[str]]:
    """Each entry is a place, a kind or none, and an identifier. One that is listed twice counts once."""
    found: dict[str, dict[str, None]] = {}
    for place, name, given in entries:
        value = _identifier(given, place)
        shaped = (kind for kind in sorted(KINDS) if identifiers.KINDS[kind].has_shape(value))
        kind = _KIND_NAMES.get(_folded(name)) if name else next(shaped, None)
        if kind is None:
            problem = f"there is no kind of object {name!r}" if name else f"{value[:60]!r} has the shape of no object"
            raise UsageError(f"{place}: {problem}. {suggestion(name.lower(), KINDS)}")
        found.setdefault(kind, {})[_checked(value, kind, KINDS[kind][0], place)] = None
    return {kind: list(values) for kind, values in found.items()}


def read_partners(path: Path) -> tuple[Party, ...]:
    return partners_from(_rows(path, _PARTNER_COLUMNS, {"mp_id"}, "mp_id, role and sparte"))


def read_objects(path: Path) -> dict[str, list[str]]:
    def entries() -> Iterator[tuple[str, str, str]]:
        for place, row in _rows(path, _OBJECT_COLUMNS, {"id", *KINDS}, "kind and id, or kinds such as malo"):
            if "kind" in row and "id" not in row and not row.keys() & KINDS.keys():
                raise UsageError(f"{place}: the object has no id")
            yield from [(place, row.get("kind", ""), row["id"])] if "id" in row else []
            yield from ((place, kind, value) for kind, value in row.items() if kind in KINDS)

    return objects_from(entries())


def write_table(path: Path, header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    with path.open("x", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=";").writerows([header, *rows])
