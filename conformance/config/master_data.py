"""Reads and checks the partners and objects that a system knows, from the configuration or from a sheet."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path

from ahbcert.conformance.config.sheets import Column, Table, folded, read_tables
from ahbcert.edifact import identifiers
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.errors import UsageError, suggestion
from ahbcert.rulebook.processes.facts import FACTS, value_from
from ahbcert.rulebook.processes.language import UNKNOWN
from ahbcert.rulebook.selection.roles import role_from, role_named
from ahbcert.strategies.world import Party

SPARTEN = ("Strom", "Gas")
KINDS = {
    "malo": ("Marktlokation", "Tranche"),
    "melo": ("Messlokation", "Zählpunkt", "Zählpunktbezeichnung", "ZPB"),
    "nelo": ("Netzlokation",),
    "sr": ("Steuerbare Ressource",),
    "tr": ("Technische Ressource",),
    "device": ("Gerät", "Gerätenummer", "Zähler", "Zählernummer"),
    "eic": ("Bilanzkreis",),
    "area": ("Bilanzierungsgebiet", "Regelzone"),
}
"""Maps each kind of object, such as `malo`, to the German names that a user may write for it."""
_KIND_NAMES = {
    folded(spelling): kind
    for kind, names in KINDS.items()
    for name in (kind, *names)
    for ending in ("", "n", "en", "id", "ids", "nr", "nummer", "number", "bezeichnung", "eic")
    for spelling in (f"{name}{ending}", f"{name}s{ending}", f"{name}e{ending}", f"{ending} der {name}")
}
_CURRENT = ("{}", "{} aktuell", *(f"{word}{end} {{}}" for word in ("aktuelle", "derzeitige") for end in ("", "r", "s")))
"""The ways in which a heading says that it means the present, such as `Aktueller Lieferant`."""
_FACT_NAMES = {
    folded(pattern.format(spelling)): name
    for pattern in _CURRENT
    for name, fact in FACTS.items()
    for heading in (name, *fact.other_names)
    for spelling in (heading, *((f"{heading} MP-ID", f"MP-ID {heading}", f"{heading}-ID") * (fact.kind == "party")))
}
_REMARKS = (
    *("aktuell", "derzeit", "heute", "ist", "current", "strom", "gas", "optional", "pflicht", "pflichtfeld"),
    *("mp", "mpid", "id", "ids", "nr", "nummer", "seriennummer", "code", "codenummer", "bdew", "dvgw", "gln", "eic"),
    *("stellig", "stellen", "text", "datum", "tt", "mm", "jjjj", "ja", "nein", "j", "n", "x", "yes", "no"),
    *("lf", "nb", "msb", "ns", "ms", "hs"),
)
"""The words that may stand in a heading's brackets, since they say only how its values are written, or that they hold
now.
"""
_KIND_HEADINGS = ("kind", "type", "typ", "art", "objektart", "objekttyp")
_PARTNER_HEADINGS = {
    "mp_id": ("mpid", "id", "marktpartnerid", "codenummer"),
    "role": ("role", "rolle", "marktrolle"),
    "sparte": ("sparte",),
}
_METER_NUMBER = re.compile(r"(?=.*\d)[0-9A-Z][0-9A-Z/-]{0,34}", re.ASCII)
"""Older meters have numbers of any form. So a value that the user calls a meter number only has to match this."""
_SCIENTIFIC = re.compile(r"(\d)[.,]?(\d*)E\+?(\d{1,2})", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}(?:([.,'’ ])\d{3})(?:\1\d{3})+(?:[.,]0+)?")  # noqa: RUF001


def plain_id(given: object) -> str:
    """Undoes what people and spreadsheets do to an id: quotes, blanks, thousands separators, decimals, an exponent."""
    text = unicodedata.normalize("NFKC", str(given)).strip().removeprefix("=").strip("'\"")
    if (number := _SCIENTIFIC.fullmatch(text)) and len(number[2]) == int(number[3]):
        return number[1] + number[2]
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    return re.sub(r"[.,]0+$|\s", "", text).upper()


def _checked(given: object, kind: str, name: str, place: str) -> str:
    """Returns the id as `plain_id` cleans it. Raises `UsageError` if its form or check digit is wrong for `kind`."""
    value, rules = plain_id(given), identifiers.KINDS[kind]
    _refuse_rounded(value, place)
    if kind == "device" and re.search(r"[\n\t]", str(given).strip()):  # joined, two numbers would pass for one
        raise UsageError(Phrase("{}: the cell holds several lines; give each meter a row of its own", place))
    if not (_METER_NUMBER.fullmatch(value) if kind == "device" else rules.has_shape(value)):
        example = rules.make(1)
        is_short = kind == "mp" and value.isdigit() and len(value) < len(example)
        hint = Phrase("; if a spreadsheet has dropped leading zeros, format the column as text") if is_short else ""
        shown = repr(str(given)[:60])
        raise UsageError(Phrase("{}: {} is no {}; one looks like {}{}", place, shown, name, example, hint))
    if rules.check is not None and not rules.is_valid(value):
        right = rules.check(value[:-1])
        raise UsageError(
            Phrase(
                "{}: {} has a wrong check digit (it would be {}), so no message with it is valid", place, value, right
            )
        )
    return value


def _refuse_rounded(value: str, place: str) -> None:
    if _SCIENTIFIC.fullmatch(value):
        advice = Phrase("format the column as text, and enter or import the numbers again")
        raise UsageError(Phrase("{}: a spreadsheet has rounded the number to {}; {}", place, value, advice))


def mp_id_from(given: object, place: str) -> str:
    return _checked(given, "mp", "MP-ID", place)


def sparte_from(given: object, mp_id: str, place: str) -> str:
    """Returns the Sparte that the user gave, or else the one that follows from the MP-ID. None follows from a GLN."""
    named, shown = str(given).strip().capitalize(), identifiers.sparte_of(mp_id)
    if named and named not in SPARTEN:
        raise UsageError(Phrase("{}: the Sparte is Strom or Gas, not {}", place, repr(given)))
    if named and shown and named != shown:
        raise UsageError(Phrase("{}: {} is a number of the Sparte {}, not {}", place, mp_id, shown, named))
    if mp_id and not (named or shown):
        raise UsageError(Phrase("{}: {} is a GLN, which does not show its Sparte; add sparte", place, mp_id))
    return named or shown or ""


def partners_from(rows: Iterable[tuple[str, Mapping[str, object]]]) -> tuple[Party, ...]:
    partners: dict[str, Party] = {}
    for place, row in rows:
        if lacking := [name for name in ("mp_id", "role") if name not in row]:
            raise UsageError(Phrase("{}: the partner has no {}", place, Phrase(lacking[0])))
        mp_id = mp_id_from(row["mp_id"], place)
        party = Party(mp_id, role_from(row["role"], place), sparte_from(row.get("sparte", ""), mp_id, place))
        if partners.setdefault(mp_id, party) != party:
            raise UsageError(
                Phrase("{}: {} has another role or Sparte above, and an MP-ID stands for one", place, mp_id)
            )
    return tuple(partners.values())


def _kind_by_shape(value: str) -> str:
    return next((kind for kind in sorted(KINDS) if identifiers.KINDS[kind].has_shape(value)), "")


def objects_from(entries: Iterable[tuple[str, str, object]]) -> dict[str, list[str]]:
    """Checks the ids of objects, and returns a dict from each kind of object to its ids, without repeats.

    An entry is (where it stands, kind, id). If the kind is empty, the form of the id decides it.
    """
    found: dict[str, dict[str, None]] = {}
    for place, name, given in entries:
        value = plain_id(given)
        _refuse_rounded(value, place)
        kind = _KIND_NAMES.get(folded(name)) if name else _kind_by_shape(value)
        if not kind:
            shown = repr(name or value[:60])
            problem = Phrase("there is no kind of object {}" if name else "{} has the shape of no object", shown)
            raise UsageError(Phrase("{}: {}. {}", place, problem, suggestion(name.lower(), KINDS)))
        found.setdefault(kind, {})[_checked(given, kind, KINDS[kind][0], place)] = None
    return {kind: list(values) for kind, values in found.items()}


def _mostly(column: Column, test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(cell.text)) for cell in column.cells) > len(column.cells)


def _is_rounded(value: str, digits: int) -> bool:
    return (number := _SCIENTIFIC.fullmatch(value)) is not None and int(number[3]) + 1 == digits


def _is_mp_id(text: str) -> bool:
    return identifiers.KINDS["mp"].is_valid(plain_id(text)) or _is_rounded(plain_id(text), 13)


def _kind_shown_by(text: str) -> str:
    """Returns the kind of object, such as `malo`, if the text is surely an id of that kind. Otherwise it returns ""."""
    value = plain_id(text)
    kind = "malo" if _is_rounded(value, 11) else _kind_by_shape(value)
    if kind == "melo":  # any 33 letters have its shape, but a remark does not start with an operator's number
        return kind if value[2:8].isdigit() else ""
    return kind if kind and (_is_rounded(value, 11) or identifiers.KINDS[kind].is_valid(value)) else ""


def _refuse_unless_read(path: Path, tables: list[Table], wanted: str) -> None:
    if not any(column.read_as for table in tables for column in table.columns):
        columns = ", ".join(str(column) for table in tables for column in table.columns)[:300]
        found = Phrase("its columns are {}", columns) if columns else Phrase("it is empty")
        if any("hidden rows" in table.skipped for table in tables):
            found = Phrase("{}. Hidden rows and sheets are not read", found)
        raise UsageError(Phrase("{} has no {}; {}", path, wanted, found))


def _partner_columns(table: Table, name: str, test: Callable[[str], object]) -> list[Column]:
    """Returns the columns that may hold the partners' `mp_id`, `role` or `sparte`, whichever `name` says.

    Best is a column whose heading fits and whose values pass `test`. Next, the values alone decide, then the heading.
    """
    named = table.columns_named(*_PARTNER_HEADINGS[name])
    fitting = [column for column in table.columns if _mostly(column, test)]
    return [column for column in named if column in fitting] or fitting or named


def partner_tables(path: Path) -> list[Table]:
    """Reads a sheet, and marks the columns of the MP-ID, the role and the Sparte."""
    headings = [heading for names in _PARTNER_HEADINGS.values() for heading in names]
    tables = read_tables(path, lambda text: folded(text) in headings, _is_mp_id)
    for table in tables:
        found = {
            "mp_id": _partner_columns(table, "mp_id", _is_mp_id),
            "role": _partner_columns(table, "role", lambda text: bool(role_named(text))),
            "sparte": _partner_columns(table, "sparte", lambda text: text.capitalize() in SPARTEN),
        }
        for name, columns in found.items() if found["mp_id"] and found["role"] else ():
            if len(columns) > 1:
                both = table.name, Phrase(name), *map(str, columns[:2])
                raise UsageError(Phrase("{} has two columns for {}, {} and {}; keep one", *both))
            for column in columns:
                column.read_as = name
    _refuse_unless_read(path, tables, Phrase("table with a column of MP-IDs and a column of roles"))
    return tables


def partners_in(tables: Iterable[Table]) -> tuple[Party, ...]:
    rows = ({c.read_as: cell for c, cell in row.items() if c.read_as} for table in tables for row in table.rows)
    return partners_from(
        (next(iter(row.values())).place, {name: cell.text for name, cell in row.items()}) for row in rows if row
    )


def _has_only_remarks(heading: str, *more: str) -> bool:
    """Whether the brackets of a heading leave its meaning alone: `Lieferant (MP-ID)`, but not `Lieferant (alt)`."""
    words = (word for inside in re.findall(r"[(\[](.*?)[)\]]", heading) for word in re.findall(r"[^\W\d]+", inside))
    return all(folded(word) in (*_REMARKS, *more) or folded(word) in _KIND_NAMES for word in words)


def _fact_of(column: Column) -> str:
    """Returns the name of the fact that a column holds, such as `supplier`, or "" if it holds none.

    At least one cell has to fit as well as the heading, since a heading like `Status` may mean anything.
    """
    name = _FACT_NAMES.get(folded(column.heading), "") if _has_only_remarks(column.heading) else ""
    texts = (text for cell in column.cells for text in (cell.text, plain_id(cell.text)))
    return name if name and any(value_from(name, text) is not UNKNOWN for text in texts) else ""


def _mark_object_columns(table: Table) -> None:
    for column in table.columns:
        kind = _KIND_NAMES.get(folded(column.heading), "")
        # Any number passes for a meter's, so its values cannot show that `Zähler (Stand)` holds something else.
        is_doubtful = kind == "device" and not _has_only_remarks(column.heading, "alt", "neu")
        column.read_as = "" if is_doubtful else kind or _fact_of(column)
    # Beside a column that is headed MaLo, other numbers of eleven digits are more likely those of customers.
    open_kinds = KINDS.keys() - {column.read_as for column in table.columns}
    others = [column for column in table.columns if not column.read_as]
    kinds = next((column for column in others if _mostly(column, lambda text: folded(text) in _KIND_NAMES)), None)
    # Beside another column of ids, one headed "Nummer" is a running number.
    headed_id = table.columns_named("id") or table.columns_named("nummer") * (others == table.columns)
    for column in others:
        is_headed_id = column in headed_id
        has_a_shape = any(_kind_by_shape(plain_id(cell.text)) for cell in column.cells)
        if (is_headed_id and (kinds or has_a_shape)) or _mostly(
            column, lambda text: _kind_shown_by(text) in open_kinds
        ):
            column.read_as = "id"
    if kinds and sum(column.read_as == "id" for column in others) == 1:
        kinds.read_as = "kind"


def object_tables(path: Path) -> list[Table]:
    """Reads the user's sheet of objects, and sets `read_as` on each column of ids or facts.

    A column of ids gets its kind, such as `malo`. It gets `id` if the kind has to be found row by row.
    """
    headings = {*_KIND_NAMES, *_KIND_HEADINGS, "id"}
    tables = read_tables(path, lambda text: folded(text) in headings, _kind_shown_by)
    for table in tables:
        _mark_object_columns(table)
    _refuse_unless_read(path, tables, Phrase("column that holds ids or is headed by a kind, such as MaLo or Zähler"))
    return tables


def _object_entries(table: Table) -> Iterator[tuple[str, str, str]]:
    kinds = next((column for column in table.columns if column.read_as == "kind"), None)
    for row in table.rows:
        kind = row.get(kinds) if kinds else None
        if kind and not any(column.read_as in ("id", *KINDS) for column in row):
            raise UsageError(Phrase("{}: the object has no id", kind.place))
        for column, cell in row.items():
            if column.read_as in KINDS:
                yield cell.place, column.read_as, cell.text
            elif column.read_as == "id":
                yield cell.place, kind.text if kind else "", cell.text


def _refuse_lost_zeros(column: Column) -> None:
    """Raises `UsageError` if a cell stored as a number is shorter than an id with leading zeros in its column.

    A workbook drops the leading zeros of a number, so that id is probably damaged.
    """
    padded = [cell.text for cell in column.cells if re.fullmatch(r"0\d+", cell.text)]
    for cell in column.cells:
        if cell.is_number and padded and len(cell.text) < len(padded[0]):
            cause = Phrase(
                "{} is stored as a number and is shorter than {}, so it may have lost zeros", cell.text, padded[0]
            )
            raise UsageError(Phrase("{}: {}; format the column as text, and enter it again", cell.place, cause))


def _warn_of_lost_zeros(table: Table, column: Column, meters: Collection[str]) -> None:
    """Warns if no meter number of a column starts with a zero, and a spreadsheet may have dropped the zeros of all.

    The file cannot show that. Only a worksheet's cell of text is known to be as it was entered.
    """
    cells = [cell for cell in column.cells if plain_id(cell.text).isdigit() and plain_id(cell.text) in meters]
    bare = [cell.text for cell in cells if cell.is_number or (cell.text.isdigit() and not table.is_worksheet)]
    if bare and not any(plain_id(cell.text).startswith("0") for cell in cells):
        advice = Phrase("If the system knows them with leading zeros, format the column as text, and enter them again.")
        found = Phrase("column {} has meter numbers as bare numbers, such as {}.", str(column), min(bare, key=len))
        table.warnings.append(Phrase.joined(" ", (found, advice)))


def objects_in(tables: list[Table]) -> dict[str, list[str]]:
    columns = [(table, one) for table in tables for one in table.columns if one.read_as in ("device", "id")]
    for _, column in columns:
        _refuse_lost_zeros(column)
    objects = objects_from(entry for table in tables for entry in _object_entries(table))
    for table, column in columns:
        _warn_of_lost_zeros(table, column, set(objects.get("device", ())))
    return objects


def _as_text(cell: str) -> str:
    """Keeps a spreadsheet from running a cell as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell


def write_table(path: Path, header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    with path.open("x", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=";").writerows([header, *([_as_text(cell) for cell in row] for row in rows)])
