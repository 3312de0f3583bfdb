"""Reads a CSV file or an Excel workbook as tables of text, and reports what was read and what was ignored.

`read_tables` finds the headings below any title rows. The caller picks its columns and marks them with `read_as`.
`account_of` then tells the user about every column, row and worksheet that nobody read, so none is lost in silence.
"""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.processes.facts import FACTS
from ahbcert.rulebook.text import ARCHIVE_MARKS, read_bytes, text_of, tidied

_ROWS_SEARCHED_FOR_HEADINGS = 50
_CHARACTERS_SEARCHED_FOR_A_SEPARATOR = 10_000
_DIGITS_THAT_EXCEL_KEEPS = 15
_MOST_NAMED = 5
_ERROR_VALUE = r"#(?:NV|N/A|[A-ZÄÖÜ/0]+[!?])"
_NO_VALUE = re.compile(rf"{_ERROR_VALUE}|[-–—]+|(?i:n/?a|k\. ?a\.?|null)")
_COMMENT = re.compile(rf"(?!{_ERROR_VALUE}$|#\d{{1,5}}$|#{{3,}}$)#")
"""Matches the first cell of a comment row. Excel's `#N/A` and `###`, and a number like `#12`, are no comments."""
_ROUNDED_WITH_A_COMMA = re.compile(r"(?<![\d.])(\d),(\d+E\+\d)")
"""`5,1E+10` must not fall apart into two cells, or its first digit would pass for a meter number."""
_LIKE_AN_ID = re.compile(r"\W*(?=.*\d)[0-9A-Za-z-]{6,}\W*")


class Cell(NamedTuple):
    text: str
    """What the spreadsheet shows, without blanks around it. A date is written as 2026-11-16."""
    place: Phrase
    """The file and, as the last argument, the line or row. A message starts with it."""
    is_number: bool = False
    """Whether a workbook holds it as a bare number, which has no leading zeros."""


@dataclass(eq=False)
class Column:
    letter: str
    heading: str
    cells: list[Cell] = field(default_factory=list)
    """The cells below the heading that hold a value."""
    read_as: str = ""
    """What the caller reads from the column, such as `malo` or `role`. If empty, the column is reported as ignored."""

    def __str__(self) -> str:
        return f"{self.letter} {self.heading[:40]!r}" if self.heading else self.letter


Row = dict[Column, Cell]
"""The cells of one row that hold a value."""


@dataclass
class Table:
    """A CSV file, or one worksheet."""

    name: str
    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    skipped: dict[str, list[str]] = field(default_factory=dict)
    """Maps each reason for skipping, such as "hidden rows", to the rows or cells that were skipped for it."""
    is_worksheet: bool = False
    warnings: list[str] = field(default_factory=list)
    """Sentences about what was read, and may have been damaged before."""

    def columns_named(self, *names: str) -> list[Column]:
        """Returns the columns with one of these headings, whatever their case, blanks and punctuation."""
        return [column for column in self.columns if folded(column.heading) in map(folded, names)]

    def skip(self, reason: str, what: object) -> None:
        self.skipped.setdefault(reason, []).append(what if isinstance(what, str) else str(what))


_Lines = dict[int, dict[int, Cell]]
"""Maps a row number to a dict from column number to cell. Empty cells are left out."""


def folded(name: str) -> str:
    """Makes spellings of a name equal: `Zähler-Nr. (neu)` becomes `zaehlernr`."""
    name = unicodedata.normalize("NFKC", name).casefold().replace("ü", "ue").replace("ä", "ae")
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", name)


def read_tables(path: Path, is_heading: Callable[[str], object], is_id: Callable[[str], object]) -> list[Table]:
    """Returns a table for each worksheet, or one for a CSV file.

    `is_heading` and `is_id` test the text of a cell. They serve to find the row of headings.
    """
    is_workbook = read_bytes(path).startswith(ARCHIVE_MARKS)
    sheets = list(_worksheets(path)) if is_workbook else [(Table(path.name), _csv_lines(path))]
    for table, lines in sheets:
        _fill(table, lines, _row_of_headings(lines, is_heading, is_id))
    return [table for table, _ in sheets]


def _csv_lines(path: Path) -> _Lines:
    import clevercsv  # slow to import, and most runs read no sheet

    text = _ROUNDED_WITH_A_COMMA.sub(r"\1.\2", text_of(path))
    dialect = clevercsv.Detector().detect(text[:_CHARACTERS_SEARCHED_FOR_A_SEPARATOR], delimiters=list(";,\t|"))
    separator = (dialect and dialect.delimiter) or ";"
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    lines, number = {}, 1
    try:
        for texts in reader:
            if any(_holds_rows(cell, separator, is_alone=len(texts) == 1) for cell in texts):
                raise csv.Error
            place = Phrase("{}, {}", path, Phrase("line {}", str(number)))
            lines[number] = {at: Cell(cell.strip(), place) for at, cell in enumerate(texts, 1) if cell.strip()}
            number = reader.line_num + 1
    except csv.Error:
        cause = Phrase('a quote (") opens a cell and is not closed, so the cell swallows the lines below it')
        raise UsageError(Phrase("{}, line {}: {}; close or remove it", path, str(number), cause)) from None
    return lines


def _holds_rows(cell: str, separator: str, *, is_alone: bool) -> bool:
    """Whether the later lines of a quoted cell look like rows with ids, and not like the lines of a remark."""
    later = (line for line in cell.split("\n")[1:] if is_alone or separator in line)
    return any(_LIKE_AN_ID.fullmatch(part) for line in later for part in line.split(separator))


def _worksheets(path: Path) -> Iterator[tuple[Table, _Lines]]:
    import openpyxl  # slow to import, and most runs read no sheet

    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of each feature that it would not save again
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(read_bytes(path)), data_only=data_only) for data_only in (True, False)
            )
    except Exception:  # openpyxl passes on whatever its ZIP and XML readers raise
        advice = Phrase("if it is .xls or .ods, or has a password, save it as plain .xlsx or as CSV")
        raise UsageError(Phrase("{} is no .xlsx workbook that can be opened; {}", path, advice)) from None
    for sheet in values.worksheets:
        table, lines = Table(Phrase("{}, sheet {}", path.name, repr(sheet.title)), is_worksheet=True), _Lines()
        # `iter_rows` would make a million empty rows if somebody has formatted a cell in the last one.
        for (row, column), cell in sorted(sheet._cells.items()):
            if cell.value is None and cell.data_type == "n":  # it may be a formula that was never calculated
                cell = formulas[sheet.title].cell(row, column)
            if (text := _shown(cell)) and cell.font.strike:
                table.skip(Phrase("cells that are struck through"), cell.coordinate)
            elif text:
                is_number = cell.data_type == "n" and not _is_padded(cell)
                place = Phrase("{}, {}", Phrase("{}, sheet {}", path, repr(sheet.title)), Phrase("row {}", str(row)))
                lines.setdefault(row, {})[column] = Cell(text, place, is_number)
        _fill_merged_cells(lines, sheet.merged_cells.ranges)
        for row in [row for row in lines if sheet.sheet_state != "visible" or sheet.row_dimensions[row].hidden]:
            table.skip(Phrase("hidden rows"), row)
            del lines[row]
        yield table, lines


def _fill_merged_cells(lines: _Lines, ranges: Iterable[Any]) -> None:
    """Gives each row the value of a cell that is merged down its column, as the user sees it."""
    for merged in ranges:
        if cell := lines.get(merged.min_row, {}).get(merged.min_col):
            for row in filter(lines.__contains__, range(merged.min_row + 1, merged.max_row + 1)):
                lines[row][merged.min_col] = cell


def _is_padded(cell: Any) -> bool:
    return re.fullmatch("00+", cell.number_format) is not None


def _shown(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if cell.data_type == "n" and value is not None and value % 1 == 0:
        if abs(value) >= 10**_DIGITS_THAT_EXCEL_KEEPS:
            return f"{value:.{_DIGITS_THAT_EXCEL_KEEPS - 1}E}"
        return str(int(value)).zfill(len(cell.number_format) if _is_padded(cell) else 0)
    return "" if value is None else tidied(str(value)).strip()


def _row_of_headings(lines: _Lines, is_heading: Callable[[str], object], is_id: Callable[[str], object]) -> int:
    """Returns the number of the row of headings, or 0 if there is none.

    That is the row with the most known headings, or else the last row above the first id.
    """
    top = {number: [cell.text for cell in cells.values()] for number, cells in lines.items() if cells}
    top = dict(list(top.items())[:_ROWS_SEARCHED_FOR_HEADINGS])
    with_ids = [number for number, texts in top.items() if any(map(is_id, texts))]
    known = {number: sum(bool(is_heading(text)) for text in top[number]) for number in top if number not in with_ids}
    # Below the first headings with ids come data, even if a second table follows. Its rows then fail as wrong ids.
    first = next(
        (number for number, below in pairwise(top) if known.get(number) and below in with_ids), max(top, default=0)
    )
    known = {number: count for number, count in known.items() if number <= first}
    if any(known.values()):
        return max(known, key=lambda number: (known[number], len(top[number])))
    above = [number for number in top if number < with_ids[0]] if with_ids else list(top)[:1]
    # A row with a long number is data whose id is wrong. As a heading it would be lost in silence.
    return max((number for number in above if not re.search(r"\d{6}", " ".join(top[number]))), default=0)


def _letter(column: int) -> str:
    return _letter((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def _fill(table: Table, lines: _Lines, headings_at: int) -> None:
    headings = {at: cell.text for at, cell in lines.get(headings_at, {}).items()}
    used = {at for number, cells in lines.items() if number >= headings_at for at in cells}
    columns = {at: Column(_letter(at), headings.get(at, "")) for at in sorted(used)}
    table.columns = list(columns.values())
    for number, cells in lines.items():
        if not cells or all(cell.text == headings.get(at) for at, cell in cells.items()):
            continue  # an export may repeat the headings on each page
        if number < headings_at:
            table.skip(Phrase("rows above the headings"), number)
        elif 1 in cells and _COMMENT.match(cells[1].text):
            table.skip(Phrase("rows that start with #"), number)
        else:
            row = {columns[at]: cell for at, cell in cells.items() if not _NO_VALUE.fullmatch(cell.text)}
            table.rows += [row] if row else []
            for at, cell in cells.items():
                if columns[at] in row:
                    columns[at].cells.append(cell)
                else:
                    table.skip(Phrase("cells with an error value or a placeholder"), f"{columns[at].letter}{number}")


def _some(names: list[str]) -> str:
    shown = Phrase.joined(", ", names[:_MOST_NAMED])
    return Phrase("{} and {} more", shown, len(names) - _MOST_NAMED) if names[_MOST_NAMED:] else shown


def _read_as(column: Column) -> Phrase:
    """Says what a column was read as. A fact under its own German name needs no second word."""
    fact = FACTS.get(column.read_as)
    if fact and fact.kind != "melo" and folded(column.heading) == folded(fact.other_names[0]):
        return Phrase("column {} ({})", str(column), len(column.cells))
    return Phrase("column {} as {} ({})", str(column), Phrase(column.read_as), len(column.cells))


def account_of(tables: Sequence[Table]) -> list[str]:
    """Says in one sentence for each table what was read, and in another what was ignored.

    A table is listed twice if it was read for both partners and objects. It is still described only once.
    """
    sentences: list[str] = []
    for name in dict.fromkeys(table.name for table in tables):
        readings = [table for table in reversed(tables) if table.name == name]
        # A reading that found no column may have taken the title for the row of headings.
        table = max(readings, key=lambda reading: any(one.read_as for one in reading.columns))
        read = {one.letter: one for same in reversed(readings) for one in same.columns if one.read_as}
        taken = list(map(_read_as, read.values()))
        ignored = [Phrase("column {}", str(one)) for one in table.columns if one.cells and one.letter not in read]
        ignored += [Phrase("{} ({})", reason, _some(names)) for reason, names in table.skipped.items()]
        sentences += [Phrase("{}: read {}.", name, Phrase.joined(", ", taken))] if taken else []
        sentences += [Phrase("{}: ignored {}.", name, Phrase.joined(", ", ignored))] if ignored else []
        sentences += [Phrase("{}: {}", name, warning) for same in readings for warning in same.warnings]
    return sentences
